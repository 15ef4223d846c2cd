TITLE NMDA receptor with magnesium block (Xu 2024, Eqs 2.7, 2.9 and 2.10)

NEURON {
    THREADSAFE
    POINT_PROCESS DmNMDA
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
    tau = 100 (ms)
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

STATE { s (1) }  : the activation, averaged over the coming step

INITIAL {
    s = 0
    decay = exp(-dt/tau)
    step_mean = (1 - decay)*tau/dt
}

BREAKPOINT {
    SOLVE advance
    CONDUCTANCE g
    g = gmax*s/(1 + 0.15*vexp(-0.08(/mV)*v))
    i = g*(v - e)
    : The solver gets half (see dm_ampa.mod) of the chord conductance. The true slope is negative,
    : and would destabilise the implicit step in a thin branch.
    g = 0.5*g
}

PROCEDURE advance() {
    s = s*decay + 1e-30  : the floor keeps s clear of slow subnormal numbers
}

NET_RECEIVE(jump (1)) {
    s = s + jump*(step_mean - s)
}

INCLUDE "dm_exp.inc"
