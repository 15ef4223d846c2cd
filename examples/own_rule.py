"""A connection rule of your own: cells in pairs, each driving its partner. It runs under mpiexec too."""

from dataclasses import dataclass

import numpy as np

from dendmem.cells import CHAPTER_2
from dendmem.networks import Circuit, Drive, Periodic, Population, Projection, SiteRule, simulate


@dataclass(frozen=True)
class Pairs(SiteRule):
    sites: int = 10

    def inputs(
        self, cell: int, shape: tuple[int, int], rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        partner = cell + 1 if cell % 2 == 0 else cell - 1
        return np.full(self.sites, partner), np.ones(self.sites)


circuit = Circuit(
    Population("E", CHAPTER_2, 6),
    Projection("E", "E", Pairs(), target="sites"),
    Drive("E", Periodic([0, 0, 30, 30, 50, 50], start_ms=500, stop_ms=900)),
)
[recording] = simulate([circuit], 2000, windows_ms=[(1500, 2000)])
print("Dendrites up:", recording.sites_up())
