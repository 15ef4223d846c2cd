"""The rate network that holds a novel pattern in bistable dendrites (Xu 2024, Eqs 3.9 and 3.10)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dendmem.errors import InputError
from dendmem.parameters import Parameters, parameter
from dendmem.progress import progress
from dendmem.seeds import Streams
from dendmem.theory.xu.pattern_dendrites import RankedDendrites, WeightedDendrites

PAPER_NEURONS = 2500
MAX_NEURONS = 2_000_000
MAX_WEIGHTED_NEURONS = 5_000
MAX_STEPS = 1_000_000

NoisePlace = Literal["output", "state", "drive"]


@dataclass(frozen=True, kw_only=True)
class PatternModel(Parameters):
    """A neuron and its dendrites, with the values of Appendix A."""

    t_up: float = parameter(
        20.0, "Input that flips a silent neuron's dendrite up", "Hz", above=0, at_most=1e4
    )
    t_down: float = parameter(1.0, "Input above which a dendrite stays up", "Hz", above=0)
    alpha: float = parameter(0.7, "Fall of the up threshold per Hz of the soma", at_least=0, at_most=100)
    beta: float = parameter(
        0.0032, "Output of an up dendrite, one of 2,500", "Hz", at_least=1e-9, at_most=100
    )
    tau_ms: float = parameter(50.0, "Time constant of the rate", "ms", above=0)

    def check(self) -> None:
        if self.t_down >= self.t_up:
            raise InputError(f"t_down ({self.t_down:g} Hz) must be below t_up ({self.t_up:g} Hz). Lower it.")

    def up_threshold_hz(self, rate_hz: np.ndarray) -> np.ndarray:
        return np.maximum(self.t_up - self.alpha * rate_hz, self.t_down)  # Eq 3.1

    def beta_for(self, dendrites: float) -> float:
        """The β with which this many dendrites a neuron can give as much as the paper's 2,500."""
        return self.beta * (PAPER_NEURONS / dendrites)


@dataclass(frozen=True, eq=False)
class Period:
    """A time of constant input. `noise_hz` is the SD of the noise that 1 ms adds to each neuron.

    Noise on the "state" builds up over τ, that on the "drive" is damped by it, and that on the "output"
    reaches the other neurons and is forgotten.
    """

    duration_ms: float
    input_hz: np.ndarray | float = 0.0
    noise_hz: float = 0.0
    noise_on: NoisePlace = "state"


@dataclass(frozen=True, eq=False)
class PatternState:
    """The neurons' state at the end of a period, with each rate's mean and SD over it if it had noise."""

    rate_hz: np.ndarray
    dendritic_hz: np.ndarray  # D(x), the part of the rate that up dendrites sustain
    in_degree: np.ndarray  # its own dendrites that are up
    out_degree: np.ndarray  # the dendrites that it holds up
    mean_hz: np.ndarray
    sd_hz: np.ndarray
    up: np.ndarray | None  # every dendrite, as [postsynaptic, presynaptic], if asked for


def check_size(neurons: int, *, weighted: bool) -> None:
    """Refuse a network that would not fit in about a gigabyte."""
    if weighted and neurons > MAX_WEIGHTED_NEURONS:
        raise InputError(
            f"With noise, inhibition or varied wiring the limit is {MAX_WEIGHTED_NEURONS:,} neurons, "
            f"not {neurons:,}. Use a smaller pattern."
        )
    if neurons > MAX_NEURONS:
        raise InputError(f"{neurons:,} neurons are past the limit of {MAX_NEURONS:,}. Use a smaller pattern.")


def check_step(model: PatternModel, dt: float, duration_ms: float) -> None:
    if dt > model.tau_ms:
        raise InputError(f"A step of {dt:g} ms overshoots. Give a --dt of at most tau_ms ({model.tau_ms:g}).")
    if duration_ms / dt > MAX_STEPS:
        raise InputError(f"The run takes over {MAX_STEPS:,} steps of {dt:g} ms. Raise --dt, or shorten it.")


