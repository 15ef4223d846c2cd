TITLE DmSpike for dendmem's simulator, which keeps dt fixed and secondorder at 0

COMMENT
The crossing is interpolated within the step, and the clamp lets go within a step too: the
current below makes a backward-Euler step end where a shorter one, begun at the clamp's
voltage, would. `capacitance` must be that of the segment.

The clamp must last a step or more. Two spikes are never in consecutive steps, as WATCH would miss the second.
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
    i = choose(clamp_left > 0, 1, 0)*(g*(v - target) + capacitance/dt*(v - target))
}

PROCEDURE advance() {
    detect_spike()
    clamp_coming_step()
}

PROCEDURE detect_spike() {
    LOCAL free, start, excess, late, clamp
    UNITSOFF
    free = choose(clamp_left > 0, dt - clamp_left, dt)  : the part of the last step that followed the clamp
    start = choose(clamp_left > 0, reset, v_start) - raised
    raised = raised*tau_rise/(tau_rise + dt) + 1e-30
    excess = v - raised - v_threshold - held
    late = choose(start < v_threshold, free*excess/(v - raised - start), free)
    clamp = width + refractory - late
    clamp = choose(clamp > 0, clamp, 1e-6*dt)  : even a clamp that is over must reset the voltage

    fired = choose(free > 0 && excess > 0, 1 - fired, 0)
    raised = raised + fired*rise
    clamp_left = choose(fired, clamp, clamp_left - dt)
    peak_left = choose(fired, width, peak_left - dt)
    v_start = v
    UNITSON
}

PROCEDURE clamp_coming_step() {
    LOCAL letting_go, height
    UNITSOFF
    letting_go = choose(clamp_left > 0, capacitance*(1/(dt - clamp_left + 1e-6*dt) - 1/dt), 0)
    g = choose(clamp_left > dt, 1e6*capacitance/dt, letting_go)
    height = bap*(peak - reset)
    height = choose(peak_left > dt, height, height*peak_left/dt)
    target = choose(clamp_left > dt && peak_left > 0, reset + height, reset)
    UNITSON
}

: Compilers vectorise this, but no branch that reads or writes a variable of the mechanism.
FUNCTION choose(condition, if_so, if_not) {
    choose = if_not
    if (condition) {
        choose = if_so
    }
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
