"""NumPy's seeding for many keys at once. One by one, it takes longer than drawing a cell's connections.

The generators are those of `default_rng(SeedSequence(key))`, number for number. The hash of that class is
O'Neill's (2015), and NumPy keeps it fixed, so that old seeds stay valid.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

POOL_WORDS = 4
STATE_WORDS = 8  # of a PCG64; every word has 32 bits
# The first constant of a series, and the factor from each to the next.
ABSORBING = (0x43B0D7E5, 0x931E8875)
RELEASING = (0x8B51F9DD, 0x58F38DED)
POOL_FACTOR = np.uint32(0xCA01F9DD)
WORD_FACTOR = np.uint32(0x4973F715)


def generators_for(
    head: Sequence[int], middles: Sequence[int], tail: Sequence[int]
) -> list[np.random.Generator]:
    """A generator for each key `[*head, middle, *tail]`. The head must have at least four words."""
    keys = np.tile(np.array([*head, 0, *tail], dtype=np.uint32), (len(middles), 1))
    keys[:, len(head)] = middles
    pools = np.random.SeedSequence(head).pool
    for position in range(len(head), keys.shape[1]):
        words = _scrambled(keys[:, [position]], ABSORBING, POOL_WORDS * position, POOL_WORDS)
        pools = _folded(POOL_FACTOR * pools - WORD_FACTOR * words)
    halves = _scrambled(np.tile(pools, 2), RELEASING, 0, STATE_WORDS).astype(np.uint64)
    states = halves[:, ::2] | halves[:, 1::2] << np.uint64(32)
    seeds: list[Any] = list(map(_HashedSeed, keys, states))
    return [np.random.Generator(np.random.PCG64(seed)) for seed in seeds]


def _scrambled(words: np.ndarray, series: tuple[int, int], first: int, count: int) -> np.ndarray:
    """Hash each column of words with two neighbouring constants of a series, from its `first` on."""
    constants = _constants(*series, first, count + 1)
    return _folded((words ^ constants[:-1]) * constants[1:])


def _folded(words: np.ndarray) -> np.ndarray:
    return words ^ (words >> np.uint32(16))


@lru_cache
def _constants(start: int, factor: int, first: int, count: int) -> np.ndarray:
    terms = [start * pow(factor, first + k, 2**32) % 2**32 for k in range(count)]
    return np.array(terms, dtype=np.uint32)


class _HashedSeed(ISpawnableSeedSequence):
    """Has the state that a PCG64 asks for. For anything else it makes the `SeedSequence` after all."""

    def __init__(self, key: np.ndarray, state: np.ndarray) -> None:
        self._key = key
        self._state = state

    @cached_property
    def _sequence(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._key)

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> np.ndarray:
        if dtype is np.uint64 and n_words == len(self._state):
            return self._state
        return self._sequence.generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> list[Any]:
        return self._sequence.spawn(n_children)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # as when it is being copied
            raise AttributeError(name)
        return getattr(self._sequence, name)
