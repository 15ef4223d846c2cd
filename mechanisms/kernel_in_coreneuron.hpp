// What joins the kernel to CoreNEURON, which has a copy of each port.
#pragma once

#include <coreneuron/coreneuron.hpp>
#include <coreneuron/gpu/nrn_acc_manager.hpp>
#include <coreneuron/network/netcon.hpp>
#include <vector>

#include "kernel_link.hpp"

namespace dendmem {
namespace {

constexpr double FIRST_PORT = 1e12;  // as in networks/engine/ports.py

struct Port {
    coreneuron::NetCon* connection;
    Index batch;  // the last in which it had an event
};

std::vector<Port> ports;
Index batch;

// The copy has no names, so a port tells its number by its delay, which nothing else uses.
void find_ports(coreneuron::NrnThread& thread) {
    ports.clear();
    for (int k = 0; k < thread.n_netcon; ++k) {
        const double number = thread.netcons[k].delay_ - FIRST_PORT;
        if (number < 0) continue;
        if (number >= ports.size()) ports.resize(number + 1);
        ports[number] = {&thread.netcons[k], -1};
    }
}

// A synapse collects its events, and reads their weights later. So a weight that is still needed is first used up.
void use_up_weights(coreneuron::NrnThread& thread) {
    coreneuron::update_net_receive_buffer(&thread);
    for (auto& receiver : coreneuron::corenrn.get_net_buf_receive()) receiver.first(&thread);
    ++batch;
}

void send(Array<Event> sent, coreneuron::NrnThread& thread) {
    const double tick_ms = thread._t;
    ++batch;
    for (const Event& event : sent) {
        Port& port = ports[event.port];
        const int weight_index = port.connection->u.weight_index_;
        if (event.sets_weight) {
            if (port.batch == batch && thread.weights[weight_index] != event.weight) use_up_weights(thread);
            thread.weights[weight_index] = event.weight;
            port.batch = batch;
        }
        coreneuron::Point_process* target = port.connection->target_;
        thread._t = event.time_ms;
        coreneuron::corenrn.get_pnt_receive()[target->_type](target, weight_index, 0);
    }
    thread._t = tick_ms;
}

}  // namespace
}  // namespace dendmem
