: The input of a cell's own synapse, whose mod file defines receive() and bounded(). Its connections differ in
: their short-term plasticity, so each carries its own parameters; with a `release` of 0 it has none. `slot` tells a
: mechanism with several synapses which one is meant.
NET_RECEIVE(weight, release, tau_facilitation (ms), tau_depression (ms), slot, used, spent, last_step) {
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
        strength = bounded(weight*released/release, weight)
    }
    receive(strength, slot)
}
