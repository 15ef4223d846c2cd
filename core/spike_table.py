"""A table of spikes that knows what they are spikes of. Importing this module imports pandas."""

from dataclasses import replace
from typing import Any, ClassVar

import pandas as pd

from dendmem.errors import InputError
from dendmem.spike_origin import SpikeOrigin


class SpikeTable(pd.DataFrame):
    """A DataFrame of `cell` and `time_ms` with an `origin`, which is saved with it and which analyses use.

    A recording's `spikes` are one. A table that is derived from it, by selecting rows or shifting times, is
    a plain DataFrame, since the origin may no longer be true of it. Make one with `of`: the constructor is
    that of pandas, whose `data`, `index`, `columns`, `dtype` and `copy` give no origin.

    >>> table = pd.DataFrame({"cell": [1], "time_ms": [12.5]})
    >>> SpikeTable.of(table, SpikeOrigin({"E": 72}, duration_ms=2000)).origin.cells
    72
    """

    _metadata: ClassVar[list[str]] = ["origin"]  # so that it reaches another process
    origin: SpikeOrigin

    @classmethod
    def of(cls, table: pd.DataFrame, origin: SpikeOrigin) -> "SpikeTable":
        """Say what a table's spikes are spikes of.

        Args:
            table: The columns `cell` and `time_ms`. Further ones, such as `trial`, are saved and read too.
            origin: The cells and the period, within which every spike must lie.

        Returns:
            The same rows, with their origin.
        """
        if not isinstance(table, pd.DataFrame) or not {"cell", "time_ms"} <= set(table):
            raise InputError("Give the spikes as a DataFrame with the columns cell and time_ms.")
        if not table["cell"].between(0, origin.cells - 1).all():
            raise InputError(
                f"The spikes are of cells {table['cell'].min()} to {table['cell'].max()}, but their origin "
                f"has {origin.cells} cells. Count them from 0, and give the size of every population."
            )
        spikes = cls(table)
        spikes.origin = origin
        return spikes

    def labelled(self, *, trial: int | None = None, **labels: Any) -> "SpikeTable":
        """Add the conditions of the trial, by which the analyses can then select and group.

        Args:
            trial: The trial's number, if it is not that of the circuit.
            **labels: Numbers or text, such as `cue_deg=90`.

        Returns:
            The same spikes, with those labels in their origin.
        """
        number = self.origin.trial if trial is None else trial
        return self.of(self, replace(self.origin, trial=number, labels=self.origin.labels | labels))
