: What DmSynapse and DmUngatedSynapse share.

NEURON {
    NONSPECIFIC_CURRENT i
    POINTER slot
    RANGE gmax, e, capacitance, scale, g, g_stiff, s
}

UNITS {
    (nA) = (nanoamp)
    (mV) = (millivolt)
    (uS) = (microsiemens)
    (nF) = (nanofarad)
    (mM) = (milli/liter)
}

PARAMETER {
    gmax = 0 (uS)
    e = 0 (mV)
    capacitance = 0 (nF)  : of the segment
    scale = 1 (1)  : from the weights in the bundle to the connections' factors
}

ASSIGNED {
    v (mV)
    dt (ms)
    i (nA)
    g (uS)
    g_solver (uS)
    g_stiff (uS)
    s (1)
    slot (1)
}

INITIAL { g_stiff = capacitance/dt }

BREAKPOINT {
    CONDUCTANCE g_solver
    s = scale*slot
    g = gmax*s/gated(v)
    i = g*(v - e)
    g_solver = for_solver(g)
}

INCLUDE "dm_exp.inc"
INCLUDE "dm_trapezoid.inc"
