TITLE DmSpike for dendmem's simulator, which keeps dt fixed and secondorder at 0

COMMENT
The crossing is interpolated within the step, and the clamp lets go within a step too: the
current below makes a backward-Euler step end where a shorter one, begun at the clamp's
voltage, would. `capacitance` must be that of the segment.
ENDCOMMENT

NEURON {
    THREADSAFE
    POINT_PROCESS DmFastSpike
    NONSPECIFIC_CURRENT i
    RANGE v_threshold, peak, width, reset, refractory, bap, capacitance, rise, tau_rise
    RANGE clamp_left, peak_left, v_start, target, fired, raised, held
}

UNITS {
    (nA) = (nanoamp)
    (mV) = (millivolt)
    (uS) = (microsiemens)
    (nF) = (nanofarad)
}

PARAMETER {
    v_threshold = -50 (mV)
    peak = 30 (mV)
    width = 3 (ms)
    reset = -80 (mV)
    refractory = 0 (ms)
    bap = 1 (1)
    capacitance = 0.01 (nF)
    rise = 0 (mV)
    tau_rise = 40 (ms)
}

ASSIGNED {
    v (mV)
    dt (ms)
    i (nA)
    g (uS)
    clamp_left (ms)
    peak_left (ms)
    v_start (mV)
    target (mV)
    fired (1)
    raised (mV)
    held (mV)
}

INITIAL {
    clamp_left = 0
    peak_left = 0
    fired = 0
    raised = 0
    held = 0
    g = 0
    v_start = v
    target = reset
    net_send(0, 1)
}

BREAKPOINT {
    SOLVE advance
    CONDUCTANCE g
    if (clamp_left > 0) {
        i = g*(v - target) + capacitance/dt*(v - target)
    } else {
        i = 0
    }
}

PROCEDURE advance() {
    LOCAL free, late, excess
    UNITSOFF
    free = dt
    if (clamp_left > 0) {  : the part of the last step that followed the clamp
        free = dt - clamp_left
        v_start = reset
    }
    clamp_left = clamp_left - dt
    peak_left = peak_left - dt
    v_start = v_start - raised
    raised = raised*tau_rise/(tau_rise + dt) + 1e-30
    excess = v - raised - v_threshold - held

    fired = 0
    if (free > 0 && excess > 0) {
        late = free
        if (v_start < v_threshold) {
            late = free*excess/(v - raised - v_start)
        }
        fired = 1
        raised = raised + rise
        clamp_left = width + refractory - late
        peak_left = width
    }
    v_start = v

    : the clamp for the coming step
    g = 0
    target = reset
    if (clamp_left > dt) {
        g = 1e6*capacitance/dt
        if (peak_left > dt) {
            target = reset + bap*(peak - reset)
        } else if (peak_left > 0) {
            target = reset + bap*(peak - reset)*peak_left/dt
        }
    } else if (clamp_left > 0) {
        g = capacitance*(1/(dt - clamp_left + 1e-6*dt) - 1/dt)
    }
    UNITSON
}

: An event from outside adds its weight to the threshold, so that a clamped soma does not fire.
NET_RECEIVE(lift (mV)) {
    if (flag == 0) {
        held = lift
    } else if (flag == 1) {
        WATCH (fired > 0.5) 2
    } else if (flag == 2) {
        net_event(t)
    }
}
