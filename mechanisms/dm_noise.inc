: Unit normal draws that each last 0.25 ms, in arithmetic that compilers vectorise and that gives the same
: bits in every lane. The two generators of dm_generators.inc give a triangular
: variable; a polynomial makes its distribution function a normal one's to within 0.3%, with the same
: variance and kurtosis.
:
: Returns the mean over the coming step, so a stream gives the same current at any dt up to 0.25 ms.
FUNCTION next_noise() {
    LOCAL left, due, w, w2, w4, fresh
    UNITSOFF
    left = draw_left - dt
    due = -floor(left + 1e-9)  : 1 if the draw runs out within the step, else 0; a branch would not vectorise
    advance_generators(due)
    w = (seed_x + seed_y)*4.656613235200946e-10 - 1
    w2 = w*w
    w4 = w2*w2
    fresh = w*(2.328 - 0.32915*w2 + w4*(1.01946 + 0.81361*w4*w4*w4))
    next_noise = draw + (draw - fresh)*left/dt
    draw = fresh
    draw_left = left + 0.25*due
    UNITSON
}

: An instance that was given no seeds takes them from a stream that NEURON keeps for it alone.
PROCEDURE start_noise() {
    seed_x = first_x
    seed_y = first_y
    if (first_x == 0 && first_y == 0) {
        random_setseq(own_stream, 0)
        seed_x = 1 + floor(2147483398*random_uniform(own_stream))
        seed_y = 1 + floor(2147483398*random_uniform(own_stream))
    } else if (first_x == 0) {
        seed_x = 1
    } else if (first_y == 0) {
        seed_y = 1
    }
    draw = 0
    draw_left = 0
}
