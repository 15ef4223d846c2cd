TITLE NEURON's Exp2Syn, or its ExpSyn if tau1 is 0, for dendmem's simulator, which keeps dt fixed

COMMENT
NEURON's own take their exponentials at every step; this takes them once.
ENDCOMMENT

NEURON {
    THREADSAFE
    POINT_PROCESS DmFastExp2Syn
    NONSPECIFIC_CURRENT i
    RANGE tau1, tau2, e, g, rising, falling, decay1, decay2, factor
}

UNITS {
    (nA) = (nanoamp)
    (mV) = (millivolt)
    (uS) = (microsiemens)
}

PARAMETER {
    tau1 = 0 (ms)
    tau2 = 10 (ms)  : the longer of the two
    e = 0 (mV)
}

ASSIGNED {
    v (mV)
    dt (ms)
    i (nA)
    g (uS)
    rising (uS)
    falling (uS)
    decay1 (1)
    decay2 (1)
    factor (1)
}

INITIAL {
    rising = 0
    falling = 0
    decay1 = 0
    decay2 = exp(-dt/tau2)
    factor = 1
    if (tau1 > 0) {
        decay1 = exp(-dt/tau1)
        factor = 1/((1 - tau1/tau2)*exp(log(tau1/tau2)*tau1/(tau2 - tau1)))
    }
}

BREAKPOINT {
    SOLVE advance
    CONDUCTANCE g
    g = falling - rising
    i = g*(v - e)
}

PROCEDURE advance() {
    rising = rising*decay1 + 1e-30(uS)  : the floor keeps them clear of slow subnormal numbers
    falling = falling*decay2 + 1e-30(uS)
}

NET_RECEIVE(peak (uS)) {
    falling = falling + peak*factor
    if (tau1 > 0) {
        rising = rising + peak*factor
    }
}
