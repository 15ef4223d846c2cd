: What DmBackground and DmUngatedBackground share.

COMMENT
It is a DmReceptor with one connection, and needs no events. The intervals are drawn in continuous time, so the
train is the same at any dt, and each spike arrives at the nearest step.
ENDCOMMENT

NEURON {
    NONSPECIFIC_CURRENT i
    RANGE gmax, e, tau, tau_rise, share, capacitance, interval, onset, offset, first_x, first_y
    RANGE g, g_stiff, s, arrived, falling, rising, decay, decay_rise, to_falling, to_rising
    RANGE seed_x, seed_y, steps, next_spike, next_interval, open, last_step
}

INCLUDE "dm_kinetics.inc"

PARAMETER {
    interval = 1e300 (ms)  : the mean
    onset = 0 (ms)
    offset = 1e300 (ms)
    first_x = 1 (1)
    first_y = 1 (1)
}

ASSIGNED {
    seed_x (1)
    seed_y (1)
    steps (1)
    next_spike (ms)
    next_interval (ms)
    open (1)
    last_step (1)
}

INITIAL {
    start_kinetics()
    seed_x = first_x
    seed_y = first_y
    steps = 0
    open = 0
    last_step = 0
    next_spike = onset
    draw_interval()
    find_next_spike()
    take_spikes()
}

BREAKPOINT {
    SOLVE advance
    CONDUCTANCE g_solver
    s = activation()
    g = gmax*s/gated(v)
    i = g*(v - e)
    g_solver = for_solver(g)
}

PROCEDURE advance() {
    advance_kinetics()
    steps = steps + 1
}

: Apart from advance(), which compilers can then vectorise.
AFTER SOLVE { take_spikes() }

PROCEDURE take_spikes() {
    LOCAL jump
    WHILE (next_spike < (steps + 0.5)*dt) {
        jump = 1
        if (share > 0) {
            open = still_open(open, (steps - last_step)*dt)
            jump = newly_open(open, 1)
            open = open + jump
            last_step = steps
        }
        arrived = arrived + jump
        find_next_spike()
    }
}

: An interval is drawn one spike ahead, so that the loop above need not wait for its logarithm.
PROCEDURE find_next_spike() {
    next_spike = next_spike + next_interval
    if (next_spike >= offset) {
        next_spike = 1e300(ms)
    }
    draw_interval()
}

PROCEDURE draw_interval() {
    LOCAL combined
    seed_x = next_x(seed_x, 1)
    seed_y = next_y(seed_y, 1)
    combined = seed_x - seed_y
    combined = combined - 2147483562.0*floor((combined - 1)*4.656613059560173e-10)  : from 1 up, with no branch
    next_interval = -interval*log(combined*4.656613057391769e-10)
}

INCLUDE "dm_exp.inc"
INCLUDE "dm_generators.inc"
INCLUDE "dm_trapezoid.inc"
