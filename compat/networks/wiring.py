"""`Wiring` and its subclasses, each of which now stands for a projection with a `SiteRule`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from dendmem.compat.attaching import added_to
from dendmem.errors import InputError
from dendmem.networks import site_rules
from dendmem.networks.parts import Projection
from dendmem.networks.population import Population
from dendmem.networks.rules import Inputs, Shape
from dendmem.networks.site_rules import NO_SOURCE as NO_SOURCE
from dendmem.networks.site_rules import SiteRule
from dendmem.networks.values import keep_snapshots


class Wiring(ABC):
    """The connections within a population, given to it in place of its size. Use a `SiteRule` instead."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The number of cells, and the mean number of inputs of each."""

    @abstractmethod
    def inputs(self, cell: int, rng: np.random.Generator) -> Inputs:
        """For each site of `cell`, its presynaptic cell and its weight. Draw only from `rng`."""

    # A population takes its size, its sites and its projection from these three.

    def __index__(self) -> int:
        return int(self.shape[0])

    @property
    def sites_a_cell(self) -> int:
        return self.shape[1]

    def projection_onto(self, population: str) -> Projection:
        return Projection(population, population, WiringRule(self), target="sites")


@dataclass(frozen=True)
class WiringRule(SiteRule):
    """Asks a `Wiring`."""

    wiring: Wiring

    def check(self, shape: Shape) -> None:
        if isinstance(self.wiring, _OfRule):
            self.wiring._rule.check(shape)

    def mean_inputs(self, shape: Shape) -> float:
        return self.wiring.shape[1]

    def inputs(self, cell: int, shape: Shape, rng: np.random.Generator) -> Inputs:
        return self.wiring.inputs(cell, rng)


class _OfRule(Wiring):
    """A wiring that one of the present rules does the work of."""

    cells: int

    def __post_init__(self) -> None:
        keep_snapshots(self, *({"weights"} & set(vars(self))))

    @property
    @abstractmethod
    def _rule(self) -> SiteRule: ...

    @property
    def shape(self) -> tuple[int, int]:
        return self.cells, round(self._rule.mean_inputs((self.cells, self.cells)))

    def inputs(self, cell: int, rng: np.random.Generator) -> Inputs:
        return self._rule.inputs(cell, (self.cells, self.cells), rng)

    def __index__(self) -> int:
        return int(self.cells) if type(self).shape is _OfRule.shape else super().__index__()


@dataclass(frozen=True)
class Unconnected(_OfRule):
    """That many `cells` with the rule `OpenLoop(weights)`."""

    weights: tuple[float, ...]
    cells: int = 1

    @property
    def _rule(self) -> SiteRule:
        return site_rules.OpenLoop(self.weights)


@dataclass(frozen=True)
class AutapseWiring(_OfRule):
    """That many `cells` with the rule `Autaptic(weights)`."""

    weights: tuple[float, ...]
    cells: int = 1

    @property
    def _rule(self) -> SiteRule:
        return site_rules.Autaptic(self.weights)


@dataclass(frozen=True)
class RingWiring(_OfRule):
    """That many `cells` with the rule `NearestNeighbours(weights)`."""

    cells: int
    weights: tuple[float, ...]

    offsets = staticmethod(site_rules.NearestNeighbours.offsets)

    @property
    def _rule(self) -> SiteRule:
        return site_rules.NearestNeighbours(self.weights)


@dataclass(frozen=True)
class UnstructuredWiring(_OfRule):
    """That many `cells` with the rule `Unstructured(sites, fixed_degree)`."""

    cells: int
    sites: int
    fixed_degree: bool = False

    @property
    def _rule(self) -> SiteRule:
        return site_rules.Unstructured(self.sites, self.fixed_degree)


@dataclass(frozen=True)
class AllToAllWiring(_OfRule):
    """That many `cells` with the rule `FullyConnected(spread)`."""

    cells: int
    spread: float = 0.0

    @property
    def _rule(self) -> SiteRule:
        return site_rules.FullyConnected(self.spread)


@dataclass(frozen=True, eq=False)
class MatrixWiring(_OfRule):
    """A cell for each row of `weights`, with the rule `SiteMatrix(weights)`."""

    weights: np.ndarray

    def __post_init__(self) -> None:
        shape = np.shape(self.weights)
        if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
            raise InputError(f"The weights have the shape {shape}. Give a square matrix.")
        super().__post_init__()
        vars(self).update(cells=shape[0], _matrix=site_rules.SiteMatrix(self.weights))

    @property
    def _rule(self) -> SiteRule:
        return vars(self)["_matrix"]


@added_to(Population, as_property=True)
def wiring(self: Population) -> Wiring:
    """The `Wiring` that it was given, or else one without connections."""
    return self.cells if isinstance(self.cells, Wiring) else Unconnected((1.0,) * self.sites, self.size)
