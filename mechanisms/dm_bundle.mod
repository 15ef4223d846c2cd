TITLE The activations of up to 1,023 synapses of one projection, for dendmem's simulator, which keeps dt fixed

COMMENT
One NetCon takes a presynaptic cell to many of the synapses, so a large projection needs far fewer NetCons and
events than it has connections. The bundle passes no current. Each synapse is a DmSynapse, which reads its slot.
ENDCOMMENT

DEFINE ROW 1032
DEFINE ALL_TERMS 9288

NEURON {
    THREADSAFE
    POINT_PROCESS DmBundle
    RANGE tau, tau_rise, share, opening, release, tau_facilitation, tau_depression, last_slot
    RANGE profile, term, total, term_decay, step_mean, change, last_term, mean_open, last_open
}

INCLUDE "dm_terms.inc"

INITIAL { start_terms() }

BREAKPOINT { SOLVE advance }

PROCEDURE advance() { advance_terms() }
