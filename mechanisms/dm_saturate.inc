: The activation after a spike, which opens the share `jump` of what is closed (Xu 2024, Eq 2.10).
: A weight above 1 stands for that many times the receptors, and opens them all.
FUNCTION saturated(before, jump, full) {
    saturated = before
    if (jump <= 1) {
        if (before < full) {
            saturated = before + jump*(full - before)
        }
    } else if (before < jump*full) {
        saturated = jump*full
    }
}
