TITLE Gaussian noise current, drawn anew at a fixed interval (Xu 2024, Appendix F)

COMMENT
The paper draws a value at each of its 0.25 ms steps. Here the interval is a parameter of its
own, and each step gets the mean of the draws that it overlaps: a stream gives the same
current whatever dt is.
ENDCOMMENT

NEURON {
    THREADSAFE
    SUFFIX dm_noise
    NONSPECIFIC_CURRENT i
    RANGE sd, draw, draw_left, step_mean
    RANDOM stream
}

UNITS {
    (mA) = (milliamp)
    (S) = (siemens)
}

PARAMETER {
    sd = 0 (mA/cm2)
    interval = 0.25 (ms)
}

ASSIGNED {
    dt (ms)
    i (mA/cm2)
    g (S/cm2)
    draw (1)
    draw_left (ms)
    step_mean (1)
}

INITIAL {
    random_setseq(stream, 0)
    draw = 0
    draw_left = 0
    next_noise()
}

BREAKPOINT {
    SOLVE next_noise
    CONDUCTANCE g
    g = 0
    i = sd*step_mean
}

INCLUDE "dm_noise.inc"
