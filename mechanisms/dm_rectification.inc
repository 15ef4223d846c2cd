: The inward rectification of KIR and of GABA-B (Xu 2024, Eq 2.8). The conductance is divided by it.
FUNCTION rectification(driving_force (mV)) {
    rectification = 1 + vexp(0.1(/mV)*(driving_force + 10(mV)))
}

: The slope of the logarithm of the open fraction, for the solver.
FUNCTION rectification_slope(open_fraction) (/mV) {
    rectification_slope = -0.1(/mV)*(1 - open_fraction)
}
