"""The analytical capacity of an online recognition memory (Wu et al. 2019, Eqs 1-2 and Methods).

The formulas are reconstructed from the paper's prose. The sums over synapses and spikes are exact,
apart from tails too rare to matter.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainccinv
from scipy.stats import binom, poisson

from dendmem.errors import InputError

STRONG_FRACTION = 0.5  # f_S
SPIKES_PER_BURST = 4  # mu_burst
_NEGLIGIBLE = 1e-14


class Optimum(NamedTuple):
    """The best thresholds and what they give. The capacity is 0 if none meet the tolerance."""

    capacity: float = 0.0
    pre_threshold: float = np.nan  # a dendrite learns above this many spikes in all...
    post_threshold: float = np.nan  # ...and above this many at its strong synapses
    firing_threshold: float = np.nan  # it fires above this many at its strong synapses
    recognition_threshold: float = np.nan  # a pattern is familiar if at least this many fire
    queue_length: float = np.nan
    dendrites_used: float = np.nan
    false_alarms: float = np.nan
    misses: float = np.nan


@dataclass(frozen=True)
class RecognitionMemory:
    """Dendrites with binary synapses, and the patterns that they receive."""

    synapses: int = 5_120_000  # N_S
    synapses_per_dendrite: int = 256  # K
    density: float = 0.015  # f_A
    burst_trials: int = 7  # N_burst

    def __post_init__(self) -> None:
        if self.synapses_per_dendrite % 2:
            raise InputError(
                f"Half of a dendrite's synapses are strong, so it cannot have {self.synapses_per_dendrite}. "
                "Give an even synapses-per-dendrite."
            )
        if self.dendrites < 50:
            raise InputError(
                f"{self.synapses:,} synapses make only {self.dendrites} dendrites of "
                f"{self.synapses_per_dendrite:,}, and the model needs 50. "
                "Raise synapses or lower synapses-per-dendrite."
            )

    @property
    def dendrites(self) -> int:  # M
        return self.synapses // self.synapses_per_dendrite

    @property
    def burst_probability(self) -> float:  # P_burst
        return SPIKES_PER_BURST / self.burst_trials

    def queue_length(self, pre_threshold: ArrayLike) -> np.ndarray:
        """L, the learning events that a trace survives; 0 if one event takes the whole dendrite."""
        f_pot = np.asarray(pre_threshold) / (self.synapses_per_dendrite * SPIKES_PER_BURST)
        with np.errstate(divide="ignore"):
            return np.log(1 - STRONG_FRACTION) / np.log1p(-np.minimum(f_pot, 1))  # Eq 1


def miss_rate(dendrites_answering: ArrayLike, recognition_threshold: ArrayLike = 1) -> np.ndarray:
    """The chance that too few dendrites answer a stored pattern, given the mean number that do (Fig 6)."""
    return poisson.cdf(np.asarray(recognition_threshold) - 1, dendrites_answering)


def dendrites_needed(recognition_threshold: ArrayLike, tolerance: float) -> np.ndarray:
    """The mean number of answering dendrites at which `miss_rate` equals the tolerance."""
    return gammainccinv(recognition_threshold, tolerance)


def optimum(circuit: RecognitionMemory, tolerance: float = 0.01, *, noisy_recall: bool = True) -> Optimum:
    """The greatest capacity over all four integer thresholds, with both error rates within the tolerance.

    With `noisy_recall`, bursts are drawn afresh at recall, so a dendrite that learned may fail to fire.
    Without, it always fires, as the Methods have it, and the firing threshold is the presynaptic one.
    """
    odds = _Odds(circuit)
    M = circuit.dendrites
    if odds.pre.size == 0:
        return Optimum()
    P_L = odds.learns()
    L = circuit.queue_length(odds.pre)
    allowed = (odds.post[:, None] <= odds.pre) & (P_L > 0)
    C = np.divide(L, P_L, out=np.zeros_like(P_L), where=allowed)  # Eq 2

    firing = np.arange(odds.pre[-1] + 1) if noisy_recall else odds.pre
    false_firings = np.maximum(M * odds.fires(firing), _NEGLIGIBLE)
    recognition = poisson.isf(tolerance, false_firings) + 1  # the lowest that keeps false alarms rare
    # Of the firing thresholds that share a recognition threshold, the lowest misses least.
    choices = np.unique(recognition, return_index=True)[1] if noisy_recall else np.arange(firing.size)[::-1]

    best = Optimum()
    for k in choices:
        needed = dendrites_needed(recognition[k], tolerance)
        if L.max() * M / needed <= best.capacity:
            break  # the remaining choices need still more dendrites
        columns = slice(None) if noisy_recall else slice(k, k + 1)
        answering = M * (odds.learns(and_fires_above=firing[k]) if noisy_recall else P_L[:, columns])
        feasible = np.where(answering >= needed, C[:, columns], 0)
        i, j = np.unravel_index(feasible.argmax(), feasible.shape)
        if feasible[i, j] > best.capacity:
            best = Optimum(
                capacity=feasible[i, j],
                pre_threshold=odds.pre[columns][j],
                post_threshold=odds.post[i],
                firing_threshold=firing[k],
                recognition_threshold=recognition[k],
                queue_length=L[columns][j],
                dendrites_used=M * P_L[:, columns][i, j],
                false_alarms=poisson.sf(recognition[k] - 1, false_firings[k]),
                misses=float(miss_rate(answering[i, j], recognition[k])),
            )
    return best


class _Odds:
    """The probabilities that a random pattern makes one dendrite learn or fire.

    The dendrite's strong and weak halves have the same statistics.
    """

    def __init__(self, circuit: RecognitionMemory) -> None:
        self.circuit = circuit
        half = circuit.synapses_per_dendrite // 2
        trials = circuit.burst_trials
        active = np.arange(half + 1)
        p_active = binom.pmf(active, half, circuit.density)
        self.active = active[p_active > _NEGLIGIBLE]  # a_s or a_w
        spikes = np.arange(self.active[-1] * trials + 1)
        joint = p_active[self.active, None] * binom.pmf(
            spikes, self.active[:, None] * trials, circuit.burst_probability
        )
        likely = np.flatnonzero(joint.sum(axis=0) > _NEGLIGIBLE)
        self.spikes = spikes[likely[0] : likely[-1] + 1]  # s_s or s_w
        self.joint = joint[:, self.spikes]
        self.post = self.spikes - 1  # the lowest leaves learning to the presynaptic threshold alone

    @cached_property
    def pre(self) -> np.ndarray:
        """The presynaptic thresholds to try, from the mean input up to one that no dendrite reaches."""
        mean = self.circuit.synapses_per_dendrite * self.circuit.density * SPIKES_PER_BURST
        p_total = np.convolve(self.joint.sum(axis=0), self.joint.sum(axis=0))
        highest = 2 * self.spikes[0] + np.flatnonzero(p_total * self.circuit.dendrites > 1e-4)[-1]
        return np.arange(max(int(mean), 1), highest)

    def fires(self, thresholds: np.ndarray) -> np.ndarray:
        """Give the probability that a dendrite fires, P_F = P(s_s > threshold), for each threshold."""
        return (self.spikes > thresholds[:, None]) @ self.joint.sum(axis=0)

    def learns(self, and_fires_above: int = -1) -> np.ndarray:
        """Give the probability that a dendrite learns, by `post` (rows) and `pre` (columns).

        The probability is P_L = P(s_s > post and s_s + s_w > pre).

        Learning makes every active synapse strong, so at recall a_s + a_w new bursts face the threshold.
        """
        bursts = np.arange(2 * self.active[-1] + 1)
        refires = binom.sf(
            and_fires_above, bursts * self.circuit.burst_trials, self.circuit.burst_probability
        )
        strong_weak = self.joint.T @ refires[self.active[:, None] + self.active] @ self.joint
        at_least_weak = np.pad(_tail(strong_weak, axis=1), ((0, 0), (0, 1)))
        weak_needed = self.pre + 1 - self.spikes[:, None]
        columns = np.clip(weak_needed - self.spikes[0], 0, self.spikes.size)
        return _tail(np.take_along_axis(at_least_weak, columns, axis=1), axis=0)


def _tail(probabilities: np.ndarray, axis: int) -> np.ndarray:
    return np.flip(np.flip(probabilities, axis).cumsum(axis), axis)
