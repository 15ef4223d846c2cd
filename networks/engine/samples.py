"""Sampling variables at every step, whether NEURON or the kernel holds them."""

from typing import Any

import numpy as np

from dendmem.cells.parts import hoc_class
from dendmem.networks.engine.kernel import Kernel


class Samples:
    """The values of some variables at each step since the last pause."""

    def __init__(self, kernel: Kernel) -> None:
        self.in_kernel: list[np.ndarray] = []
        self._kernel = kernel
        self._sources: list[Any] = []  # a Vector, or a column of the kernel's samples
        self._of_kernel = np.empty((0, 0))

    def __len__(self) -> int:
        return len(self._sources)

    def __getitem__(self, index: int) -> np.ndarray:
        source = self._sources[index]
        return self._of_kernel[:, source] if isinstance(source, int) else source.as_numpy()

    def add(self, pointer: Any) -> int:
        """Sample a NEURON pointer, or a view of one of the kernel's numbers. Returns its index."""
        if isinstance(pointer, np.ndarray):
            self._sources.append(len(self.in_kernel))
            self.in_kernel.append(pointer)
        else:
            self._sources.append(hoc_class("Vector")().record(pointer))
        return len(self._sources) - 1

    def collect(self) -> None:
        """Make the latest samples readable, in a pause."""
        if self.in_kernel:
            self._of_kernel = self._kernel.take_samples().reshape(-1, len(self.in_kernel))

    def discard(self) -> None:
        for source in self._sources:
            if not isinstance(source, int):
                source.resize(0)
