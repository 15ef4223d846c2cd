TITLE A receptor that draws its own Poisson train, for dendmem's simulator, which keeps dt fixed

NEURON {
    THREADSAFE
    POINT_PROCESS DmBackground
    RANGE gate, mg
}

INCLUDE "dm_background.inc"
INCLUDE "dm_gates.inc"
