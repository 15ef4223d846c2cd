: Stands for dm_gates.inc where a receptor has no gate. Vector code works out every gate for every instance, which
: would double the cost of its current.
FUNCTION gated(voltage (mV)) {
    gated = 1
}
