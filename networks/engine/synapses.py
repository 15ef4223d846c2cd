"""The synapses through which the spikes of a projection or a drive act on a cell."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from dendmem.cells import Receptor, ShortTerm, Site
from dendmem.cells.dendrite_banks import BankedSite
from dendmem.cells.receptors import is_stock
from dendmem.errors import InputError
from dendmem.networks.engine.local_cell import AddedSynapse, LocalCell, Location, kind_of
from dendmem.networks.parts import Drive, Projection, receptors_of, target_of, weights_at

# Those with dm_own_input.inc, whose connections carry their own parameters of short-term plasticity.
_OWN_AND_PLASTIC = ("DmDendrite", "DmDendriteBank", "DmFastAMPA", "DmFastExp2Syn", "DmFastNMDA")


class Synapse(NamedTuple):
    """A point process, with the weight, any plasticity and any slot of a bank that a NetCon to it holds."""

    process: Any
    weight: float
    plasticity: ShortTerm | None = None
    slot: int = 0

    @property
    def further_weights(self) -> tuple[float, ...]:
        """The four weights that follow a NetCon's first, as dm_own_input.inc takes them."""
        return *plasticity_values(self.plasticity), self.slot


class Synapses:
    """Makes or finds one part's synapses."""

    def __init__(self, part: Projection | Drive) -> None:
        self.part = part
        self.target = target_of(part)
        self.receptors = receptors_of(part)

    def weights_ns(self, cell: LocalCell, places: int) -> list[tuple[float, ...]]:
        """Give the weight of each receptor, in nS, at each of a cell's places in the target."""
        by_receptor = [weights_at(weights, self.target, cell.cell, places) for _, weights in self.receptors]
        return list(zip(*by_receptor, strict=True)) if by_receptor else [()] * places

    def spread(self, place: Location, weights_ns: Sequence[float]) -> list[tuple[Receptor, Any, float]]:
        """List each of the part's receptors on each segment of a place, with its share of the weight."""
        segments = place.segments
        return [
            (receptor, segment, weight_ns / len(segments))
            for (receptor, _), weight_ns in zip(self.receptors, weights_ns, strict=True)
            for segment in segments
        ]

    def at(
        self,
        cell: LocalCell,
        place: Location,
        weights_ns: Sequence[float],
        total_factor: float = 1.0,
        largest_factor: float = 1.0,
        is_weighted: bool = False,
    ) -> list[Synapse]:
        """Give a place's own synapses, or else make a new one for each of the part's receptors.

        The stock receptors round their weights, so those count in units of the connections' largest factor.
        """
        if not self.receptors:
            return self.own(place.own) if place.own else []
        made = []
        for receptor, segment, weight_ns in self.spread(place, weights_ns):
            process, weight = receptor.attach(cell.built, segment, weight_ns)
            if is_stock(receptor) and largest_factor:
                process.scale = largest_factor
                weight /= largest_factor
            if self.part.plasticity:
                make_plastic(process, self.part.plasticity)
            self.register(cell, receptor, place, process, total_factor, is_weighted)
            made.append(Synapse(process, weight))
        return made

    def own(self, site: Site) -> list[Synapse]:
        """The synapses that a cell has of its own at a site or the soma."""
        for process, _ in site.synapses if self.part.plasticity else ():
            if kind_of(process) not in _OWN_AND_PLASTIC:
                raise InputError(_no_plasticity(process))
        slot = site.slot if isinstance(site, BankedSite) else 0
        return [Synapse(process, weight, self.part.plasticity, slot) for process, weight in site.synapses]

    def register(
        self,
        cell: LocalCell,
        receptor: Receptor,
        place: Location,
        process: Any,
        total_factor: float,
        is_weighted: bool = False,
    ) -> None:
        """Have a cell keep a new synapse, where changes and records find it."""
        if place.site is not None and place.is_lumped:
            raise InputError("A lumped dendrite takes no more receptors. Give your cell `with_sections`.")
        kept = cell.driven if isinstance(self.part, Drive) else cell.projected
        kept.append(AddedSynapse(receptor, self.part.name, place, process, total_factor, is_weighted))


def plasticity_values(plasticity: ShortTerm | None) -> tuple[float, float, float]:
    """Give plasticity's parameters as the mechanisms take them. A release probability of 0 means none."""
    return (
        (plasticity.release, plasticity.facilitation_ms, plasticity.depression_ms)
        if plasticity
        else (0, 0, 0)
    )


def make_plastic(process: Any, plasticity: ShortTerm) -> None:
    if not hasattr(process, "tau_facilitation"):
        raise InputError(_no_plasticity(process))
    process.release, process.tau_facilitation, process.tau_depression = plasticity_values(plasticity)


def _no_plasticity(process: Any) -> str:
    return (
        f"Its synapse, a {kind_of(process)}, has no short-term plasticity. "
        'Give it one of the stock receptors, such as "AMPA", and a weight.'
    )
