"""A ring of rate neurons whose dendritic branches each have their own nonlinearity (Morita 2008).

    dx_i/dt = -x_i + max(mean_j σ_d(J_ij) - a_s S, 0),    S = mean(x)

Time is in units of the rates' time constant. A branch's input, threshold and ceiling are m times the
paper's, so that a mean over the m branches takes the place of its sum and no parameter depends on m.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dendmem.errors import InputError
from dendmem.parameters import Parameters, parameter
from dendmem.seeds import Streams
from dendmem.theory.morita.contrast_kernel import Compartments, Connections, euler_steps

NOISE_INTERVAL = 0.1  # the step at which the paper redraws dynamic noise
CLUSTER_WIDTH_DEG = 45.0  # δ_re_branch
INITIAL_RATE = 0.05  # the rates start uniformly between 0 and this


@dataclass(frozen=True, kw_only=True)
class BranchedRing(Parameters):
    """The circuit. The defaults are the paper's moderately nonlinear branches, with both inhibitions."""

    cells: int = parameter(100, "Cells on the ring, n", at_least=3, at_most=1000)
    branches: int = parameter(100, "Branches of a cell, and input neurons, m", at_least=1, at_most=1000)
    pooled: int = parameter(1, "Neighbouring branches that make one compartment", at_least=1)
    width_deg: float = parameter(15.0, "Width of the cue and of excitation, δ", "degrees", at_least=1)
    excitation: float = parameter(15.0, "Peak recurrent excitation, E_max", at_least=0, at_most=1000)
    clustering: float = parameter(0.0, "Its bias towards like-tuned branches, c2", at_least=0, at_most=100)
    slope: float = parameter(1.0, "A branch's slope, α_d", above=0, at_most=1000)
    threshold: float = parameter(0.0, "Its threshold, β_d", "1/m", at_least=0, at_most=1000)
    threshold_sd: float = parameter(0.0, "SD of a half-Gaussian added to it", "1/m", at_least=0, at_most=10)
    heterogeneity: float = parameter(
        0.0, "SD of slope, threshold and ceiling, as a share of their means", at_least=0, at_most=1
    )
    somatic: float = parameter(2.0, "Somatic inhibition, a_s", at_least=0, at_most=1000)
    dendritic: float = parameter(2.0, "Dendritic inhibition, a_d or D_max", at_least=0, at_most=1000)
    divisive: bool = parameter(False, "Dendritic inhibition divides instead of subtracting")
    reach_deg: float | None = parameter(None, "Its width, δ_ri; None is global", "degrees", at_least=1)
    recruitment: float = parameter(0.0, "Its threshold, c_ri", at_least=0, at_most=1000)

    def check(self) -> None:
        if self.branches % self.pooled:
            raise InputError(
                f"{self.branches} branches do not make whole compartments of {self.pooled}. "
                "Give a value of pooled that divides branches."
            )

    @property
    def longest_step(self) -> float:
        """The step beyond which inhibition could make Euler's method oscillate."""
        strength = self.dendritic * float(_tuning(self.cells, 1, self.reach_deg).mean())
        dendritic = 1 + self.slope * self.threshold * strength if self.divisive else self.slope * strength
        return 2 / (1 + self.somatic + dendritic)

    def compartments(self, streams: Streams) -> Compartments:
        """Each compartment's σ_d, drawn anew for each trial if they differ."""
        count = self.branches // self.pooled
        values = np.array([self.slope, self.threshold, 1.0])[:, None, None] * np.ones(count)
        if self.heterogeneity or self.threshold_sd:
            z = streams.generator("compartments").standard_normal((4, self.cells, count))
            values = values * np.maximum(1 + self.heterogeneity * z[:3], 0)
            values[1] += self.threshold_sd * np.abs(z[3])
        return Compartments(*values.astype(np.float32))


@dataclass(frozen=True, kw_only=True)
class Task(Parameters):
    """A noisy cue, then a delay without input."""

    cue: float = parameter(100.0, "Duration of the cue", "time constants", at_least=0.1, at_most=2000)
    delay: float = parameter(100.0, "Time without input after it", "time constants", at_least=0, at_most=2000)
    noise: float = parameter(0.1, "SD of the input as a share of its intensity, ε", at_least=0, at_most=10)
    dynamic: bool = parameter(False, "Redraw the noise every 0.1 instead of once a trial")


