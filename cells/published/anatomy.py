"""Finding the cell among all that the authors' code has made, and the role of each of its sections."""

import inspect
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from dendmem.cells.blueprint import DENDRITES
from dendmem.cells.published.model_file import USUAL_NAMES
from dendmem.errors import InputError

MAX_SEGMENTS = 50_000
GROUPS = {"soma": "soma", "basal": "dend", "apical": "apic", "axon": "axon"}  # by the model file's key
_LISTS = {  # how the authors' lists of sections are called, by their group; a later one overrules
    group: re.compile(rf"({names})_?(list|group|secs|sections|dends?|dendrites)?", re.I)
    for group, names in {
        "dend": "basals?|dendritic|dendrites?|alldend",
        "apic": "apic|apicals?",
        "axon": "axons?|axonal",
        "soma": "soma|somatic",
    }.items()
}
_NO_DENDRITE = re.compile(r"spine|head|neck|axon|soma", re.I)
_DEEPEST = 3


class OriginalSections:
    """One cell's sections.

    Args:
        h: NEURON's interpreter.
        cell: The object that holds the sections, one of the sections, or None for the first soma of all.
        variables: The variables of the authors' Python, whose names may tell the roles of nameless sections.
        own_names: The model file's names of sections, by role.
        number: Which of `cells_made` to take, from 1, in place of the first.

    Attributes:
        sections: All that are joined to the soma, parents first, and otherwise in the order of their making.
        groups: For each, "soma", "dend", "apic", "axon" or "other".
        soma: The index of the soma.
        notes: Choices of which the user should know.
    """

    def __init__(
        self,
        h: Any,
        cell: Any,
        variables: Mapping[str, Any],
        own_names: Mapping[str, Sequence[str]],
        number: int | None = None,
    ) -> None:
        self.h = h
        self.own_names = own_names
        self.notes: list[str] = []
        self._holders: dict[Any, list[str]] = defaultdict(list)
        for name, section in _sections_held_by(h, dict(variables) if cell is None else cell):
            self._holders[section].append(name)
        self._listed: dict[Any, str] = {}
        held = [] if cell is None else list(self._holders)
        soma = self._find_soma(_numbered(h, number).wholetree() if number else held)
        self.sections = in_order(h, soma)
        self.soma = self.sections.index(soma)
        self._listed = _listed_groups(h, [h, cell, soma.cell()], self._holders)
        self.groups = ["soma" if section == soma else self._group(section) for section in self.sections]
        self._check_own_names()
        has_named_dendrites = bool(set(DENDRITES) & set(self.groups))
        self._follow_lists()
        if not has_named_dendrites:
            self._guess_dendrites()
        if "apic" not in self.groups and "basal" not in self.own_names:
            self.notes.append("all its dendrites count as basal, unless `apical` names some.")
        if others := self._names_in("other"):
            self.notes.append(f"{others} can have no sites, unless `basal` or `apical` names it.")
        if (segments := sum(section.nseg for section in self.sections)) > MAX_SEGMENTS:
            raise InputError(f"it has {segments:,} segments, past the limit of {MAX_SEGMENTS:,}. Coarsen it.")

    @property
    def names(self) -> list[str]:
        """Each section's name in the authors' code."""
        return [self._name(section) for section in self.sections]

    def _name(self, section: Any) -> str:
        name = bare_name(section)
        holders = self._holders.get(section) if name.startswith("__nrnsec") else None
        return next((held for held in holders if not held.startswith("all")), holders[0]) if holders else name

    def _find_soma(self, held: list[Any]) -> Any:
        joined = [section for root in {root_of(section) for section in held} for section in root.wholetree()]
        everything = list(self.h.allsec())
        for candidates in (held, joined, *([] if held else [everything])):
            if somata := [section for section in candidates if self._group(section) == "soma"]:
                break
        else:
            somata = [self._likely_soma(joined or everything)]
        somata.sort(key=lambda section: len(section.wholetree()) == 1)  # a template's stub comes last
        cells = {root_of(section) for section in somata if len(section.wholetree()) > 1}
        if len(cells) > 1:
            self.notes.append(
                f"its code makes {len(cells)} cells, and that of {somata[0].name()} was taken. "
                "Name another with `cell`."
            )
        return somata[0]

    def _likely_soma(self, sections: list[Any]) -> Any:
        """Take a section such as a_soma, or else a root that is thicker than the rest of its tree."""
        in_trees = [section for section in sections if len(section.wholetree()) > 1] or sections
        root = root_of(in_trees[0])
        named = [section for section in in_order(self.h, root) if "soma" in self._name(section).lower()]
        is_thickest = all(root.diam > section.diam for section in root.wholetree() if section != root)
        if "soma" in self.own_names or not (named or is_thickest):
            raise InputError(
                f"it built no section called soma, but these: {families(map(self._name, sections))}. Name "
                f'its soma, as in soma = "{self._name(root)}".'
            )
        soma = named[0] if named else root
        self.notes.append(f"{self._name(soma)} was taken as the soma. `soma` can name another.")
        return soma

    def _follow_lists(self) -> None:
        """Group by the authors' lists whatever has no telling name, or is only called a dendrite."""
        for k, section in enumerate(self.sections):
            listed = self._listed.get(section, "")
            key = next((key for key, group in GROUPS.items() if group == listed), "")
            names = [bare_name(section), *self._holders.get(section, [])]
            is_settled = key in self.own_names or _group_by(names, self.own_names)
            if not listed or is_settled or (listed in DENDRITES and _NO_DENDRITE.search(self._name(section))):
                continue
            if self.groups[k] == "other" or (self.groups[k], listed) == ("dend", "apic"):
                self.groups[k] = listed

    def _group(self, section: Any) -> str:
        """Group a section by the model file's names, a list of axonal sections, or usual names, in turn."""
        names = [bare_name(section), *self._holders.get(section, [])]
        usual = {role: starts for role, starts in USUAL_NAMES.items() if role not in self.own_names}
        listed_as_axon = "axon" if self._listed.get(section) == "axon" else ""
        return _group_by(names, self.own_names) or listed_as_axon or _group_by(names, usual) or "other"

    def _check_own_names(self) -> None:
        names = [name for s in self.sections for name in (bare_name(s), *self._holders.get(s, []))]
        for role, starts in self.own_names.items():
            for start in (start for start in starts if not _group_by(names, {role: [start]})):
                self.notes.append(
                    f"`{role}` names {start!r}, which no section is called. It has: {families(self.names)}."
                )

    def _guess_dendrites(self) -> None:
        """Take as a dendrite whatever is nothing else, when no usual name tells."""
        listed = self._names_in(*DENDRITES)
        for k, section in enumerate(self.sections):
            if self.groups[k] != "other" or "basal" in self.own_names or "apical" in self.own_names:
                continue
            parent = section.parentseg()
            follows_axon = parent is not None and self.groups[self.sections.index(parent.sec)] == "axon"
            if follows_axon:
                self.groups[k] = "axon"
            elif not _NO_DENDRITE.search(self._name(section)):
                self.groups[k] = "apic" if re.search("apic|adend|tuft", self._name(section), re.I) else "dend"
        if not (taken := self._names_in(*DENDRITES)):
            raise InputError(
                f"the cell has no dendrites. Joined to its soma are: {families(self.names)}. If some of "
                'those are dendrites, add basal = ["name"]. If the model has more, this file is not the one '
                "that builds its cell: try another in `hoc`."
            )
        if taken != listed:
            self.notes.append(
                f"no section is called dend or apic, so these were taken as dendrites: {taken}. "
                "`basal`, `apical` and `axon` can name others."
            )

    def _names_in(self, *groups: str) -> str:
        return families(name for name, group in zip(self.names, self.groups, strict=True) if group in groups)


