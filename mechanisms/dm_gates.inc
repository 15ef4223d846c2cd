PARAMETER {
    gate = 0 (1)
    mg = 1 (mM)
}

: What a Receptor's conductance is divided by.
FUNCTION gated(voltage (mV)) {
    LOCAL magnesium
    magnesium = mg  : compilers do not vectorise a loop that reads a variable only within a branch
    gated = 1
    if (gate == 1) {
        gated = magnesium_block(voltage, magnesium)
    } else if (gate == 2) {
        gated = jahr_stevens_block(voltage, magnesium)
    } else if (gate == 3) {
        gated = rectification(voltage + 90(mV))  : as for a reversal at -90 mV, whatever the receptor's own
    }
}

INCLUDE "dm_magnesium.inc"
INCLUDE "dm_rectification.inc"