def simulate(
    ring: BranchedRing,
    task: Task,
    intensity: float,
    contrast: float,
    dt: float,
    streams: Streams,
    *,
    cue_at: int = 0,
    branches: Streams | None = None,
) -> np.ndarray:
    """Simulate one trial, and give the rates at its end. Cell i prefers 360 i / n degrees.

    The cue is centred on input neuron `cue_at`. With the same `branches`, trials share their network.
    """
    x = streams.generator("initial rates").uniform(0, INITIAL_RATE, ring.cells)
    draws = math.ceil(task.cue / NOISE_INTERVAL) if task.dynamic else 1
    z = streams.generator("input noise").standard_normal((draws, ring.branches))
    cue = np.roll(_tuning(1, ring.branches, ring.width_deg), cue_at, axis=1)
    inputs = intensity * (1 + contrast * cue + task.noise * z)
    wiring = _wiring(ring)
    compartments = ring.compartments(branches or streams)
    euler_steps(x, wiring, compartments, inputs.astype(np.float32), round(task.cue / dt), dt)
    if len(compartments.slope) == 1 and not ring.clustering:  # without a cue, one stands for them all
        compartments = Compartments(*(values[:, :1].copy() for values in compartments))
    euler_steps(x, wiring, compartments, np.zeros((1, ring.branches), np.float32), round(task.delay / dt), dt)
    return x


def branch_inputs(
    ring: BranchedRing, x: np.ndarray, intensity: float, contrast: float
) -> dict[str, np.ndarray]:
    """Give each part of the input and its total J, by cell and branch, at rates `x` under a noiseless cue."""
    wiring = _wiring(ring)
    feedforward = wiring.feedforward * intensity * (1 + contrast * _tuning(1, ring.branches, ring.width_deg))
    recurrent = np.broadcast_to((x @ wiring.excitation)[:, None], feedforward.shape)
    if ring.clustering:
        recurrent = recurrent + (x[:, None] * wiring.excitation).T @ wiring.clustering
    h = np.broadcast_to(np.maximum(x @ wiring.inhibition - ring.recruitment, 0)[:, None], feedforward.shape)
    total = (feedforward + recurrent) / (1 + h) if ring.divisive else feedforward + recurrent - h
    return {"feedforward": feedforward, "recurrent": recurrent, "inhibition": h, "total": total}


def _tuning(rows: int, columns: int, width_deg: float | None) -> np.ndarray:
    """exp((cos(θ - φ) - 1) / δ²) between two evenly spaced sets of angles; 1 if there is no width."""
    if width_deg is None:
        return np.ones((rows, 1))
    angle = 2 * np.pi * (np.arange(rows)[:, None] / rows - np.arange(columns) / columns)
    tuning = np.exp((np.cos(angle) - 1) / np.radians(width_deg) / np.radians(width_deg))
    return np.where(tuning > 1e-15, tuning, 0)  # products of smaller weights would be slow subnormal numbers


@lru_cache(maxsize=1)
def _wiring(ring: BranchedRing) -> Connections:
    n = ring.cells
    m = ring.branches
    share = 1 + ring.clustering * _tuning(n, m, CLUSTER_WIDTH_DEG)
    excess = share / share.mean(axis=1, keepdims=True) - 1
    first = np.rint(np.arange(n) * m / n).astype(int) - ring.pooled // 2  # centres one on the cell's angle
    return Connections(
        feedforward=_tuning(n, m, ring.width_deg).astype(np.float32),
        excitation=(ring.excitation / n * _tuning(n, n, ring.width_deg)).astype(np.float32),
        clustering=excess[: n if ring.clustering else 0].astype(np.float32),
        inhibition=(ring.dendritic / n * _tuning(n, n, ring.reach_deg)).astype(np.float32),
        members=((first[:, None] + np.arange(m)) % m).reshape(n, -1, ring.pooled),
        inhibition_threshold=ring.recruitment,
        somatic=ring.somatic,
        divisive=ring.divisive,
    )
