"""The synapses of a large projection in bundles, to each of which a presynaptic cell needs few NetCons."""

from typing import Any, NamedTuple

import numpy as np

from dendmem.cells import Receptor, ShortTerm
from dendmem.cells.points import point
from dendmem.cells.receptors import conductance_values, is_stock, kinetic_values, mechanism_for
from dendmem.networks.engine.connector import Connector
from dendmem.networks.engine.entries import BASE, FULL_WEIGHT, as_entries, in_groups
from dendmem.networks.engine.synapses import make_plastic
from dendmem.networks.engine.wiring import PlaceInputs, ReachedPlace, has_one_sum
from dendmem.networks.layout import Layout
from dendmem.networks.parts import Projection, receptors_of

ENTRIES = 8  # of a NetCon
MOST_WAITING = 200_000  # connections of one bundle
BUNDLED_FROM = 2000  # connections of one projection


def is_bundled(layout: Layout, projection: Projection) -> bool:
    receptors = [receptor for receptor, _ in receptors_of(projection)]
    return (
        bool(receptors) and all(map(is_stock, receptors)) and layout.synapses_of(projection) >= BUNDLED_FROM
    )


class Slot(NamedTuple):
    """The summed activation of one place's inputs, which is one of a bundle's `totals` times a scale."""

    receptor: Receptor
    totals: Any
    position: int
    scale: float

    def synapse(self, segment: Any, weight_ns: float) -> Any:
        """Make a synapse that reads this slot."""
        values = conductance_values(self.receptor, segment, weight_ns)
        synapse = point(mechanism_for(self.receptor, "Synapse"), segment, scale=self.scale, **values)
        synapse._ref_slot = self.totals[self.position]
        return synapse


class Bundle:
    """Takes the inputs of one synapse after another, for one receptor and delay, and then connects them."""

    def __init__(
        self, receptor: Receptor, plasticity: ShortTerm | None, segment: Any, delay_ms: float
    ) -> None:
        self.process = point("DmBundle", segment, **kinetic_values(receptor))
        if plasticity:
            make_plastic(self.process, plasticity)
        self._receptor = receptor
        self._delay_ms = delay_ms
        self._totals = self.process._ref_total
        self._inputs: list[PlaceInputs] = []
        self._scales: list[float] = []
        self._waiting = 0

    @property
    def is_full(self) -> bool:
        return len(self._inputs) == BASE - 1 or self._waiting > MOST_WAITING

    def add_slot(self, inputs: PlaceInputs) -> Slot:
        scale = inputs.largest_factor / FULL_WEIGHT or 1.0
        self._inputs.append(inputs)
        self._scales.append(scale)
        self._waiting += len(inputs.gids)
        return Slot(self._receptor, self._totals, len(self._inputs), scale)

    def connect(self, connector: Connector) -> None:
        self.process.last_slot = len(self._inputs)
        gids, factors, *_ = zip(*self._inputs, strict=True)
        counts = [*map(len, gids)]
        slots = np.repeat(np.arange(1, len(gids) + 1), counts)
        weights = np.concatenate(factors) / np.repeat(self._scales, counts)
        entries = as_entries(np.concatenate(gids), slots, weights)
        self._inputs.clear()
        profile = self.process.profile
        for k, weight in enumerate(entries.profile.tolist()):
            profile[k] = weight
        starts, _ = in_groups(entries.gids, ENTRIES)
        if len(starts):
            connector.add_entries(self.process, entries.gids[starts], starts, entries.values, self._delay_ms)


class Bundles:
    """The bundles of one projection. Each is connected once it is full, which frees its inputs' memory."""

    def __init__(self, connector: Connector, projection: Projection) -> None:
        self._connector = connector
        self._receptors = [receptor for receptor, _ in receptors_of(projection)]
        self._plasticity = projection.plasticity
        self._has_one_sum = has_one_sum(projection)
        self._filling: dict[tuple[Receptor, float], Bundle] = {}
        self._shared: dict[tuple[Receptor, float], Slot] = {}
        self._processes: list[Any] = []

    def slots_for(self, reached: ReachedPlace) -> list[Slot]:
        """Give a slot with a place's inputs for each of the projection's receptors."""
        return [self._slot(receptor, reached) for receptor in self._receptors]

    def finish(self) -> list[Any]:
        """Connect the last bundles. Returns the point processes of all, which the model must keep."""
        for bundle in self._filling.values():
            bundle.connect(self._connector)
        return self._processes

    def _slot(self, receptor: Receptor, reached: ReachedPlace) -> Slot:
        kind = (receptor, reached.delay_ms)
        if kind in self._shared:
            return self._shared[kind]
        bundle = self._filling.get(kind)
        if bundle and bundle.is_full:
            bundle.connect(self._connector)
            bundle = None
        if bundle is None:
            bundle = Bundle(receptor, self._plasticity, reached.place.segment, reached.delay_ms)
            self._filling[kind] = bundle
            self._processes.append(bundle.process)
        slot = bundle.add_slot(reached.inputs)
        if self._has_one_sum:
            self._shared[kind] = slot
        return slot
