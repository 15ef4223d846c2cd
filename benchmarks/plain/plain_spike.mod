TITLE The chapter 3 spike as a clamp that events switch

NEURON {
    POINT_PROCESS PlainSpike
    NONSPECIFIC_CURRENT i
    RANGE g, target
}

ASSIGNED { v i g target }

INITIAL {
    g = 0
    target = 0
    net_send(0, 1)
}

BREAKPOINT { i = g*(v - target) }

NET_RECEIVE(unused) {
    if (flag == 1) {
        g = 0
        WATCH (v > -50) 2
    } else if (flag == 2) {
        net_event(t)
        g = 1e4
        target = 30
        net_send(3, 3)
    } else if (flag == 3) {
        target = -55
        net_send(3, 1)
    }
}
