"""A ring of rate neurons, each with a bistable dendrite for every neuron (Xu 2024, 2.2.3)."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dendmem.circular import distance
from dendmem.errors import InputError
from dendmem.parameters import parameter
from dendmem.seeds import Streams
from dendmem.theory.xu.autapse import Switch
from dendmem.theory.xu.ring_kernel import euler_steps

NOISE_INTERVAL_MS = 1.0  # the step at which the paper states the noise's SD
_DRAWS_AT_ONCE = 40_000  # few enough to stay in the processor's cache


@dataclass(frozen=True, kw_only=True)
class RingNetwork(Switch):
    """The ring spans 360 degrees. More cells refine it towards the continuum: β is per degree (Eq 2.26)."""

    cells: int = parameter(360, "Cells on the ring", at_least=3, at_most=36_000)
    tau_ms: float = parameter(50.0, "Time constant of the rates", "ms", above=0)
    inhibition: float = parameter(0.0, "Inhibition by the mean rate, α", at_least=0, at_most=1000)
    weight: float = parameter(15.0, "a in the weights a / (degrees + b)^c", at_least=0, at_most=1e6)
    weight_shift: float = parameter(2.0, "b in the weights", "degrees", at_least=1e-3, at_most=1e3)
    weight_power: float = parameter(2.0, "c in the weights", at_least=0, at_most=20)
    clamped: bool = parameter(
        False, "Keep the state at 0 or above; the authors' code rectifies only the rate"
    )

    @property
    def spacing_deg(self) -> float:
        return 360 / self.cells

    @property
    def angles_deg(self) -> np.ndarray:
        return self.spacing_deg * np.arange(self.cells)

    def weights(self, distance_deg: np.ndarray) -> np.ndarray:
        """Give the weight at each distance. A subclass may give any that do not rise with distance."""
        return self.weight / (distance_deg + self.weight_shift) ** self.weight_power

    def bump(self, amplitude_hz: float, centre_deg: float, width_deg: float) -> np.ndarray:
        """A Gaussian input."""
        return amplitude_hz * np.exp(-(distance(self.angles_deg, centre_deg, 360) ** 2) / (2 * width_deg**2))


class RingState:
    """The state of a running ring, which starts from silence."""

    def __init__(self, network: RingNetwork, dt: float) -> None:
        self.change_to(network, dt)
        self._state = np.zeros(network.cells)
        self._reach = np.zeros(network.cells, np.int64)
        self._quiet = np.zeros((1, network.cells), np.float32)
        self.rate_hz = np.zeros(network.cells)
        self.dendrites_up = np.zeros(network.cells, np.int32)

    def change_to(self, network: RingNetwork, dt: float) -> None:
        """Go on with the parameters of another ring of the same size."""
        weights = network.weights(network.angles_deg[: network.cells // 2 + 1])
        if not (np.all(weights >= 0) and np.all(np.diff(weights) <= 0)):
            raise InputError("The ring's weights must be at least 0 and must not rise with distance.")
        up_hz, down_hz = network.thresholds_hz(weights)
        self._thresholds = np.append(up_hz, np.inf), np.append(-np.inf, down_hz)
        self._constants = network.beta_hz * network.spacing_deg, network.inhibition, dt / network.tau_ms
        self._lowest = 0.0 if network.clamped else -np.inf

    def advance(self, input_hz: np.ndarray, steps: int, noise_hz: np.ndarray | None = None) -> None:
        """Take Euler steps with a constant input to each cell. `noise_hz` has a row for each step."""
        cells = len(self.rate_hz)
        if input_hz.shape != (cells,) or (noise_hz is not None and noise_hz.shape != (steps, cells)):
            raise InputError(f"Give one input for each of the {cells} cells, and a row of noise a step.")
        noise_hz = self._quiet if noise_hz is None else noise_hz
        state = self._state, self.rate_hz, self._reach, self.dendrites_up
        euler_steps(*state, *self._thresholds, input_hz, noise_hz, steps, *self._constants, self._lowest)


class Activity(NamedTuple):
    """The ring's rates and numbers of up dendrites, as arrays by condition, time and cell."""

    rate_hz: np.ndarray
    dendrites_up: np.ndarray


def simulate(
    conditions: Sequence[tuple[RingNetwork, np.ndarray]],
    cue_ms: float,
    times_ms: Sequence[float] | np.ndarray,
    dt: float,
    noise_hz: float,
    streams: Streams,
    start: RingState | None = None,
) -> Activity:
    """Simulate one trial, read at rising times. A condition is a ring and its cue; all get the same noise.

    Each begins silent, or as a copy of `start`.
    """
    states = [deepcopy(start) or RingState(network, dt) for network, _ in conditions]
    for state, (network, _) in zip(states, conditions, strict=True) if start else ():
        state.change_to(network, dt)
    cells = conditions[0][0].cells
    shape = (len(states), len(times_ms), cells)
    silence = np.zeros(cells)
    activity = Activity(np.empty(shape), np.empty(shape, int))
    generator = streams.generator("ring noise")
    noise_sd = noise_hz * (NOISE_INTERVAL_MS / dt) ** 0.5
    now = 0
    cue_end = round(cue_ms / dt)
    for sample, time_ms in enumerate(times_ms):
        while now < (end := round(time_ms / dt)):
            cued = now < cue_end
            steps = (min(end, cue_end) if cued else end) - now
            noise = None
            if noise_hz:
                steps = min(steps, _DRAWS_AT_ONCE // cells)
                noise = generator.standard_normal((steps, cells), np.float32)
                noise *= noise_sd
            for state, (_, cue_hz) in zip(states, conditions, strict=True):
                state.advance(cue_hz if cued else silence, steps, noise)
            now += steps
        activity.rate_hz[:, sample] = [state.rate_hz for state in states]
        activity.dendrites_up[:, sample] = [state.dendrites_up for state in states]
    return activity
