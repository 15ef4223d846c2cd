"""Connection rules: which cells of the presynaptic population connect to each postsynaptic cell."""

import math
import os
import pickle
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any, Self

import cloudpickle
import numpy as np
import scipy

from dendmem import circular
from dendmem.errors import InputError
from dendmem.io.numerals import Decimal
from dendmem.io.patterns import read_numbers
from dendmem.networks.values import check_number, keep_snapshots, of_cell, per_cell

Shape = tuple[int, int]  # the numbers of postsynaptic and of presynaptic cells
Inputs = tuple[np.ndarray, np.ndarray]  # presynaptic cells, and a factor on the weight of each


class Rule(ABC):
    """Decides the connections of a projection. Subclass it, with `inputs`, for a rule of your own.

    It answers for one postsynaptic cell at a time, so no MPI rank draws the whole network.

    >>> class OneToOne(Rule):
    ...     def inputs(self, cell, shape, rng):
    ...         return np.array([cell]), np.ones(1)
    """

    @abstractmethod
    def inputs(self, cell: int, shape: Shape, rng: np.random.Generator) -> Inputs:
        """Draw the connections to one postsynaptic cell.

        Args:
            cell: The postsynaptic cell's index in its population.
            shape: The numbers of postsynaptic and of presynaptic cells.
            rng: The only source of random numbers that may be used.

        Returns:
            The indices of the presynaptic cells, and a factor on the weight of each.
        """

    def inputs_from_others(self, cell: int, shape: Shape, rng: np.random.Generator) -> Inputs:
        """Draw as `inputs` does, for a projection within a population that has no self-connections.

        Args:
            cell: The postsynaptic cell's index in its population.
            shape: The numbers of postsynaptic and of presynaptic cells.
            rng: The only source of random numbers that may be used.

        Returns:
            The indices of the presynaptic cells, without `cell`, and a factor on the weight of each.
        """
        sources, factors = map(np.asarray, self.inputs(cell, shape, rng))
        if sources.shape != factors.shape:  # the caller says what is wrong
            return sources, factors
        return sources[sources != cell], factors[sources != cell]

    def mean_inputs(self, shape: Shape) -> float:
        """Estimate the number of connections to a cell. Size limits rest on it.

        Args:
            shape: The numbers of postsynaptic and of presynaptic cells.

        Returns:
            By default, the number that the first cell draws.
        """
        return np.size(self.inputs(0, shape, np.random.default_rng(0))[0])

    def check(self, shape: Shape) -> None:  # noqa: B027
        """Raise `InputError` if the rule cannot join two populations.

        Args:
            shape: The numbers of postsynaptic and of presynaptic cells.
        """


def distinct_cells(rng: np.random.Generator, among: int | np.ndarray, count: int) -> np.ndarray:
    """Draw without replacement. NumPy is slower to read a count that is not an array."""
    return rng.choice(among, np.array(count), replace=False)


def _evenly(sources: np.ndarray) -> Inputs:
    return sources, np.ones(len(sources))


@dataclass(frozen=True)
class AllToAll(Rule):
    """Connects every presynaptic cell to every postsynaptic cell.

    >>> excitation = Projection("E", "I", AllToAll(), "AMPA", weight_ns=0.5)
    """

    def inputs(self, cell: int, shape: Shape, rng: np.random.Generator) -> Inputs:
        return _evenly(np.arange(shape[1]))

    def mean_inputs(self, shape: Shape) -> float:
        return shape[1]


@dataclass(frozen=True)
class Probability(Rule):
    """Connects each pair of cells with a fixed probability.

    Args:
        p: The probability, from 0 to 1; or a list with one for each postsynaptic cell.
    """

    p: float | Sequence[float] | np.ndarray

    def __post_init__(self) -> None:
        keep_snapshots(self, "p")

    def check(self, shape: Shape) -> None:
        if per_cell("probability", self.p, shape[0], 0).max() > 1:
            raise InputError(f"The probability is {np.max(self.p)}. Give one from 0 to 1.")

    def inputs(self, cell: int, shape: Shape, rng: np.random.Generator) -> Inputs:
        count = rng.binomial(shape[1], of_cell(self.p, cell))
        return _evenly(distinct_cells(rng, shape[1], count))

    def mean_inputs(self, shape: Shape) -> float:
        return float(np.mean(self.p)) * shape[1]


@dataclass(frozen=True)
class FixedInputs(Rule):
    """Gives each postsynaptic cell the same number of different presynaptic cells, drawn at random.

    Args:
        count: That number, the in-degree; or a list with one for each postsynaptic cell.
    """

    count: int | Sequence[int] | np.ndarray

    def __post_init__(self) -> None:
        keep_snapshots(self, "count")

    def check(self, shape: Shape) -> None:
        counts = per_cell("count", self.count, shape[0])
        if np.any((counts < 0) | (counts > shape[1]) | (counts % 1 != 0)):
            raise InputError(f"It asks for {self.count} inputs. Give a whole number from 0 to {shape[1]}.")

    def inputs(self, cell: int, shape: Shape, rng: np.random.Generator) -> Inputs:
        return _evenly(distinct_cells(rng, shape[1], int(of_cell(self.count, cell))))

    def inputs_from_others(self, cell: int, shape: Shape, rng: np.random.Generator) -> Inputs:
        self.check(others := (shape[0], shape[1] - 1))
        sources, factors = self.inputs(cell, others, rng)
        return sources + (sources >= cell), factors

    def mean_inputs(self, shape: Shape) -> float:
        return float(np.mean(self.count))


