TITLE What joins a soma to its dendrites in a DmDendriteBank, and gives it its tonic current

NEURON {
    THREADSAFE
    POINT_PROCESS DmCoupling
    NONSPECIFIC_CURRENT i
    POINTER v_soma, vd_sum
    RANGE g_couple, dendrites, tonic
}

UNITS {
    (nA) = (nanoamp)
    (mV) = (millivolt)
    (uS) = (microsiemens)
}

PARAMETER {
    g_couple = 0 (uS)  : of each dendrite
    dendrites = 0 (1)
    tonic = 0 (nA)
}

ASSIGNED {
    v (mV)
    i (nA)
    g (uS)
    v_soma (mV)
    vd_sum (mV)
}

BREAKPOINT {
    SOLVE tell_bank
    CONDUCTANCE g
    g = dendrites*g_couple
    i = g*v - g_couple*vd_sum - tonic
}

PROCEDURE tell_bank() {
    v_soma = v
}