def bare_name(section: Any) -> str:
    return str(section.name().rpartition(".")[2])


def families(names: Iterable[str], most: int = 10) -> str:
    """The names in short, as in "soma, dend (38)"."""
    counts = Counter(name.partition("[")[0] for name in names)
    shown = [name if count == 1 else f"{name} ({count})" for name, count in counts.items()]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def cells_made(h: Any) -> list[Any]:
    """List the root of every tree of more than one section, in the order of their making."""
    return [section for section in h.allsec() if section.parentseg() is None and section.children()]


def _numbered(h: Any, number: int) -> Any:
    if number > len(roots := cells_made(h)):
        raise InputError(f"`cell` is {number}, and its code makes only {len(roots)}. Give a lower number.")
    return roots[number - 1]


def in_order(h: Any, member: Any) -> list[Any]:
    """The sections of a tree, parents first, and otherwise in the order in which they were made."""
    tree = set(member.wholetree())
    ordered: dict[Any, None] = {}
    for section in (section for section in h.allsec() if section in tree):
        chain = [section]
        while (joint := chain[-1].parentseg()) is not None and joint.sec not in ordered:
            chain.append(joint.sec)
        ordered.update(dict.fromkeys(reversed(chain)))
    return list(ordered)


def root_of(section: Any) -> Any:
    while (joint := section.parentseg()) is not None:
        section = joint.sec
    return section


def _group_by(names: Sequence[str], starts_by_role: Mapping[str, Sequence[str]]) -> str:
    """Find the group by the first name that starts like a known one.

    The longest start wins. The group is empty if none fits.
    """
    for name in names:
        fitting = [
            (len(start), role)
            for role, starts in starts_by_role.items()
            for start in starts
            if name.lower().lstrip("_").startswith(start.lower().lstrip("_"))
        ]
        if fitting:
            return GROUPS[max(fitting, key=lambda pair: pair[0])[1]]
    return ""


def _listed_groups(h: Any, owners: Sequence[Any], holders: Mapping[Any, Sequence[str]]) -> dict[Any, str]:
    """The group of each section that is in a SectionList of these owners, or in a list of Python's."""
    names = [(owner, name) for owner in owners if owner is not None for name in dir(owner)]
    groups: dict[Any, str] = {}
    for group, pattern in _LISTS.items():
        groups |= {section: group for section, held in holders.items() if any(map(pattern.fullmatch, held))}
        for owner, name in (pair for pair in names if pattern.fullmatch(pair[1])):
            with suppress(AttributeError, TypeError, RuntimeError):
                if isinstance(sections := getattr(owner, name), type(h.SectionList())):
                    groups |= dict.fromkeys(sections, group)
    return groups


def _sections_held_by(h: Any, holder: Any, name: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    """The sections within an object, each with the name of the attribute or key that holds it."""
    from neuron import hoc, nrn

    if isinstance(holder, nrn.Section):
        with suppress(ReferenceError):  # it was deleted
            holder.name()
            yield name, holder
    elif isinstance(holder, hoc.HocObject):
        if holder is not h and depth < 2:
            yield from ((name, section) for section in h.allsec() if section.cell() == holder)
    elif depth >= _DEEPEST or inspect.ismodule(holder) or name.startswith("__"):
        return
    elif isinstance(holder, list | tuple | set):
        for item in holder:
            yield from _sections_held_by(h, item, name, depth + 1)
    else:
        for key, item in (holder if isinstance(holder, dict) else getattr(holder, "__dict__", {})).items():
            yield from _sections_held_by(h, item, key if isinstance(key, str) else name, depth + 1)
