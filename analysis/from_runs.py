"""Spikes from recordings, runs and SONATA files."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import pandas as pd

from dendmem.analysis.found import Found, chosen_population, listed
from dendmem.errors import InputError
from dendmem.io import sonata
from dendmem.result import Data
from dendmem.spike_table import SpikeOrigin, SpikeTable, origin_of

_A_SHARE = "These spikes are one MPI rank's share, so the other cells would seem silent."


def of_recordings(recordings: Sequence[Any], population: str | None) -> Found:
    """Each recording, or each `SpikeTable`, is one trial."""
    tables = []
    for recording in recordings:
        if isinstance(recording, SpikeTable):
            tables.append(recording)
        elif 0 < len(recording.cells) < recording.size:
            raise InputError(f"{_A_SHARE} Run without own_cells.")
        else:
            tables.append(recording.spikes)
    return _of_trials(tables, population, "The recording")


def of_run(run: Data, population: str | None) -> Found:
    """A row of the main table that names its spikes in a column `spikes` gives their trial more labels."""
    if not run.spikes:
        raise InputError("The run has no spikes. Give that of a spiking protocol, or of a circuit.")
    if run.share:
        raise InputError(f"{_A_SHARE} Save the run, and give its folder.")
    has_rows = run.tables and "spikes" in run.table and run.table["spikes"].isin(list(run.spikes)).all()
    rows = run.table.drop_duplicates("spikes") if has_rows else pd.DataFrame({"spikes": []})
    names = _chosen_names(run, population, list(rows["spikes"]))
    tables = [run.spikes[name] for name in names]
    found = _of_trials(tables, population if population in _populations(tables) else None, "The run")
    trials = found.trials.assign(spikes=names)
    origins = list(filter(None, map(origin_of, tables)))
    if len(origins) == len(tables):
        trials["repeat"] = [origin.trial for origin in origins]
    if set(names) <= set(rows["spikes"]):
        labels = (
            rows.rename(columns={"trial": "repeat"}).set_index("spikes").loc[names].reset_index(drop=True)
        )
        trials = trials.drop(columns=labels.columns, errors="ignore").join(labels)
    return found._replace(trials=trials)


def of_sonata(path: Path, population: str | None) -> Found:
    """The spikes.h5 of a run knows the origin of its spikes; another program's file has only the spikes."""
    if sonata.has_origins(path):
        return of_run(Data({}, sonata.read_spikes(path)), population)
    table = sonata.read_population(path, population)
    return _of_trials([table], None, f"{path}")._replace(population=population)


def _chosen_names(run: Data, wanted: str | None, usual: list[str]) -> list[str]:
    """The names of the tables that are the trials. `usual` are those that the main table names."""
    if wanted is None:
        if usual or len(run.spikes) == 1 or _are_told_apart(list(run.spikes.values())):
            return usual or list(run.spikes)
        names = []
    elif wanted in run.spikes:
        names = [wanted]
    else:
        names = [name for name, table in run.spikes.items() if wanted in _populations([table])]
        names = names or [name for name in run.spikes if fnmatchcase(name, wanted)]
    if wanted is not None and wanted not in (present := _populations([run.spikes[name] for name in names])):
        names = (len(present) > 1 and [name for name in names if name in usual]) or names
    if not names:
        choices = list(dict.fromkeys([*_populations(list(run.spikes.values())), *run.spikes]))
        cause = "several sets of spikes" if wanted is None else f"no spikes called {wanted!r}"
        raise InputError(
            f"The run has {cause}. Name one as `population`, or the trials of one by a pattern with *: "
            f"{listed(choices)}."
        )
    return names


def _populations(tables: list[pd.DataFrame]) -> list[str]:
    origins = filter(None, map(origin_of, tables))
    return list(dict.fromkeys(name for origin in origins for name in origin.populations))


def _are_told_apart(tables: list[pd.DataFrame]) -> bool:
    """Whether each table has a trial or labels of its own, so that none is taken for another's repeat."""
    origins = filter(None, map(origin_of, tables))
    return len({(origin.trial, *sorted(origin.labels.items())) for origin in origins}) == len(tables)


def _of_trials(tables: list[pd.DataFrame], wanted: str | None, place: str) -> Found:
    """Trials keep their numbers if no two have the same, and else count from 0."""
    population = chosen_population(_populations(tables), wanted, place)
    origins = list(filter(None, map(origin_of, tables)))
    if population is None or len(origins) < len(tables):
        if any(len(origin.populations) > 1 for origin in origins):
            raise InputError(f"{place} has spikes of an unknown population too. Analyse each kind by itself.")
        trials = pd.DataFrame({"trial": range(len(tables))})
        return Found(_stacked(tables, trials), trials)
    kinds = {(origin.populations.get(population), origin.start_ms, origin.duration_ms) for origin in origins}
    if len(kinds) > 1:
        raise InputError("The trials differ in their cells or their duration. Analyse each kind by itself.")
    numbers = [origin.trial for origin in origins]
    trials = pd.DataFrame([origin.labels for origin in origins], index=range(len(origins)))
    trials.insert(0, "trial", numbers if len(set(numbers)) == len(numbers) else range(len(numbers)))
    parts = [_part(table, origin, population) for table, origin in zip(tables, origins, strict=True)]
    return Found(_stacked(parts, trials), trials, population, *kinds.pop())


def _part(table: pd.DataFrame, origin: SpikeOrigin, population: str) -> pd.DataFrame:
    """One population's spikes, with its cells counted from 0."""
    sizes = list(origin.populations.values())
    cells = table["cell"] - sum(sizes[: list(origin.populations).index(population)])
    return table.assign(cell=cells)[cells.between(0, origin.populations[population] - 1)]


def _stacked(tables: list[pd.DataFrame], trials: pd.DataFrame) -> pd.DataFrame:
    numbered = [table.assign(trial=trial) for trial, table in zip(trials["trial"], tables, strict=True)]
    return pd.concat(numbered, ignore_index=True)[["trial", "cell", "time_ms"]]
