TITLE A two-stage receptor that many connections share, for dendmem's simulator, which keeps dt fixed

DEFINE ROW 1
DEFINE ALL_TERMS 9

NEURON {
    THREADSAFE
    POINT_PROCESS DmTwoStage
    NONSPECIFIC_CURRENT i
    RANGE gmax, e, gate, mg, capacitance, scale, g, g_stiff, s
    RANGE tau, tau_rise, share, opening, release, tau_facilitation, tau_depression, last_slot
    RANGE profile, term, total, term_decay, step_mean, change, last_term, mean_open, last_open
}

INCLUDE "dm_terms.inc"

PARAMETER {
    scale = 1 (1)  : from the connections' weights, which are at most 1, to their factors
}

INITIAL { start_terms() }

BREAKPOINT {
    SOLVE advance
    CONDUCTANCE g_solver
    s = scale*total[0]
    g = gmax*s/gated(v)
    i = g*(v - e)
    g_solver = for_solver(g)
}

PROCEDURE advance() { advance_terms() }

INCLUDE "dm_gates.inc"
INCLUDE "dm_trapezoid.inc"