def simulate(
    model: PatternModel,
    periods: Sequence[Period],
    *,
    weights: np.ndarray | None = None,
    beta_hz: float | None = None,
    dt: float = 1.0,
    seed: int = 0,
    keep_dendrites: bool = False,
) -> list[PatternState]:
    """Integrate the network from silence by Euler's method, and give its state after each period.

    The first input sets the number of neurons.

    `weights` is [postsynaptic, presynaptic], by default all 1. `beta_hz` is by default scaled to the size.
    """
    neurons = np.size(periods[0].input_hz)
    check_step(model, dt, sum(period.duration_ms for period in periods))
    steps = [max(1, round(period.duration_ms / dt)) for period in periods]
    inputs_hz = np.array([np.broadcast_to(np.ravel(p.input_hz), neurons) for p in periods], dtype=float)
    order = np.lexsort(-inputs_hz)
    keeps_order = (np.diff(inputs_hz[:, order]) <= 0).all() and not any(p.noise_hz for p in periods)
    ranked = weights is None and keeps_order
    check_size(neurons, weighted=keep_dendrites or not ranked)
    dendrites: RankedDendrites | WeightedDendrites
    if ranked:
        dendrites = RankedDendrites(neurons)
    else:
        order = np.arange(neurons)
        dendrites = WeightedDendrites(np.ones((neurons, neurons)) if weights is None else weights)

    beta = model.beta_for(neurons) if beta_hz is None else beta_hz
    noise = Streams(seed).generator("rate noise")
    share = dt / model.tau_ms
    back = np.argsort(order)
    state = np.zeros(neurons)
    f = np.zeros(neurons)
    states = []
    with progress("Simulating", sum(steps)) as bar:
        for period, input_hz, count in zip(periods, inputs_hz[:, order], steps, strict=True):
            total, squares = np.zeros((2, neurons))
            for _ in range(count):
                dendrites.update(f, model.up_threshold_hz(f), model.t_down)  # Eq 3.10
                state = (1 - share) * state + share * (beta * dendrites.in_degree + input_hz)  # Eq 3.9
                z = period.noise_hz * noise.standard_normal(neurons) if period.noise_hz else 0.0
                if period.noise_on == "drive":  # as in the authors' ring, whose state may go negative
                    state += share * z / np.sqrt(dt)
                elif period.noise_on == "state":
                    state = np.maximum(state + z * np.sqrt(dt), 0)
                f = np.maximum(state + z if period.noise_on == "output" else state, 0)
                if period.noise_hz:
                    total += f
                    squares += f**2
                bar.update()
            states.append(
                PatternState(
                    rate_hz=f[back],
                    dendritic_hz=beta * dendrites.in_degree[back],
                    in_degree=dendrites.in_degree[back],
                    out_degree=dendrites.out_degree()[back],
                    mean_hz=total / count if period.noise_hz else f[back],
                    sd_hz=np.sqrt(np.maximum(squares / count - (total / count) ** 2, 0)),
                    up=dendrites.matrix()[np.ix_(back, back)] if keep_dendrites else None,
                )
            )
    return states


def step_memory_hz(
    model: PatternModel, threshold_hz: float, input_hz: np.ndarray, cue_ms: float, delay_ms: float, dt: float
) -> np.ndarray:
    """Give the final drive of step dendrites, each up just while f_j > T_0 − α f_i (Appendix E)."""
    f = np.zeros(input_hz.size)
    beta = model.beta_for(input_hz.size)
    for step in range(round((cue_ms + delay_ms) / dt)):
        below = np.searchsorted(np.sort(f), threshold_hz - model.alpha * f, side="right")
        dendritic_hz = beta * (f.size - below)
        f += dt / model.tau_ms * (dendritic_hz + input_hz * (step < round(cue_ms / dt)) - f)
    return dendritic_hz


def fidelity(input_hz: np.ndarray, dendritic_hz: np.ndarray) -> float:
    """Pearson's correlation of the input and what the dendrites sustain; 0 if that is silent or flat.

    The rates would not do: their decayed residue, however small, correlates with the input.
    """
    if np.ptp(dendritic_hz) == 0 or np.ptp(input_hz) == 0:
        return 0.0
    return float(np.corrcoef(input_hz.ravel(), dendritic_hz)[0, 1])


def distortion_percent(input_hz: np.ndarray, memory_hz: np.ndarray) -> float:
    """The memory's largest distance from the best-fitting multiple of the input, in % of its own peak."""
    pattern = input_hz.ravel()
    if not memory_hz.any():
        return 100.0
    fitted = pattern * (pattern @ memory_hz) / (pattern @ pattern)
    return float(100 * np.abs(memory_hz - fitted).max() / memory_hz.max())
