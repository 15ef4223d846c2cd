TITLE The current of all the receptors and electrodes that the kernel has on one segment, for dendmem's simulator

NEURON {
    THREADSAFE  : only so that CoreNEURON takes it; there must be one thread
    POINT_PROCESS DmSums
    NONSPECIFIC_CURRENT i
    RANGE group, slot
}

UNITS {
    (nA) = (nanoamp)
    (mV) = (millivolt)
    (uS) = (microsiemens)
}

PARAMETER {
    group = 0 (1)
    slot = 0 (1)
}

ASSIGNED {
    v (mV)
    i (nA)
    g (uS)
    outward (nA)
}

VERBATIM
#include "kernel_link.hpp"
#ifdef CORENEURON_BUILD
#define INSTANCE id
#define TYPE nrn_get_mechtype("DmSums")
#define VOLTAGES nt->_actual_v
#define COUNT nodecount
#define INDICES nodeindices
#else
#define INSTANCE _iml
#define TYPE _mechtype
#define VOLTAGES _nt->node_voltage_storage()
#define COUNT _nodecount
#define INDICES _nodeindices
#endif
ENDVERBATIM

BREAKPOINT {
    CONDUCTANCE g
    read_sums()
    i = outward
}

: The first instance tells the kernel the voltages of all, and has it sum their currents. A BEFORE BREAKPOINT would
: take NEURON as long as the rest of the step.
PROCEDURE read_sums() {
VERBATIM
    const dendmem::Sums* sums = dendmem::link->sums;
    if (INSTANCE == 0) {
        const auto& all = *_nt->_ml_list[TYPE];
        const double* voltages = VOLTAGES;
        for (int INSTANCE = 0; INSTANCE < all.COUNT; ++INSTANCE) {
            sums[int(group)].voltage[int(slot)] = voltages[all.INDICES[INSTANCE]];
        }
        dendmem::link->sum_for_sections();
    }
    outward = sums[int(group)].current[int(slot)];
    g = sums[int(group)].slope[int(slot)];
ENDVERBATIM
}
