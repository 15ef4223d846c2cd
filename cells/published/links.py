"""What ties the parts of one cell together besides its cable: POINTERs, and connections to itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from dendmem.mechanisms import hoc
from dendmem.mechanisms.variables import reference


class Address(NamedTuple):
    """A variable of a segment, or of a point process if `x` is None.

    `number` is the index of the section, or of the process among all of the cell's.
    """

    number: int
    x: float | None
    name: str

    def owner(self, sections: Sequence[Any], processes: Sequence[Any]) -> Any:
        return processes[self.number] if self.x is None else sections[self.number](self.x)


class Pointer(NamedTuple):
    """A POINTER of a mechanism, and its target: a variable of the cell, a global's name, or a constant."""

    mechanism: str
    at: Address
    target: Address | str | float


class Connection(NamedTuple):
    """A NetCon from a voltage of the cell, or from one of its processes, to the process of index `target`."""

    source: Address
    target: int
    threshold_mv: float
    delay_ms: float
    weights: list[float]


@dataclass(frozen=True)
class Links:
    """All the pointers and connections of a cell. It is false if there are none."""

    pointers: tuple[Pointer, ...] = ()
    connections: tuple[Connection, ...] = ()

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        pointers = tuple(
            Pointer(mechanism, Address(*at), Address(*target) if isinstance(target, list) else target)
            for mechanism, at, target in content.get("pointers", ())
        )
        connections = tuple(
            Connection(Address(*source), *rest) for source, *rest in content.get("connections", ())
        )
        return cls(pointers, connections)

    def __bool__(self) -> bool:
        return bool(self.pointers or self.connections)

    def build(self, sections: Sequence[Any], processes: Sequence[Any]) -> list[Any]:
        """Link a copy of the cell. Returns the objects that the caller must keep."""
        h = hoc()
        values = {pointer.target for pointer in self.pointers if isinstance(pointer.target, float)}
        constants = {value: h.Vector([value]) for value in values}
        for mechanism, at, target in self.pointers:
            if isinstance(target, Address):
                variable = reference(target.owner(sections, processes), target.name)
            elif isinstance(target, str):
                variable = reference(h, target)
            else:
                variable = constants[target]._ref_x[0]
            owner = at.owner(sections, processes)
            h.setpointer(variable, at.name, owner if at.x is None else getattr(owner, mechanism))
        net_cons = [_net_con(h, connection, sections, processes) for connection in self.connections]
        return [*constants.values(), *net_cons]


def _net_con(h: Any, connection: Connection, sections: Sequence[Any], processes: Sequence[Any]) -> Any:
    source = connection.source.owner(sections, processes)
    target = processes[connection.target]
    if connection.source.x is None:
        net_con = h.NetCon(source, target)
    else:
        net_con = h.NetCon(source._ref_v, target, sec=source.sec)
    net_con.threshold = connection.threshold_mv
    net_con.delay = connection.delay_ms
    for k, weight in enumerate(connection.weights):
        net_con.weight[k] = weight
    return net_con
