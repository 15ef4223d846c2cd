: The magnesium block of the NMDA receptor. Every mechanism with NMDA divides its conductance by one of these.

: Xu 2024, Eq 2.7.
FUNCTION magnesium_block(voltage (mV), magnesium (mM)) {
    magnesium_block = 1 + 0.15(/mM)*magnesium*vexp(-0.08(/mV)*voltage)
}

: The slope of the logarithm of the unblocked fraction. It decides only how accurate a lumped dendrite's step is.
FUNCTION magnesium_slope(unblocked) (/mV) {
    magnesium_slope = 0.08(/mV)*(1 - unblocked)
}

: Jahr and Stevens 1990, which a Receptor may ask for instead.
FUNCTION jahr_stevens_block(voltage (mV), magnesium (mM)) {
    jahr_stevens_block = 1 + magnesium*vexp(-0.062(/mV)*voltage)*0.2801120448179272(/mM)  : over 3.57 mM
}