@dataclass(frozen=True)
class NearbyInputs(Rule):
    """Places both populations evenly round a ring, and draws each cell's presynaptic cells from those nearby.

    Args:
        count: The number of different presynaptic cells of each postsynaptic cell.
        reach_deg: Their greatest distance from it, in degrees.

    >>> local = NearbyInputs(10, reach_deg=24)
    """

    count: int
    reach_deg: float

    def check(self, shape: Shape) -> None:
        check_number("reach_deg", self.reach_deg, 0)
        fewest = min(len(self._nearby(cell, shape)) for cell in range(shape[0] // math.gcd(*shape)))
        if not isinstance(self.count, Integral) or not 0 <= self.count <= fewest:
            raise InputError(
                f"It asks for {self.count} inputs, and {fewest} cells lie within {self.reach_deg:g}°. Give a "
                "whole number up to that, a longer reach or more cells."
            )

    def inputs(self, cell: int, shape: Shape, rng: np.random.Generator) -> Inputs:
        return _evenly(distinct_cells(rng, self._nearby(cell, shape), self.count))

    def inputs_from_others(self, cell: int, shape: Shape, rng: np.random.Generator) -> Inputs:
        others = np.setdiff1d(self._nearby(cell, shape), cell)
        if self.count > len(others):
            raise InputError(f"Only {len(others)} other cells lie within its reach. Ask for fewer inputs.")
        return _evenly(distinct_cells(rng, others, self.count))

    def mean_inputs(self, shape: Shape) -> float:
        return self.count

    def _nearby(self, cell: int, shape: Shape) -> np.ndarray:
        return np.flatnonzero(_distances_deg(cell, shape) <= self.reach_deg)


def _distances_deg(cell: int, shape: Shape) -> np.ndarray:
    """Give the angle from one postsynaptic cell to each presynaptic cell, with all round a ring."""
    return circular.distance(360 * np.arange(shape[1]) / shape[1], 360 * cell / shape[0], 360).round(9)


@dataclass(frozen=True)
class ByDistance(Rule):
    """Places both populations evenly round a ring, and weights each pair by the angle between them.

    Args:
        profile: A function from an array of distances, in degrees, to factors on the weight. A factor of 0
            makes no connection.

    >>> near = ByDistance(lambda degrees: np.exp(-((degrees / 30) ** 2)) * (degrees < 60))
    """

    profile: Callable[[np.ndarray], np.ndarray]

    def __post_init__(self) -> None:
        with suppress(Exception):  # a copy keeps the present values of the variables that a lambda refers to
            object.__setattr__(self, "profile", pickle.loads(cloudpickle.dumps(self.profile)))

    def check(self, shape: Shape) -> None:
        try:
            self._factors(np.array([0.0, 90.0, 180.0]))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"Its profile failed on an array of distances ({error}). Give a function that takes and "
                "returns an array, such as one made of NumPy's functions."
            ) from None

    def inputs(self, cell: int, shape: Shape, rng: np.random.Generator) -> Inputs:
        factors = self._factors(_distances_deg(cell, shape))
        return np.flatnonzero(factors), factors[factors != 0]

    def _factors(self, degrees: np.ndarray) -> np.ndarray:
        return np.broadcast_to(np.asarray(self.profile(degrees), dtype=float), degrees.shape)


@dataclass(frozen=True, eq=False)
class Matrix(Rule):
    """Connects cell j to cell i with the factor `factors[i, j]` on the weight, unless that is 0.

    Args:
        factors: A dense or sparse matrix, with a row for each postsynaptic cell.

    >>> one_way = Matrix([[0, 1], [0, 0]])
    """

    factors: Any

    def __post_init__(self) -> None:
        try:
            given = (
                self.factors if scipy.sparse.issparse(self.factors) else np.asarray(self.factors, dtype=float)
            )
            if given.ndim != 2:
                raise ValueError(f"its shape is {given.shape}")
            rows = scipy.sparse.csr_matrix(given, dtype=float, copy=True)
        except (ValueError, TypeError) as error:
            raise InputError(f"A Matrix needs rows and columns of numbers: {error}.") from None
        rows.sum_duplicates()
        rows.eliminate_zeros()
        object.__setattr__(self, "factors", rows)

    @classmethod
    def read(
        cls, path: str | os.PathLike[str], *, decimal: Decimal = "auto", column: str | Sequence[str] = ()
    ) -> Self:
        """Read the matrix from a file.

        Args:
            path: A table, a workbook or a NumPy file, with a row for each postsynaptic cell.
            decimal: "point" or "comma", if the table leaves its decimal mark in doubt.
            column: The columns to read, or "all", if the table leaves that in doubt.

        Returns:
            The rule.
        """
        columns = [column] if isinstance(column, str | Integral) else column
        return cls(np.atleast_2d(read_numbers(Path(path), decimal, list(map(str, columns)))))

    def check(self, shape: Shape) -> None:
        if self.factors.shape != shape:
            raise InputError(
                f"Its matrix has the shape {self.factors.shape}. Give {shape}: a row for each postsynaptic "
                "cell, and a column for each presynaptic one."
            )
        if not np.all((self.factors.data > 0) & np.isfinite(self.factors.data)):
            raise InputError("Its matrix has a negative or missing value. Inhibit with a GABA receptor.")

    def mean_inputs(self, shape: Shape) -> float:
        return float(self.factors.nnz / shape[0])

    def inputs(self, cell: int, shape: Shape, rng: np.random.Generator) -> Inputs:
        row = slice(*self.factors.indptr[cell : cell + 2])
        return self.factors.indices[row], self.factors.data[row]
