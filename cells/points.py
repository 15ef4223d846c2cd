"""Making point processes and setting their parameters, in few calls to NEURON, as each call is slow."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from dendmem.mechanisms.loading import hoc, hoc_class, variables_of

PARAMETERS = 1  # NEURON's number for that kind of variable


def point(mechanism: str, segment: Any, **values: float) -> Any:
    """A point process on a segment, with its parameters set."""
    return _maker_of(mechanism).make(segment, values)


class _Maker:
    """Makes the point processes of one mechanism.

    The cells of a population mostly ask for the same values again and again. From the second time on, a
    `MechanismStandard` sets them all in one call.
    """

    def __init__(self, mechanism: str) -> None:
        self._new = hoc_class(mechanism)
        self._parameters = variables_of(hoc(), mechanism, PARAMETERS).keys()
        self._standard = hoc_class("MechanismStandard")(mechanism, PARAMETERS)
        self._copy_from = self._standard._in
        self._copy_to = self._standard.out
        self._standard_values: Mapping[str, float] | None = None
        self._last_values: Mapping[str, float] | None = None

    def make(self, segment: Any, values: Mapping[str, float]) -> Any:
        process = self._new(segment)
        if values == self._standard_values:
            self._copy_to(process)
            return process
        for name, value in values.items():
            setattr(process, name, value)
        if values and values == self._last_values and values.keys() <= self._parameters:
            self._copy_from(process)
            self._standard_values = values
        self._last_values = values
        return process


_maker_of = cache(_Maker)
