TITLE The NMDA receptor, written the usual way

NEURON {
    POINT_PROCESS PlainNMDA
    NONSPECIFIC_CURRENT i
    RANGE gmax
}

PARAMETER { gmax = 0 }
ASSIGNED { v i }
STATE { s }
INITIAL { s = 0 }

BREAKPOINT {
    SOLVE decay METHOD cnexp
    i = gmax*s*v/(1 + 0.15*exp(-0.08*v))
}

DERIVATIVE decay { s' = -s/100 }

NET_RECEIVE(jump) { s = s + jump*(1 - s) }
