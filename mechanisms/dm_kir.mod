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
    LOCAL open
    CONDUCTANCE g
    open = 1/(1 + vexp(0.1(/mV)*(v - e + 10(mV))))
    i = gmax*open*(v - e)
    : The solver gets the slope where that is positive. A negative one would destabilise the step.
    g = gmax*open*(1 - 0.1(/mV)*(1 - open)*(v - e))
    g = 0.5*(g + fabs(g))
}

INCLUDE "dm_exp.inc"
