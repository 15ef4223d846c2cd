TITLE DmNMDA for dendmem's simulator, which keeps dt fixed and secondorder at 0

NEURON {
    THREADSAFE
    POINT_PROCESS DmFastNMDA
    NONSPECIFIC_CURRENT i
    RANGE gmax, tau, e, mg, g_stiff, g, decay, step_mean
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
    g_stiff = 0 (uS)  : the segment's capacitance over dt
}

ASSIGNED {
    v (mV)
    dt (ms)
    i (nA)
    g (uS)
    g_solver (uS)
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
    CONDUCTANCE g_solver
    g = gmax*s/magnesium_block(v, mg)
    i = g*(v - e)
    g_solver = for_solver(g)
}

PROCEDURE advance() {
    s = s*decay + 1e-30  : the floor keeps s clear of slow subnormal numbers
}

NET_RECEIVE(jump (1)) {
    s = saturated(s, jump, step_mean)
}

INCLUDE "dm_exp.inc"
INCLUDE "dm_magnesium.inc"
INCLUDE "dm_saturate.inc"
INCLUDE "dm_trapezoid.inc"
