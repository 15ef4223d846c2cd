"""Trains of spikes from outside the circuit, as plain data."""

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np

from dendmem.errors import InputError
from dendmem.io.sonata import read_population
from dendmem.networks.values import (
    PerCell,
    check_number,
    check_period,
    keep_snapshots,
    numbers,
    of_cell,
    per_cell,
)

MAX_RATE_HZ = 1e7
DRAWN_WHOLE_MS = 1e6  # a longer Poisson train is drawn interval by interval, only as far as the run goes


@dataclass(frozen=True, kw_only=True)
class Train(ABC):
    """A train of presynaptic spikes. Subclass it, with `times_ms`, for a train of your own.

    Args:
        target: Where it arrives unless its `Drive` says otherwise: "soma", "sites", or the index of a site.

    >>> class OneSpike(Train):
    ...     def times_ms(self, cell, rng):
    ...         return rng.uniform(0, 100, 1)
    """

    target: Literal["soma", "sites"] | int = "soma"

    @abstractmethod
    def times_ms(self, cell: int, rng: np.random.Generator) -> np.ndarray:
        """Give the spikes that one cell receives.

        Args:
            cell: The cell's index in its population.
            rng: The only source of random numbers that may be used.

        Returns:
            The spike times, in ms.
        """

    def check_for(self, cells: int) -> None:
        """Raise `InputError` if the train does not suit a population.

        Args:
            cells: The size of the population.
        """
        is_named = isinstance(self.target, str) and self.target in ("soma", "sites")
        if not is_named and not isinstance(self.target, Integral):
            raise InputError(
                f'Its train has the target {self.target!r}. Use "soma", "sites" or a site\'s index.'
            )

    @property
    def onset_ms(self) -> float:
        """The time before which the train has no spike, in ms."""
        return 0.0

    def times_until(self, end_ms: float, cell: int, rng: np.random.Generator) -> np.ndarray:
        """Give the spikes that one cell receives in a run.

        Args:
            end_ms: The end of the run, in ms. Later spikes may be left out.
            cell: The cell's index in its population.
            rng: The only source of random numbers that may be used.

        Returns:
            The spike times, in ms.
        """
        return self.times_ms(cell, rng)

    def most_spikes(self, end_ms: float) -> float:
        """Estimate how many spikes `times_until` draws for a cell. Size limits rest on it.

        Args:
            end_ms: The end of the run, in ms.

        Returns:
            The number for an average cell; 0 if it is not known.
        """
        return 0.0


@dataclass(frozen=True)
class _SteadyRate(Train):
    rate_hz: PerCell
    start_ms: PerCell = 0.0
    stop_ms: PerCell = math.inf

    def __post_init__(self) -> None:
        keep_snapshots(self, "rate_hz", "start_ms", "stop_ms")

    def check_for(self, cells: int) -> None:
        super().check_for(cells)
        if per_cell("rate_hz", self.rate_hz, cells, 0).max() > MAX_RATE_HZ:
            raise InputError(f"Its rate_hz is over {MAX_RATE_HZ:.0e}. Give a lower rate, in Hz.")
        check_period(self.start_ms, self.stop_ms, cells)

    @property
    def onset_ms(self) -> float:
        return float(np.min(self.start_ms))

    def most_spikes(self, end_ms: float) -> float:
        durations_ms = np.maximum(np.minimum(self.stop_ms, end_ms) - np.asarray(self.start_ms), 0)
        return float(np.mean(np.asarray(self.rate_hz) * durations_ms / 1000))

    def _of_cell(self, cell: int) -> tuple[float, float, float]:
        """Give one cell's rate in kHz, and its start and stop in ms."""
        return of_cell(self.rate_hz, cell) / 1000, of_cell(self.start_ms, cell), of_cell(self.stop_ms, cell)

    def _check_it_ends(self) -> None:
        if not np.isfinite(self.stop_ms).all():
            raise InputError("The train has no end, so it has no list of times. Give it `stop_ms`.")


@dataclass(frozen=True)
class Periodic(_SteadyRate):
    """A regular train, with a spike at its onset. Each number may also be a list with one for each cell.

    Args:
        rate_hz: Its rate, in Hz.
        start_ms: Its onset, in ms; by default the start of the run.
        stop_ms: Its end, in ms; by default that of the run.
        target: Where it arrives unless its `Drive` says otherwise: "soma", "sites", or the index of a site.

    >>> burst = Periodic(40, start_ms=500, stop_ms=900)
    """

    def times_ms(self, cell: int, rng: np.random.Generator) -> np.ndarray:
        self._check_it_ends()
        rate_khz, start_ms, stop_ms = self._of_cell(cell)
        count = np.ceil((stop_ms - start_ms) * rate_khz - 1e-9)
        return start_ms + np.arange(count) / rate_khz if count > 0 else np.empty(0)

    def times_until(self, end_ms: float, cell: int, rng: np.random.Generator) -> np.ndarray:
        if of_cell(self.stop_ms, cell) <= end_ms:
            return replace(self, stop_ms=of_cell(self.stop_ms, cell)).times_ms(cell, rng)
        return replace(self, stop_ms=end_ms).times_ms(cell, rng)


