: Short-term plasticity (Tsodyks, Pawelzik and Markram 1998). A connection keeps its release probability u, and
: the fraction of its resources that is spent, 1 - x. A spike releases u*x.

: What is left of u, or of the spent fraction, some time after the last spike.
FUNCTION faded(amount, age (ms), time_constant (ms)) {
    faded = 0
    if (age < 40*time_constant) {
        faded = amount*exp(-age/time_constant)
    }
}

: u at a spike.
FUNCTION facilitated(before, first) {
    facilitated = before + first*(1 - before)
}
