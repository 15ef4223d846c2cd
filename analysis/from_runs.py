"""Spikes from recordings, runs and SONATA files."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import pandas as pd

from dendmem.analysis.found import Found, listed
from dendmem.analysis.from_sets import of_sets, populations_of
from dendmem.errors import InputError
from dendmem.io import sonata
from dendmem.io.sweep_folder import POINT, SWEEP
from dendmem.progress import note
from dendmem.result import Data, Result
from dendmem.spike_origin import origin_of
from dendmem.spike_table import SpikeTable

_A_SHARE = "These spikes are one MPI rank's share, so the other cells would seem silent."


def of_recordings(recordings: Sequence[Any], population: str | None) -> Found:
    """Read the spikes of recordings or `SpikeTable`s. Each is one trial, unless it has a column of trials."""
    tables = []
    for recording in recordings:
        if isinstance(recording, SpikeTable):
            tables.append(recording)
        elif 0 < len(recording.cells) < recording.size:
            raise InputError(f"{_A_SHARE} Run without own_cells.")
        else:
            tables.append(recording.spikes)
    return of_sets(tables, population, "The recording")[0]


def of_run(run: Data, population: str | None) -> Found:
    """Read one population's spikes from a run.

    A row of the main table that names its spikes in a column `spikes` gives their trial more labels.
    """
    if isinstance(run, Result) and run.protocol == SWEEP:
        raise InputError(
            f"This is a sweep, and any spikes are in the runs of its points. Give one of its folders "
            f"runs/{POINT}N, such as runs/{run.table[POINT].iloc[0]}; its column `{POINT}` names them."
        )
    if not run.spikes:
        raise InputError("The run has no spikes. Give that of a spiking protocol, or of a circuit.")
    if run.share:
        raise InputError(f"{_A_SHARE} Save the run, and give its folder.")
    has_rows = run.tables and "spikes" in run.table and run.table["spikes"].isin(list(run.spikes)).all()
    rows = run.table if has_rows else pd.DataFrame({"spikes": []})
    names = _chosen_names(run, population, list(rows["spikes"].unique()))
    tables = [run.spikes[name] for name in names]
    wanted = population if population in populations_of(tables) else None
    has_numbers = "trial" in rows and pd.api.types.is_integer_dtype(rows["trial"])
    numbers = [rows["trial"][rows["spikes"] == name].tolist() for name in names] if has_numbers else None
    found, places = of_sets(tables, wanted, "The run", numbers)
    trials = found.trials.assign(spikes=[names[k] for k in places["set"]])
    if found.may_lack_trials or all(map(origin_of, tables)):
        trials["repeat"] = places["repeat"]
    if set(names) <= set(rows["spikes"]):
        rows = rows[rows["spikes"].isin(names)].rename(columns={"trial": "repeat"})
        is_by_trial = found.may_lack_trials and has_numbers
        trials = _with_rows(trials, rows, ["spikes", "repeat"] if is_by_trial else ["spikes"])
    return found._replace(trials=trials)


def _with_rows(trials: pd.DataFrame, rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Label the trials with each column on which their rows agree. A label that the spikes carry stays."""
    varies = rows.astype(str).groupby(keys).nunique(dropna=False).gt(1).any()
    unused = list(varies.index[varies])
    labels = trials[keys].merge(rows.drop(columns=unused).drop_duplicates(keys), on=keys, how="left")
    trials = trials.copy()
    for name, values in labels.drop(columns=keys).items():
        if name not in trials or name == "repeat":
            trials[name] = values
            continue
        if (trials[name].notna() & trials[name].astype(object).ne(values.astype(object))).any():
            unused.append(name)
        trials[name] = trials[name].where(trials[name].notna(), values)
    if unused:
        note(
            "These columns of the main table have several values for one trial, or differ from the labels of "
            f"its spikes, and were left out: {listed(unused)}."
        )
    return trials


def of_sonata(path: Path, population: str | None) -> Found:
    """Read one population's spikes from a SONATA file.

    The spikes.h5 of a run also holds their origin; another program's file has only the spikes.
    """
    if sonata.is_of_a_run(path):
        return of_run(Data({}, sonata.read_spikes(path)), population)
    table = sonata.read_population(path, population)
    return of_sets([table], None, f"{path}")[0]._replace(population=population)


def _chosen_names(run: Data, wanted: str | None, usual: list[str]) -> list[str]:
    """Choose the sets of spikes that are the trials, by name. `usual` are those that the main table names."""
    if wanted is None:
        if usual or len(run.spikes) == 1 or _are_told_apart(list(run.spikes.values())):
            return usual or list(run.spikes)
        names = []
    elif wanted in run.spikes:
        names = [wanted]
    else:
        names = [name for name, table in run.spikes.items() if wanted in populations_of([table])]
        names = names or [name for name in run.spikes if fnmatchcase(name, wanted)]
    if wanted is not None and wanted not in (present := populations_of([run.spikes[name] for name in names])):
        names = (len(present) > 1 and [name for name in names if name in usual]) or names
    if not names:
        choices = list(dict.fromkeys([*populations_of(list(run.spikes.values())), *run.spikes]))
        cause = "several sets of spikes" if wanted is None else f"no spikes called {wanted!r}"
        raise InputError(
            f"The run has {cause}. Name one as `population`, or the trials of one by a pattern with *: "
            f"{listed(choices)}."
        )
    return names


def _are_told_apart(tables: list[pd.DataFrame]) -> bool:
    """Whether each table has a trial or labels of its own, so that none is taken for another's repeat."""
    origins = filter(None, map(origin_of, tables))
    return len({(origin.trial, *sorted(origin.labels.items())) for origin in origins}) == len(tables)
