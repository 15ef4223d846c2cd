"""A built cell within a circuit, and the finding of its places and variables by name."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from dendmem.cells import BuiltCell, Receptor, Site
from dendmem.cells.dendrite_banks import BankedSite
from dendmem.cells.reduction.reduction import GROUP as REDUCED
from dendmem.errors import InputError
from dendmem.networks.population import REGIONS, Population, Target, is_named, site_indices

NS_PER_US = PA_PER_NA = 1000.0
_GROUPS = {"basal": ("dend",), "apical": ("apic",), "dendrites": ("dend", "apic"), "axon": ("axon",)}
LUMPED = ("DmDendrite", "DmDendriteBank")
_OWN_RECEPTORS = {"DmFastNMDA": "NMDA", "DmNMDA": "NMDA", "DmFastAMPA": "AMPA", "DmAMPA": "AMPA"}


class Location(NamedTuple):
    """The soma, a site, or the middle of a section. `own` has the synapses that the cell has there."""

    label: str
    segment: Any
    own: Site | None = None
    site: int | None = None

    @property
    def segments(self) -> Sequence[Any]:
        """The segments over which whatever is added here is spread evenly."""
        return self.own.segments if isinstance(self.own, Site) and self.own.segments else [self.segment]

    @property
    def is_lumped(self) -> bool:
        synapses = self.own.synapses if self.own and self.site is not None else ()
        return any(kind_of(synapse) in LUMPED for synapse, _ in synapses)

    def pointer(self, dendrite: Any, name: str) -> Any:
        """Give the pointer to a variable of this site's lumped dendrite, which `dendrite` holds."""
        pointer = getattr(dendrite, f"_ref_{name}")
        return pointer[self.own.slot] if isinstance(self.own, BankedSite) else pointer

    @property
    def compartment(self) -> Any:
        """The compartment of this place: its segment, or its label if it is a lumped dendrite.

        A lumped dendrite does not share the membrane potential of its segment.
        """
        return self.label if self.is_lumped else self.segment


class Variable(NamedTuple):
    """A NEURON pointer, and the factor that puts its value in our units."""

    pointer: Any
    factor: float = 1.0


class Conductance(NamedTuple):
    """One synapse, or the KIR of one site.

    Attributes:
        names: Those by which changes and records find it.
        place: Where it is.
        key: The same whenever it is found.
        variables: What it has of gmax, g, i and s.
        full: The value of s when all is open; None if it does not saturate.
        is_weighted: Whether its connections have factors of their own on gmax.
        share: Its part of the whole, if that is spread over the segments of a site.
    """

    names: tuple[str, ...]
    place: Location
    key: Any
    variables: dict[str, Variable]
    full: float | None = 1.0
    is_weighted: bool = False
    share: float = 1.0


@dataclass(slots=True)
class AddedSynapse:
    """A receptor that a projection or drive has put on a cell, with the sum of its connections' factors."""

    receptor: Receptor
    part_name: str
    place: Location
    process: Any
    total_factor: float
    is_weighted: bool


