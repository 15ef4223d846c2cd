TITLE Inward-rectifying potassium current (Xu 2024, Eq 2.8)

NEURON {
    THREADSAFE
    SUFFIX dm_kir
    NONSPECIFIC_CURRENT i
    RANGE gmax
}

UNITS {
    (mA) = (milliamp)
    (mV) = (millivolt)
    (S) = (siemens)
}

PARAMETER {
    gmax = 0 (S/cm2)
    e = -90 (mV)
}

ASSIGNED {
    v (mV)
    i (mA/cm2)
    g (S/cm2)
}

BREAKPOINT {
    CONDUCTANCE g  : the chord, not the slope: see dm_nmda.mod
    g = gmax/(1 + vexp(0.1(/mV)*(v - e + 10(mV))))
    i = g*(v - e)
}

INCLUDE "dm_exp.inc"
