"""The options with which a protocol reads the user's own pattern."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from dendmem import parameter
from dendmem.io.numerals import Decimal
from dendmem.io.patterns import pattern_and_notes
from dendmem.protocols.framework.base import Protocol


@dataclass(frozen=True, kw_only=True)
class PatternInput(Protocol):
    input: Path | None = parameter(
        None, "Your pattern, a value for each cell: a picture (PNG, JPEG) or a table (CSV, TSV, XLSX, NPY)"
    )
    decimal: Decimal = parameter("auto", "The decimal mark of that table")
    column: tuple[str, ...] | None = parameter(
        None, "Its columns of values, by name or by number from 1; or `all`"
    )

    @cached_property
    def _read_input(self) -> tuple[np.ndarray, list[str]]:
        assert self.input is not None
        return pattern_and_notes(self.input, self.decimal, self.column or (), self._most_values)

    @property
    def _most_values(self) -> float:
        """The size of the largest pattern that the protocol takes."""
        return math.inf

    def _input_notes(self) -> list[str]:
        return super()._input_notes() + (self._read_input[1] if self.input else [])
