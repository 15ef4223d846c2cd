"""The spikes of one population over some trials, which every analysis takes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd

from dendmem.analysis.found import listed
from dendmem.errors import InputError
from dendmem.spike_origin import EDGE_MS, ROUNDING_MS

MAX_COUNTS = 2e8  # trials times cells times bins
MAX_ROWS = 2e7  # of an analysis's table

Labels = str | Sequence[str] | None


@dataclass(frozen=True, eq=False, repr=False)
class Spikes:
    """The spikes of one population over some trials. `read_spikes` makes it, and checks it.

    Args:
        table: A row for each spike: its `trial`, its `cell`, and its `time_ms` within the trial.
        cells: The number of each cell, in rising order.
        trials: A row for each trial: its number `trial`, and any labels, such as `cue_deg`.
        duration_ms: The duration of a trial, in ms; infinite if it is not known.
        angles_deg: Each cell's preferred angle, in degrees; NaN unless all cells are known.
        start_ms: The time, in ms, at which a trial starts; minus infinity if it is not known.
        population: The population's name, if the source tells it.
        has_all_cells: Whether `cells` includes the silent ones. If not, it has only those that fired.
        previous_deg: By the number of each trial, the cue of the one before, as it was when they were read.
    """

    table: pd.DataFrame
    cells: np.ndarray
    trials: pd.DataFrame
    duration_ms: float
    angles_deg: np.ndarray
    start_ms: float = 0.0
    population: str | None = None
    has_all_cells: bool = True
    previous_deg: pd.Series | None = None

    def where(self, **labels: Any) -> Self:
        """Keep some of the trials.

        Args:
            **labels: The value that a trial's label must have, or a list of such values. Each must occur.

        Returns:
            The spikes of those trials.
        """
        kept = self.trials
        for name in self.label_names(list(labels)):
            wanted = pd.Series(
                list(labels[name]) if pd.api.types.is_list_like(labels[name]) else [labels[name]]
            )
            present = self.trials[name]
            if absent := wanted[~wanted.isin(present)].tolist():
                values = listed([repr(value) for value in present.drop_duplicates().tolist()])
                raise InputError(f"No trial has {name}={absent[0]!r}. Give values among: {values}.")
            kept = kept[kept[name].isin(wanted)]
        if kept.empty:
            raise InputError(f"No trial has {labels}. `trials` lists the labels of each.")
        table = self.table[self.table["trial"].isin(kept["trial"])]
        return replace(self, table=table, trials=kept.reset_index(drop=True))

    def counts(
        self, start_ms: float | None, stop_ms: float | None, bin_ms: float | None = None
    ) -> np.ndarray:
        """Count the spikes in time bins.

        Args:
            start_ms: The start of the first bin, in ms; None for that of the trial.
            stop_ms: The time, in ms, that no bin passes; None for the end of the trial.
            bin_ms: The width of a bin, in ms; by default there is one bin.

        Returns:
            An array with the axes trial, bin and cell.
        """
        edges_ms = self.edges_ms(start_ms, stop_ms, bin_ms)
        shape = (len(self.trials), len(edges_ms) - 1, len(self.cells))
        if math.prod(shape) > MAX_COUNTS:
            raise InputError(
                f"{shape[0]:,} trials of {shape[2]:,} cells are too many counts to hold. Take some of the "
                "trials at a time, with `where`."
            )
        rows = self.between(edges_ms[0], edges_ms[-1])
        places = (
            pd.Index(self.trials["trial"]).get_indexer(rows["trial"]),
            np.searchsorted(edges_ms[1:-1] - EDGE_MS, rows["time_ms"], side="right"),
            np.searchsorted(self.cells, rows["cell"]),
        )
        return np.bincount(np.ravel_multi_index(places, shape), minlength=math.prod(shape)).reshape(shape)

    def edges_ms(
        self, start_ms: float | None, stop_ms: float | None, bin_ms: float | None = None
    ) -> np.ndarray:
        """Give the edges of as many whole bins as fit in a period, which must lie within a trial.

        Args:
            start_ms: The period's start, in ms; None for that of the trial.
            stop_ms: Its end, in ms; None for the end of the trial.
            bin_ms: The width of a bin, in ms; by default that of the period.

        Returns:
            The edges, in ms.
        """
        if start_ms is None and not math.isfinite(self.start_ms):
            raise InputError(
                "There are spikes before 0 ms, so the start of a trial is not known. Give `read_spikes` its "
                "start_ms, or give the period's start."
            )
        start_ms = self.start_ms if start_ms is None else start_ms
        stop_ms = self.end_ms if stop_ms is None else stop_ms
        if not all(isinstance(time, Real) and math.isfinite(time) for time in (start_ms, stop_ms)):
            raise InputError(f"The period is from {start_ms!r} to {stop_ms!r}. Give two times in ms.")
        period = f"The period from {start_ms:g} to {stop_ms:g} ms"
        if stop_ms <= start_ms:
            raise InputError(f"{period} is empty. Give its end, and not its duration.")
        if math.isfinite(self.duration_ms) and (
            start_ms < self.start_ms or stop_ms > self.end_ms + ROUNDING_MS
        ):
            raise InputError(
                f"{period} reaches outside the trials. Give one from {self.start_ms:g} to {self.end_ms:g} ms."
            )
        if bin_ms is None:
            return np.array([start_ms, stop_ms], dtype=float)
        if not isinstance(bin_ms, Real) or not 0 < bin_ms <= stop_ms - start_ms:
            raise InputError(f"{period} holds no bin of {bin_ms!r} ms. Give a shorter bin_ms, above 0.")
        bins = math.floor((stop_ms - start_ms) / bin_ms + 1e-9)
        if bins * len(self.trials) * len(self.cells) > MAX_COUNTS:
            raise InputError(f"{period} has {bins:,} bins, too many for these cells. Give a longer bin_ms.")
        return start_ms + bin_ms * np.arange(bins + 1.0)

    def between(self, start_ms: float, stop_ms: float) -> pd.DataFrame:
        """Give the spikes of a period.

        Args:
            start_ms: Its start, in ms.
            stop_ms: Its end, in ms, which is included only if the trial ends there.

        Returns:
            The rows of `table` in that period.
        """
        is_to_the_end = math.isfinite(self.duration_ms) and stop_ms > self.end_ms - EDGE_MS
        last_ms = math.inf if is_to_the_end else stop_ms - EDGE_MS
        return self.table[self.table["time_ms"].between(start_ms - EDGE_MS, last_ms, inclusive="left")]

    @property
    def end_ms(self) -> float:
        """The time, in ms, at which a trial ends. The last spike does not tell it, so it must be known."""
        if not math.isfinite(self.duration_ms):
            raise InputError(
                "The duration of a trial is not known, and the last spike does not tell it. Give it, as in "
                "read_spikes(..., duration_ms=2000)."
            )
        return self.start_ms + self.duration_ms

    def label_names(self, by: Labels) -> list[str]:
        """Check that the trials have some labels.

        Args:
            by: The name of a label, a list of names, or None.

        Returns:
            The names, as a list.
        """
        names = [by] if isinstance(by, str) else list(by or ())
        if missing := [name for name in names if name not in self.trials]:
            name = missing[0]
            raise InputError(
                f"The trials have no label {name!r}, only {', '.join(map(str, self.trials))}. Give "
                f"`read_spikes` one for each trial, as in trials={{{name!r}: [...]}}."
            )
        return names

    def groups(self, by: Labels) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
        """Split the trials by their labels.

        Args:
            by: The name of a label, or a list of names. With None, all trials are one group.

        Returns:
            For each group, its labels and the positions of its trials.
        """
        if not (names := self.label_names(by)):
            return iter([({}, np.arange(len(self.trials)))])
        grouped = self.trials.groupby(names, dropna=False, observed=True)
        return ((dict(zip(names, key, strict=True)), rows.index.to_numpy()) for key, rows in grouped)

    def __repr__(self) -> str:
        cells = f"{len(self.cells)}{'' if self.has_all_cells else ' or more'} cells"
        return f"<Spikes of {cells} in {len(self.trials)} trials: {len(self.table):,} spikes>"


def check_all_cells(spikes: Spikes, purpose: str) -> None:
    """Refuse spikes whose silent cells are unknown, for a result that depends on those cells."""
    if not spikes.has_all_cells:
        raise InputError(
            f"{purpose} needs the silent cells too, but these spikes show only the {len(spikes.cells)} that "
            "fired. Give the number of all, as in read_spikes(..., cells=72), or a list of their numbers."
        )


def check_rows(rows: int) -> None:
    """Refuse a table that would not fit in memory, before it is made."""
    if rows > MAX_ROWS:
        raise InputError(
            f"The table would have {rows:,} rows, but the limit is {MAX_ROWS:,.0f}. Take some of the trials "
            "at a time, with `where`, or fewer cells."
        )


def with_labels(table: pd.DataFrame, labels: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Join labels to a result, row by row. Those of `by` come first, which is how `plot` knows them.

    A label that has the name of one of the result's columns gets `trial_` before it.
    """
    names = {name: f"trial_{name}" if name in table else name for name in labels if name != "trial"}
    labels = labels.reset_index(drop=True)
    first = [name for name in names if name in by]
    last = [name for name in names if name not in by]
    parts = [labels[first].rename(columns=names), table, labels[last].rename(columns=names)]
    return pd.concat(parts, axis=1)
