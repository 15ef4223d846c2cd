TITLE The KIR current, written the usual way

NEURON {
    SUFFIX plain_kir
    NONSPECIFIC_CURRENT i
    RANGE gmax
}

PARAMETER { gmax = 0 }
ASSIGNED { v i }

BREAKPOINT { i = gmax*(v + 90)/(1 + exp(0.1*(v + 100))) }
