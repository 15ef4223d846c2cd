: Unit normal draws that each last 0.25 ms, in arithmetic that compilers vectorise and that gives the same
: bits in every lane. `left` is the time that the present draw has left at the end of the coming step.

: The states of the two generators give a triangular variable. A polynomial makes its distribution function a
: normal one's to within 0.3%, with the same variance and kurtosis.
FUNCTION normal_draw(x, y) {
    LOCAL w, w2, w4
    w = (x + y)*4.656613235200946e-10 - 1
    w2 = w*w
    w4 = w2*w2
    normal_draw = w*(2.328 - 0.32915*w2 + w4*(1.01946 + 0.81361*w4*w4*w4))
}

: 1 if the draw runs out within the step, else 0. A branch would not vectorise.
FUNCTION is_due(left (ms)) {
    is_due = -floor(left/1(ms) + 1e-9)
}

FUNCTION renewed(left (ms)) (ms) {
    renewed = left + 0.25(ms)*is_due(left)
}

: The mean over the coming step, so that a stream gives the same current at any dt up to 0.25 ms.
FUNCTION mean_draw(old, fresh, left (ms)) {
    mean_draw = old + (old - fresh)*left/dt
}

INCLUDE "dm_generators.inc"
