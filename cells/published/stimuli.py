"""Telling a cell's own point processes from the stimuli of the experiment in which it was found."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from dendmem.cells.published.anatomy import bare_name, families, root_of
from dendmem.cells.published.model_file import ModelFile
from dendmem.cells.published.pointers import joined_to_other_cells, read_by_the_cell
from dendmem.cells.published.transcript import (
    PARAMETERS,
    defaults_of,
    is_ion,
    kind_of,
    mechanisms_in,
    processes_on,
    text_of,
)
from dendmem.errors import InputError
from dendmem.mechanisms.mod_text import ModText

_TIMING = re.compile(r"t?_?(onset|start|del|delay|on|t0|begin|dur|stop|when)(\d|_\w+|time)?", re.I)
SIDING = "stimuli_left_out"  # the name of the section to which they are moved
MAX_NOTES_OF_A_KIND = 4
HOLDING_MS = 1e4  # an electrode that is on for so long is likely to be a holding current


class Stimuli:
    """Takes the experiment's stimuli off a cell.

    Args:
        h: NEURON's interpreter.
        file: The model file, whose `keep` and `leave_out` overrule what is found here.
        named: Gives the object of a name in the authors' code.
    """

    def __init__(self, h: Any, file: ModelFile, named: Callable[[str], Any]) -> None:
        self.h = h
        self.file = file
        self.named = named
        self._siding = h.Section(name=SIDING)
        self._left_out: dict[tuple[str, str], list[str]] = defaultdict(list)  # by kind and reason
        self._seen: dict[str, str] = {}  # the kind of each process that has been on the cell
        self._cut_inputs: list[str] = []
        self._suggestions: list[str] = []

    @property
    def were_found(self) -> bool:
        """Whether the authors had put a stimulus or an input on the cell."""
        return bool(self._left_out or self._cut_inputs)

    def leave_out(self, sections: Sequence[Any]) -> None:
        """Move the stimuli to a section of their own, where the authors' code can still set them."""
        processes = [process for section in sections for process in processes_on(section)]
        self._seen |= {process.hname(): kind_of(process) for process in processes}
        kept = self._chosen(self.file.keep)
        unwanted = self._chosen(self.file.leave_out)
        cell_sections = set(sections)
        joined = joined_to_other_cells(self.h, sections, processes)
        for k, process in enumerate(processes):
            if process.hname() in unwanted:
                reason = "as `leave_out` asks"
            elif k in joined:
                reason = "which a POINTER joins to something outside the cell"
            else:
                reason = _why_stimulus(kind_of(process))
            if reason and process.hname() not in kept:
                self._left_out[kind_of(process), reason].append(_described(process))
                if kind_of(process) == "IClamp" and process.amp and process.dur >= HOLDING_MS:
                    self._suggestions.append(process.hname())
                process.loc(self._siding(0.5))
        self._disconnect(cell_sections)
        self._share_leak_and_ions(sections)

    def _share_leak_and_ions(self, sections: Sequence[Any]) -> None:
        """Give the section that holds the stimuli the leak and the ions that all the cell's sections have.

        The authors' `forall` visits our section too, and may count on what all theirs have.
        Channels stay out of it, since some pass values from one section to the next in their GLOBALs.
        """
        for mechanism in sorted(set.intersection(*(set(mechanisms_in(section)) for section in sections))):
            if mechanism == "pas" or is_ion(mechanism):
                self._siding.insert(mechanism)

    def _disconnect(self, cell_sections: set[Any]) -> None:
        """Switch off the cell's inputs from outside.

        An autapse that is like the synapses between the cells of a network is a part of that network.
        """
        net_cons = [net_con for net_con in self.h.List("NetCon") if net_con.active()]
        between_cells = {kind_of(net_con.syn()) for net_con in net_cons if _joins_two_cells(net_con)}
        for net_con in (net_con for net_con in net_cons if is_on(net_con.syn(), cell_sections)):
            if not is_within(net_con, cell_sections) or kind_of(net_con.syn()) in between_cells:
                net_con.active(False)
                if any(net_con.weight[k] for k in range(int(net_con.wcnt()))):
                    self._cut_inputs.append(kind_of(net_con.syn()))

    def to_copy(self, sections: Sequence[Any]) -> list[Any]:
        """List the processes that act on the cell after the start-up.

        A synapse without input does not, unless a POINTER reads it.
        """
        for key, names in (("keep", self.file.keep), ("leave_out", self.file.leave_out)):
            if unknown := [name for name in names if not self._chosen([name])]:
                raise InputError(
                    f"`{key}` names {unknown[0]!r}, which is no point process on the cell. "
                    f"It has: {', '.join(list(self._seen)[:12]) or 'none'}."
                )
        cell_sections = set(sections)
        net_cons = [net_con for net_con in self.h.List("NetCon") if net_con.active()]
        linked = [
            (c.pre(), c.syn())
            for c in net_cons
            if is_on(c.syn(), cell_sections) and is_within(c, cell_sections)
        ]
        wanted = self._chosen(self.file.keep) | {end.hname() for ends in linked for end in ends if end}
        processes = [process for section in sections for process in processes_on(section)]
        kept = {
            k for k, process in enumerate(processes) if process.hname() in wanted or not _is_idle(process)
        }
        return [processes[k] for k in sorted(kept | read_by_the_cell(self.h, sections, processes, kept))]

    def notes(self, copied: Sequence[Any]) -> list[str]:
        """A sentence on each stimulus that was left out, and on each process that was kept."""
        notes = []
        for (kind, reason), each in self._left_out.items():
            things = each if len(each) <= MAX_NOTES_OF_A_KIND else [f"{len(each)} of {kind}"]
            notes += [f"left out {thing}, {reason}." for thing in things]
        if self._suggestions:
            names = ", ".join(f'"{name}"' for name in self._suggestions)
            notes.append(f"if that is a holding current, add keep = [{names}].")
        if self._cut_inputs:
            notes.append(f"left out the inputs from a network or a stimulus to {families(self._cut_inputs)}.")
        by_kind = defaultdict(list)
        for process in copied:
            by_kind[kind_of(process)].append(_described(process))
        for kind, each in by_kind.items():
            things = each if len(each) <= MAX_NOTES_OF_A_KIND else [f"{len(each)} of {kind}"]
            notes += [f"kept {thing} as a part of the cell." for thing in things]
        return notes

    def _chosen(self, names: Iterable[str]) -> set[str]:
        """NEURON's names of the processes that some kinds, or some variables of the authors', stand for."""
        chosen = set()
        for name in names:
            of_kind = {process for process, kind in self._seen.items() if name in (process, kind)}
            chosen |= of_kind or {str(self.named(name))} & self._seen.keys()
        return chosen


