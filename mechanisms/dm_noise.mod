TITLE Gaussian noise current, drawn anew every 0.25 ms whatever dt is (Xu 2024, Appendix F)

NEURON {
    THREADSAFE
    SUFFIX dm_noise
    NONSPECIFIC_CURRENT i
    RANDOM own_stream
    RANGE sd, first_x, first_y, seed_x, seed_y, draw, draw_left, step_mean
}

UNITS {
    (mA) = (milliamp)
    (S) = (siemens)
}

PARAMETER {
    sd = 0 (mA/cm2)
    first_x = 0 (1)
    first_y = 0 (1)
}

ASSIGNED {
    dt (ms)
    i (mA/cm2)
    g (S/cm2)
    seed_x (1)
    seed_y (1)
    draw (1)
    draw_left (ms)
    step_mean (1)
}

INITIAL {
    start_noise()
    advance()
}

BREAKPOINT {
    SOLVE advance
    CONDUCTANCE g
    g = 0
    i = sd*step_mean
}

PROCEDURE advance() {
    step_mean = next_noise()
}

INCLUDE "dm_noise.inc"
