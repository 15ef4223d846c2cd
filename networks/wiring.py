"""Who listens to whom. A wiring answers for one cell at a time, so no rank draws the whole of it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

NO_SOURCE = -1  # a site that only stimuli reach


class Wiring(ABC):
    """The connections among `size` cells, each of which has about `sites` inputs."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The number of cells, and the mean number of inputs of each."""

    @abstractmethod
    def inputs(self, cell: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """For each site of `cell`, the cell that it listens to and the weight. Draw only from `rng`."""


@dataclass(frozen=True)
class Unconnected(Wiring):
    """One cell whose sites have these weights and no recurrent input."""

    weights: tuple[float, ...]

    @property
    def shape(self) -> tuple[int, int]:
        return 1, len(self.weights)

    def inputs(self, cell: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        return np.full(len(self.weights), NO_SOURCE), np.array(self.weights, dtype=float)


@dataclass(frozen=True)
class AutapseWiring(Wiring):
    """Cells that each excite every one of their own sites (Xu 2024, Fig 2.2A)."""

    weights: tuple[float, ...]
    cells: int = 1

    @property
    def shape(self) -> tuple[int, int]:
        return self.cells, len(self.weights)

    def inputs(self, cell: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        return np.full(len(self.weights), cell), np.array(self.weights, dtype=float)


@dataclass(frozen=True)
class RingWiring(Wiring):
    """Each cell listens to itself, then to its neighbours at +1, -1, +2, -2, ..., with these weights."""

    cells: int
    weights: tuple[float, ...]

    @staticmethod
    def offsets(sites: int) -> np.ndarray:
        order = np.arange(sites)
        return np.where(order % 2 == 1, (order + 1) // 2, -(order // 2))

    @property
    def shape(self) -> tuple[int, int]:
        return self.cells, len(self.weights)

    def inputs(self, cell: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        return (cell + self.offsets(len(self.weights))) % self.cells, np.array(self.weights, dtype=float)


@dataclass(frozen=True)
class UnstructuredWiring(Wiring):
    """Random connections, a cell's own among them (Xu 2024, Fig 3.8A).

    Each exists with probability `sites / cells`, so that a cell has `sites` inputs on average,
    or exactly that many with `fixed_degree`.
    """

    cells: int
    sites: int
    fixed_degree: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return self.cells, min(self.sites, self.cells)

    def inputs(self, cell: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        cells, sites = self.shape
        degree = sites if self.fixed_degree else rng.binomial(cells, sites / cells)
        return rng.choice(cells, degree, replace=False), np.ones(degree)
