"""The sections of one cell, under NEURON's usual names."""

import itertools
from collections import defaultdict
from typing import Any

from dendmem.mechanisms.loading import hoc_class

_NUMBERS: dict[str, itertools.count] = defaultdict(itertools.count)


class Sections:
    """The owner of a cell's sections: `soma`, `dend`, `apic` and `axon` are lists, and so is `all`.

    NEURON calls the fourth dendrite of the first cell `CompartmentalCell[0].dend[3]`.
    """

    def __init__(self, kind: str) -> None:
        self._name = f"{kind}[{next(_NUMBERS[kind])}]"
        self.all: list[Any] = []
        self.soma: list[Any] = []
        self.dend: list[Any] = []
        self.apic: list[Any] = []
        self.axon: list[Any] = []

    def add(self, group: str) -> Any:
        """A new section at the end of a group. A cell's first soma is plain `soma`."""
        members = vars(self).setdefault(group, [])
        name = "soma" if group == "soma" and not members else f"{group}[{len(members)}]"
        section = hoc_class("Section")(name=name, cell=self)
        members.append(section)
        self.all.append(section)
        return section

    def __repr__(self) -> str:
        return self._name
