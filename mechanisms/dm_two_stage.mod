TITLE A two-stage receptor that many connections share, for dendmem's simulator, which keeps dt fixed

COMMENT
Each connection obeys dx/dt = -x/tau_rise and ds/dt = -s/tau + opening*x*(1 - s), and a spike adds 1 to x
(Compte et al. 2000). With a = opening*tau_rise*x and r = tau_rise/tau, the solution between spikes is

    s = b*exp(a) - sum over n >= 1 of a^n/((1 - r)(2 - r)...(n - r)),

where b decays with tau and a with tau_rise. So every term of either series decays at a rate that is the same
for all connections, and one state can hold that term's sum over them. A spike works out its connection's a and
b exactly, and adds the change in each term. The last state of each series takes all higher terms, which makes
the rise a little slow in a burst; the decay is exact.
ENDCOMMENT

NEURON {
    THREADSAFE
    POINT_PROCESS DmTwoStage
    NONSPECIFIC_CURRENT i
    RANGE gmax, e, tau, tau_rise, opening, gate, mg, capacitance, release, tau_facilitation, tau_depression
    RANGE g, g_stiff, s, term, decay, step_mean
}

UNITS {
    (nA) = (nanoamp)
    (mV) = (millivolt)
    (uS) = (microsiemens)
    (nF) = (nanofarad)
    (mM) = (milli/liter)
}

PARAMETER {
    gmax = 0 (uS)
    e = 0 (mV)
    tau = 100 (ms)
    tau_rise = 2 (ms)
    opening = 0.5 (/ms)
    gate = 0 (1)  : as in dm_gates.inc
    mg = 1 (mM)
    capacitance = 0 (nF)  : of the segment
    release = 0 (1)
    tau_facilitation = 0 (ms)
    tau_depression = 0 (ms)
}

: Terms 0 to 4 are those of b*exp(a), and terms 5 to 8 those of the second series.
ASSIGNED {
    v (mV)
    dt (ms)
    i (nA)
    g (uS)
    g_solver (uS)
    g_stiff (uS)
    s (1)
    term[9] (1)
    decay[9] (1)
    step_mean[9] (1)
}

INITIAL {
    LOCAL rate
    g_stiff = capacitance/dt
    s = 0
    FROM n = 0 TO 8 {
        rate = dt/tau + n*dt/tau_rise
        if (n > 4) {
            rate = (n - 4)*dt/tau_rise
        }
        term[n] = 0
        decay[n] = exp(-rate)
        step_mean[n] = (1 - decay[n])/rate
    }
}

BREAKPOINT {
    SOLVE advance
    CONDUCTANCE g_solver
    s = activation()
    g = gmax*s/gated(v)
    i = g*(v - e)
    g_solver = for_solver(g)
}

: The open fractions' weighted sum, averaged over the coming step.
FUNCTION activation() {
    activation = 0
    FROM n = 0 TO 8 {
        activation = activation + term[n]*step_mean[n]
    }
}

PROCEDURE advance() {
    FROM n = 0 TO 8 {
        term[n] = on_grid(term[n]*decay[n])
    }
}

: Rounds to a multiple of 2^-36, so that a sum does not depend on the order in which spikes arrive.
FUNCTION on_grid(x) {
    LOCAL shifted
    shifted = x + 98304.0
    on_grid = shifted - 98304.0
}

: The whole of the second series.
FUNCTION second_series(a) {
    LOCAL n, next
    second_series = 0
    n = 1
    next = a/(1 - tau_rise/tau)
    WHILE (next > 1e-12) {
        second_series = second_series + next
        n = n + 1
        next = next*a/(n - tau_rise/tau)
    }
}

: Adds one connection's terms, times its weight.
PROCEDURE add_terms(weight, a, b, whole_second) {
    LOCAL first, second, first_left, second_left
    term[0] = term[0] + on_grid(weight*b)
    first = b
    second = 1
    first_left = b*(exp(a) - 1)
    second_left = whole_second
    FROM n = 1 TO 3 {
        first = first*a/n
        second = second*a/(n - tau_rise/tau)
        term[n] = term[n] + on_grid(weight*first)
        term[n + 4] = term[n + 4] - on_grid(weight*second)
        first_left = first_left - first
        second_left = second_left - second
    }
    term[4] = term[4] + on_grid(weight*first_left)
    term[8] = term[8] - on_grid(weight*second_left)
}

NET_RECEIVE(weight (1), a (1), b (1), last_step (1), used (1), spent (1)) {
    LOCAL jump, step, age, whole, open
    step = floor(t/dt + 0.5)
    age = (step - last_step)*dt
    last_step = step
    jump = 1
    if (release > 0) {
        used = facilitated(faded(used, age, tau_facilitation), release)
        spent = faded(spent, age, tau_depression)
        jump = used*(1 - spent)/release
        spent = spent + jump*release
    }
    a = faded(a, age, tau_rise)
    b = faded(b, age, tau)
    whole = second_series(a)
    open = b*exp(a) - whole
    add_terms(-weight, a, b, whole)
    a = a + opening*tau_rise*jump
    whole = second_series(a)
    b = (open + whole)*exp(-a)
    add_terms(weight, a, b, whole)
}

INCLUDE "dm_exp.inc"
INCLUDE "dm_gates.inc"
INCLUDE "dm_magnesium.inc"
INCLUDE "dm_rectification.inc"
INCLUDE "dm_short_term.inc"
INCLUDE "dm_trapezoid.inc"
