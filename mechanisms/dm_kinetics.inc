: What the receptors share: a conductance that rises and decays, and whose peak after one spike is
: gmax times that spike's weight. The spikes of a step are summed in `arrived`.
:
: In a saturating receptor a spike binds receptors, and the open fraction follows the bound one with tau_rise.
: That is the same difference of exponentials, with another factor, and it never exceeds 1.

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
    tau = 2 (ms)
    tau_rise = 0 (ms)
    share = 0 (1)  : of a connection's closed receptors that a spike opens; with 0 they do not saturate
    capacitance = 0 (nF)  : of the segment
}

ASSIGNED {
    v (mV)
    dt (ms)
    i (nA)
    g (uS)
    g_solver (uS)
    g_stiff (uS)
    s (1)
    arrived (1)
    falling (1)
    rising (1)
    decay (1)
    decay_rise (1)
    to_falling (1)
    to_rising (1)
}

: Both exponentials are averaged over the coming step, so that a spike's charge does not depend on dt.
PROCEDURE start_kinetics() {
    LOCAL peak
    g_stiff = capacitance/dt
    s = 0
    g = 0
    arrived = 0
    falling = 0
    rising = 0
    decay = exp(-dt/tau)
    to_falling = (1 - decay)*tau/dt
    decay_rise = 0
    to_rising = 0
    if (tau_rise > 0) {
        peak = 1 - tau_rise/tau
        if (share == 0) {
            peak = peak*exp(log(tau_rise/tau)*tau_rise/(tau - tau_rise))
        }
        decay_rise = exp(-dt/tau_rise)
        to_falling = to_falling/peak
        to_rising = (1 - decay_rise)*tau_rise/dt/peak
    }
}

PROCEDURE advance_kinetics() {
    falling = (falling + arrived*to_falling)*decay + 1e-30  : clear of slow subnormal numbers
    rising = (rising + arrived*to_rising)*decay_rise + 1e-30
    arrived = 0
}

FUNCTION activation() {
    activation = falling - rising + arrived*(to_falling - to_rising)
}

: What is left of a saturating connection's open fraction, some time after its last spike.
FUNCTION still_open(fraction, age (ms)) {
    LOCAL time_constants
    time_constants = age/tau
    if (time_constants > 20) {
        time_constants = 20
    }
    still_open = fraction*vexp(-time_constants)
}

: What a spike opens of a saturating connection. Its strength is 1 without short-term plasticity.
FUNCTION newly_open(fraction, strength) {
    newly_open = strength*share*(1 - fraction)
    if (strength*share > 1) {
        newly_open = 1 - fraction
    }
}
