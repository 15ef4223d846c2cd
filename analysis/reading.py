"""Taking spikes from recordings, run folders and users' own tables."""

import math
import os
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dendmem.analysis.spikes import Spikes
from dendmem.errors import InputError
from dendmem.io.patterns import LIMIT_MB
from dendmem.io.sonata import read_population
from dendmem.io.tables import read_named_columns
from dendmem.result import Data, load
from dendmem.spike_table import origin_of

_COLUMNS = ("trial", "cell", "time_ms", "time_s")
_SONATA = (".h5", ".hdf5")
MAX_CELLS = 10**8


class _Found(NamedTuple):
    """What a source itself tells."""

    table: pd.DataFrame
    trials: pd.DataFrame | None = None
    cells: int | None = None
    duration_ms: float | None = None


def read_spikes(
    source: Any,
    population: str | None = None,
    *,
    cells: int | Sequence[int] | None = None,
    duration_ms: float | None = None,
    trials: pd.DataFrame | Mapping[str, ArrayLike] | None = None,
    angles_deg: ArrayLike | None = None,
) -> Spikes:
    """Gather one population's spikes for analysis. The analyses call it themselves, with its defaults.

    Args:
        source: A `Recording`, or a list with one for each trial; a run's `Result` or its folder; a SONATA
            file; or your own table, as a DataFrame, a CSV file or a workbook. A table has the columns `cell`
            and `time_ms` (or `time_s`), and `trial` if there are several.
        population: The population's name, if the source has several. In a protocol's run it may be a pattern
            such as "control_*", and each set of spikes that it matches is one trial.
        cells: The number of cells, or a list of their numbers. A table shows only those that fired, so give
            this if silent cells are to count.
        duration_ms: The duration of a trial, in ms, if the source does not tell it.
        trials: Labels with a value for each trial, such as `{"cue_deg": [0, 90]}`. They go with the trials
            in their order, unless they have a column `trial`, which then also names trials without a spike.
        angles_deg: Each cell's preferred angle, in degrees. By default the cells lie evenly round a ring.

    Returns:
        The spikes, with the labels of their trials.

    >>> read_spikes(pd.DataFrame({"cell": [0, 2], "time_ms": [5.0, 7.5]}), cells=3, duration_ms=10)
    <Spikes of 3 cells in 1 trials: 2 spikes>
    """
    if isinstance(source, Spikes):
        if all(given is None for given in (population, cells, duration_ms, trials, angles_deg)):
            return source
        found = _Found(source.table, source.trials, None, source.duration_ms)
        angles_deg = source.angles_deg if angles_deg is None and cells is None else angles_deg
        cells = source.cells.tolist() if cells is None else cells
    else:
        found = _found_in(source, population)
    numbers = _cell_numbers(found.cells if cells is None else cells, found.table)
    duration_ms = found.duration_ms if duration_ms is None else duration_ms
    if duration_ms is not None and not (isinstance(duration_ms, Real) and duration_ms > 0):
        raise InputError(f"duration_ms is {duration_ms!r}. Give a time above 0, in ms.")
    return Spikes(
        table=found.table.sort_values(["trial", "cell", "time_ms"], ignore_index=True),
        cells=numbers,
        trials=_labelled(found, trials),
        duration_ms=math.inf if duration_ms is None else float(duration_ms),
        angles_deg=_angles(angles_deg, len(numbers)),
    )


def _found_in(source: Any, population: str | None) -> _Found:
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        if path.is_dir():
            return _of_run(load(path), population)
        if path.suffix.lower() in _SONATA:
            return _Found(_checked(read_population(path, population)))
        return _Found(_checked(pd.DataFrame(read_named_columns(path, LIMIT_MB, _COLUMNS)), f"{path}"))
    if isinstance(source, pd.DataFrame):
        return _Found(_checked(source))
    if isinstance(source, Data):
        return _of_run(source, population)
    recordings = list(source) if isinstance(source, list | tuple) else [source]
    if not recordings or not all(
        hasattr(own, "populations") and hasattr(own, "spikes") for own in recordings
    ):
        raise InputError(
            f"There are no spikes in a {type(source).__name__}. Give a Recording or a list of them, a run "
            "folder, or a table with the columns cell and time_ms."
        )
    return _of_recordings(recordings, population)


def _of_recordings(recordings: list[Any], population: str | None) -> _Found:
    if population is None and len(names := recordings[0].populations) > 1:
        raise InputError(f'The recording has the populations {", ".join(names)}. Name one, as in run["E"].')
    parts = [recording if population is None else recording[population] for recording in recordings]
    if len({(part.size, part.duration_ms) for part in parts}) > 1:
        raise InputError(
            "The recordings differ in their cells or their duration. Analyse each kind by itself."
        )
    trials = pd.DataFrame({"trial": range(len(parts))})
    return _Found(_stacked([part.spikes for part in parts]), trials, parts[0].size, parts[0].duration_ms)


