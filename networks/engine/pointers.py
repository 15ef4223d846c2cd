"""Many NEURON variables, read or written in one call."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dendmem.cells.parts import hoc_class


class Pointers:
    """NEURON variables in a fixed order, which are read or written together."""

    def __init__(self, pointers: Sequence[Any]) -> None:
        self._values = hoc_class("Vector")(len(pointers))
        self._pointers = hoc_class("PtrVector")(len(pointers)) if pointers else None
        if self._pointers is not None:
            point_to = self._pointers.pset  # NEURON takes longer to find a method than to call it
            for k, pointer in enumerate(pointers):
                point_to(k, pointer)

    def read(self) -> np.ndarray:
        if self._pointers is None:
            return np.empty(0)
        self._pointers.gather(self._values)
        return self._values.as_numpy().copy()

    def write(self, values: np.ndarray) -> None:
        if self._pointers is not None:
            self._values.as_numpy()[:] = values
            self._pointers.scatter(self._values)
