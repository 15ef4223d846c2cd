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

    def noise_seeds(self, count: int) -> list[list[int]]:
        """The two starting values of each of `count` noise generators inside NEURON."""
        return self.generator("noise").integers(1, 2_147_483_399, (count, 2)).tolist()

    def _sequence(self, purpose: str) -> np.random.SeedSequence:
        key = (self.trial, self.cell, zlib.crc32(purpose.encode()))
        return np.random.SeedSequence(self.seed, spawn_key=key)
