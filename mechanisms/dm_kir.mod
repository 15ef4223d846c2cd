TITLE Inward-rectifying potassium current (Xu 2024, Eq 2.8)

NEURON {
    THREADSAFE
    SUFFIX dm_kir
    NONSPECIFIC_CURRENT i
    RANGE gmax, g, current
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
    current (mA/cm2)
}

INITIAL { advance() }

BREAKPOINT {
    SOLVE advance
    CONDUCTANCE g
    i = current
}

: Done after each step, for the next: compilers vectorise this loop, but not that of a density's BREAKPOINT.
PROCEDURE advance() {
    LOCAL open, slope
    open = 1/(1 + vexp(0.1(/mV)*(v - e + 10(mV))))
    current = gmax*open*(v - e)
    : The solver gets half the slope (see dm_ampa.mod), but never a negative one.
    slope = open*(1 - 0.1(/mV)*(1 - open)*(v - e))
    g = 0.25*gmax*(slope + fabs(slope))
}

INCLUDE "dm_exp.inc"
