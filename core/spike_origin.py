"""What spikes are spikes of: their cells, their period and their trial."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from importlib import import_module
from numbers import Integral, Real
from typing import Any

import numpy as np

from dendmem.errors import InputError
from dendmem.lazy import pd

EDGE_MS = 1e-6  # a spike this close before an edge in time is on it, but for the rounding of floats
ROUNDING_MS = 0.5  # a run ends on a step, which may lie this far from the time that was asked for


@dataclass(frozen=True)
class SpikeOrigin:
    """The cells, the period and the trial that some spikes come from. The spikes alone cannot tell them.

    Args:
        populations: The number of cells in each population, silent ones included. The cells' numbers start
            at 0, and count on from one population to the next.
        duration_ms: For how long the cells were observed, in ms.
        trial: The number of the trial.
        start_ms: The time, in ms, from which the cells were observed.
        labels: The trial's conditions, such as `{"cue_deg": 90}`. Each is a number or text.

    >>> SpikeOrigin({"E": 72, "I": 18}, duration_ms=2000).cells
    90
    """

    populations: dict[str, int]
    duration_ms: float
    trial: int = 0
    start_ms: float = 0.0
    labels: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        sizes = self.populations if isinstance(self.populations, dict) else {}
        if not sizes or not all(isinstance(size, Integral) and int(size) > 0 for size in sizes.values()):
            raise InputError(f'`populations` is {self.populations!r}. Give their sizes, as in {{"E": 72}}.')
        times_ms = (self.start_ms, self.duration_ms)
        if not all(isinstance(ms, Real) and math.isfinite(ms) for ms in times_ms) or self.duration_ms <= 0:
            raise InputError(f"start_ms and duration_ms are {times_ms}. Give two times, the second above 0.")
        if not isinstance(self.trial, Integral):
            raise InputError(f"`trial` is {self.trial!r}. Give a whole number.")
        plain = {
            "populations": {str(name): int(size) for name, size in sizes.items()},
            "duration_ms": float(self.duration_ms),
            "trial": int(self.trial),
            "start_ms": float(self.start_ms),
            "labels": {name: _plain_label(name, value) for name, value in self.labels.items()},
        }
        for name, value in plain.items():
            object.__setattr__(self, name, value)

    @property
    def cells(self) -> int:
        """The number of cells in all the populations."""
        return sum(self.populations.values())

    @property
    def stop_ms(self) -> float:
        """The time, in ms, until which the cells were observed."""
        return self.start_ms + self.duration_ms


def with_origin(table: pd.DataFrame, origin: SpikeOrigin) -> pd.DataFrame:
    """Make a `SpikeTable`, whose class, as a DataFrame, is not imported until then."""
    return import_module("dendmem.spike_table").SpikeTable.of(table, origin)


def origin_of(table: pd.DataFrame) -> SpikeOrigin | None:
    """The origin of a table of spikes, or None for a plain table, such as one of an old run folder."""
    origin = getattr(table, "__dict__", {}).get("origin")  # and not a column of that name
    return origin if isinstance(origin, SpikeOrigin) else None


def with_index_as_columns(table: pd.DataFrame) -> pd.DataFrame:
    """A table with the named levels of its index as columns, unless it has columns of those names."""
    levels = [name for name in table.index.names if name is not None and name not in table]
    return table.reset_index(levels) if levels else table


def further_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Whatever a table of spikes has beside `cell` and `time_ms`, such as the trial of each."""
    return with_index_as_columns(table).drop(columns=["cell", "time_ms"])


def _plain_label(name: str, value: Any) -> Any:
    """A label as JSON can hold it."""
    value = value.item() if isinstance(value, np.generic) else value
    if name == "trial" or not (value is None or isinstance(value, str | int | float)):
        raise InputError(f"The label {name} is {value!r}. Give a number or text, and not the name `trial`.")
    return None if isinstance(value, float) and math.isnan(value) else value
