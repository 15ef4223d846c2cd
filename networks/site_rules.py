"""The papers' connection rules, which give each dendritic site one presynaptic cell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Self

import numpy as np

from dendmem.errors import InputError
from dendmem.networks.rules import Inputs, Rule, Shape, distinct_cells
from dendmem.networks.values import check_number, keep_snapshots, numbers

NO_SOURCE = -1  # in place of the presynaptic cell of a site that has none


class SiteRule(Rule):
    """A rule that makes the postsynaptic cell's sites: one for each connection.

    `inputs` gives, for each site in order, its presynaptic cell, or -1 for none, and a factor on the site's
    own NMDA. A population can have one projection with such a rule. Its target is "sites", and it takes no
    receptor, since the spikes reach each site's own NMDA and AMPA.

    >>> class Chain(SiteRule):
    ...     def inputs(self, cell, shape, rng):
    ...         return np.full(10, cell - 1), np.ones(10)
    """

    def for_sites(self, sites: int) -> Self:
        """Fill in what was left to the cell.

        Args:
            sites: The number of sites that the postsynaptic cell usually has.

        Returns:
            The rule to draw from.
        """
        return self

    def inputs_from_others(self, cell: int, shape: Shape, rng: np.random.Generator) -> Inputs:
        """Draw as `inputs` does, but leave without input the sites that the cell itself would reach."""
        sources, factors = self.inputs(cell, shape, rng)
        return np.where(np.equal(sources, cell), NO_SOURCE, sources), factors


@dataclass(frozen=True)
class _Weighted(SiteRule):
    weights: Sequence[float] | np.ndarray | None = None

    def __post_init__(self) -> None:
        keep_snapshots(self, "weights")

    def for_sites(self, sites: int) -> Self:
        return replace(self, weights=(1.0,) * sites) if self.weights is None else self

    def check(self, shape: Shape) -> None:
        weights = numbers("weights", self.weights, 0)
        if weights.ndim == 0 or weights.shape[:-1] not in ((), shape[:1]):
            raise InputError(f"Give a list with a weight for each site, or {shape[0]} such lists.")

    def mean_inputs(self, shape: Shape) -> float:
        return np.shape(self.weights)[-1]  # type: ignore[arg-type]

    def _weights_of(self, cell: int) -> np.ndarray:
        weights = np.asarray(self.weights, dtype=float)
        return weights[cell] if weights.ndim == 2 else weights


def _check_same_size(shape: Shape) -> None:
    if shape[0] != shape[1]:
        raise InputError(
            f"Its rule needs populations of one size, and they have {shape[1]} and {shape[0]} cells."
        )


@dataclass(frozen=True)
class Autaptic(_Weighted):
    """Connects each cell to every one of its own sites (Xu 2024, Fig 2.2A).

    Args:
        weights: A factor on the NMDA of each site, or a row of them for each cell. By default the cell has
            its usual sites, with factors of 1. For another number of sites, adapt the paper's cell by its
            `with_first` or `resized`, or it may fire without input.

    >>> autapses = Projection("E", "E", Autaptic(), target="sites")
    """

    def check(self, shape: Shape) -> None:
        super().check(shape)
        _check_same_size(shape)

    def inputs(self, cell: int, shape: Shape, rng: np.random.Generator) -> Inputs:
        weights = self._weights_of(cell)
        return np.full(len(weights), cell), weights


@dataclass(frozen=True)
class NearestNeighbours(_Weighted):
    """On a ring, connects the cell itself to its first site, and then the cells at +1, -1, +2, -2 and so on.

    Args:
        weights: A factor on the NMDA of each site, or a row of them for each cell. By default the cell has
            its usual sites, with factors of 1.

    >>> ring = Projection("E", "E", NearestNeighbours([1.0, 0.9, 0.9]), target="sites")
    """

    @staticmethod
    def offsets(sites: int) -> np.ndarray:
        """Give the place of each site's presynaptic cell.

        Args:
            sites: The number of sites.

        Returns:
            The offsets along the ring, in cells.
        """
        order = np.arange(sites)
        return np.where(order % 2 == 1, (order + 1) // 2, -(order // 2))

    def check(self, shape: Shape) -> None:
        super().check(shape)
        _check_same_size(shape)

    def inputs(self, cell: int, shape: Shape, rng: np.random.Generator) -> Inputs:
        weights = self._weights_of(cell)
        return (cell + self.offsets(len(weights))) % shape[1], weights


@dataclass(frozen=True)
class OpenLoop(_Weighted):
    """Gives the sites their weights and no presynaptic cell, so that only drives reach them.

    Args:
        weights: A factor on the NMDA of each site, or a row of them for each cell.

    >>> one_weak_site = Projection("E", "E", OpenLoop([0.15]), target="sites")
    """

    def inputs(self, cell: int, shape: Shape, rng: np.random.Generator) -> Inputs:
        weights = self._weights_of(cell)
        return np.full(len(weights), NO_SOURCE), weights


@dataclass(frozen=True)
class Unstructured(SiteRule):
    """Connects cells at random, each to a site of its own (Xu 2024, Fig 3.8A).

    Args:
        sites: The mean number of connections to a cell; by default the cell's usual number of sites.
        fixed_degree: Whether every cell has exactly that many. A calibrated cell needs this.
    """

    sites: int | None = None
    fixed_degree: bool = False

    def for_sites(self, sites: int) -> Self:
        return replace(self, sites=sites) if self.sites is None else self

    def check(self, shape: Shape) -> None:
        if not isinstance(self.sites, Integral) or self.sites < 0:
            raise InputError(f"It asks for {self.sites!r} sites. Give a whole number.")

    def mean_inputs(self, shape: Shape) -> int:
        return min(self.sites or 0, shape[1])

    def inputs(self, cell: int, shape: Shape, rng: np.random.Generator) -> Inputs:
        sites = self.mean_inputs(shape)
        degree = sites if self.fixed_degree else rng.binomial(shape[1], sites / shape[1])
        return distinct_cells(rng, shape[1], degree), np.ones(degree)

    def inputs_from_others(self, cell: int, shape: Shape, rng: np.random.Generator) -> Inputs:
        if shape[1] == 1:
            return np.empty(0, dtype=int), np.empty(0)
        sources, factors = self.inputs(cell, (shape[0], shape[1] - 1), rng)
        return sources + (sources >= cell), factors


@dataclass(frozen=True)
class FullyConnected(SiteRule):
    """Gives every presynaptic cell a site, with weights that sum to 1 (Champion et al. 2021, Fig 4A).

    Args:
        spread: The SD of the sum of a cell's weights, which independent Gaussian noise on each gives.
    """

    spread: float = 0.0

    def check(self, shape: Shape) -> None:
        check_number("spread", self.spread, 0)

    def mean_inputs(self, shape: Shape) -> float:
        return shape[1]

    def inputs(self, cell: int, shape: Shape, rng: np.random.Generator) -> Inputs:
        cells = shape[1]
        return np.arange(cells), rng.normal(1 / cells, self.spread / cells**0.5, cells)


@dataclass(frozen=True, eq=False)
class SiteMatrix(SiteRule):
    """Gives cell i a site for cell j with the weight `weights[i, j]`, unless that is 0.

    Args:
        weights: A dense matrix with a row for each postsynaptic cell. The cells of Champion et al. 2021,
            whose synapses are currents, take negative weights too.
    """

    weights: Sequence[Sequence[float]] | np.ndarray

    def __post_init__(self) -> None:
        keep_snapshots(self, "weights")

    def check(self, shape: Shape) -> None:
        if (found := numbers("weights", self.weights).shape) != shape:
            raise InputError(f"Its weights have the shape {found}. Give {shape}.")

    def mean_inputs(self, shape: Shape) -> float:
        return np.count_nonzero(self.weights) / shape[0]

    def inputs(self, cell: int, shape: Shape, rng: np.random.Generator) -> Inputs:
        weights = np.asarray(self.weights[cell], dtype=float)
        return np.flatnonzero(weights), weights[weights != 0]
