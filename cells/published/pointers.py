"""Following the POINTERs of a built cell to their targets."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from dendmem.cells.published.links import Address, Links, Pointer
from dendmem.cells.published.transcript import globals_of, kind_of, mechanisms_in, text_of, variables_in
from dendmem.errors import InputError
from dendmem.mechanisms.variables import read

MARK = 1.25e300  # no variable has such a value of its own


class _Found(NamedTuple):
    """A POINTER of the original, with NEURON's handle to its target; None if it was never set."""

    mechanism: str
    at: Address
    handle: Any


def unset_pointers(sections: Sequence[Any], processes: Sequence[Any]) -> dict[str, list[str]]:
    """The names of the POINTERs that point nowhere, each with the mechanisms that have it."""
    unset: dict[str, dict[str, None]] = defaultdict(dict)
    for mechanism, at, handle in _all_pointers(sections, processes):
        if handle is None:
            unset[at.name][mechanism] = None
    return {name: list(mechanisms) for name, mechanisms in unset.items()}


def point_at_constants(
    sections: Sequence[Any], processes: Sequence[Any], constants: Mapping[str, float]
) -> list[Any]:
    """Let every POINTER of these names read a constant. Returns the objects that the caller must keep."""
    found = [one for one in _all_pointers(sections, processes) if one.at.name in constants]
    if unknown := sorted(constants.keys() - {one.at.name for one in found}):
        raise InputError(f"`pointers` names {unknown[0]!r}, and the cell has no such POINTER. Leave it out.")
    pointers = tuple(Pointer(mechanism, at, constants[at.name]) for mechanism, at, _ in found)
    return Links(pointers).build(sections, processes)


def joined_to_other_cells(h: Any, sections: Sequence[Any], processes: Sequence[Any]) -> set[int]:
    """The indices of the processes that read a variable elsewhere, as gap junctions and old synapses do."""
    found = [one for one in _all_pointers([], processes) if one.handle is not None]
    targets = _targets(h, [one.handle for one in found], sections, processes)
    return {
        one.at.number
        for one, target in zip(found, targets, strict=True)
        if target is None and not _is_plain_number(one.handle)
    }


def read_by_the_cell(h: Any, sections: Sequence[Any], processes: Sequence[Any], kept: set[int]) -> set[int]:
    """The indices of the processes that a channel or a kept process reads, as it may a dopamine synapse."""
    found = [one for one in _all_pointers(sections, processes) if one.handle is not None]
    handles = [one.handle for one in found if one.at.x is not None or one.at.number in kept]
    targets = _targets(h, handles, sections, processes)
    return {target.number for target in targets if isinstance(target, Address) and target.x is None}


def followed(h: Any, sections: Sequence[Any], processes: Sequence[Any]) -> tuple[Pointer, ...]:
    """Every POINTER that is set. One to a variable of hoc's own gets that variable's value as a constant."""
    found = [one for one in _all_pointers(sections, processes) if one.handle is not None]
    targets = _targets(h, [one.handle for one in found], sections, processes)
    pointers = []
    for (mechanism, at, handle), target in zip(found, targets, strict=True):
        if target is None and not _is_plain_number(handle):
            raise InputError(
                f"the POINTER {at.name} of {mechanism} leads out of the cell, or to a stimulus that was left "
                "out, so a copy cannot follow it. Name that stimulus in `keep`, or remove the mechanism with "
                "a statement in `after`."
            )
        pointers.append(Pointer(mechanism, at, float(handle[0]) if target is None else target))
    return tuple(pointers)


def _all_pointers(sections: Sequence[Any], processes: Sequence[Any]) -> Iterator[_Found]:
    for k, section in enumerate(sections):
        for mechanism in mechanisms_in(section):
            for name in _readable_pointers(mechanism):
                for segment in section:
                    handle = _handle(segment, f"{name}_{mechanism}")
                    yield _Found(mechanism, Address(k, segment.x, name), handle)
    for k, process in enumerate(processes):
        for name in _readable_pointers(kind_of(process)):
            yield _Found(kind_of(process), Address(k, None, name), _handle(process, name))


def _readable_pointers(mechanism: str) -> list[str]:
    """List a mechanism's POINTERs, except those that VERBATIM code uses by address, which hold no number."""
    mod = text_of(mechanism)
    return [name for name in mod.declared("POINTER") if not mod.mentions(f"_p_{name}")]


def _handle(owner: Any, name: str) -> Any:
    try:
        getattr(owner, name)
    except (AttributeError, ValueError):
        return None
    return getattr(owner, f"_ref_{name}")


def _is_plain_number(handle: Any) -> bool:
    """Whether the target is a global, a variable of hoc or a Vector's element, and so part of no cell."""
    return "raw=" in repr(handle)


def _targets(
    h: Any, handles: Sequence[Any], sections: Sequence[Any], processes: Sequence[Any]
) -> list[Address | str | None]:
    """Find each handle's target. NEURON does not tell, so a mark is written through it and looked for."""
    if not handles:
        return []
    before = [handle[0] for handle in handles]
    for k, handle in enumerate(handles):
        handle[0] = MARK * (k + 1)
    marks = [handle[0] for handle in handles]  # those with one target now agree
    marked: dict[float, Address | str] = {}
    mechanisms = {
        *map(kind_of, processes),
        *(name for section in sections for name in mechanisms_in(section)),
    }
    clock = {name: read(h, name) for name in ("t", "dt", "celsius")}
    marked |= {value: name for name, value in (globals_of(sorted(mechanisms)) | clock).items()}
    for k, section in enumerate(sections):
        marked |= {end.v: Address(k, end.x, "v") for end in (section(0), section(1))}
        names = ["v", "diam", "cm", *(name for kind in mechanisms_in(section) for name in variables_in(kind))]
        marked |= {read(segment, name): Address(k, segment.x, name) for segment in section for name in names}
    for k, process in enumerate(processes):
        marked |= {read(process, name): Address(k, None, name) for name in variables_in(kind_of(process))}
    for handle, value in zip(handles, before, strict=True):
        handle[0] = value
    return [marked.get(mark) for mark in marks]
