: A receptor's activation as a sum of decaying terms, for each of some slots. A mod file defines ROW, the room for
: slots in an array, and ALL_TERMS as nine times that. ROW should not be a large power of two, or a slot's terms
: evict each other from the processor's cache.
:
: A FROM over a single value is NMODL's only way to an integer, and compilers vectorise a loop only between integers.
:
: With one stage there are the one or two terms of dm_kinetics.inc. With two, each connection obeys
: dx/dt = -x/tau_rise and ds/dt = -s/tau + opening*x*(1 - s), and a spike adds 1 to x (Compte et al. 2000). With
: a = opening*tau_rise*x and r = tau_rise/tau, the solution between spikes is
:
:     s = b*exp(a) - sum over n >= 1 of a^n/((1 - r)(2 - r)...(n - r)),
:
: where b decays with tau and a with tau_rise. So every term of either series decays at a rate that is the same
: for all connections, and one state can hold that term's sum over them. A spike works out its connection's a
: and b exactly, and adds the change in each term. Terms 0 to 4 are those of b*exp(a), and 5 to 8 those of the
: second series. The last of each takes all higher terms, which makes the rise a little slow in a burst.
:
: That is accurate to 1% up to an a of 1.5. Above it, as under facilitation or fast input, a connection sends itself
: an event at every step, integrates its equations through that step, and keeps its mean open fraction in term 0.

INCLUDE "dm_kinetics.inc"

PARAMETER {
    opening = 0 (/ms)
    release = 0 (1)
    tau_facilitation = 0 (ms)
    tau_depression = 0 (ms)
    last_slot = 0 (1)
}

: A term is averaged over the coming step. `total` is each slot's sum, and `change` what a spike adds to each term.
: The simulator fills in `profile`.
ASSIGNED {
    profile[ROW] (1)
    term[ALL_TERMS] (1)
    total[ROW] (1)
    term_decay[9] (1)
    step_mean[9] (1)
    change[9] (1)
    last_term (1)
    mean_open (1)
    last_open (1)
}

PROCEDURE start_terms() {
    LOCAL rate
    start_kinetics()
    FROM k = 0 TO ALL_TERMS - 1 {
        term[k] = 0
    }
    FROM k = 0 TO ROW - 1 {
        total[k] = 0
    }
    last_term = 0
    term_decay[0] = decay
    step_mean[0] = to_falling
    if (opening > 0) {
        last_term = 8
        FROM n = 0 TO 8 {
            rate = dt/tau + n*dt/tau_rise
            if (n > 4) {
                rate = (n - 4)*dt/tau_rise
            }
            term_decay[n] = exp(-rate)
            step_mean[n] = (1 - term_decay[n])/rate
        }
    } else if (tau_rise > 0) {
        last_term = 1
        term_decay[1] = decay_rise
        step_mean[1] = -to_rising
    }
}

