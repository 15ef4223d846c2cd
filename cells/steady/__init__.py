"""The steady states of a real cell's dendrites with NMDA and KIR on some branches, while its soma is held."""
