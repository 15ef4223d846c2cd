TITLE A receptor that many connections share, for dendmem's simulator, which keeps dt fixed

COMMENT
Its conductance is that of dm_kinetics.inc. With `share` above 0 every connection saturates by itself: a spike
opens that fraction of its closed receptors (Xu 2024, Eq 2.10). With `release` above 0 every connection has
short-term plasticity.
ENDCOMMENT

NEURON {
    THREADSAFE
    POINT_PROCESS DmReceptor
    NONSPECIFIC_CURRENT i
    RANGE gmax, e, tau, tau_rise, share, gate, mg, capacitance, scale, release, tau_facilitation, tau_depression
    RANGE g, g_stiff, s, arrived, falling, rising, decay, decay_rise, to_falling, to_rising
}

INCLUDE "dm_kinetics.inc"

PARAMETER {
    scale = 1 (1)  : from the connections' weights, which are at most 1, to their factors
    release = 0 (1)
    tau_facilitation = 0 (ms)
    tau_depression = 0 (ms)
}

INITIAL { start_kinetics() }

BREAKPOINT {
    SOLVE advance
    CONDUCTANCE g_solver
    s = scale*activation()
    g = gmax*s/gated(v)
    i = g*(v - e)
    g_solver = for_solver(g)
}

PROCEDURE advance() { advance_kinetics() }

: Jumps are multiples of 2^-32, so that their sum does not depend on the order in which they arrive.
: CoreNEURON's translator would read that number as 0 if it were written as an integer.
NET_RECEIVE(weight (1), open (1), last_step (1), used (1), spent (1)) {
    LOCAL jump, step, age
    jump = 1
    if (share + release > 0) {
        step = floor(t/dt + 0.5)
        age = (step - last_step)*dt
        last_step = step
        if (release > 0) {
            used = facilitated(faded(used, age, tau_facilitation), release)
            spent = faded(spent, age, tau_depression)
            jump = used*(1 - spent)/release
            spent = spent + jump*release
        }
        if (share > 0) {
            open = still_open(open, age)
            jump = newly_open(open, jump)
            open = open + jump
        }
    }
    arrived = arrived + floor(4.294967296e9*weight*jump + 0.5)/4.294967296e9
}

INCLUDE "dm_exp.inc"
INCLUDE "dm_gates.inc"
INCLUDE "dm_short_term.inc"
INCLUDE "dm_trapezoid.inc"
