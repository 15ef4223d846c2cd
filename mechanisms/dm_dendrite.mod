TITLE A whole bistable dendrite as one point process

COMMENT
It holds its own voltage, vd, and is joined by g_couple to the segment that it sits on.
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

INCLUDE "dm_dendrite.inc"

PARAMETER {
    g_ampa = 0 (uS)
    g_nmda = 0 (uS)
    g_kir = 0 (uS)
    first_x = 0 (1)
    first_y = 0 (1)
}

ASSIGNED {
    v (mV)
    i (nA)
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

PROCEDURE receive(jump, slot) {
    s_ampa = saturated(s_ampa, jump, mean_decay(ampa_step()))
    s_nmda = saturated(s_nmda, jump, mean_decay(nmda_step()))
}

INCLUDE "dm_noise.inc"
