"""The dissertation's equations as printed (2.2 to 2.10, 3.23 to 3.32), by forward Euler.

It shares no code with the package, and works in the paper's units, where µS·mV/nF is mV/ms.
"""

import numba
import numpy as np

NOISE_EVERY_MS = 0.25


def integrate(
    cell,
    post,
    pre,
    g_nmda,
    g_kir,
    cues_ms,
    duration_ms,
    dt,
    window_ms=300.0,
    site_input_ms=(),
    ends_ms=None,
    rng=None,
):
    """Dendrite k is on cell post[k] and listens to cell pre[k], or to `site_input_ms` if that is -1.

    Returns each cell's spike times, and each dendrite's mean voltage over the last `window_ms`. With
    `ends_ms`, the voltages have a row for the window before each of those times; windows must not overlap.
    The compartments have the cell's noise only if there is an `rng` to draw it.
    """
    constants = (
        *(cell.capacitance, cell.g_leak, cell.e_leak, cell.g_ds, cell.kappa, cell.g_cue, -cell.tonic),
        *(cell.g_ampa, cell.v_threshold, cell.v_peak if cell.bap else cell.v_reset, cell.v_reset),
        *(cell.spike_ms, cell.refractory_ms, *cell.start_mv(len(post) // len(cues_ms))),
    )
    trains = [*cues_ms, site_input_ms]
    times = np.concatenate(trains)
    order = np.argsort(times)
    targets = np.repeat([*range(len(cues_ms)), -1], [len(train) for train in trains])[order]
    arrays = (np.asarray(post), np.asarray(pre), np.asarray(g_nmda, float), np.asarray(g_kir, float))
    ends = np.array([round(end / dt) for end in ([duration_ms] if ends_ms is None else ends_ms)])
    noise = np.zeros((1, len(cues_ms) + len(post)))  # the somata, then the dendrites
    if rng is not None:
        noise = rng.normal(0, cell.noise, (round(duration_ms / NOISE_EVERY_MS), noise.size))
    cells, spikes, means = _run(
        constants, *arrays, len(cues_ms), times[order], targets, duration_ms, dt, window_ms, ends, noise
    )
    by_cell = [np.array(spikes)[np.array(cells) == k] for k in range(len(cues_ms))]
    return by_cell, means[0] if ends_ms is None else means


@numba.njit
def _run(constants, post, pre, gNMDA, gKIR, n, times, targets, duration, dt, window, ends, noise):
    C, gL, EL, gds, kappa, ge, Iton, gAMPA, Vth, Vpeak, Vreset, width, hold, Vs0, Vd0 = constants
    Vs = np.full(n, Vs0)
    se = np.zeros(n)
    last = np.full(n, -(10**9))
    Vd = np.full(len(post), Vd0)
    means = np.zeros((len(ends), len(post)))
    row = 0
    sA = np.zeros(n + 1)  # by presynaptic cell; the last is the outside train
    sN = np.zeros(n + 1)
    cells = [-1]
    spikes = [0.0]
    event = 0
    steps = round(duration / dt)
    delay = round(1 / dt)
    for step in range(steps):
        draw = int((step + 0.5) * dt / NOISE_EVERY_MS) % len(noise)
        if step == ends[row] and row + 1 < len(ends):
            row += 1
        while event < len(times) and times[event] < (step + 0.5) * dt:
            if targets[event] >= 0:
                se[targets[event]] += 0.5 * (1 - se[targets[event]])
            else:
                sA[n] += 0.5 * (1 - sA[n])
                sN[n] += 0.5 * (1 - sN[n])
            event += 1
        for i in range(n):
            if step - last[i] == delay:
                sA[i] += 0.5 * (1 - sA[i])
                sN[i] += 0.5 * (1 - sN[i])
        Is = -gL * (Vs - EL) - ge * se * Vs - Iton
        for k in range(len(post)):
            V = Vd[k]
            Is[post[k]] -= gds * (Vs[post[k]] - V)
            current = gL * (V - EL) + kappa * gds * (V - Vs[post[k]]) + gAMPA * sA[pre[k]] * V
            current += gNMDA[k] * sN[pre[k]] * V / (1 + 0.15 * np.exp(-0.08 * V))
            current += gKIR[k] * (V + 90) / (1 + np.exp(0.1 * (V + 90 + 10)))
            Vd[k] -= dt * (current + noise[draw, n + k]) / C
            if ends[row] - round(window / dt) <= step < ends[row]:
                means[row, k] += Vd[k] / round(window / dt)
        for i in range(n):
            since = step + 1 - last[i]
            if since < round(width / dt):
                Vs[i] = Vpeak
            elif since <= round((width + hold) / dt):
                Vs[i] = Vreset
            else:
                Vs[i] += dt * (Is[i] - noise[draw, i]) / C
                if Vs[i] > Vth:
                    Vs[i] = Vpeak
                    last[i] = step + 1
                    cells.append(i)
                    spikes.append((step + 1) * dt)
        se *= 1 - dt / 2
        sA *= 1 - dt / 2
        sN *= 1 - dt / 100
    return cells, spikes, means
