"""A new wiring: cells in pairs, each listening to its partner. `mpiexec -n 2 python ...` works too."""

from dataclasses import dataclass

import numpy as np

from dendmem.cells import CHAPTER_2
from dendmem.networks import Network, Periodic, Wiring, simulate


@dataclass(frozen=True)
class Pairs(Wiring):
    pairs: int
    sites: int = 10

    @property
    def shape(self) -> tuple[int, int]:
        return 2 * self.pairs, self.sites

    def inputs(self, cell: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        partner = cell + 1 if cell % 2 == 0 else cell - 1
        return np.full(self.sites, partner), np.ones(self.sites)


cue = Periodic([0, 0, 30, 30, 50, 50], start_ms=500, stop_ms=900)
[recording] = simulate([Network(CHAPTER_2, Pairs(3), [cue])], 2000, windows_ms=[(1500, 2000)])
print("Dendrites up:", recording.sites_up())
