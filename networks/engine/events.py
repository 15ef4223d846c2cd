"""Events from outside the circuit, which are handed to NEURON a little at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dendmem.cells.base import DELAY_MS
from dendmem.cells.parts import hoc_class
from dendmem.networks.engine.synapses import Synapse


def on_steps(time_ms: Any, dt: float) -> Any:
    """Round a time to the nearest step.

    Halfway between two steps, rounding errors would decide when an event arrives.
    """
    return np.rint(time_ms / dt) * dt


class Events:
    """Trains of events, each for some synapses, in one trial."""

    def __init__(self, dt: float, end_ms: float) -> None:
        self.dt = dt
        self.end_ms = end_ms
        self._delay_ms = on_steps(DELAY_MS, dt)  # injected events ignore it, but CoreNEURON refuses one of 0
        self._inlets: list[Any] = []
        self._trains: list[np.ndarray] = []  # one for each inlet
        self._relayed: list[Any] = []
        self._relays: list[Any] = []
        self._due_ms = np.empty(0)
        self._due_inlets = np.empty(0, dtype=int)

    def add(self, synapses: Sequence[Synapse], times_ms: np.ndarray) -> None:
        """Have an event reach all these synapses at each of these times."""
        if not len(times_ms):
            return
        if len(synapses) == 1:
            inlet = _connection(None, synapses[0], self._delay_ms)
        else:
            self._relays.append(relay := hoc_class("DmRelay")())
            self._relayed += [_connection(relay, synapse, 0) for synapse in synapses]
            inlet = hoc_class("NetCon")(None, relay)
        self._inlets.append(inlet)
        self._trains.append(times_ms)

    def add_one(self, process: Any, weight: float, time_ms: float) -> None:
        self.add([Synapse(process, weight)], np.array([time_ms]))

    def sort(self) -> None:
        """Put the events in order, once all are added."""
        times_ms = on_steps(np.concatenate([np.empty(0), *self._trains]), self.dt)
        order = np.argsort(times_ms, kind="stable")
        self._due_ms = times_ms[order]
        self._due_inlets = np.repeat(np.arange(len(self._trains)), [*map(len, self._trains)])[order]
        self._trains.clear()

    def queue(self, until_ms: float) -> None:
        """Hand NEURON the events that are due before a time. A short event queue is a fast one."""
        due = np.searchsorted(self._due_ms, until_ms)
        inlets = self._due_inlets[:due].tolist()
        senders = {inlet: self._inlets[inlet].event for inlet in set(inlets)}
        for time_ms, inlet in zip(self._due_ms[:due].tolist(), inlets, strict=True):
            senders[inlet](time_ms)
        self._due_ms = self._due_ms[due:]
        self._due_inlets = self._due_inlets[due:]

    def close(self) -> None:
        for objects in (self._inlets, self._relayed, self._relays):
            objects.clear()


def _connection(source: Any, synapse: Synapse, delay_ms: float) -> Any:
    connection = hoc_class("NetCon")(source, synapse.process, 0, delay_ms, synapse.weight)
    for k, value in enumerate(synapse.further_weights, start=1):
        if value:
            connection.weight[k] = value
    return connection
