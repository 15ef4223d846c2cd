"""One population's trials from sets of spikes, such as those of recordings or of a run."""

import numpy as np
import pandas as pd

from dendmem.analysis import from_tables, headings
from dendmem.analysis.found import Found, chosen_population
from dendmem.errors import InputError
from dendmem.spike_origin import SpikeOrigin, further_columns, origin_of, with_index_as_columns


def of_sets(
    tables: list[pd.DataFrame], wanted: str | None, place: str, numbers: list[list[int]] | None = None
) -> tuple[Found, pd.DataFrame]:
    """Join sets of spikes into one population's trials.

    The second result has, for each trial, the position of its `set` and its number there, `repeat`.

    Trials keep their numbers if no two have the same, and else count from 0. For a set with a column of
    trials, `numbers` may name further ones, in which no cell fired.
    """
    population = chosen_population(populations_of(tables), wanted, place)
    if population is not None and not all(populations_of([table]) for table in tables if len(table)):
        if len(populations_of(tables)) > 1:
            raise InputError(f"{place} has spikes of an unknown population too. Analyse each kind by itself.")
        population = None
    parts = [
        _of_set(table, population, place, numbers[k] if numbers else []) for k, table in enumerate(tables)
    ]
    kinds = {(part.cells, part.start_ms, part.duration_ms) for part in parts}
    if len(kinds - {(None, None, None)}) > 1:
        raise InputError("The trials differ in their cells or their duration. Analyse each kind by itself.")
    cells, start_ms, duration_ms = kinds.pop() if len(kinds) == 1 else (None, None, None)
    trials = pd.concat([part.trials for part in parts], ignore_index=True)
    sets = np.repeat(range(len(parts)), [len(part.trials) for part in parts])
    places = pd.DataFrame({"set": sets, "repeat": trials["trial"]})
    if trials["trial"].duplicated().any():
        trials["trial"] = range(len(trials))
    numbered = []
    for k, part in enumerate(parts):
        rows = pd.Index(part.trials["trial"]).get_indexer(part.table["trial"])
        numbered.append(part.table.assign(trial=trials["trial"].to_numpy()[sets == k][rows]))
    table = pd.concat(numbered, ignore_index=True)[["trial", "cell", "time_ms"]]
    may_lack_trials = any(part.may_lack_trials for part in parts)
    found = Found(table, trials, population, cells, start_ms, duration_ms, may_lack_trials=may_lack_trials)
    return found, places


def populations_of(tables: list[pd.DataFrame]) -> list[str]:
    """The populations that the sets name, in their origins or else in a column."""
    names: list[str] = []
    for table in tables:
        if origin := origin_of(table):
            names += origin.populations
        elif heading := _population_heading(table):
            names += map(str, further_columns(table)[heading].unique())
    return list(dict.fromkeys(names))


def _population_heading(table: pd.DataFrame) -> str | None:
    return next((name for name in further_columns(table) if headings.role_of(name) == "population"), None)


def _of_set(table: pd.DataFrame, population: str | None, place: str, numbers: list[int]) -> Found:
    """Read one set of spikes. It is one trial, unless a further column numbers several, as a user's may."""
    origin = origin_of(table)
    heading = _population_heading(table)
    rows = with_index_as_columns(pd.DataFrame(table))
    if origin and heading:
        _check_populations(rows["cell"], rows[heading], origin, place)
    if further_columns(table).columns.empty:
        found = Found(rows.assign(trial=0), pd.DataFrame({"trial": [0]}))
    elif origin:
        found = from_tables.of_frame(rows.drop(columns=heading or []), None, from_tables.Format())
    else:
        found = from_tables.of_frame(
            rows, population if heading and len(rows) else None, from_tables.Format()
        )
    if found.may_lack_trials and numbers:
        every = sorted({*numbers, *(found.trials["trial"] if len(rows) else ())})
        found = found._replace(trials=pd.DataFrame({"trial": every}).merge(found.trials, how="left"))
    return _with_origin(found, origin, population, place) if origin else found


def _check_populations(cells: pd.Series, names: pd.Series, origin: SpikeOrigin, place: str) -> None:
    expected = np.repeat(list(origin.populations), list(origin.populations.values()))[cells.to_numpy(int)]
    if (wrong := np.flatnonzero(expected != names.astype(str).to_numpy())).size:
        raise InputError(
            f"{place} has cell {cells.iloc[wrong[0]]} in the population {names.iloc[wrong[0]]}, but its "
            f"SpikeOrigin has it in {expected[wrong[0]]}. Give the origin every population, and count the "
            "cells on from one to the next."
        )


def _with_origin(found: Found, origin: SpikeOrigin, population: str | None, place: str) -> Found:
    """Select one population's spikes, count its cells from 0, and add what their origin says of them."""
    name = population or next(iter(origin.populations))
    if name not in origin.populations:
        raise InputError(f"{place} has trials without the population {name}. Analyse each kind by itself.")
    size = origin.populations[name]
    first = sum(list(origin.populations.values())[: list(origin.populations).index(name)])
    cells = found.table["cell"] - first
    table = found.table.assign(cell=cells)[cells.between(0, size - 1)]
    trials = found.trials.copy()
    for label, value in origin.labels.items():
        if label in trials and not trials[label].dropna().eq(value).all():
            raise InputError(f"{place} has the label {label}={value!r}, and a column that differs. Keep one.")
        trials[label] = np.nan if value is None else value
    if not found.may_lack_trials:
        table, trials = table.assign(trial=origin.trial), trials.assign(trial=origin.trial)
    return found._replace(
        table=table, trials=trials, cells=size, start_ms=origin.start_ms, duration_ms=origin.duration_ms
    )
