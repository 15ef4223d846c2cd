TITLE The AMPA receptor, written the usual way

NEURON {
    POINT_PROCESS PlainAMPA
    NONSPECIFIC_CURRENT i
    RANGE gmax
}

PARAMETER { gmax = 0 }
ASSIGNED { v i }
STATE { s }
INITIAL { s = 0 }

BREAKPOINT {
    SOLVE decay METHOD cnexp
    i = gmax*s*v
}

DERIVATIVE decay { s' = -s/2 }

NET_RECEIVE(jump) { s = s + jump*(1 - s) }
