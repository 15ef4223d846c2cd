"""Random streams, keyed by what they are for and never by rank or order of construction."""

import zlib
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Streams:
    """The random streams of one cell in one trial."""

    seed: int
    trial: int = 0
    cell: int = 0

    def generator(self, purpose: str) -> np.random.Generator:
        """A new NumPy generator, which gives the same numbers whenever it is asked for."""
        return np.random.default_rng(self._sequence(purpose))

    def random123_ids(self, purpose: str, count: int) -> list[list[int]]:
        """The three identifiers of each of `count` streams inside NEURON."""
        first, second, third = self._sequence(purpose).generate_state(3).tolist()
        return [[first, second, (third + k) % 2**32] for k in range(count)]

    def _sequence(self, purpose: str) -> np.random.SeedSequence:
        key = (self.trial, self.cell, zlib.crc32(purpose.encode()))
        return np.random.SeedSequence(self.seed, spawn_key=key)
