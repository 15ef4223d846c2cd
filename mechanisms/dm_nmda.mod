TITLE NMDA receptor with magnesium block (Xu 2024, Eqs 2.7, 2.9 and 2.10)

NEURON {
    THREADSAFE
    POINT_PROCESS DmNMDA
    NONSPECIFIC_CURRENT i
    RANGE gmax, tau, e, mg, g
}

UNITS {
    (nA) = (nanoamp)
    (mV) = (millivolt)
    (uS) = (microsiemens)
    (mM) = (milli/liter)
}

PARAMETER {
    gmax = 0 (uS)
    tau = 100 (ms)
    mg = 1 (mM)
    e = 0 (mV)
}

ASSIGNED {
    v (mV)
    i (nA)
    g (uS)
}

STATE { s (1) }

INITIAL { s = 0 }

BREAKPOINT {
    SOLVE closing METHOD cnexp
    : The solver gets the chord conductance. The true slope is negative, and would destabilise the
    : implicit step in a thin branch.
    CONDUCTANCE g
    g = gmax*s/magnesium_block(v, mg)  : the block is in dm_magnesium.inc
    i = g*(v - e)
}

DERIVATIVE closing { s' = -s/tau }

NET_RECEIVE(jump (1)) {
    s = saturated(s, jump, 1)
}

INCLUDE "dm_exp.inc"
INCLUDE "dm_magnesium.inc"
INCLUDE "dm_saturate.inc"