@dataclass(frozen=True)
class Poisson(_SteadyRate):
    """An irregular train, independent from cell to cell. Each number may also be a list with one for each.

    Args:
        rate_hz: Its mean rate, in Hz.
        start_ms: Its onset, in ms; by default the start of the run.
        stop_ms: Its end, in ms; by default that of the run.
        target: Where it arrives unless its `Drive` says otherwise: "soma", "sites", or the index of a site.

    >>> background = Poisson(1800)
    """

    def times_ms(self, cell: int, rng: np.random.Generator) -> np.ndarray:
        start_ms = of_cell(self.start_ms, cell)
        if not math.isfinite(stop_ms := of_cell(self.stop_ms, cell)):
            self._check_it_ends()
        count = rng.poisson(of_cell(self.rate_hz, cell) * (stop_ms - start_ms) / 1000)
        return np.sort(rng.uniform(start_ms, stop_ms, count))

    def times_until(self, end_ms: float, cell: int, rng: np.random.Generator) -> np.ndarray:
        rate_khz, start_ms, stop_ms = self._of_cell(cell)
        if stop_ms - start_ms <= DRAWN_WHOLE_MS:
            return self.times_ms(cell, rng)
        train_rng = np.random.default_rng(
            rng.integers(2**63)
        )  # so that a longer run begins with the same spikes
        blocks = [np.array([start_ms])]
        while rate_khz > 0 and blocks[-1][-1] < min(stop_ms, end_ms):
            blocks.append(blocks[-1][-1] + np.cumsum(train_rng.exponential(1 / rate_khz, 256)))
        times_ms = np.concatenate(blocks)[1:]
        return times_ms[times_ms < min(stop_ms, end_ms)]

    def most_spikes(self, end_ms: float) -> float:
        is_drawn_whole = np.all(np.subtract(self.stop_ms, self.start_ms) <= DRAWN_WHOLE_MS)
        return super().most_spikes(math.inf if is_drawn_whole else end_ms)


@dataclass(frozen=True)
class Steps(Train):
    """A regular train that takes each of several rates in turn.

    The phase carries over from one rate to the next. Restarting it would put two spikes close together at
    each seam, and lower the measured up thresholds by as much as 5 Hz.

    Args:
        rates_hz: The rates in their order, in Hz; or a row for each step with a column for each cell.
        dwell_ms: The time at each rate, in ms.
        target: Where it arrives unless its `Drive` says otherwise: "soma", "sites", or the index of a site.

    >>> up_and_down = Steps([10, 20, 10], dwell_ms=1000, target="sites")
    """

    rates_hz: Sequence[PerCell] | np.ndarray
    dwell_ms: float

    def __post_init__(self) -> None:
        keep_snapshots(self, "rates_hz", "dwell_ms")

    def check_for(self, cells: int) -> None:
        super().check_for(cells)
        check_number("dwell_ms", self.dwell_ms, 1e-3)
        rates_hz = numbers("rates_hz", self.rates_hz, 0)
        if rates_hz.ndim == 0 or not rates_hz.size or rates_hz.shape[1:] not in ((), (cells,)):
            raise InputError(f"Give a list of rates, or for each step a row of {cells}.")

    def times_ms(self, cell: int, rng: np.random.Generator) -> np.ndarray:
        rates_khz = column_of(self.rates_hz, cell) / 1000
        phase = np.concatenate([[0], np.cumsum(rates_khz * self.dwell_ms)])
        spikes = np.arange(1, np.floor(phase[-1]) + 1)
        step = np.searchsorted(phase, spikes) - 1
        return step * self.dwell_ms + (spikes - phase[step]) / rates_khz[step]

    def most_spikes(self, end_ms: float) -> float:
        return float(np.asarray(self.rates_hz).mean() * len(self.rates_hz) * self.dwell_ms / 1000)


