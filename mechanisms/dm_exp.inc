: exp(x) from sums and products alone: a Taylor series of x/32, squared five times.
: Compilers vectorise it with no maths library, and it gives the same bits in every vector
: lane, so results do not depend on where a cell lies in memory, and thus not on the rank count.
: The relative error is below 1e-5 for |x| < 12, which covers -150 to +20 mV in both gates.
FUNCTION vexp(x) {
    LOCAL y
    y = x*0.03125
    y = 1 + y*(1 + y*(0.5 + y*(0.16666666666666666 + y*(0.041666666666666664 + y*(0.008333333333333333 + y*0.001388888888888889)))))
    y = y*y
    y = y*y
    y = y*y
    y = y*y
    vexp = y*y
}
