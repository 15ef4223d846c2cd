TITLE Injected current: steady, oscillating, noisy and synaptic (Champion et al. 2021, Eqs 2 to 5)

COMMENT
Each event adds its weight to a current that decays with tau; with the default tau it is a step.
Three Ornstein-Uhlenbeck processes, renewed every 0.25 ms, add to the current, to the factor on psi
and to the phase. Each settles at an SD of its sigma over the root of 2, as Eq 5 does.
ENDCOMMENT

NEURON {
    THREADSAFE
    POINT_PROCESS DmCurrent
    NONSPECIFIC_CURRENT i
    RANDOM own_stream
    RANGE tonic, psi, omega, phase, tau, sigma, sigma_psi, sigma_phase, tau_noise, first_x, first_y
    RANGE onset, offset
    RANGE drive, synaptic, arrived, half_decay, last_dt, clock, renewal, noise, psi_noise, phase_noise
    RANGE seed_x, seed_y, draw, draw_left
}

UNITS {
    (nA) = (nanoamp)
    (uS) = (microsiemens)
}

PARAMETER {
    tonic = 0 (nA)
    psi = 0 (nA)
    omega = 0 (/ms)
    phase = 0 (1)
    tau = 1e30 (ms)
    sigma = 0 (nA)
    sigma_psi = 0 (1)
    sigma_phase = 0 (1)
    tau_noise = 500 (ms)
    onset = -1e300 (ms)  : the tonic current and its noise flow from here
    offset = 1e300 (ms)  : to here
    first_x = 0 (1)
    first_y = 0 (1)
}

ASSIGNED {
    dt (ms)
    i (nA)
    g (uS)
    drive (nA)
    synaptic (nA)
    arrived (nA)
    half_decay (1)
    last_dt (ms)
    clock (ms)
    renewal (ms)
    noise (nA)
    psi_noise (1)
    phase_noise (1)
    seed_x (1)
    seed_y (1)
    draw (1)
    draw_left (ms)
}

INITIAL {
    synaptic = 0
    arrived = 0
    half_decay = exp(-0.5*dt/tau)
    last_dt = dt
    clock = -0.5*dt
    renewal = 0
    noise = 0
    psi_noise = 0
    phase_noise = 0
    start_noise()
    advance()
}

BREAKPOINT {
    SOLVE advance
    CONDUCTANCE g
    g = 0
    i = -drive - (synaptic + arrived)*half_decay
}

PROCEDURE advance() {
    LOCAL kept, added
    UNITSOFF
    if (dt != last_dt) {
        half_decay = exp(-0.5*dt/tau)
        clock = clock + 0.5*(dt - last_dt)
        last_dt = dt
    }
    synaptic = (synaptic + arrived)*half_decay*half_decay + 1e-30  : clear of slow subnormal numbers
    arrived = 0
    clock = clock + dt  : the middle of the coming step
    if (sigma + sigma_psi + sigma_phase > 0 && clock > renewal) {
        renewal = renewal + 0.25
        kept = exp(-0.25/tau_noise)
        added = sqrt(0.5*(1 - kept*kept))
        noise = kept*noise + added*sigma*normal()
        psi_noise = kept*psi_noise + added*sigma_psi*normal()
        phase_noise = kept*phase_noise + added*sigma_phase*normal()
    }
    drive = 0
    if (clock > onset && clock < offset) {
        drive = tonic + noise
    }
    if (psi != 0) {
        drive = drive + psi*(1 + psi_noise)*cos(omega*clock + phase + phase_noise)
    }
    UNITSON
}

FUNCTION normal() {
    draw_left = 0  : makes a new draw due
    normal = next_noise()
}

NET_RECEIVE(weight (nA)) {
    arrived = arrived + weight
}

INCLUDE "dm_noise.inc"
