"""Random streams, keyed by what they are for and never by rank or order of construction."""

import zlib
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

# The population of the papers' networks. Its name adds nothing to a key, so their streams are as published.
PAPERS_POPULATION = "cells"
LARGEST_SEED = 2_147_483_398  # of a generator inside NEURON; see dm_generators.inc


@dataclass(frozen=True)
class Streams:
    """The random streams of one cell in one trial.

    Args:
        seed: The seed of the run.
        trial: The trial's number.
        cell: The cell's index in its population.
        population: That population's name.
        wiring_seed: If given, it alone decides the connections and the cell's own random properties.
    """

    seed: int
    trial: int = 0
    cell: int = 0
    _: KW_ONLY
    population: str = PAPERS_POPULATION
    wiring_seed: int | None = None

    @property
    def of_trial(self) -> Self:
        """The streams for input and noise, which follow the seed and the trial whatever the wiring."""
        return self if self.wiring_seed is None else replace(self, wiring_seed=None)

    def generator(self, purpose: str) -> np.random.Generator:
        """A new NumPy generator, which gives the same numbers whenever it is asked for."""
        return self.generators(purpose, [self.cell])[0]

    def generators(self, purpose: str, cells: Iterable[int]) -> list[np.random.Generator]:
        """The generators that some cells of the same population have for one purpose."""
        return [np.random.default_rng(sequence) for sequence in self._sequences(purpose, cells)]

    def noise_seeds(self, count: int) -> list[list[int]]:
        """The two starting values of each of `count` noise generators inside NEURON."""
        return self.of_trial.generator("noise").integers(1, LARGEST_SEED + 1, (count, 2)).tolist()

    def seeds_by_place(self, purpose: str, cells: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Starting values for many generators at once: a row of two for each pair of a cell and a place."""
        [key] = self.of_trial._sequences(purpose, [self.cell])[0].generate_state(1, np.uint64)
        counters = (cells.astype(np.uint64) << np.uint64(24)) + places.astype(np.uint64)
        mixed = key + counters * np.uint64(0x9E3779B97F4A7C15)  # SplitMix64 (Steele et al. 2014)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
        halves = np.column_stack([mixed >> np.uint64(32), mixed & np.uint64(0xFFFFFFFF)])
        return 1 + halves.astype(np.int64) % LARGEST_SEED

    def _sequences(self, purpose: str, cells: Iterable[int]) -> list[np.random.SeedSequence]:
        """The seed with a spawn key of the rest. NumPy takes them much faster as one array of words."""
        seed, trial = (self.seed, self.trial) if self.wiring_seed is None else (self.wiring_seed, 0)
        population = b"" if self.population == PAPERS_POPULATION else self.population.encode()
        before = [*_words(seed, 4), *_words(trial, 1)]
        after = [zlib.crc32(purpose.encode()), *population]
        return [np.random.SeedSequence(np.array([*before, cell, *after], dtype=np.uint32)) for cell in cells]


@lru_cache
def _words(number: int, least: int) -> list[int]:
    """Split a number into at least `least` words of 32 bits, the lowest first."""
    count = max(least, -(-int(number).bit_length() // 32))
    return np.frombuffer(int(number).to_bytes(4 * count, "little"), "<u4").tolist()