def is_within(net_con: Any, sections: set[Any]) -> bool:
    """Whether a connection comes from the cell itself."""
    if (source := net_con.pre()) is not None:
        return is_on(source, sections)
    return (segment := net_con.preseg()) is not None and segment.sec in sections


def _joins_two_cells(net_con: Any) -> bool:
    source = net_con.preseg()
    target = net_con.postseg() if hasattr(net_con.syn(), "has_loc") and net_con.syn().has_loc() else None
    return source is not None and target is not None and root_of(source.sec) != root_of(target.sec)


def is_on(process: Any, sections: set[Any]) -> bool:
    return hasattr(process, "has_loc") and bool(process.has_loc()) and process.get_segment().sec in sections


def _why_stimulus(kind: str) -> str:
    """Why a kind of process is a stimulus; empty if it is none."""
    mod = text_of(kind)
    if _awaits_events(mod):
        return ""
    if mod.mentions("WATCH") or re.search(r"\bv\s*[<>]", mod.code):  # the cell's own voltage sets it off
        return ""
    if mod.mentions("ELECTRODE_CURRENT"):
        return "an electrode"
    if mod.is_random:
        return "a source of noise"
    follows_the_clock = mod.mentions("t|at_time|net_send")
    if follows_the_clock and any(map(_TIMING.fullmatch, defaults_of(kind, PARAMETERS))):
        return "a timed stimulus"
    return ""


def _awaits_events(mod: ModText) -> bool:
    return mod.mentions("NET_RECEIVE") and not mod.starts_by_itself


def _is_idle(process: Any) -> bool:
    """Whether it only counts spikes, or is a synapse that is shut until an event comes."""
    mod = text_of(kind_of(process))
    outputs = ["g", "i", *mod.declared("NONSPECIFIC_CURRENT"), *mod.declared("WRITE")]
    is_shut = not any(getattr(process, name, 0) for name in outputs)
    return kind_of(process) == "APCount" or (_awaits_events(mod) and is_shut)


def _described(process: Any) -> str:
    segment = process.get_segment()
    where = f"{process.hname()} at {bare_name(segment.sec)}({segment.x:.2g})"
    if kind_of(process) == "IClamp":
        return f"{where} ({process.amp:g} nA from {process.delay:g} ms for {process.dur:g} ms)"
    return where