def _of_run(run: Data, population: str | None) -> _Found:
    """A row of the main table that names its spikes in a column `spikes` gives their trial its labels."""
    labelled = run.table.drop_duplicates("spikes") if run.tables and "spikes" in run.table else None
    usual = list(run.spikes if labelled is None else labelled["spikes"])
    if population is None:
        names = usual if labelled is not None or len(usual) == 1 else []
    elif population in run.spikes:
        names = [population]
    else:
        names = [name for name in run.spikes if fnmatchcase(name, population)]
    if not names:
        listed = ", ".join(list(run.spikes)[:8]) + ", ..." * (len(run.spikes) > 8)
        remedy = f"Name one of its populations, or several by a pattern with *: {listed}."
        raise InputError(f"The run has no such spikes. {remedy}" if listed else "The run has no spikes.")
    trials = pd.DataFrame({"spikes": names})
    if labelled is not None and set(names) <= set(usual):
        trials = trials.merge(labelled.rename(columns={"trial": "repeat"}))
    trials.insert(0, "trial", range(len(names)))
    table = _stacked([run.spikes[name] for name in names])
    origin = origin_of(run.spikes[names[0]])
    return _Found(table, trials, origin.cells, origin.stop_ms) if origin else _Found(table, trials)


def _stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    numbered = [table[["cell", "time_ms"]].assign(trial=trial) for trial, table in enumerate(tables)]
    return pd.concat(numbered, ignore_index=True)


def _checked(given: pd.DataFrame, name: str = "The table") -> pd.DataFrame:
    """A user's table, with the columns `trial`, `cell` and `time_ms`."""
    given = given.rename(columns=lambda column: str(column).strip().casefold())
    if "cell" not in given or not {"time_ms", "time_s"} & set(given):
        raise InputError(f"{name} needs the columns cell and time_ms, or time_s. Name its columns so.")
    time = "time_ms" if "time_ms" in given else "time_s"
    table = pd.DataFrame(index=range(len(given)))
    for column in ("trial", "cell", time):
        values = np.zeros(len(given))
        if column in given:
            values = pd.to_numeric(given[column], errors="coerce").to_numpy(float, na_value=np.nan)
        is_wrong = ~np.isfinite(values) | ((column != time) & (np.nan_to_num(values) % 1 != 0))
        if is_wrong.any():
            wanted = "a finite number" if column == time else "a whole number"
            value = given[column].tolist()[is_wrong.argmax()]
            raise InputError(f"{name} has {value!r} in its column {column}. Give {wanted} in every row.")
        table[column] = values if column == time else values.astype(np.int64)
    if time == "time_s":
        table["time_ms"] = 1000 * table.pop("time_s")
    if table.duplicated().any():
        raise InputError(
            f"{name} has two spikes of one cell at the same time. Remove the repeated rows, or tell the "
            "trials apart by a column `trial`."
        )
    return table


def _cell_numbers(cells: int | Sequence[int] | None, table: pd.DataFrame) -> np.ndarray:
    fired = np.unique(table["cell"])
    if isinstance(cells, Integral) and not 0 < cells <= MAX_CELLS:
        raise InputError(f"`cells` is {cells}. Give a number from 1 to {MAX_CELLS:,}.")
    numbers = fired if cells is None else np.asarray(cells)
    if isinstance(cells, Integral):
        numbers = np.arange(numbers.item())
    if not numbers.size:
        raise InputError("There is no spike, and so no cell is known. Give their number as `cells`.")
    if numbers.ndim != 1 or numbers.dtype.kind not in "iu" or np.any(np.diff(numbers.astype(np.int64)) <= 0):
        raise InputError("Give `cells` as a whole number, or as a rising list of the cells' numbers.")
    for cell in np.setdiff1d(fired, numbers)[:1]:
        raise InputError(
            f"Cell {cell} has spikes, but is not among `cells`. A number of cells counts them from 0; if "
            "yours count from 1, give range(1, n + 1)."
        )
    return numbers


def _labelled(found: _Found, labels: pd.DataFrame | Mapping[str, ArrayLike] | None) -> pd.DataFrame:
    with_spikes = np.unique(found.table["trial"])
    known = found.trials
    if known is None:
        known = pd.DataFrame({"trial": with_spikes if len(with_spikes) else [0]})
    if labels is None:
        return known
    try:
        given = pd.DataFrame(labels).reset_index(drop=True)
    except (ValueError, TypeError) as error:
        raise InputError(f"Give `trials` as a table, or as lists of equal length ({error}).") from None
    if "trial" in given and found.trials is None:
        if given["trial"].duplicated().any() or not np.isin(with_spikes, given["trial"]).all():
            raise InputError("The column `trial` of `trials` must name each trial that has spikes, and once.")
        return given
    if len(given) != len(known):
        raise InputError(
            f"`trials` has {len(given)} rows for {len(known)} trials. Give one for each; a column `trial` "
            "can name those without a spike."
        )
    return known.assign(**{str(name): given[name] for name in given if name != "trial"})


def _angles(angles_deg: ArrayLike | None, cells: int) -> np.ndarray:
    if angles_deg is None:
        return 360 * np.arange(cells) / cells
    angles = pd.to_numeric(np.ravel(angles_deg), errors="coerce").astype(float)
    if angles.shape != (cells,) or not np.isfinite(angles).all():
        raise InputError(f"Give `angles_deg` as {cells} finite numbers, one for each cell.")
    return angles
