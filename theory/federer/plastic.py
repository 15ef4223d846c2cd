"""A random rate network whose synapses learn to keep its read-out still (Federer and Zylberberg 2018)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dendmem.errors import InputError
from dendmem.parameters import Parameters, parameter
from dendmem.seeds import Streams
from dendmem.theory.federer.plastic_kernel import euler_steps

SAMPLE_MS = 5.0
SETTLED = 1e-6  # tau da/dt under which a network is at rest; activities start near 1
RUNAWAY = 1e6  # activity past which it has run away

Synapses = Literal["plastic", "constant", "fever"]


@dataclass(frozen=True, kw_only=True)
class PlasticNetwork(Parameters):
    """The rate network and its learning rule. The defaults are those of Fig 2."""

    cells: int = parameter(100, "Number of cells", at_least=10, at_most=2000)
    tau_ms: float = parameter(20.0, "Time constant of a cell", "ms", at_least=1, at_most=1e4)
    stimuli: int = parameter(1, "Values held at once, each with its read-out", at_least=1, at_most=10)
    eta: float = parameter(1e-4, "Learning rate of one step, whatever its length", at_least=0, at_most=1)
    connected: float = parameter(1.0, "Probability that a synapse exists", at_least=0, at_most=1)
    plastic: float = parameter(1.0, "Probability that a synapse learns", at_least=0, at_most=1)
    feedback: Literal["symmetric", "random"] = parameter(
        "symmetric", "Whether the error returns by the read-out's weights or by others"
    )
    error: Literal["graded", "binary"] = parameter("graded", "Whether the error or only its sign returns")
    delay_ms: float = parameter(0.0, "Time that the error takes to return", "ms", at_least=0, at_most=500)
    update_noise: float = parameter(0.0, "SD of an update, as a multiple of it", at_least=0, at_most=100)
    weight_noise: float = parameter(0.0, "SD of the noise added to a weight a step", at_least=0, at_most=1)


def sample_times(duration_ms: float, dt: float) -> tuple[np.ndarray, int]:
    """The times at which a memory is read, and the number of steps from one to the next."""
    samples = duration_ms / SAMPLE_MS
    steps = SAMPLE_MS / dt
    if not np.allclose([samples, steps], np.round([samples, steps]), rtol=1e-9, atol=0):
        raise InputError(
            f"The memory is read every {SAMPLE_MS:g} ms, but dt is {dt:g} ms and the duration "
            f"{duration_ms:g} ms. Use a dt that divides {SAMPLE_MS:g} ms, and a multiple of it as duration."
        )
    return SAMPLE_MS * np.arange(round(samples) + 1), round(steps)


class PlasticCircuit:
    """One random network, which keeps what it learns from one stimulus to the next.

    `weights[j, i]` is the paper's L_ij. The same streams give the same draws whatever the parameters.
    """

    def __init__(self, network: PlasticNetwork, streams: Streams, synapses: Synapses = "plastic") -> None:
        self.network = network
        self.streams = streams
        self.synapses = synapses
        square = (network.cells, network.cells)
        vectors = (network.stimuli, network.cells)
        self.q = self.d = np.abs(streams.generator("read-out").standard_normal(vectors))
        if network.feedback == "random":
            self.d = np.abs(streams.generator("feedback").standard_normal(vectors))
        if synapses == "fever":  # linear cells, and weights that project on the read-outs
            self.floor = -np.inf
            self.exists = np.ones(square, bool)
            self.weights = np.linalg.pinv(self.q) @ self.q
        else:
            self.floor = 0.0
            self.exists = streams.generator("wiring").random(square) < network.connected
            np.fill_diagonal(self.exists, False)
            self.weights = self.exists * streams.generator("weights").normal(0, network.cells**-0.5, square)
        self.plastic = self.exists & (streams.generator("plastic").random(square) < network.plastic)

    def stimulus(self, number: int) -> np.ndarray:
        """The activity that a stimulus leaves, in which some cell always fires."""
        a = self.streams.generator(f"stimulus {number}").standard_normal(self.network.cells)
        a = a if a.max() > 0 else -a
        return np.maximum(a, 0) if self.synapses == "fever" else a

    def hold(self, duration_ms: float, dt: float, stimulus: int = 0, *, learn: bool = True) -> np.ndarray:
        """Simulate the holding of a stimulus, and give the rates with a row for each of `sample_times`.

        The rates stay as they are once they have settled or run away.
        """
        network = self.network
        times_ms, steps = sample_times(duration_ms, dt)
        eta = network.eta if learn and self.synapses == "plastic" else 0.0
        errors = np.full((round(network.delay_ms / dt) + 1, network.stimuli), -1.0)  # until the first returns
        noise = self.streams.generator(f"noise {stimulus}")
        mask = self.plastic.astype(np.float32)
        a = self.stimulus(stimulus)
        rates = np.empty((len(times_ms), network.cells))
        rates[0] = np.maximum(a, self.floor)
        for sample in range(1, len(times_ms)):
            etas = np.full(steps, eta)
            if network.update_noise:
                etas *= noise.normal(1, network.update_noise, steps)
            if network.weight_noise:  # the sum of the interval's independent steps
                self.weights += self.exists * noise.normal(0, network.weight_noise * steps**0.5, mask.shape)
            rule = (dt / network.tau_ms, self.floor, network.error == "binary")
            euler_steps(a, self.weights, errors, mask, self.q, self.d, etas, (sample - 1) * steps, *rule)
            if not np.abs(a).max() < RUNAWAY:
                rates[sample:] = RUNAWAY
                break
            rates[sample] = np.maximum(a, self.floor)
            at_rest = np.abs(rates[sample] @ self.weights - a).max() < SETTLED
            if at_rest and not network.weight_noise and (eta == 0 or np.abs(errors).max() < SETTLED):
                rates[sample:] = rates[sample]
                break
        return rates

    def first_update(self) -> np.ndarray:
        """Compute the weights' update (Eq 4) for the first stimulus, before anything has moved."""
        a = self.stimulus(0)
        r = np.maximum(a, 0)
        active = a > 0
        error = self.q @ (active * (r @ self.weights - a))
        error = np.sign(error) if self.network.error == "binary" else error
        return -2 * self.network.eta * self.plastic * np.outer(r, active * (error @ self.d))

    def retained(self, rates: np.ndarray) -> np.ndarray:
        """Each read-out (Eq 5) as a fraction of its first value: a row a time, a column a stimulus."""
        s = rates @ self.q.T
        return s / s[0]
