"""What reaches a model from outside: trains of spikes, currents and clamps."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from dendmem.cells.base import DELAY_MS
from dendmem.cells.parts import hoc_class, point
from dendmem.errors import InputError
from dendmem.networks.circuit import Circuit, blaming
from dendmem.networks.engine.members import Member, Place
from dendmem.networks.parts import Drive, Projection, Silence, chosen, receptor_of
from dendmem.networks.stimuli import Clamp, Current, Pulse, of_cell

SILENCED_MV, RELEASED_MV = -80.0, 1000.0  # as in dm_clamp.mod

Synapses = list[tuple[Any, float]]  # point processes, each with the weight of a connection to it


def on_steps(time_ms: Any, dt: float) -> Any:
    """The nearest step. Halfway between two, rounding errors would decide when an event arrives."""
    return np.rint(time_ms / dt) * dt


def synapses_at(member: Member, part: Projection | Drive, place: Place, index: int) -> Synapses:
    """The place's own synapses, or a new receptor with the part's weight of that index."""
    if (receptor := receptor_of(part)) is None:
        return place.own.synapses if place.own else []
    if place.is_lumped:
        raise InputError("A lumped dendrite takes no more receptors. Use the cell with its sections.")
    weights_ns = np.ravel(np.asarray(part.weight_ns, dtype=float))
    if 1 < len(weights_ns) <= index:
        raise InputError(
            f"Cell {member.cell} has more sites than there are weights. Give one weight for all."
        )
    process, weight = receptor.attach(member.built, place.segment, weights_ns[index % len(weights_ns)])
    member.added.append(((receptor.name, part.name), place, process))
    return [(process, weight)]


class Inputs:
    """Inlets into the cells, and the events that they still await."""

    def __init__(self, dt: float) -> None:
        self.dt, self.delay_ms = dt, on_steps(DELAY_MS, dt)
        self._inlets: list[Any] = []
        self._trains: list[np.ndarray] = []  # one for each inlet
        self._connections: list[Any] = []
        self._parts: list[Any] = []
        self._due_ms, self._due_inlets = np.empty(0), np.empty(0, dtype=int)

    def attach(self, circuit: Circuit, population: str, members: Sequence[Member]) -> None:
        size = circuit.populations[population].size
        pulses: dict[int, list[Pulse]] = defaultdict(list)
        for drive in (drive for drive in circuit.all(Drive) if drive.to == population):
            cells = chosen(drive.cells, size)
            with blaming(drive):
                for member in (member for member in members if member.cell in cells):
                    if isinstance(drive.train, Pulse):
                        pulses[member.cell].append(drive.train)
                    elif isinstance(drive.train, Clamp):
                        self._clamp(member, drive.train.at_ms, drive.train.voltages_mv)
                    else:
                        self._spikes(member, drive)
        for member in members:
            self._currents(member, pulses.get(member.cell, []))
        for silence in (part for part in circuit.all(Silence) if part.population == population):
            cells = chosen(silence.cells, size)
            for member in (member for member in members if member.cell in cells):
                self._clamp(member, (silence.start_ms, silence.stop_ms), (SILENCED_MV, RELEASED_MV))

    def sort(self) -> None:
        """Put all events in order, once everything is attached."""
        times = on_steps(np.concatenate([np.empty(0), *self._trains]), self.dt)
        if not np.all(times >= 0):
            raise InputError(f"A stimulus has a spike at {times.min():g} ms. Give times of 0 or more.")
        order = np.argsort(times, kind="stable")
        self._due_ms = times[order]
        self._due_inlets = np.repeat(np.arange(len(self._trains)), [*map(len, self._trains)])[order]
        self._trains.clear()

    def queue(self, until_ms: float) -> None:
        """Hand NEURON the input that is due before a time; a short event queue is a fast one."""
        due = np.searchsorted(self._due_ms, until_ms)
        inlets = self._due_inlets[:due].tolist()
        senders = {inlet: self._inlets[inlet].event for inlet in set(inlets)}
        for time, inlet in zip(self._due_ms[:due].tolist(), inlets, strict=True):
            senders[inlet](time)
        self._due_ms, self._due_inlets = self._due_ms[due:], self._due_inlets[due:]

    def close(self) -> None:
        for objects in (self._inlets, self._connections, self._parts):
            objects.clear()

    def _spikes(self, member: Member, drive: Drive) -> None:
        rng = member.streams.generator(drive.name)
        places = member.places(drive.aim)
        groups = [synapses_at(member, drive, place, k) for k, place in enumerate(places)]
        for synapses in [[pair for group in groups for pair in group]] if drive.shared else groups:
            if len(times_ms := drive.train.times_ms(member.cell, rng)):
                self._inlet(synapses, times_ms)

    def _currents(self, member: Member, pulses: list[Pulse]) -> None:
        """An inlet for each change of the summed current."""
        if not pulses:
            return
        soma = member.built.soma
        na_per_ua_cm2 = soma.area() * 1e-5
        changes: dict[float, float] = defaultdict(float)
        for pulse in pulses:
            if amplitude := of_cell(pulse.amplitude, member.cell):
                amplitude /= na_per_ua_cm2 if isinstance(pulse, Current) else 1
                changes[on_steps(pulse.start_ms, self.dt)] += amplitude
                changes[on_steps(pulse.stop_ms, self.dt)] -= amplitude
        if soma.sec.has_membrane("extracellular"):  # only an electrode's current does not cross the membrane
            self._parts += [
                point("IClamp", soma, delay=time, dur=1e15, amp=step * na_per_ua_cm2)
                for time, step in changes.items()
            ]
        elif changes:
            self._parts.append(electrode := point("DmCurrent", soma))
            for time, step in changes.items():
                self._inlet([(electrode, step * na_per_ua_cm2)], np.array([time]))

    def _clamp(self, member: Member, times_ms: Iterable[float], voltages_mv: Iterable[float]) -> None:
        self._parts.append(clamp := point("DmClamp", member.built.soma))
        latest = {on_steps(time, self.dt): mv for time, mv in zip(times_ms, voltages_mv, strict=True)}
        for time, voltage_mv in latest.items():
            self._inlet([(clamp, voltage_mv)], np.array([time]))

    def _inlet(self, synapses: Synapses, times_ms: np.ndarray) -> None:
        """A connection whose events reach all these synapses at once."""
        net_con = hoc_class("NetCon")
        if len(synapses) == 1:  # injected events ignore the delay, but CoreNEURON refuses one of 0
            inlet = net_con(None, synapses[0][0], 0, self.delay_ms, synapses[0][1])
        else:
            self._parts.append(relay := hoc_class("DmRelay")())
            self._connections += [net_con(relay, synapse, 0, 0, weight) for synapse, weight in synapses]
            inlet = net_con(None, relay)
        self._inlets.append(inlet)
        self._trains.append(times_ms)
