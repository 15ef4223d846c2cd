// What joins the kernel to CoreNEURON, which has a copy of each port.
#pragma once

#include <algorithm>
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
    bool waits;  // whether it may have an event that its synapse has not yet taken
};

std::vector<Port> ports;
std::vector<Port*> waiting;

// The copy has no names, so a port tells its number by its delay, which nothing else uses.
void find_ports(coreneuron::NrnThread& thread) {
    ports.clear();
    waiting.clear();
    for (int k = 0; k < thread.n_netcon; ++k) {
        const double number = thread.netcons[k].delay_ - FIRST_PORT;
        if (number < 0) continue;
        if (number >= ports.size()) ports.resize(number + 1);
        ports[number] = {&thread.netcons[k], false};
    }
}

// A synapse collects its events, and reads their weights later. So a weight that is still needed is first used up.
void use_up_weights(coreneuron::NrnThread& thread, int type) {
    thread._t -= thread._dt;  // to before all its events, which may send others
    coreneuron::update_net_receive_buffer(&thread);
    for (const auto& [receive, of_type] : coreneuron::corenrn.get_net_buf_receive()) {
        if (of_type == type) receive(&thread);
    }
    for (Port* port : waiting) port->waits = port->connection->target_->_type != type;
    const auto is_done = [](Port* port) { return !port->waits; };
    waiting.erase(std::remove_if(waiting.begin(), waiting.end(), is_done), waiting.end());
}

void send(Array<Event> sent, coreneuron::NrnThread& thread) {
    const double tick_ms = thread._t;
    for (Port* port : waiting) port->waits = false;
    waiting.clear();
    for (const Event& event : sent) {
        Port& port = ports[event.port];
        const int weight_index = port.connection->u.weight_index_;
        coreneuron::Point_process* target = port.connection->target_;
        if (event.sets_weight) {
            if (port.waits && thread.weights[weight_index] != event.weight) use_up_weights(thread, target->_type);
            thread.weights[weight_index] = event.weight;
            if (!port.waits) waiting.push_back(&port);
            port.waits = true;
        }
        thread._t = event.time_ms;
        coreneuron::corenrn.get_pnt_receive()[target->_type](target, weight_index, 0);
    }
    thread._t = tick_ms;
}

}  // namespace
}  // namespace dendmem
