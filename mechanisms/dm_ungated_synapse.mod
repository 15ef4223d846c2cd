TITLE DmSynapse for a receptor that does not depend on voltage

NEURON {
    THREADSAFE
    POINT_PROCESS DmUngatedSynapse
}

INCLUDE "dm_synapse.inc"
INCLUDE "dm_ungated.inc"
