TITLE DmBackground for a receptor that does not depend on voltage

NEURON {
    THREADSAFE
    POINT_PROCESS DmUngatedBackground
}

INCLUDE "dm_background.inc"
INCLUDE "dm_ungated.inc"
