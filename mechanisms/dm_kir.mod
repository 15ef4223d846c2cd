TITLE Inward-rectifying potassium current (Xu 2024, Eq 2.8)

NEURON {
    THREADSAFE
    SUFFIX dm_kir
    NONSPECIFIC_CURRENT i
    RANGE gmax, erev, g, open, chord, current, open_drive, half_slope
}

UNITS {
    (mA) = (milliamp)
    (mV) = (millivolt)
    (S) = (siemens)
}

PARAMETER {
    gmax = 0 (S/cm2)
    e = -90 (mV)
    erev = 1000 (mV)  : an instance's own reversal; at 1000 it follows the global e
    fast = 0 (1)  : set by dendmem's simulator, which keeps dt fixed and secondorder at 0
}

ASSIGNED {
    v (mV)
    i (mA/cm2)
    g (S/cm2)
    open (1)
    chord (S/cm2)
    current (mA/cm2)
    open_drive (mV)
    half_slope (1)
}

INITIAL { advance() }

BREAKPOINT {
    SOLVE advance METHOD after_cvode
    CONDUCTANCE g
    if (fast == 0) {
        advance()
        half_slope = 2*half_slope
    }
    g = gmax*half_slope
    i = gmax*open_drive
}

: Done after each step, for the next: compilers vectorise this loop, but not that of a density's BREAKPOINT.
PROCEDURE advance() {
    LOCAL drive, slope, unset
    : 1 at an erev of 1000, and 0 below 999. A branch would keep this loop from being vectorised.
    unset = 1.0(/mV)*(erev - 999(mV))
    unset = 0.5*(fabs(unset) + unset)
    drive = v - (unset*e + (1 - unset)*erev)
    open = 1/rectification(drive)  : the gate is in dm_rectification.inc
    chord = gmax*open
    open_drive = open*drive
    current = gmax*open_drive
    : Half the slope (see dm_trapezoid.inc), but never a negative one.
    slope = open*(1 + rectification_slope(open)*drive)
    half_slope = 0.25*(slope + fabs(slope))
}

INCLUDE "dm_exp.inc"
INCLUDE "dm_rectification.inc"
