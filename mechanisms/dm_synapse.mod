TITLE A receptor whose activation a DmBundle holds, for dendmem's simulator, which keeps dt fixed

NEURON {
    THREADSAFE
    POINT_PROCESS DmSynapse
    RANGE gate, mg
}

INCLUDE "dm_synapse.inc"
INCLUDE "dm_gates.inc"