PROCEDURE advance_terms() {
    LOCAL left, now
    FROM last = last_slot TO last_slot {
        FROM k = 0 TO last {
            total[k] = 0
        }
        FROM n = 0 TO last_term {
            left = term_decay[n]
            FROM k = 0 TO last {
                now = on_grid(term[n*ROW + k]*left)
                term[n*ROW + k] = now
                total[k] = total[k] + now
            }
        }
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

: Adds a two-stage connection's terms to `change`, or with a sign of -1 takes them away.
PROCEDURE count_terms(sign, a, b, whole_second) {
    LOCAL first, second, first_left, second_left
    change[0] = change[0] + sign*b
    first = b
    second = 1
    first_left = b*(exp(a) - 1)
    second_left = whole_second
    FROM n = 1 TO 3 {
        first = first*a/n
        second = second*a/(n - tau_rise/tau)
        change[n] = change[n] + sign*first
        change[n + 4] = change[n + 4] - sign*second
        first_left = first_left - first
        second_left = second_left - second
    }
    change[4] = change[4] + sign*first_left
    change[8] = change[8] - sign*second_left
}

: Whether a two-stage connection is past what the series can do.
FUNCTION is_stepped(a) {
    is_stepped = 0
    if (a > 1.5) {
        is_stepped = 1
    }
}

: Sets a two-stage connection's `mean_open` over a step, and `last_open` at its end. In each short part of the
: step the opening rate is taken as constant, so the open fraction relaxes exponentially, however high the rate.
PROCEDURE step_connection(a, open) {
    LOCAL parts, a_left, a_lost, rate, steady, kept
    parts = 1 + floor(16*dt/tau_rise)
    a_left = a
    last_open = open
    mean_open = 0
    FROM part = 1 TO parts {
        a_lost = a_left*(1 - exp(-dt/tau_rise/parts))
        a_left = a_left - a_lost
        rate = a_lost + dt/tau/parts
        steady = a_lost/rate
        kept = exp(-rate)
        mean_open = mean_open + (steady + (last_open - steady)*(1 - kept)/rate)/parts
        last_open = steady + (last_open - steady)*kept
    }
}

PROCEDURE add_to_slot(slot, weight) {
    LOCAL added, sum, last
    sum = 0
    last = last_term
    FROM k = slot TO slot {
        FROM n = 0 TO last {
            added = on_grid(weight*change[n]*step_mean[n])
            term[n*ROW + k] = term[n*ROW + k] + added
            sum = sum + added
        }
        total[k] = total[k] + sum
    }
}

: Adds to consecutive slots, with the weights that follow an offset in the profile.
PROCEDURE add_to_run(slot, length, offset) {
    LOCAL step, mean, added
    FROM first = slot TO slot {
        FROM count = length TO length {
            FROM skipped = offset TO offset {
                FROM n = 0 TO last_term {
                    step = change[n]
                    mean = step_mean[n]
                    FROM k = 0 TO count - 1 {
                        added = on_grid(profile[skipped + k]*step*mean)
                        term[n*ROW + first + k] = term[n*ROW + first + k] + added
                        total[first + k] = total[first + k] + added
                    }
                }
            }
        }
    }
}

: An entry between 0 and 1024 is a slot plus a weight below 1. Other entries have digits, to the base 1024. Those of
: a greater one are the offset, the length and the first slot of a run. Those of a negative one are up to five slots
: that each have the weight 0.5.
PROCEDURE add_to_entry(entry) {
    LOCAL digits, rest
    if (entry >= 1024) {
        digits = floor(entry*0.0009765625)
        rest = floor(digits*0.0009765625)
        add_to_run(entry - 1024*digits, digits - 1024*rest, rest)
    } else if (entry > 0) {
        add_to_slot(floor(entry), entry - floor(entry))
    }
    digits = -entry
    WHILE (digits > 0) {
        rest = floor(digits*0.0009765625)
        add_to_slot(digits - 1024*rest, 0.5)
        digits = rest
    }
}

: A connection reaches slot 0 with its weight, and other slots by its eight entries. All of them have the same
: presynaptic cell, and so share its saturation and plasticity.
NET_RECEIVE(weight, e1, e2, e3, e4, e5, e6, e7, e8, a, b, open, last_step, used, spent) {
    LOCAL jump, step, age, whole, was_stepped
    INITIAL {
        a = 0
        b = 0
        open = 0
        last_step = 0
        used = 0
        spent = 0
    }
    step = floor(t/dt + 0.5)
    age = (step - last_step)*dt
    last_step = step
    jump = 1 - flag  : the connection's own events bring no spike
    if (release > 0) {
        used = faded(used, age, tau_facilitation)
        spent = faded(spent, age, tau_depression)
        if (flag == 0) {
            used = facilitated(used, release)
            jump = used*(1 - spent)/release
            spent = spent + jump*release
        }
    }
    if (opening > 0) {
        FROM n = 0 TO 8 {
            change[n] = 0
        }
        was_stepped = is_stepped(a)
        if (was_stepped*age > 0) {
            step_connection(a, open)
            open = last_open
        }
        a = faded(a, age, tau_rise)
        b = faded(b, age, tau)
        if (was_stepped) {
            change[0] = -b
        } else {
            whole = second_series(a)
            open = b*exp(a) - whole
            count_terms(-1, a, b, whole)
        }
        a = a + opening*tau_rise*jump
        if (is_stepped(a)) {
            step_connection(a, open)
            b = mean_open/step_mean[0]
            change[0] = change[0] + b
            if (flag == 1 || was_stepped == 0) {
                net_send((step + 0.75)*dt - t, 1)  : in the next step, before its spikes
            }
        } else {
            whole = second_series(a)
            b = (open + whole)*exp(-a)
            count_terms(1, a, b, whole)
        }
    } else {
        if (share > 0) {
            b = still_open(b, age)
            jump = newly_open(b, jump)
            b = b + jump
        }
        change[0] = jump
        change[1] = jump
    }
    if (weight != 0) {
        add_to_slot(0, weight)
    }
    add_to_entry(e1)
    add_to_entry(e2)
    add_to_entry(e3)
    add_to_entry(e4)
    add_to_entry(e5)
    add_to_entry(e6)
    add_to_entry(e7)
    add_to_entry(e8)
}

INCLUDE "dm_exp.inc"
INCLUDE "dm_short_term.inc"
