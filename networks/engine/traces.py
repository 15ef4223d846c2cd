"""The variables that a circuit's `Record`s ask for, sampled while it runs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dendmem.errors import InputError
from dendmem.lazy import pd
from dendmem.networks.circuit import errors_naming
from dendmem.networks.engine import parallel
from dendmem.networks.engine.builder import Model
from dendmem.networks.engine.electrodes import Electrodes
from dendmem.networks.engine.limits import check_samples
from dendmem.networks.engine.local_cell import (
    PA_PER_NA,
    Conductance,
    LocalCell,
    Location,
    Variable,
    range_variable,
)
from dendmem.networks.engine.samples import Samples
from dendmem.networks.interventions import Record

CLAMP_CURRENT = "Clamp.i"
SPIKE_MV = -15.0
_UNITS = {"v": "mV", ".i": "pA", ".g": "nS"}


@dataclass
class _Trace:
    """One column of a table: the sum of some variables at a place."""

    order: tuple[int, int, int, int]  # of its circuit, record, cell and place
    label: str
    every: int
    terms: list[tuple[int, float]]  # each variable's index among the sampled, and its factor
    samples: np.ndarray
    peaks: np.ndarray | None  # of a soma's voltage: the highest since the sample before
    times: int | None = None  # the index of a variable by which the sum is multiplied

    def take(self, sampled: Samples, steps_before: int) -> None:
        first = -steps_before % self.every
        values = sum(factor * sampled[index][first :: self.every] for index, factor in self.terms)
        if self.times is not None:
            values = values * sampled[self.times][first :: self.every]
        start = (steps_before + first) // self.every
        self.samples[start : start + np.size(values)] = values
        if self.peaks is not None:
            voltages = sampled[self.terms[0][0]]
            spiking = np.flatnonzero(voltages > SPIKE_MV)
            following = np.minimum(-(-(steps_before + spiking) // self.every), len(self.peaks) - 1)
            np.maximum.at(self.peaks, following, voltages[spiking])

    @property
    def values(self) -> np.ndarray:
        return self.samples if self.peaks is None else np.maximum(self.samples, self.peaks)


class Traces:
    """The traces that the `Record`s ask for in one run of a model."""

    def __init__(self, model: Model, sampled: Samples, electrodes: Electrodes) -> None:
        self._electrodes = electrodes
        self.model = model
        self.steps = model.plan.steps
        self._sampled = sampled
        self._samples = 0
        self._traces: list[_Trace] = []
        for index, circuit in enumerate(model.circuits):
            for k, record in enumerate(circuit.all(Record)):
                with errors_naming(record):
                    for cell in model.cells(index, record.population, record.cells):
                        self._add(cell, k, record)

    def read(self, steps_before: int) -> None:
        """Thin what was sampled since the last pause."""
        for trace in self._traces:
            trace.take(self._sampled, steps_before)

    def tables(self) -> list[dict[str, pd.DataFrame]]:
        """Make each circuit's tables: one for each variable, with a column for each place."""
        records = [circuit.all(Record) for circuit in self.model.circuits]
        columns: list[dict[str, dict[str, pd.Series]]] = [defaultdict(dict) for _ in records]
        own_rows = [(trace.order, trace.label, trace.every, trace.values) for trace in self._traces]
        rows = [row for of_rank in parallel.gather(own_rows) for row in of_rank] if any(records) else []
        for (index, k, *_), label, every, samples in sorted(rows, key=lambda row: row[0]):
            time_ms = np.round(
                (self.model.plan.first_step + np.arange(len(samples)) * every) * self.model.dt, 9
            )
            table = columns[index][records[index][k].variable]
            series = pd.Series(samples, time_ms)
            table[label] = _merged(table[label], series) if label in table else series
        return [{name: _table(name, series) for name, series in variables.items()} for variables in columns]

    def _add(self, cell: LocalCell, k: int, record: Record) -> None:
        every = max(1, round(record.every_ms / self.model.dt))
        for order, place in enumerate(cell.places(record.target)):
            self._samples += self.steps // every
            check_samples(self._samples, "Name fewer cells, or raise every_ms.")
            if record.variable == CLAMP_CURRENT:
                clamp_us, clamp_mv = self._electrodes.clamp_at(cell, record.target, order)
                variables = [Variable(clamp_mv, PA_PER_NA), Variable(cell.voltage(place), -PA_PER_NA)]
                times = self._sampled.add(clamp_us)
            else:
                variables, times = _variables(cell, place, record.variable), None
            terms = [(self._sampled.add(pointer), factor) for pointer, factor in variables]
            label = f"{cell.population.name}[{cell.cell}] {place.label}"
            samples = np.empty(self.steps // every + 1, dtype=np.float32)
            peaks = (
                np.full_like(samples, -np.inf) if (record.variable, place.label) == ("v", "soma") else None
            )
            self._traces.append(
                _Trace((cell.group.circuit, k, cell.cell, order), label, every, terms, samples, peaks, times)
            )


def _variables(cell: LocalCell, place: Location, name: str) -> list[Variable]:
    if name == "v":
        return [Variable(cell.voltage(place))]
    if place.is_lumped:
        raise InputError('Of a lumped dendrite only "v" can be recorded. Give your cell `with_sections`.')
    owner, _, quantity = name.rpartition(".")
    if not owner and (pointer := range_variable(place.segment, name)) is not None:
        return [Variable(pointer)]
    there = [
        conductance
        for conductance in cell.conductances(owner)
        if conductance.place.compartment == place.compartment
    ]
    if found := [(one, variable) for one in there if (variable := one.variable(quantity))]:
        conductances, variables = zip(*found, strict=True)
        if quantity not in ("g", "i") and any(one.mod for one in conductances):
            return [Variable(variable.pointer, 1 / len(variables)) for variable in variables]
        return _open_fraction(conductances, variables) if quantity == "s" else list(variables)
    raise InputError(
        f'Cell {cell.cell} has none at its {place.label}. Use "v", a name such as "NMDA.i" or "KIR.g", or '
        "a range variable, with a target that has it. In a mod file, declare it as RANGE."
    )


def _open_fraction(conductances: Sequence[Conductance], opened: Sequence[Variable]) -> list[Variable]:
    """Give the terms of the mean open fraction over all connections of some conductances.

    The mean is weighted by the conductances with which the connections were made.
    """
    if any(conductance.full is None for conductance in conductances):
        raise InputError(
            'A receptor that does not saturate has no open fraction. Record its conductance, ".g".'
        )
    gmax: Any = [conductance.variable("gmax") for conductance in conductances]
    weights = np.array([pointer[0] * factor for pointer, factor in gmax]) + 1e-12
    whole = np.dot(weights, [conductance.full or 0.0 for conductance in conductances]) or 1.0
    return [Variable(s.pointer, weight / whole) for s, weight in zip(opened, weights, strict=True)]


def _merged(one: pd.Series, other: pd.Series) -> pd.Series:
    """Merge the samples that two records took at one place. Where they meet, the finer one's count."""
    finer, coarser = sorted((one, other), key=len, reverse=True)
    return finer.combine_first(coarser)


def _table(variable: str, columns: dict[str, pd.Series]) -> pd.DataFrame:
    unit = _UNITS.get(variable) or _UNITS.get(variable[-2:])
    heading = f"{variable} ({unit})" if unit else variable
    return pd.DataFrame(columns).rename_axis(index="time_ms", columns=heading)
