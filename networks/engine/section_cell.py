"""The places and conductances of a cell that is built of NEURON's sections."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from dendmem.cells import BuiltCell
from dendmem.cells.targets import region_of, segment_of
from dendmem.networks.engine.group import Group
from dendmem.networks.engine.local_cell import (
    LUMPED,
    NS_PER_US,
    Conductance,
    LocalCell,
    Location,
    Variable,
    kind_of,
    variable_of,
)
from dendmem.networks.population import REGIONS, Target, is_named, site_indices

_OWN_RECEPTORS = {"DmFastNMDA": "NMDA", "DmNMDA": "NMDA", "DmFastAMPA": "AMPA", "DmAMPA": "AMPA"}
_OF_KIR = {"gmax": "gmax", "g": "chord", "i": "current", "s": "open"}


class SectionCell(LocalCell):
    """A built cell that lives on this rank."""

    def __init__(self, group: Group, position: int, built: BuiltCell) -> None:
        super().__init__(group, position)
        self.built = built

    def places(self, target: Target) -> list[Location]:
        if not isinstance(target, str) or target == "sites":
            return [self._site(k) for k in site_indices(target, len(self.built.sites), self.cell)]
        return (
            [Location("soma", self.built.soma, self.built.cue)] if target == "soma" else self._region(target)
        )

    def segments(self, target: Target | None) -> list[Any]:
        if target is None:
            return [segment for section in self.built.soma.sec.wholetree() for segment in section]
        places = self.places(target)
        if is_named(target, "soma", *REGIONS):
            return [segment for place in places for segment in place.segment.sec]
        return [segment for place in places for segment in place.segments]

    def voltage(self, place: Location) -> Any:
        has_own = place.site is not None and place.own and place.own.voltage is not None
        return place.own.voltage if has_own and place.own else place.segment._ref_v

    @property
    def soma_um2(self) -> float:
        return float(self.built.soma.area())

    def _within(self, target: Target, conductances: list[Conductance]) -> list[Conductance]:
        if is_named(target, *REGIONS):
            sections = {place.segment.sec for place in self.places(target)}
            return [one for one in conductances if self._shaft_of(one.place) in sections]
        if is_named(target, "soma"):
            segments = set(self.segments(target))
            return [one for one in conductances if one.place.compartment in segments]
        return super()._within(target, conductances)

    def _site(self, k: int) -> Location:
        site = self.built.sites[k]
        segment = segment_of(self.built, site)
        return Location(f"site {k}", segment, site, k)

    def _region(self, region: str) -> list[Location]:
        sections = region_of(self.built, region, f"The cells of {self.population.name}")
        return [Location(section.name().rpartition(".")[2], section(0.5)) for section in sections]

    def _shaft_of(self, place: Location) -> Any:
        """Give the section that decides a place's region: for a spine, the section that bears it."""
        section = place.segment.sec
        return section.parentseg().sec if section in getattr(self.built.sections, "spine", ()) else section

    def _own_conductances(self) -> Iterator[Conductance]:
        for place in (*self.places("soma"), *self.places("sites")):
            for synapse, _ in place.own.synapses if place.own else ():
                if kind := _OWN_RECEPTORS.get(kind_of(synapse)):
                    variable = partial(variable_of, synapse)
                    yield Conductance((kind,), place, synapse, variable, share=1 / len(place.segments))
                elif kind_of(synapse) == LUMPED:
                    for kind in ("NMDA", "AMPA", "KIR"):
                        gmax = Variable(getattr(synapse, f"_ref_g_{kind.lower()}"), NS_PER_US)
                        yield Conductance((kind,), place, (synapse, kind), {"gmax": gmax}.get)
            if place.site is not None and place.segment.sec.has_membrane("dm_kir") and not place.is_lumped:
                area_um2 = sum(segment.area() for segment in place.segments)
                for segment in place.segments:
                    key = (segment, "gmax_dm_kir")
                    share = segment.area() / area_um2
                    yield Conductance(("KIR",), place, key, partial(_kir_variable, segment), share=share)


def _kir_variable(segment: Any, name: str) -> Variable | None:
    if name not in _OF_KIR:
        return None
    total = 10 * segment.area()  # from S/cm² to nS, and from mA/cm² to pA
    return Variable(getattr(segment.dm_kir, f"_ref_{_OF_KIR[name]}"), 1.0 if name == "s" else total)
