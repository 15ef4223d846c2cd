"""The self-organising network with integrate-and-fire cells (Federer and Zylberberg 2018, A.4)."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from dendmem.parameters import Parameters, parameter
from dendmem.seeds import Streams
from dendmem.theory.federer.plastic import sample_times

REST_MV = -70.0
RESET_MV = -60.0
THRESHOLD_MV = -50.0
TAU_MS = 20.0  # also that of the synapses, rates and read-out
INHIBITORY_TAU_MS = 10.0


@dataclass(frozen=True, kw_only=True)
class SpikingNetwork(Parameters):
    """Excitatory and inhibitory cells, all connected. Only synapses between excitatory cells learn."""

    excitatory: int = parameter(100, "Number of excitatory cells", at_least=10, at_most=1000)
    inhibitory: int = parameter(20, "Number of inhibitory cells", at_least=1, at_most=1000)
    eta: float = parameter(1000.0, "Learning rate of one step", at_least=0, at_most=1e9)


class SpikingCircuit:
    """One random network, excitatory cells first. `weights[j, i]` is from j to i, and never negative."""

    def __init__(self, network: SpikingNetwork, streams: Streams) -> None:
        self.network = network
        self.streams = streams
        sizes = [network.excitatory, network.inhibitory]
        cells = sum(sizes)
        self.tau_ms = np.repeat([TAU_MS, INHIBITORY_TAU_MS], sizes)
        self.gain = np.repeat(sizes, sizes).astype(float)  # input is scaled by the size of its target's group
        normal = streams.generator("weights").standard_normal((cells, cells))
        self.weights = np.maximum(normal, 0) / np.sqrt(self.gain)
        np.fill_diagonal(self.weights, 0)
        self.d = np.abs(streams.generator("read-out").standard_normal(network.excitatory))
        self.start_mv = RESET_MV + streams.generator("stimulus").integers(0, 20, cells)
        self.start_mv[0] = THRESHOLD_MV  # so that the stimulus is never zero

    def hold(self, duration_ms: float, dt: float) -> tuple[np.ndarray, np.ndarray]:
        """Give the retained fraction at `sample_times`, and whether each cell fired in each step."""
        times_ms, steps = sample_times(duration_ms, dt)
        shape = (steps * (len(times_ms) - 1), len(self.gain))
        noise_mv = np.abs(self.streams.generator("drive").standard_normal(shape))
        s, fired = _euler_steps(
            self.start_mv.copy(), self.weights, self.d, self.tau_ms, self.gain, noise_mv, self.network.eta, dt
        )
        return s[::steps] / s[0], fired


@njit(cache=True)
def _euler_steps(
    a: np.ndarray,
    weights: np.ndarray,
    d: np.ndarray,
    tau_ms: np.ndarray,
    gain: np.ndarray,
    noise_mv: np.ndarray,
    eta: float,
    dt: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Integrate the network, and give the read-out and the spikes at every step.

    A spike is a pulse of height 1 that lasts a step.
    """
    cells = len(a)
    excitatory = len(d)
    h = dt / TAU_MS
    s = np.zeros(len(noise_mv) + 1)
    fired = np.zeros((len(noise_mv) + 1, cells), np.bool_)
    x = np.zeros(cells)
    m = np.zeros(cells)
    r = np.zeros(cells)
    drive = np.zeros(cells)
    for i in range(cells):
        r[i] = fired[0, i] = a[i] >= THRESHOLD_MV
    for i in range(excitatory):
        s[0] += d[i] * r[i]
    for t in range(len(noise_mv)):
        for j in range(cells):
            x[j] += h * (fired[t, j] - x[j])  # Eq 7
            m[j] += h * (x[j] - m[j])  # Eq 8
            current = m[j] if j < excitatory else -m[j]
            for i in range(cells):
                drive[i] += weights[j, i] * current
        for i in range(cells):
            a[i] += dt / tau_ms[i] * (REST_MV - a[i] + gain[i] * drive[i] + noise_mv[t, i])  # Eqs 6 and 9
            drive[i] = 0.0
            if a[i] >= THRESHOLD_MV:
                a[i] = RESET_MV
                fired[t + 1, i] = True
            r[i] += h * (fired[t + 1, i] - r[i])  # Eq 10
        ds = -h * s[t]
        for i in range(excitatory):
            ds += h * d[i] * fired[t + 1, i]  # Eq 11
        s[t + 1] = s[t] + ds
        for j in range(excitatory):
            pre = 2 * eta * ds * r[j]
            for i in range(excitatory):
                weights[j, i] = max(weights[j, i] - d[i] * pre, 0.0)  # Eq 3, keeping Dale's law
            weights[j, j] = 0.0
    return s, fired
