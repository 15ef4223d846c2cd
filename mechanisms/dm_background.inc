: What DmBackground and DmUngatedBackground share.

COMMENT
It is a DmReceptor with one connection, and needs no events. The intervals are drawn in continuous time, so the
train is the same at any dt, and each spike arrives at the nearest step.

An interval is -log(u) times the mean, for a uniform u. To spare that logarithm, the time by which the next spike
is late is kept as its exponential, `overdue`, in units of the mean. Time passing multiplies it by `growth`, and a
spike by u. At rates of megahertz a step is taken in several `parts`, or `growth` would overflow.
ENDCOMMENT

NEURON {
    NONSPECIFIC_CURRENT i
    RANGE gmax, e, tau, tau_rise, share, capacitance, interval, onset, offset, first_x, first_y
    RANGE g, g_stiff, s, arrived, falling, rising, decay, decay_rise, to_falling, to_rising
    RANGE seed_x, seed_y, steps, overdue, next_draw, later_draw, growth, growth_lasts, parts, open, last_step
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
    overdue (1)
    next_draw (1)
    later_draw (1)
    growth (1)
    growth_lasts (1)  : until this step
    parts (1)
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
    growth_lasts = 0
    parts = 1 + floor(dt/interval/500)
    draw_next()
    draw_next()
    overdue = next_draw
    draw_next()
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
    LOCAL late  : `overdue`, where the compiler can keep it in a register
    if (steps >= growth_lasts) {
        set_growth()
    }
    late = overdue
    FROM last = parts TO parts {  : which makes it an integer
        FROM part = 1 TO last {
            late = late*growth
            WHILE (late > 1) {
                late = late*next_draw
                add_spike()
                draw_next()
            }
        }
    }
    overdue = late
}

: For the time that is nearest to this step, less what lies outside the train. It changes only at the train's ends.
PROCEDURE set_growth() {
    LOCAL start, end, within
    start = (steps - 0.5)*dt
    end = (steps + 0.5)*dt
    within = dt
    growth_lasts = 1e300
    if (start < offset) {
        growth_lasts = offset/dt - 1
    }
    if (start < onset) {
        within = within - (onset - start)
        growth_lasts = onset/dt - 1
    }
    if (end > offset) {
        within = within - (end - offset)
    }
    growth = 1
    if (within > 0) {
        growth = exp(within/interval/parts)
    }
}

PROCEDURE add_spike() {
    LOCAL jump
    jump = 1
    if (share > 0) {
        open = still_open(open, (steps - last_step)*dt)
        jump = newly_open(open, 1)
        open = open + jump
        last_step = steps
    }
    arrived = arrived + jump
}

: Numbers are drawn two spikes ahead, so that the loop above need not wait for them.
PROCEDURE draw_next() {
    LOCAL combined
    seed_x = next_x(seed_x, 1)
    seed_y = next_y(seed_y, 1)
    combined = seed_x - seed_y
    combined = combined - 2147483562.0*floor((combined - 1)*4.656613059560173e-10)  : from 1 up, with no branch
    next_draw = later_draw
    later_draw = combined*4.656613057391769e-10
}

INCLUDE "dm_exp.inc"
INCLUDE "dm_generators.inc"
INCLUDE "dm_trapezoid.inc"
