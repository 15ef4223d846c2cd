"""A model's inputs from outside, whose synapses and electrodes can serve one trial after another."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dendmem.cells.points import point
from dendmem.cells.receptors import conductance_values, is_stock, kinetic_values, mechanism_for
from dendmem.errors import InputError
from dendmem.networks.circuit import Circuit, errors_naming, layout_of
from dendmem.networks.electrodes import Electrode, OrnsteinUhlenbeck
from dendmem.networks.engine.builder import Model
from dendmem.networks.engine.electrodes import NEVER_MS, SomaticElectrodes, noisy_current
from dendmem.networks.engine.events import Events
from dendmem.networks.engine.local_cell import LocalCell
from dendmem.networks.engine.pointers import Pointers
from dendmem.networks.engine.synapses import Synapse, Synapses
from dendmem.networks.interventions import Silence
from dendmem.networks.parts import Drive
from dendmem.networks.stimuli import Poisson
from dendmem.networks.values import chosen, of_cell, shown


@dataclass
class _AttachedDrive:
    """A drive on this rank's cells.

    Attributes:
        listeners: For each cell, the synapses that each of its trains reaches.
        generators: The mechanisms that draw for themselves, each with its cell and the index of its place.
    """

    circuit: int
    key: str
    drive: Drive
    listeners: list[tuple[LocalCell, list[list[Synapse]]]] = field(default_factory=list)
    generators: list[tuple[Any, int, int]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._seeds: Pointers | None = None

    def draw(self, circuit: Circuit, seed: int, events: Events) -> None:
        """Seed the drive's generators and draw its spikes, for a circuit's trial."""
        layout = layout_of(circuit)
        if self.generators:
            processes, cells, places = zip(*self.generators, strict=True)
            if self._seeds is None:
                self._seeds = Pointers(
                    [pointer for one in processes for pointer in (one._ref_first_x, one._ref_first_y)]
                )
            streams = layout.streams(seed, self.drive.to)
            self._seeds.write(streams.seeds_by_place(self.key, np.array(cells), np.array(places)).ravel())
        trains = []
        for cell, groups in self.listeners:
            rng = layout.streams(seed, self.drive.to, cell.cell).of_trial.generator(self.key)
            for synapses in groups:
                trains.append(_as_times(self.drive.train.times_until(events.end_ms, cell.cell, rng)))
                events.add(synapses, trains[-1])
        if not np.all((times_ms := np.concatenate([np.empty(0), *trains])) >= 0):
            raise InputError(f"Its train has a spike at {times_ms.min():g} ms. Give times of 0 or more.")


class ExternalInputs:
    """The drives and silences of a model's circuits."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._drives: list[_AttachedDrive] = []
        self._electrodes = SomaticElectrodes(model.dt)

    def attach(self) -> None:
        for index, circuit in enumerate(self.model.circuits):
            for key, drive in layout_of(circuit).keyed_drives:
                with errors_naming(drive):
                    self._attach(_AttachedDrive(index, key, drive), self._cells(index, drive.to, drive.cells))
            for silence in circuit.all(Silence):
                with errors_naming(silence):
                    for cell in self._cells(index, silence.population, silence.cells):
                        self._electrodes.add_silence(cell, silence)
        self._electrodes.make()

    def draw(self, events: Events) -> None:
        """Fill in the events, and seed the generators, for the trials that the model's circuits now have."""
        for attached in self._drives:
            with errors_naming(attached.drive):
                attached.draw(self.model.circuits[attached.circuit], self.model.seed, events)
        for switch in self._electrodes.switches:
            events.add_one(*switch)
        events.sort()

    def close(self) -> None:
        for attached in self._drives:
            vars(attached).clear()  # even if a traceback still refers to it
        self._drives.clear()
        self._electrodes.close()
        for cell in self.model.cells:
            cell.driven.clear()

    def _cells(self, circuit: int, population: str, indices: Any) -> list[LocalCell]:
        wanted = chosen(indices, self.model.circuits[circuit].populations[population].size)
        return [cell for cell in self.model.group(circuit, population) if cell.cell in wanted]

    def _attach(self, attached: _AttachedDrive, cells: Sequence[LocalCell]) -> None:
        self._drives.append(attached)
        drive = attached.drive
        synapses = Synapses(drive)
        is_drawn_inside = is_drawn_by_its_receptors(drive)
        for cell in cells:
            if isinstance(drive.train, OrnsteinUhlenbeck):
                attached.generators.append((noisy_current(cell, drive.train), cell.cell, 0))
            elif isinstance(drive.train, Electrode):
                self._electrodes.add(cell, drive.train)
            elif is_drawn_inside:
                attached.generators += _background(cell, drive, synapses)
            else:
                places = cell.places(synapses.target)
                weights_ns = synapses.weights_ns(cell, len(places))
                groups = [synapses.at(cell, *pair) for pair in zip(places, weights_ns, strict=True)]
                together = [[synapse for group in groups for synapse in group]]
                attached.listeners.append((cell, together if drive.shared else groups))


def is_drawn_by_its_receptors(drive: Drive) -> bool:
    """Tell whether `DmBackground` can stand for the drive, which then needs no events and no memory."""
    receptors = [receptor for receptor, _ in Synapses(drive).receptors]
    are_plain = all(is_stock(receptor) and not receptor.opening_per_ms for receptor in receptors)
    return type(drive.train) is Poisson and bool(receptors) and are_plain and drive.plasticity is None


def _background(cell: LocalCell, drive: Drive, synapses: Synapses) -> list[tuple[Any, int, int]]:
    train: Any = drive.train
    rate_hz = of_cell(train.rate_hz, cell.cell)
    timing = {
        "interval": min(1000 / rate_hz, NEVER_MS) if rate_hz else NEVER_MS,
        "onset": of_cell(train.start_ms, cell.cell),
        "offset": min(of_cell(train.stop_ms, cell.cell), NEVER_MS) if rate_hz else 0,
    }
    places = cell.places(synapses.target)
    generators = []
    for k, (place, weights_ns) in enumerate(zip(places, synapses.weights_ns(cell, len(places)), strict=True)):
        for receptor, segment, weight_ns in synapses.spread(place, weights_ns):
            values = kinetic_values(receptor) | conductance_values(receptor, segment, weight_ns)
            process = point(mechanism_for(receptor, "Background"), segment, **values, **timing)
            synapses.register(cell, receptor, place, process, 1.0)
            generators.append((process, cell.cell, 0 if drive.shared else k))
    return generators


def _as_times(answer: Any) -> np.ndarray:
    times_ms = np.asarray(answer)
    if times_ms.ndim != 1 or (times_ms.size and times_ms.dtype.kind not in "iuf"):
        raise InputError(f"Its train gave {shown(answer)}. It must give a flat array of times, in ms.")
    return times_ms
