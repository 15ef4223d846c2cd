: The input of a cell's own synapse, whose mod file defines receive(). Its connections differ in their short-term
: plasticity, so each carries its own parameters; with a `release` of 0 it has none.
NET_RECEIVE(weight (1), release (1), tau_facilitation (ms), tau_depression (ms), used (1), spent (1), last_step (1)) {
    LOCAL step, released, strength
    INITIAL {
        used = 0
        spent = 0
        last_step = 0
    }
    strength = weight
    if (release > 0) {
        step = floor(t/dt + 0.5)
        used = facilitated(faded(used, (step - last_step)*dt, tau_facilitation), release)
        spent = faded(spent, (step - last_step)*dt, tau_depression)
        released = used*(1 - spent)
        spent = spent + released
        last_step = step
        strength = weight*released/release
        if (weight <= 1 && strength > 1) {  : no more than all of a saturating receptor can open
            strength = 1
        }
    }
    receive(strength)
}
