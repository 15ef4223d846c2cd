TITLE Takes each presynaptic spike into the kernel, and steps the kernel. dendmem's simulator has one on each rank.

: Of the kernel's files, so that an edit there makes a build of this one stale. A test gives the new number.
DEFINE KERNEL_DIGEST 1743429290

NEURON {
    THREADSAFE  : only so that CoreNEURON takes it; there must be one thread
    ARTIFICIAL_CELL DmHub
    RANGE link_address, is_running, is_new_copy
}

UNITS {
    (mV) = (millivolt)
    (mM) = (milli/liter)
}

PARAMETER {
    link_address = 0 (1)  : of the kernel's Link
    is_running = 0 (1)
    is_new_copy = 0 (1)  : whether CoreNEURON has just copied the model
}

ASSIGNED { dt (ms) }

VERBATIM
#ifdef CORENEURON_BUILD
#include "kernel_in_coreneuron.hpp"
#else
#undef exp
// So that a plain `nrnivmodl mechanisms` vectorises the kernel too.
#pragma GCC optimize("O3", "fp-contract=off", "no-trapping-math", "no-math-errno", "no-semantic-interposition")
#pragma GCC optimize("schedule-insns", "sched-pressure")
#include "kernel_in_neuron.hpp"
#endif
dendmem::Link* dendmem::link;
ENDVERBATIM

: The flag is not 1: NEURON keeps such an event for net_move, and for that searches all its storage at every step.
INITIAL {
    if (is_running) {
        net_send(until_next_step(), 2)
    }
}

NET_RECEIVE(gid (1)) {
    if (is_running) {
        find_kernel()
        if (flag == 0) {
            hear(gid)
        } else {
            take_step()
            net_send(until_next_step(), 2)
        }
    }
}

PROCEDURE find_kernel() {
    if (is_new_copy) {
VERBATIM
#ifdef CORENEURON_BUILD
        dendmem::link = reinterpret_cast<dendmem::Link*>(std::uintptr_t(link_address));
        dendmem::find_ports(*nt);
#endif
ENDVERBATIM
        is_new_copy = 0
    }
}

PROCEDURE hear(gid) {
VERBATIM
    dendmem::link->hear_spike(_lgid);
ENDVERBATIM
}

PROCEDURE take_step() {
VERBATIM
    dendmem::send(dendmem::link->begin_step(), *_nt);
ENDVERBATIM
}

FUNCTION until_next_step() (ms) {
VERBATIM
    _luntil_next_step = dendmem::link->next_ms - t;
ENDVERBATIM
}

: Gives hoc the functions of kernel_in_neuron.hpp.
PROCEDURE offer_functions() {
VERBATIM
#ifndef CORENEURON_BUILD
    dendmem::offer_hoc_functions();
#endif
ENDVERBATIM
}

: The equations that the kernel shares with the mechanisms.
INCLUDE "dm_exp.inc"
INCLUDE "dm_magnesium.inc"
INCLUDE "dm_normal.inc"
INCLUDE "dm_rectification.inc"
INCLUDE "dm_saturate.inc"
