TITLE A whole bistable dendrite as one point process

COMMENT
It holds its own voltage, vd, and is joined by g_couple to the segment that it sits on (Xu 2024, Eqs 2.3 to 2.10).
That voltage takes a linearly implicit trapezoidal step, which is of second order. The activations are averages
over the coming step, as in dm_fast_nmda.mod and dm_fast_ampa.mod.
ENDCOMMENT

NEURON {
    THREADSAFE
    POINT_PROCESS DmDendrite
    NONSPECIFIC_CURRENT i
    RANDOM own_stream
    RANGE capacitance, g_leak, e_leak, g_couple, g_ampa, g_nmda, g_kir, v_init, mg, tau_nmda, e_syn, e_kir
    RANGE sd, first_x, first_y, seed_x, seed_y, draw, draw_left
    RANGE vd, s_ampa, s_nmda, nmda_rate, v_integral
}

UNITS {
    (nA) = (nanoamp)
    (mV) = (millivolt)
    (uS) = (microsiemens)
    (nF) = (nanofarad)
    (mM) = (milli/liter)
}

PARAMETER {
    capacitance = 0.001 (nF)
    g_leak = 0 (uS)
    e_leak = -80 (mV)
    g_couple = 0 (uS)
    v_init = -80 (mV)
    mg = 1 (mM)
    tau_nmda = 100 (ms)
    e_syn = 0 (mV)
    e_kir = -90 (mV)
    sd = 0 (nA)
    g_ampa = 0 (uS)
    g_nmda = 0 (uS)
    g_kir = 0 (uS)
    first_x = 0 (1)
    first_y = 0 (1)
}

ASSIGNED {
    v (mV)
    dt (ms)
    i (nA)
    nmda_rate (/ms)
    vd (mV)
    s_ampa (1)
    s_nmda (1)
    v_integral (mV ms)
    seed_x (1)
    seed_y (1)
    draw (1)
    draw_left (ms)
}

INITIAL {
    vd = v_init
    s_ampa = 0
    s_nmda = 0
    nmda_rate = 1/tau_nmda
    v_integral = 0
    start_noise()
}

BREAKPOINT {
    SOLVE advance
    CONDUCTANCE g_couple
    i = g_couple*(v - vd)
}

PROCEDURE advance() {
    LOCAL block, rectify
    block = magnesium_block(vd, mg)
    rectify = rectification(vd - e_kir)
    vd = stepped(vd, v, g_ampa*s_ampa, g_nmda*s_nmda, block, g_kir, rectify, next_noise())
    v_integral = v_integral + vd*dt
    s_ampa = decayed(s_ampa, ampa_step())
    s_nmda = decayed(s_nmda, nmda_step())
}

NET_RECEIVE(jump (1)) {
    s_ampa = saturated(s_ampa, jump, mean_decay(ampa_step()))
    s_nmda = saturated(s_nmda, jump, mean_decay(nmda_step()))
}

: The voltage after a step. `block` and `rectify` are what the conductances of NMDA and KIR are divided by.
FUNCTION stepped(u (mV), u_soma (mV), ampa (uS), all_nmda (uS), block, all_kir (uS), rectify, noise) (mV) {
    LOCAL both, unblocked, open, nmda, kir, i_nmda, i_kir, current, slope, inertia
    UNITSOFF
    both = 1/(block*rectify)  : one division for the two gates
    unblocked = rectify*both
    open = block*both
    nmda = all_nmda*unblocked
    kir = all_kir*open
    i_nmda = nmda*(u - e_syn)
    i_kir = kir*(u - e_kir)

    current = g_leak*(u - e_leak) + g_couple*(u - u_soma) + ampa*(u - e_syn) + sd*noise + i_nmda + i_kir
    slope = g_leak + g_couple + ampa + nmda + kir
    slope = slope + (i_nmda*magnesium_slope(unblocked) + i_kir*rectification_slope(open))
    slope = slope*dt
    inertia = at_least(capacitance + 0.5*slope, 0.5*capacitance)  : a steep negative slope is cut off
    inertia = at_least(inertia, slope)  : or the step would overshoot
    stepped = u - dt*current/inertia
    UNITSON
}

FUNCTION at_least(x, least) {
    at_least = least
    if (x > least) {
        at_least = x
    }
}

: Each receptor's time constants in one step.
FUNCTION ampa_step() {
    ampa_step = 0.5(/ms)*dt
}

FUNCTION nmda_step() {
    nmda_step = nmda_rate*dt
}

: An activation after x time constants, for x up to a half. The floor keeps it clear of slow subnormal numbers.
FUNCTION decayed(activation, x) {
    decayed = activation*(1 - x*mean_decay(x)) + 1e-30
}

: The mean of exp(-x) from 0 to x.
FUNCTION mean_decay(x) {
    mean_decay = 1 - x*(0.5 - x*(0.16666666666666666 - x*0.041666666666666664))
}

INCLUDE "dm_exp.inc"
INCLUDE "dm_magnesium.inc"
INCLUDE "dm_rectification.inc"
INCLUDE "dm_saturate.inc"
INCLUDE "dm_noise.inc"