@dataclass
class LocalCell:
    """A cell that lives on this rank. `circuit` is an index, and so is `cell`, within its population."""

    gid: int
    circuit: int
    population: Population
    cell: int
    sources: np.ndarray  # the gid of each site's presynaptic cell, or NO_SOURCE
    built: BuiltCell
    projected: list[AddedSynapse] = field(default_factory=list)
    driven: list[AddedSynapse] = field(default_factory=list)

    def places(self, target: Target) -> list[Location]:
        if not isinstance(target, str) or target == "sites":
            return [self._site(k) for k in site_indices(target, len(self.built.sites), self.cell)]
        return (
            [Location("soma", self.built.soma, self.built.cue)] if target == "soma" else self._region(target)
        )

    def segments(self, target: Target | None) -> list[Any]:
        """All the segments of a target, or of the whole cell."""
        if target is None:
            return [segment for section in self.built.soma.sec.wholetree() for segment in section]
        places = self.places(target)
        if is_named(target, "soma", *REGIONS):
            return [segment for place in places for segment in place.segment.sec]
        return [segment for place in places for segment in place.segments]

    def conductances(self, name: str, target: Target | None = None) -> list[Conductance]:
        """Find the conductances in a target that have the name of a receptor, a projection or a drive."""
        found = [conductance for conductance in self._conductances() if name in conductance.names]
        if target is None:
            return found
        if is_named(target, *REGIONS):
            sections = {place.segment.sec for place in self.places(target)}
            return [conductance for conductance in found if self._shaft_of(conductance.place) in sections]
        is_soma = is_named(target, "soma")
        within = set(
            self.segments(target) if is_soma else [place.compartment for place in self.places(target)]
        )
        return [conductance for conductance in found if conductance.place.compartment in within]

    def _site(self, k: int) -> Location:
        site = self.built.sites[k]
        if isinstance(site, BankedSite):
            return Location(f"site {k}", self.built.soma, site, k)
        is_located = site.synapses and hasattr(site.synapses[0][0], "get_segment")
        segment = site.synapses[0][0].get_segment() if is_located else self.built.soma
        return Location(f"site {k}", segment, site, k)

    def _region(self, region: str) -> list[Location]:
        if region != "axon" and hasattr(self.built.sections, REDUCED):
            raise InputError(
                f'The cells of {self.population.name} have a reduced tree, in which "{region}" is no longer '
                'a place. Use "sites", or the full tree.'
            )
        sections = [
            section for group in _GROUPS[region] for section in getattr(self.built.sections, group, ())
        ]
        if not sections:
            raise InputError(
                f'The cells of {self.population.name} have no sections in "{region}". Use "soma".'
            )
        return [Location(section.name().rpartition(".")[2], section(0.5)) for section in sections]

    def _shaft_of(self, place: Location) -> Any:
        """Give the section that decides a place's region: for a spine, the section that bears it."""
        section = place.segment.sec
        return section.parentseg().sec if section in getattr(self.built.sections, "spine", ()) else section

    def _conductances(self) -> Iterator[Conductance]:
        for place in (*self.places("soma"), *self.places("sites")):
            for synapse, _ in place.own.synapses if place.own else ():
                if kind := _OWN_RECEPTORS.get(kind_of(synapse)):
                    yield Conductance(
                        (kind,), place, synapse, _variables_of(synapse), share=1 / len(place.segments)
                    )
                elif kind_of(synapse) in LUMPED:
                    for kind in ("NMDA", "AMPA", "KIR"):
                        gmax = Variable(place.pointer(synapse, f"g_{kind.lower()}"), NS_PER_US)
                        yield Conductance((kind,), place, (self.gid, place.label, kind), {"gmax": gmax})
            if place.site is not None and place.segment.sec.has_membrane("dm_kir") and not place.is_lumped:
                yield from (_kir(place, segment) for segment in place.segments)
        for added in (*self.projected, *self.driven):
            saturates = added.receptor.saturating or added.receptor.opening_per_ms
            full = added.total_factor if saturates else None
            names = (added.receptor.name, added.part_name)
            variables = _variables_of(added.process)
            share = 1 / len(added.place.segments)
            yield Conductance(names, added.place, added.process, variables, full, added.is_weighted, share)


def range_variable(segment: Any, name: str) -> Any:
    """The pointer to one of NEURON's variables, or None if the segment has none of that name."""
    try:
        return getattr(segment, f"_ref_{name}") if name.isascii() and name.isidentifier() else None
    except (AttributeError, RuntimeError, NameError):
        return None


def kind_of(process: Any) -> str:
    """The name of a point process's mechanism."""
    return str(process.hname().partition("[")[0])


def _variables_of(process: Any) -> dict[str, Variable]:
    factors = {"gmax": NS_PER_US, "g": NS_PER_US, "i": PA_PER_NA, "s": 1.0}
    return {
        name: Variable(getattr(process, f"_ref_{name}"), factor)
        for name, factor in factors.items()
        if hasattr(process, name)
    }


def _kir(place: Location, segment: Any) -> Conductance:
    kir = segment.dm_kir
    total = 10 * segment.area()  # from S/cm² to nS, and from mA/cm² to pA
    variables = {
        "gmax": Variable(kir._ref_gmax, total),
        "g": Variable(kir._ref_chord, total),
        "i": Variable(kir._ref_current, total),
        "s": Variable(kir._ref_open),
    }
    share = segment.area() / sum(other.area() for other in place.segments)
    return Conductance(("KIR",), place, (segment, "gmax_dm_kir"), variables, share=share)
