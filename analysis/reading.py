"""Gathering spikes from any source, with what the source or the user tells of them."""

import math
import os
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dendmem.analysis import from_runs, from_tables
from dendmem.analysis.found import Found, chosen_population, listed
from dendmem.analysis.from_nwb import of_nwb
from dendmem.analysis.from_tables import Format
from dendmem.analysis.labels import TrialLabels, in_order_of_cells, labelled_trials, previous_cues_deg
from dendmem.analysis.spikes import Spikes
from dendmem.errors import InputError
from dendmem.io.numerals import Decimal
from dendmem.result import Data, load
from dendmem.spike_origin import EDGE_MS, ROUNDING_MS, origin_of
from dendmem.spike_table import SpikeTable
from dendmem.units import ms_per

_SONATA = (".h5", ".hdf5")
MAX_CELLS = 10**8


def read_spikes(
    source: Any,
    population: str | None = None,
    *,
    cells: int | Sequence[int] | None = None,
    duration_ms: float | None = None,
    start_ms: float | None = None,
    trials: TrialLabels | None = None,
    angles_deg: ArrayLike | Mapping[int, float] | None = None,
    time_unit: str | None = None,
    decimal: Decimal = "auto",
    sheet: str | None = None,
) -> Spikes:
    """Gather one population's spikes for analysis. The analyses call it themselves, with its defaults.

    A value of `cells`, `duration_ms` or `start_ms` that contradicts the source is refused.

    Args:
        source: A `Recording` or its `spikes`, or a list with one for each trial; a run's `Result` or its
            folder; an NWB or a SONATA file; or your own table, as a DataFrame, a text file or a workbook. A
            table has the columns `cell` and `time_ms`, and `trial` if there are several, or the like.
        population: The population's name, if the source has several. In a protocol's run it may also be the
            name of a set of spikes, or a pattern such as "control_*", each match of which is one trial.
        cells: The number of cells, or a list of their numbers, if the source does not tell them: a table
            shows only those that fired. Of an NWB file, only these units are read.
        duration_ms: The duration of a trial, in ms, if the source does not tell it. Of an NWB file, a period
            of this length is read for each trial.
        start_ms: The time, in ms, at which a trial starts, if not at 0; negative for times around an event.
        trials: Labels with a value for each trial, such as `{"cue_deg": [0, 90]}`. They go to the trials
            that their column `trial` names, which may include silent ones; without it, in the trials' order.
        angles_deg: Each cell's preferred angle, in degrees: in the cells' order, or as a dict or a Series
            whose index is called `cell`. By default the cells lie evenly round a ring.
        time_unit: "ms", "s" or "us", for a table whose heading does not tell the unit of its times.
        decimal: "comma" or "point", for a table in which a number such as 12,350 can be read in two ways.
        sheet: The one sheet of a workbook to read; by default all that hold spikes.

    Returns:
        The spikes, with the labels of their trials.

    >>> read_spikes(pd.DataFrame({"cell": [0, 2], "time_ms": [5.0, 7.5]}), cells=3, duration_ms=10)
    <Spikes of 3 cells in 1 trials: 2 spikes>
    """
    form = Format(time_unit, decimal, sheet)
    _check_arguments(start_ms, duration_ms, form)
    given = (population, cells, duration_ms, start_ms, trials, angles_deg)
    if isinstance(source, Spikes) and form == Format() and all(value is None for value in given):
        return source
    numbers = None if cells is None else _cell_numbers(cells)
    if _is_file(source, ".nwb") and form == Format():
        found = of_nwb(Path(source), population, numbers, start_ms, duration_ms)
    else:
        found = _found_in(source, population, form)
    _check_agreement(found, numbers, start_ms, duration_ms)
    numbers, angles, has_all_cells = _cells_and_angles(found, numbers, angles_deg)
    start_ms, duration_ms = _period_ms(found, start_ms, duration_ms)
    labels = found.trials if trials is None else labelled_trials(found, trials)
    previous_deg = found.previous_deg
    if previous_deg is None or not labels.get("cue_deg", pd.Series()).equals(found.trials.get("cue_deg")):
        previous_deg = previous_cues_deg(labels)
    table = found.table.sort_values(["trial", "cell", "time_ms"], ignore_index=True)
    return Spikes(
        table, numbers, labels, duration_ms, angles, start_ms, found.population, has_all_cells, previous_deg
    )


def _check_arguments(start_ms: float | None, duration_ms: float | None, form: Format) -> None:
    if duration_ms is not None and not (isinstance(duration_ms, Real) and duration_ms > 0):
        raise InputError(f"duration_ms is {duration_ms!r}. Give a time above 0, in ms.")
    if start_ms is not None and not (isinstance(start_ms, Real) and math.isfinite(start_ms)):
        raise InputError(f"start_ms is {start_ms!r}. Give a time in ms.")
    if form.time_unit is not None and not ms_per(str(form.time_unit)):
        raise InputError(f'time_unit is {form.time_unit!r}. Give "ms", "s" or "us".')
    if form.decimal not in get_args(Decimal):
        raise InputError(f'decimal is {form.decimal!r}. Give "comma" or "point".')


def _check_agreement(
    found: Found, cells: np.ndarray | None, start_ms: float | None, duration_ms: float | None
) -> None:
    """Refuse arguments that contradict the source. They may only add to what it says."""
    if cells is not None and found.cells is not None:
        told = _cell_numbers(found.cells)
        if not np.array_equal(cells, told):
            raise InputError(
                f"`cells` differs from the {len(told)} cells that these spikes are known to be of "
                f"({listed(told[:9].tolist())}). Leave it out."
            )
    times = {"start_ms": (start_ms, found.start_ms), "duration_ms": (duration_ms, found.duration_ms)}
    for name, (given_ms, told_ms) in times.items():
        if given_ms is not None and told_ms is not None and abs(given_ms - told_ms) > EDGE_MS:
            raise InputError(
                f"{name} is {given_ms:.10g}, but for these spikes it is known to be {told_ms:.10g}. "
                "Leave it out; each analysis can take a part of the trial, by its start_ms and stop_ms."
            )


