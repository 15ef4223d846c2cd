TITLE DmSpike for dendmem's simulator, which keeps dt fixed and secondorder at 0

COMMENT
A spike begins at the end of the step in which the threshold was crossed, and lasts its whole width, so that the
dendrites get all of it. The voltage is then held at the reset for at least one step: the other mechanisms
linearise their currents about the voltage at a step's start, which must not be the peak when the soma is free.

The first free step stands for all the time since the clamp would have let go, had it begun at the interpolated
crossing. That may be less than dt or more, and the solver gets the conductance that makes its step so long.
`capacitance` must be that of the segment. The solver also gets back half of `leak`, a steady conductance of the
segment, which makes the step trapezoidal for that (see dm_trapezoid.inc).
ENDCOMMENT

NEURON {
    THREADSAFE
    POINT_PROCESS DmFastSpike
    NONSPECIFIC_CURRENT i
    RANGE v_threshold, peak, width, reset, refractory, bap, capacitance, leak, rise, tau_rise
    RANGE clamp_left, peak_left, free, v_start, target, fired, raised, held, g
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
    leak = 0 (uS)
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
    free (ms)  : the time for which a step stands; 0 if it is clamped
    v_start (mV)
    target (mV)
    fired (1)
    raised (mV)
    held (mV)
}

INITIAL {
    clamp_left = 0
    peak_left = 0
    free = dt
    fired = 0
    raised = 0
    held = 0
    v_start = v
    target = reset
    prepare_step()
    net_send(0, 1)
}

BREAKPOINT {
    SOLVE advance
    CONDUCTANCE g
    i = choose(free > 0, 0, 1)*g*(v - target)
}

PROCEDURE advance() {
    detect_spike()
    prepare_step()
}

PROCEDURE detect_spike() {
    LOCAL start, excess, late
    UNITSOFF
    start = v_start - raised
    raised = raised*tau_rise/(tau_rise + dt) + 1e-30
    excess = v - raised - v_threshold - held
    late = choose(start < v_threshold, free*excess/(v - raised - start), free)
    late = choose(late < dt, late, dt)  : a cell that is driven past its highest rate saves up no spikes

    fired = choose(free > 0 && excess > 0, 1, 0)
    raised = raised + fired*rise
    clamp_left = choose(fired, width + refractory - late, clamp_left - dt)
    peak_left = choose(fired, width, peak_left - dt)
    v_start = v
    UNITSON
}

PROCEDURE prepare_step() {
    LOCAL share, clamped, span, inertia, spared
    UNITSOFF
    share = choose(peak_left < dt, peak_left/dt, 1)  : of the coming step, at the peak
    share = choose(share > 1e-6, bap*share, 0)
    clamped = choose(fired + share > 0, 1, 0) + choose(target != reset, 1, 0) + choose(clamp_left > dt, 1, 0)
    target = reset + share*(peak - reset)

    span = choose(free > 0, dt, dt - clamp_left + 1e-6*dt)
    free = choose(clamped, 0, span)
    inertia = capacitance/span
    spared = 0.5*choose(leak < inertia, leak, inertia)  : so that no later change of the leak upsets the step
    g = choose(clamped, 1e6*capacitance/dt, inertia - capacitance/dt - spared)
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