@dataclass(frozen=True, eq=False)
class Varying(Train):
    """An irregular train whose rate runs in straight lines between given values, and is 0 outside them.

    Args:
        at_ms: Rising times, in ms.
        rates_hz: The rate at each time, in Hz; or a row for each time with a column for each cell.
        target: Where it arrives unless its `Drive` says otherwise: "soma", "sites", or the index of a site.

    >>> swell = Varying(at_ms=[0, 500, 1000], rates_hz=[0, 80, 0])
    """

    at_ms: Sequence[float] | np.ndarray
    rates_hz: Sequence[PerCell] | np.ndarray

    def __post_init__(self) -> None:
        keep_snapshots(self, "at_ms", "rates_hz")

    def check_for(self, cells: int) -> None:
        super().check_for(cells)
        times_ms = numbers("at_ms", self.at_ms, 0)
        if times_ms.ndim != 1 or len(times_ms) < 2 or np.any(np.diff(times_ms) < 0):
            raise InputError("A varying rate needs two or more rising times, from 0 on.")
        if numbers("rates_hz", self.rates_hz, 0).shape not in (times_ms.shape, (len(times_ms), cells)):
            raise InputError(f"Give a rate for each of the {len(times_ms)} times, or rows of {cells}.")

    @property
    def onset_ms(self) -> float:
        return float(self.at_ms[0])

    def times_ms(self, cell: int, rng: np.random.Generator) -> np.ndarray:
        rates_hz = column_of(self.rates_hz, cell)
        candidates = Poisson(rates_hz.max(), self.at_ms[0], self.at_ms[-1]).times_ms(cell, rng)
        draws_hz = rng.uniform(0, rates_hz.max(), len(candidates))
        return candidates[draws_hz < np.interp(candidates, self.at_ms, rates_hz)]

    def most_spikes(self, end_ms: float) -> float:
        return float(np.asarray(self.rates_hz).max(axis=0).mean() * (self.at_ms[-1] - self.at_ms[0]) / 1000)


@dataclass(frozen=True, eq=False)
class SpikeTimes(Train):
    """Spikes at given times.

    Args:
        times: The times in ms: one list for all cells, or a list with one for each cell.
        target: Where it arrives unless its `Drive` says otherwise: "soma", "sites", or the index of a site.

    >>> pair = SpikeTimes([100, 105])
    """

    times: Sequence[PerCell] | np.ndarray

    def __post_init__(self) -> None:
        keep_snapshots(self, "times")

    @classmethod
    def from_sonata(cls, path: str | os.PathLike[str], cells: int, population: str | None = None) -> Self:
        """Read the spikes from a SONATA file.

        Args:
            path: The file.
            cells: The number of cells to drive. Each gets the spikes of the node with its index.
            population: The population in the file, if it has several.

        Returns:
            A train with a list of times, in ms, for each cell.
        """
        spikes = read_population(Path(path), population)
        if not spikes["cell"].between(0, cells - 1).all():
            raise InputError(
                f"{path} has spikes of node {spikes['cell'].max()}. Give at least that many cells."
            )
        by_cell = {cell: times.to_numpy() for cell, times in spikes.groupby("cell")["time_ms"]}
        return cls([by_cell.get(cell, np.empty(0)) for cell in range(cells)])

    @property
    def _is_per_cell(self) -> bool:
        return len(self.times) > 0 and isinstance(self.times[0], tuple | range | np.ndarray)

    @property
    def _lists(self) -> Any:
        return self.times if self._is_per_cell else [self.times]

    def check_for(self, cells: int) -> None:
        super().check_for(cells)
        if not isinstance(self.times, tuple | range | np.ndarray):
            raise InputError(f"Its times are {self.times!r}. Give a list, such as [100, 105].")
        if self._is_per_cell and len(self.times) != cells:
            raise InputError(f"It has {len(self.times)} lists of times for {cells} cells. Give one for each.")
        if any(numbers("list of times", times, 0).ndim != 1 for times in self._lists):
            raise InputError("Give one flat list of times, or a flat list for each cell.")

    @property
    def onset_ms(self) -> float:
        return float(min((np.min(times) for times in self._lists if len(times)), default=0))

    def times_ms(self, cell: int, rng: np.random.Generator) -> np.ndarray:
        return np.sort(np.asarray(self.times[cell] if self._is_per_cell else self.times, dtype=float))

    def most_spikes(self, end_ms: float) -> float:
        return float(np.mean([len(times) for times in self._lists]))


def column_of(rows: Sequence[PerCell] | np.ndarray, cell: int) -> np.ndarray:
    """One cell's values, from a list for all cells or from rows with a column for each."""
    values = np.asarray(rows, dtype=float)
    return values[:, cell] if values.ndim == 2 else values
