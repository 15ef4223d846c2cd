TITLE The lumped dendrites of many cells, for dendmem's simulator, which keeps dt fixed

COMMENT
Each dendrite is a slot in the arrays, and steps as a DmDendrite does. The bank passes no current. A cell's
dendrites are consecutive slots, which end before its `slots_end`. A DmCoupling on its soma writes its `v_soma`
and reads its `vd_sum`.

The loops are many and short, because a processor overlaps the turns of a short one. They write to LOCAL arrays
where they can, as compilers then need not fear that two arrays overlap. A FROM over a single value is NMODL's
only way to an integer, and compilers vectorise a loop only between integers.
ENDCOMMENT

: Few enough slots for the processor's first cache, and no large power of two. ROOM is for 16 more.
DEFINE ROW 328
DEFINE ROOM 344

NEURON {
    THREADSAFE
    POINT_PROCESS DmDendriteBank
    RANGE capacitance, g_leak, e_leak, g_couple, v_init, mg, tau_nmda, e_syn, e_kir, sd, nmda_rate
    RANGE g_ampa, g_nmda, g_kir, vd, s_ampa, s_nmda, v_integral
    RANGE first_x, first_y, seed_x, seed_y, draw, noise, draw_left
    RANGE slots, cells, slots_end, v_soma, vd_sum
}

INCLUDE "dm_dendrite.inc"

PARAMETER {
    slots = 0 (1)
    cells = 0 (1)
    slots_end[ROW] (1)
    g_ampa[ROW] (uS)
    g_nmda[ROW] (uS)
    g_kir[ROW] (uS)
    first_x[ROW] (1)
    first_y[ROW] (1)
}

ASSIGNED {
    v_soma[ROW] (mV)
    vd_sum[ROW] (mV)
    vd[ROW] (mV)
    s_ampa[ROW] (1)
    s_nmda[ROW] (1)
    v_integral[ROW] (mV ms)
    seed_x[ROW] (1)
    seed_y[ROW] (1)
    draw[ROW] (1)
    noise[ROW] (1)
    draw_left (ms)
}

INITIAL {
    FROM k = 0 TO ROW - 1 {
        vd[k] = v_init
        s_ampa[k] = 0
        s_nmda[k] = 0
        v_integral[k] = 0
        seed_x[k] = first_x[k]
        seed_y[k] = first_y[k]
        draw[k] = 0
        noise[k] = 0
    }
    nmda_rate = 1/tau_nmda
    draw_left = 0
    sum_voltages()
}

: By now every DmCoupling has written its soma's new voltage.
AFTER SOLVE {
    if (sd > 0) {
        advance_noise()
    }
    advance_voltages()
    advance_activations()
    sum_voltages()
}

PROCEDURE advance_noise() {
    LOCAL left, due, fresh[ROW], mean[ROW]
    left = draw_left - dt
    due = is_due(left)
    draw_left = renewed(left)
    FROM last = slots - 1 TO slots - 1 {
        FROM k = 0 TO last {
            seed_x[k] = next_x(seed_x[k], due)
            seed_y[k] = next_y(seed_y[k], due)
        }
        FROM k = 0 TO last {
            fresh[k] = normal_draw(seed_x[k], seed_y[k])
            mean[k] = mean_draw(draw[k], fresh[k], left)
        }
        FROM k = 0 TO last {
            draw[k] = fresh[k]
            noise[k] = mean[k]
        }
    }
}

PROCEDURE advance_voltages() {
    LOCAL step, first, end, soma[ROOM], block[ROW], rectify[ROW], after[ROW]
    first = 0
    FROM cell = 0 TO cells - 1 {
        end = slots_end[cell]
        FROM start = first TO end - 1 BY 16 {  : the next cell overwrites what is too much
            FROM k = 0 TO 15 {
                soma[start + k] = v_soma[cell]
            }
        }
        first = end
    }
    step = dt
    FROM last = slots - 1 TO slots - 1 {
        FROM k = 0 TO last {
            block[k] = magnesium_block(vd[k], mg)
            rectify[k] = rectification(vd[k] - e_kir)
        }
        FROM k = 0 TO last {
            after[k] = stepped(vd[k], soma[k], g_ampa[k]*s_ampa[k], g_nmda[k]*s_nmda[k], block[k], g_kir[k], rectify[k], noise[k])
        }
        FROM k = 0 TO last {
            vd[k] = after[k]
            v_integral[k] = v_integral[k] + after[k]*step
        }
    }
}

PROCEDURE advance_activations() {
    LOCAL of_ampa, of_nmda
    of_ampa = ampa_step()
    of_nmda = nmda_step()
    FROM last = slots - 1 TO slots - 1 {
        FROM k = 0 TO last {
            s_ampa[k] = decayed(s_ampa[k], of_ampa)
            s_nmda[k] = decayed(s_nmda[k], of_nmda)
        }
    }
}

PROCEDURE sum_voltages() {
    LOCAL first, end, sum
    UNITSOFF
    first = 0
    FROM cell = 0 TO cells - 1 {
        sum = 0
        end = slots_end[cell]
        FROM last = end - 1 TO end - 1 {
            FROM k = first TO last {
                sum = sum + vd[k]
            }
        }
        vd_sum[cell] = sum
        first = end
    }
    UNITSON
}

: For the simulator, to which one call costs as much as setting one element does.
PROCEDURE set_slots(first, end, ampa (uS), nmda (uS), kir (uS), x, y) {
    FROM k = first TO end - 1 {
        g_ampa[k] = ampa
        g_nmda[k] = nmda
        g_kir[k] = kir
        first_x[k] = x
        first_y[k] = y
    }
}

PROCEDURE receive(jump, slot) {
    FROM k = slot TO slot {
        s_ampa[k] = saturated(s_ampa[k], jump, mean_decay(ampa_step()))
        s_nmda[k] = saturated(s_nmda[k], jump, mean_decay(nmda_step()))
    }
}

INCLUDE "dm_normal.inc"
