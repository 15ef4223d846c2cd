"""The NetCons without a source through which the kernel sends events to point processes."""

from typing import Any

from dendmem.cells.parts import hoc_class

# A port's delay is this plus its number, by which kernel_in_coreneuron.hpp knows it in CoreNEURON's copy.
FIRST_PORT = 1e12


class Ports:
    """One rank's ports, which are numbered from 0."""

    def __init__(self) -> None:
        self.connections = hoc_class("List")()
        self._append = self.connections.append  # NEURON takes longer to find a method than to call it
        self.count = 0
        self.latest: Any = None

    def add(self, process: Any, weight: float = 0.0) -> int:
        """Make a port to a point process, and return its number."""
        self.latest = hoc_class("NetCon")(None, process, 0, FIRST_PORT + self.count, weight)
        self._append(self.latest)
        self.count += 1
        return self.count - 1

    def keep_first(self, count: int) -> None:
        self.latest = None
        if not count:
            self.connections.remove_all()
        for number in reversed(range(count, int(self.connections.count()))):
            self.connections.remove(number)
        self.count = count