def _is_file(source: Any, *suffixes: str) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in suffixes


def _found_in(source: Any, population: str | None, form: Format) -> Found:
    is_path = isinstance(source, str | os.PathLike)
    if is_path and not Path(source).is_dir() and not _is_file(source, ".nwb", *_SONATA):
        return from_tables.of_file(Path(source), population, form)
    if isinstance(source, pd.DataFrame | Mapping) and not origin_of(source):
        return from_tables.of_frame(source, population, form)
    if form != Format():
        raise InputError("time_unit, decimal and sheet are for a table of your own. Leave them out.")
    if is_path and not Path(source).is_dir():
        return from_runs.of_sonata(Path(source), population)
    if is_path or isinstance(source, Data):
        return from_runs.of_run(load(source) if is_path else source, population)
    if isinstance(source, Spikes):
        return _of_spikes(source, population)
    recordings = list(source) if isinstance(source, list | tuple) else [source]
    if not recordings or not all(isinstance(r, SpikeTable) or hasattr(r, "populations") for r in recordings):
        raise InputError(
            f"There are no spikes in a {type(source).__name__}. Give a Recording or a list of them, a run "
            "folder, or a table with the columns cell and time_ms."
        )
    return from_runs.of_recordings(recordings, population)


def _of_spikes(spikes: Spikes, population: str | None) -> Found:
    has_duration = math.isfinite(spikes.duration_ms)
    has_start = has_duration or spikes.start_ms not in (0, -math.inf)  # else 0 is only the default
    return Found(
        spikes.table,
        spikes.trials,
        chosen_population([spikes.population] if spikes.population else [], population, repr(spikes)),
        cells=spikes.cells if spikes.has_all_cells else None,
        start_ms=spikes.start_ms if has_start else None,
        duration_ms=spikes.duration_ms if has_duration else None,
        angles_deg=spikes.angles_deg if spikes.has_all_cells else None,
        previous_deg=spikes.previous_deg,
    )


def _cell_numbers(cells: int | Sequence[int] | np.ndarray) -> np.ndarray:
    if isinstance(cells, Integral):
        if not 0 < int(cells) <= MAX_CELLS:
            raise InputError(f"`cells` is {cells}. Give a number from 1 to {MAX_CELLS:,}.")
        return np.arange(int(cells))
    numbers = np.asarray(cells)
    if numbers.ndim != 1 or numbers.dtype.kind not in "iu" or np.any(np.diff(numbers.astype(np.int64)) <= 0):
        raise InputError("Give `cells` as a whole number, or as a rising list of the cells' numbers.")
    return numbers.astype(np.int64)


def _cells_and_angles(
    found: Found, given: np.ndarray | None, angles_deg: ArrayLike | Mapping[int, float] | None
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Give the cells' numbers, their preferred angles, and whether these are all the cells.

    If an angle is given for each cell that fired, those are taken to be all.
    """
    fired = np.unique(found.table["cell"])
    told = None if found.cells is None else _cell_numbers(found.cells)
    numbers = next(numbers for numbers in (given, told, fired) if numbers is not None)
    if not numbers.size:
        raise InputError("There is no spike, and so no cell is known. Give their number as `cells`.")
    if len(strangers := np.setdiff1d(fired, numbers)):
        raise InputError(
            f"Cell {strangers[0]} has spikes, but is not among `cells`. A number of cells counts them from "
            "0; if yours count from 1, give range(1, n + 1)."
        )
    if angles_deg is None:
        angles_deg = found.angles_deg
    if angles_deg is None:
        if numbers is fired:
            return fired, np.full(len(fired), np.nan), False
        return numbers, 360 * np.arange(len(numbers)) / len(numbers), True
    angles = pd.to_numeric(np.ravel(in_order_of_cells(angles_deg, numbers)), errors="coerce").astype(float)
    if angles.shape != numbers.shape or not np.isfinite(angles).all():
        others = " that fired; or give `cells`, if some were silent" if numbers is fired else ""
        raise InputError(f"Give `angles_deg` as {len(numbers)} finite numbers, one for each cell{others}.")
    return numbers, angles, True


def _period_ms(found: Found, start_ms: float | None, duration_ms: float | None) -> tuple[float, float]:
    """A trial's start and duration, which are infinite where unknown. No spike may lie outside them."""
    start_ms = found.start_ms if start_ms is None else start_ms
    duration_ms = duration_ms or found.duration_ms or math.inf
    times_ms = found.table["time_ms"]
    if start_ms is None and duration_ms == math.inf and (times_ms < -EDGE_MS).any():
        return -math.inf, math.inf
    start_ms = start_ms or 0.0
    slack_ms = ROUNDING_MS if duration_ms == found.duration_ms else EDGE_MS
    if not times_ms.between(start_ms - EDGE_MS, start_ms + duration_ms + slack_ms).all():
        raise InputError(
            f"The spikes lie from {times_ms.min():g} to {times_ms.max():g} ms, but a trial from "
            f"{start_ms:g} to {start_ms + duration_ms:g} ms. Count times from each trial's start, or give "
            "the start_ms and duration_ms of the whole trial. Each analysis can then take a part of it."
        )
    return float(start_ms), float(duration_ms)
