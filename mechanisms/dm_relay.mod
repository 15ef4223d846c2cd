TITLE Passes each event on, so that one input train can reach many synapses

NEURON {
    THREADSAFE
    ARTIFICIAL_CELL DmRelay
}

NET_RECEIVE(unused (1)) {
    net_event(t)
}
