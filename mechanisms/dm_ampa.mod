TITLE Saturating AMPA receptor (Xu 2024, Eqs 2.6, 2.9 and 2.10)

NEURON {
    THREADSAFE
    POINT_PROCESS DmAMPA
    NONSPECIFIC_CURRENT i
    RANGE gmax, tau, decay, step_mean
}

UNITS {
    (nA) = (nanoamp)
    (mV) = (millivolt)
    (uS) = (microsiemens)
}

PARAMETER {
    gmax = 0 (uS)
    tau = 2 (ms)
    e = 0 (mV)
}

ASSIGNED {
    v (mV)
    dt (ms)
    i (nA)
    g (uS)
    decay (1)
    step_mean (1)
}

: The activation, averaged over the coming step, so that a spike's charge does not depend on dt.
STATE { s (1) }

INITIAL {
    s = 0
    decay = exp(-dt/tau)
    step_mean = (1 - decay)*tau/dt
}

BREAKPOINT {
    SOLVE advance
    CONDUCTANCE g
    i = gmax*s*(v - e)
    g = 0.5*gmax*s  : half the slope turns the solver's backward step into a trapezoidal one
}

PROCEDURE advance() {
    s = s*decay + 1e-30  : the floor keeps s clear of slow subnormal numbers
}

NET_RECEIVE(jump (1)) {
    s = s + jump*(step_mean - s)
}
