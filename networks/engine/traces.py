"""The variables that a circuit's `Record`s ask for, sampled while it runs."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from dendmem.cells.shape import conducting_segments
from dendmem.errors import InputError
from dendmem.lazy import pd
from dendmem.networks.circuit import errors_naming
from dendmem.networks.engine import parallel
from dendmem.networks.engine.builder import Model
from dendmem.networks.engine.electrodes import Electrodes
from dendmem.networks.engine.fields import electrode_terms, field_labels, forward_model, membrane_terms
from dendmem.networks.engine.learning import Learner
from dendmem.networks.engine.limits import check_samples
from dendmem.networks.engine.local_cell import PA_PER_NA
from dendmem.networks.engine.samples import Samples
from dendmem.networks.engine.totals import Term, Total
from dendmem.networks.engine.variables import terms_at
from dendmem.networks.interventions import (
    DIPOLE,
    FIELDS,
    LFP,
    MEMBRANE_CURRENT,
    OF_WHOLE_CELLS,
    Record,
    is_of_weights,
)
from dendmem.networks.parts import Projection
from dendmem.networks.values import Indices, chosen

_UNITS = {"v": "mV", ".i": "pA", ".g": "nS", LFP: "mV", DIPOLE: "nA·µm"}

_Key = tuple[int, int]  # the index of a circuit, and that of one of its records


@dataclass
class _Trace:
    """One column of a table: the sum of some variables at a place."""

    order: tuple[int, ...]  # of its circuit, record, cell and place
    label: str
    every: int
    terms: list[tuple[int, float, int | None]]  # as in a `Term`, with indices among the sampled
    samples: np.ndarray

    def take(self, sampled: Samples, steps_before: int) -> None:
        kept = slice(-steps_before % self.every, None, self.every)
        values = sum(
            factor * sampled[index][kept] * (1 if times is None else sampled[times][kept])
            for index, factor, times in self.terms
        )
        start = (steps_before + kept.start) // self.every
        self.samples[start : start + np.size(values)] = values


class Traces:
    """The traces that the `Record`s ask for in one run of a model."""

    def __init__(self, model: Model, sampled: Samples, electrodes: Electrodes) -> None:
        self._electrodes = electrodes
        self.model = model
        self.steps = model.plan.steps
        self._sampled = sampled
        self._samples = 0
        self._traces: list[_Trace] = []
        self._totals: dict[_Key, Total] = {}
        self._records = {
            (index, k): record
            for index, circuit in enumerate(model.circuits)
            for k, record in enumerate(circuit.all(Record))
        }
        for key, record in self._records.items():
            with errors_naming(record):
                self._add(key, record)
        for total in self._totals.values():
            total.close()

    def read(self, steps_before: int) -> None:
        """Thin what was sampled since the last pause."""
        columns: list[_Trace | Total] = [*self._traces, *self._totals.values()]
        for column in columns:
            column.take(self._sampled, steps_before)

    def tables(self) -> list[dict[str, pd.DataFrame]]:
        """Make each circuit's tables: one for each variable, with a column for each place."""
        columns: list[dict[tuple[str, str], dict[str, pd.Series]]] = [
            defaultdict(dict) for _ in self.model.circuits
        ]
        for (index, k, *_), label, samples in sorted(self._rows_of_all_ranks(), key=lambda row: row[0]):
            record = self._records[index, k]
            steps = self.model.plan.first_step + np.arange(len(samples)) * self._every(record)
            table = columns[index][record.variable, self._unit(index, record)]
            series = pd.Series(samples, np.round(steps * self.model.dt, 9))
            table[label] = _merged(table[label], series) if label in table else series
        return [{key[0]: _table(*key, series) for key, series in variables.items()} for variables in columns]

    def _rows_of_all_ranks(self) -> Iterator[tuple[tuple[int, ...], str, np.ndarray]]:
        """Yield the order, the label and the samples of each column."""
        if not self._records:
            return
        own_rows = [(trace.order, trace.label, trace.samples) for trace in self._traces]
        own_shares = {key: (total.count, total.values) for key, total in self._totals.items()}
        rows, shares = zip(*parallel.gather((own_rows, own_shares)), strict=True)
        yield from (row for of_rank in rows for row in of_rank)
        for key, total in self._totals.items():
            counts, sums = zip(*(of_rank[key] for of_rank in shares), strict=True)
            values = np.sum(sums, axis=0) / (sum(counts) if self._records[key].reduce == "mean" else 1)
            for k, label in enumerate(total.labels):
                yield (*key, k), label, values[:, k].astype(np.float32)

    def _unit(self, index: int, record: Record) -> str:
        if is_of_weights(record, self.model.circuits[index].all(Projection)):
            return "nS"
        return _UNITS.get(record.variable) or _UNITS.get(record.variable[-2:], "")

    def _every(self, record: Record) -> int:
        return max(1, round(record.every_ms / self.model.dt))

    def _add(self, key: _Key, record: Record) -> None:
        if record.reduce or record.variable in FIELDS:
            self._totals[key] = Total(_total_labels(record), self._every(record), self.steps, self._sampled)
        if record.variable in OF_WHOLE_CELLS:
            first = len(self._sampled)
            self._add_membranes(key, record)
            self._sampled.begin_with_first_step(range(first, len(self._sampled)))
        elif is_of_weights(record, self.model.circuits[key[0]].all(Projection)):
            self._add_weights(key, record)
        else:
            for cell in self.model.cells(key[0], record.population, record.cells):
                for order, place in enumerate(cell.places(record.target)):
                    terms = terms_at(cell, record, order, place, self._electrodes)
                    self._add_place(key, (cell.cell, order), place.label, terms)

    def _add_place(self, key: _Key, order: tuple[int, ...], label: str, terms: list[Term]) -> None:
        """Add a variable at one place of a cell: as a column, or to its record's total."""
        if total := self._totals.get(key):
            total.add(terms)
            total.count += 1
            return
        record = self._records[key]
        every = self._every(record)
        self._samples += self.steps // every
        check_samples(self._samples, 'Name fewer cells, raise every_ms, or give reduce="mean".')
        add = self._sampled.add
        indexed = [(add(one), factor, None if times is None else add(times)) for one, factor, times in terms]
        samples = np.empty(self.steps // every + 1, dtype=np.float32)
        label = f"{record.population}[{order[0]}] {label}"
        self._traces.append(_Trace((*key, *order), label, every, indexed, samples))

    def _add_membranes(self, key: _Key, record: Record) -> None:
        self.model.h.CVode().use_fast_imem(1)
        cells: list[Any] = self.model.cells(key[0], record.population, record.cells)
        of_electrodes = electrode_terms(cells[0].group, self._electrodes) if cells else {}
        for cell in cells:
            segments = conducting_segments(cell.built)
            currents = membrane_terms(segments, of_electrodes)
            if total := self._totals.get(key):
                is_field = record.variable in FIELDS
                rows = (
                    forward_model(record, cell, segments)
                    if is_field
                    else np.full((len(segments), 1), PA_PER_NA)
                )
                total.count += 1 if is_field else len(segments)
                for terms, weights in zip(currents, rows, strict=True):
                    total.add_weighted(terms, weights)
                continue
            for order, (segment, terms) in enumerate(zip(segments, currents, strict=True)):
                label = f"{segment.sec.name().rpartition('.')[2]}({segment.x:.4g})"
                in_pa = [term._replace(factor=PA_PER_NA * term.factor) for term in terms]
                self._add_place(key, (cell.cell, order), label, in_pa)

    def _add_weights(self, key: _Key, record: Record) -> None:
        count = 0
        seen: Counter[tuple[int, str]] = Counter()
        for (index, number), learner in self.model.learners.items():
            projection = learner.projection
            if (index, projection.to, projection.name) != (key[0], record.population, record.variable[:-2]):
                continue
            size = self.model.circuits[index].populations[projection.source].size
            wanted = _wanted_connections(learner, record, size)
            count += len(wanted)
            if total := self._totals.get(key):
                total.add_elements(learner.weights_ns, wanted, np.ones(len(wanted)))
                total.count += len(wanted)
                continue
            places = learner.group.locations(learner.places)
            for k, cell in zip(wanted.tolist(), learner.cells[wanted].tolist(), strict=True):
                label = f"{places[learner.connections.places[k]].label} from {projection.source}"
                label += f" {learner.connections.sources[k]}"
                seen[cell, label] += 1
                label += f" ({seen[cell, label]})" if seen[cell, label] > 1 else ""
                self._add_place(key, (cell, number, k), label, [Term(learner.weights_ns[k : k + 1])])
        if not self.model.pc.allreduce(count, parallel.SUM):
            raise InputError(
                "That projection has no such connection. Name other cells, sources or sites, or record none."
            )


def _wanted_connections(learner: Learner, record: Record, presynaptic_cells: int) -> np.ndarray:
    """List the connections that a record names. Its target chooses only if it is the indices of sites."""
    connections = learner.connections
    group = learner.group
    is_wanted = np.isin(learner.cells, [*chosen(record.cells, group.population.size)])
    is_wanted &= np.isin(connections.sources, [*chosen(record.sources, presynaptic_cells)])
    if not isinstance(record.target, str):
        sites = group.places(record.target, group.positions())
        of_places = group.ids(learner.places.positions, learner.places.sites)
        is_wanted &= np.isin(of_places, group.ids(sites.positions, sites.sites))[connections.places]
    return np.flatnonzero(is_wanted)


def _total_labels(record: Record) -> list[str]:
    """Name a total's columns, as in "E[mean of 0-9] sites", so that no two records' are confused."""
    cells = "" if record.cells is None else f" of {_in_short(record.cells)}"
    if record.variable in FIELDS:
        places = field_labels(record)
    elif record.variable == MEMBRANE_CURRENT:
        places = ["segments"]
    elif not isinstance(record.target, str):
        places = [f"site {_in_short(record.target)}"]
    else:
        places = ["connections" if record.variable.endswith(".w") else record.target]
    sources = "" if record.sources is None else f" from {_in_short(record.sources)}"
    return [f"{record.population}[{record.reduce or 'sum'}{cells}] {place}{sources}" for place in places]


def _in_short(indices: Indices) -> str:
    values = np.unique(np.ravel(indices))  # type: ignore[arg-type]
    runs = np.split(values, np.flatnonzero(np.diff(values) > 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)


def _merged(one: pd.Series, other: pd.Series) -> pd.Series:
    """Merge the samples that two records took at one place. Where they meet, the finer one's count."""
    finer, coarser = sorted((one, other), key=len, reverse=True)
    return finer.combine_first(coarser)


def _table(variable: str, unit: str, columns: dict[str, pd.Series]) -> pd.DataFrame:
    heading = f"{variable} ({unit})" if unit else variable
    return pd.DataFrame(columns).rename_axis(index="time_ms", columns=heading)
