"""Dendrites that learn in one shot and forget their oldest synapses first (Wu et al. 2019, Results)."""

from typing import NamedTuple

import numpy as np
from numba import njit

WEAK = -1  # the age of a synapse that is not strong


class _Synapses(NamedTuple):
    """The synapses, indexed by dendrite for learning, and by axon so that silent axons cost nothing."""

    axon: np.ndarray  # dendrites x synapses
    age: np.ndarray  # in learning events of the dendrite
    slot: np.ndarray  # where the synapse is in `dendrite` and `weight`
    first: np.ndarray  # each axon's first slot
    dendrite: np.ndarray
    weight: np.ndarray


def random_wiring(
    dendrites: int, size: int, axons: int, random: np.random.Generator, *, duplicates: bool = True
) -> np.ndarray:
    """The axon of each synapse, a row a dendrite. Without `duplicates`, no row has an axon twice."""
    if duplicates:
        return random.permutation(np.arange(dendrites * size, dtype=np.int32) % axons).reshape(-1, size)
    served = axons // size  # dendrites that one shuffle of the axons supplies
    shuffles = np.tile(np.arange(axons, dtype=np.int32), (-(-dendrites // served), 1))
    return random.permuted(shuffles, axis=1)[:, : served * size].reshape(-1, size)[:dendrites].copy()


class RecognitionNetwork:
    """The simulated recognition memory.

    Its methods take `spikes`: counts, with a row for each pattern and a column for each axon.
    """

    def __init__(self, wiring: np.ndarray, axons: int) -> None:
        order = np.argsort(wiring, axis=None, kind="stable").astype(np.int32)
        slot = np.empty_like(order)
        slot[order] = np.arange(order.size, dtype=np.int32)
        self._synapses = _Synapses(
            axon=wiring,
            age=np.empty(wiring.shape, np.int32),
            slot=slot.reshape(wiring.shape),
            first=np.append(0, np.bincount(wiring.ravel(), minlength=axons).cumsum()).astype(np.uint32),
            dendrite=(order // wiring.shape[1]).astype(np.uint32),
            weight=np.empty(wiring.size, np.uint8),
        )
        self.erase()

    @property
    def ages(self) -> np.ndarray:
        """The age of each synapse, laid out as the wiring is; `WEAK` for a weak one."""
        return self._synapses.age

    def erase(self) -> None:
        """Make half of each dendrite strong. The wiring is random, so any half will do."""
        self.ages[:, ::2] = 0
        self.ages[:, 1::2] = WEAK
        self._synapses.weight[self._synapses.slot] = self.ages != WEAK

    def activations(self, spikes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The spikes that one pattern brings to each dendrite: in all, and at strong synapses."""
        return _activations(self._synapses, spikes)

    def store(self, spikes: np.ndarray, pre: int, post: int, random: np.random.Generator) -> np.ndarray:
        """Learn in the dendrites above both thresholds. Returns how many dendrites and synapses learned."""
        return _store(self._synapses, spikes, pre, post, random)

    def census(self, spikes: np.ndarray, levels: int) -> np.ndarray:
        """Each pattern's histogram of spikes at strong synapses over dendrites; the last level is open."""
        return _census(self._synapses, spikes, levels)


@njit(cache=True)
def _activations(synapses: _Synapses, spikes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    first = synapses.first
    dendrite = synapses.dendrite
    weight = synapses.weight
    both = np.zeros(len(synapses.axon), np.int64)  # one addition serves both sums, in 32 bits each
    for axon in range(spikes.size):
        if spikes[axon] > 0:
            count = np.int64(spikes[axon])
            step = count << 32
            for slot in range(first[axon], first[axon + 1]):
                both[dendrite[slot]] += step + count * weight[slot]
    return both >> 32, both & 0xFFFFFFFF


@njit(cache=True)
def _census(synapses: _Synapses, spikes: np.ndarray, levels: int) -> np.ndarray:
    counts = np.zeros((len(spikes), levels), np.int32)
    for pattern in range(len(spikes)):
        for a_post in _activations(synapses, spikes[pattern])[1]:
            counts[pattern, min(a_post, levels - 1)] += 1
    return counts


@njit(cache=True)
def _store(
    synapses: _Synapses, spikes: np.ndarray, pre: int, post: int, random: np.random.Generator
) -> np.ndarray:
    used = np.zeros(2, np.int64)
    for pattern in range(len(spikes)):
        a_pre, a_post = _activations(synapses, spikes[pattern])
        for j in range(a_pre.size):
            if a_pre[j] > pre and a_post[j] > post:
                used[0] += 1
                used[1] += _learn(synapses, j, spikes[pattern], random)
    return used


@njit(cache=True)
def _learn(synapses: _Synapses, j: int, spikes: np.ndarray, random: np.random.Generator) -> int:
    """Make the active synapses strong and young, age the rest, and depress as many as were potentiated."""
    axon = synapses.axon[j]
    age = synapses.age[j]
    slot = synapses.slot[j]
    weight = synapses.weight
    active = excess = 0
    for i in range(age.size):
        if spikes[axon[i]] > 0:
            active += 1
            excess += age[i] == WEAK
            age[i] = 0
            weight[slot[i]] = 1
        else:
            age[i] += age[i] != WEAK
    while excess > 0:
        oldest = WEAK
        tied = 0
        for i in range(age.size):
            oldest = max(oldest, age[i])
        for i in range(age.size):
            tied += age[i] == oldest
        for i in range(age.size):
            if age[i] == oldest:
                if random.random() * tied < excess:  # selection sampling: ties fall at random
                    age[i] = WEAK
                    weight[slot[i]] = 0
                    excess -= 1
                tied -= 1
    return active
