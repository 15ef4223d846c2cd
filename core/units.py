"""From the papers' units to NEURON's. Multiply by a constant to convert."""

S_CM2_PER_US_MM2 = 1e-4
MA_CM2_PER_NA_MM2 = 1e-4
UF_CM2_PER_NF_MM2 = 0.1
MM2_PER_UM2 = 1e-6
