"""One cell within a circuit, and the finding of its places and conductances by name."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dendmem.cells import Site
from dendmem.cells.receptors import ModReceptor
from dendmem.errors import InputError
from dendmem.mechanisms import hoc
from dendmem.mechanisms.users_mod import NS_PER_UNIT, UsersMod
from dendmem.networks.engine import arrays
from dendmem.networks.engine.group import Added, Group
from dendmem.networks.population import Target

NS_PER_US = PA_PER_NA = 1000.0
LUMPED = "DmDendrite"
_FACTORS = {"gmax": NS_PER_US, "g": NS_PER_US, "i": PA_PER_NA, "s": 1.0}
_SHOWN = ("g", "i", "s")  # in the kernel's order


class Location(NamedTuple):
    """The soma, a site, or the middle of a section. `own` has the synapses that the cell has there.

    A cell in arrays has no segment.
    """

    label: str
    segment: Any = None
    own: Site | None = None
    site: int | None = None

    @property
    def segments(self) -> Sequence[Any]:
        """The segments over which whatever is added here is spread evenly."""
        return self.own.segments if isinstance(self.own, Site) and self.own.segments else [self.segment]

    @property
    def is_lumped(self) -> bool:
        synapses = self.own.synapses if self.own and self.site is not None else ()
        return any(kind_of(synapse) == LUMPED for synapse, _ in synapses)

    @property
    def compartment(self) -> Any:
        """The compartment of this place: its segment, or its label if it has no segment for itself."""
        return self.label if self.segment is None or self.is_lumped else self.segment


class Variable(NamedTuple):
    """A NEURON pointer or a view of one of the kernel's numbers, and the factor that puts it in our units."""

    pointer: Any
    factor: float = 1.0


class Conductance(NamedTuple):
    """One synapse, or the KIR of one site.

    Attributes:
        names: Those by which changes and records find it.
        place: Where it is.
        key: The same whenever it is found.
        variable: Gives its "gmax", "g", "i" or "s"; or None, if it has no such variable.
        full: The value of s when all is open; None if it does not saturate.
        is_weighted: Whether its connections have factors of their own on gmax.
        share: Its part of the whole, if that is spread over the segments of a site.
        mod: Its mod file, if that is the user's.
        ports: Its connections' NetCons, whose weights then stand for its gmax.
    """

    names: tuple[str, ...]
    place: Location
    key: Any
    variable: Callable[[str], Variable | None]
    full: float | None = 1.0
    is_weighted: bool = False
    share: float = 1.0
    mod: UsersMod | None = None
    ports: Sequence[Any] = ()


class LocalCell(ABC):
    """A cell that lives on this rank. `cell` is its index in its population."""

    def __init__(self, group: Group, position: int) -> None:
        self.group = group
        self.position = position
        self.cell = int(group.indices[position])
        self.population = group.population

    def conductances(self, name: str, target: Target | None = None) -> list[Conductance]:
        """Find the conductances in a target that have the name of a receptor, a projection or a drive."""
        found = [conductance for conductance in self._own_conductances() if name in conductance.names]
        for added in (*self.group.projected, *self.group.driven):
            if name in (added.receptor.name, added.part_name):
                found += self._pieces_of(added)
        return found if target is None else self._within(target, found)

    @abstractmethod
    def places(self, target: Target) -> list[Location]: ...

    @abstractmethod
    def segments(self, target: Target | None) -> list[Any]:
        """List all the segments of a target, or of the whole cell."""

    @abstractmethod
    def voltage(self, place: Location) -> Any:
        """Point to the membrane potential at a place."""

    @property
    @abstractmethod
    def soma_um2(self) -> float: ...

    @abstractmethod
    def _own_conductances(self) -> Iterator[Conductance]: ...

    def _within(self, target: Target, conductances: list[Conductance]) -> list[Conductance]:
        wanted = {place.compartment for place in self.places(target)}
        return [conductance for conductance in conductances if conductance.place.compartment in wanted]

    def _pieces_of(self, added: Added) -> Iterator[Conductance]:
        own_places = np.searchsorted(added.places.positions, [self.position, self.position + 1])
        pieces = range(*np.searchsorted(added.spread.places, own_places))
        locations = self.places(added.places.target) if pieces else []
        saturates = added.receptor.saturating or added.receptor.opening_per_ms
        mod = added.receptor.mod if isinstance(added.receptor, ModReceptor) else None
        for piece in pieces:
            place = added.spread.places[piece]
            make = partial(
                Conductance,
                (added.receptor.name, added.part_name),
                locations[added.places.orders[place]],
                full=float(added.total_factors[place]) if saturates else None,
                is_weighted=bool(added.is_weighted[place]),
                share=float(added.spread.shares[piece]),
            )
            if added.conductance:
                yield make(*in_kernel(added.conductance, added.spread.compartments[piece]))
                continue
            for process, ports in added.instances[piece]:
                yield make(
                    process, partial(_users_variable if mod else variable_of, process), mod=mod, ports=ports
                )


def in_kernel(
    conductance: arrays.Conductance, compartment: int
) -> tuple[Any, Callable[[str], Variable | None]]:
    """Give the key and the variables of a kernel's conductance in one compartment."""
    k = int(compartment) - conductance.first

    def variable(name: str) -> Variable | None:
        if name not in _SHOWN:
            return Variable(conductance.gmax[k : k + 1], NS_PER_US) if name == "gmax" else None
        if not len(conductance.shown):
            conductance.shown = np.zeros(len(_SHOWN) * len(conductance.gmax))
        at = len(_SHOWN) * k + _SHOWN.index(name)
        return Variable(conductance.shown[at : at + 1], _FACTORS[name])

    return (conductance, k), variable


def variable_of(process: Any, name: str) -> Variable | None:
    if name in _FACTORS and hasattr(process, name):
        return Variable(getattr(process, f"_ref_{name}"), _FACTORS[name])
    return None


def _users_variable(process: Any, name: str) -> Variable | None:
    """Give a variable of a receptor from a mod file: "g" and "i" in our units, and any other in its own."""
    if (pointer := range_variable(process, name)) is None:
        return None
    if name != "g":
        return Variable(pointer, PA_PER_NA if name == "i" else 1.0)
    if (unit := hoc().units(f"{kind_of(process)}.g")) not in NS_PER_UNIT:
        raise InputError(
            f"The unit of its g is {unit or 'not given'}. Declare it as (uS) or (nS) in the mod file."
        )
    return Variable(pointer, NS_PER_UNIT[unit])


def range_variable(segment: Any, name: str) -> Any:
    """The pointer to one of NEURON's variables, or None if the segment has none of that name."""
    try:
        return getattr(segment, f"_ref_{name}") if name.isascii() and name.isidentifier() else None
    except (AttributeError, RuntimeError, NameError):
        return None


def kind_of(process: Any) -> str:
    """The name of a point process's mechanism."""
    return str(process.hname().partition("[")[0])
