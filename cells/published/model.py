"""A published model, written down."""

import dataclasses
import json
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from dendmem.cells.anatomy import Anatomy
from dendmem.cells.blueprint import DENDRITES, NO_PARENT, SectionPlan, build_sections
from dendmem.cells.morphology.tree import SOMA, Branch, Tree
from dendmem.cells.nodes import Nodes
from dendmem.cells.published.links import Links
from dendmem.cells.sections import Sections
from dendmem.fingerprint import fingerprint
from dendmem.mechanisms.foreign import Needs


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class PublishedModel:
    """All that makes one cell, as plain data. `read_model` gives it.

    Args:
        name: the name of its model file.
        needs: its mod files and global values.
        v_init: the starting voltage, in mV.
        spike_threshold: where a spike is counted, in mV.
        soma: the index of the soma's section.
        sections: each one's geometry, channels and parent.
        nodes: its resistances and capacitances.
        defaults: the defaults of each mechanism's parameters.
        outlines: each section's points, in µm.
        notes: what was kept, left out or in doubt.
        links: its POINTERs, and the connections from the cell to itself.
        section_names: each section's name in the authors' code.
        rest_mv: the soma's membrane potential 199 ms after the start-up.
        input_mohm: its input resistance, in MΩ, at the end of a small step down.

    >>> read_model("synthetic").tree.length_um  # doctest: +SKIP
    """

    name: str
    needs: Needs
    v_init: float
    spike_threshold: float
    soma: int
    sections: tuple[SectionPlan, ...]
    nodes: Nodes
    defaults: dict[str, dict[str, float]]  # of each mechanism's parameters
    outlines: tuple[np.ndarray, ...]
    notes: tuple[str, ...] = ()
    links: Links = Links()
    section_names: tuple[str, ...] = ()
    rest_mv: float = math.nan
    input_mohm: float = math.nan

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        parts: dict[str, Any] = {
            "needs": Needs(**content["needs"]),
            "sections": tuple(SectionPlan(**plan) for plan in content["sections"]),
            "nodes": Nodes(**{name: np.array(values) for name, values in content["nodes"].items()}),
            "outlines": tuple(map(np.array, content["outlines"])),
            "notes": tuple(content["notes"]),
            "links": Links.from_json(content.get("links", {})),
            "section_names": tuple(content.get("section_names", ())),
        }
        return cls(**content | parts)

    def to_json(self) -> bytes:
        """The model as JSON text, whose content `from_json` takes."""
        return json.dumps(dataclasses.asdict(self), default=np.ndarray.tolist).encode()

    def build(self, owner: Sections) -> list[Any]:
        """Make a copy of the cell in NEURON, which must have what the model `needs`.

        Args:
            owner: It gets the sections, in the order of `sections`.

        Returns:
            The other objects of the cell, which last as long as the caller keeps them.
        """
        kept = build_sections(self.sections, self.v_init, owner)
        return [*kept, *self.links.build(owner.all, kept)]

    @property
    def celsius(self) -> float:
        """The temperature, in °C."""
        return self.needs.values["celsius"]

    @property
    def conditions(self) -> dict[str, Any]:
        """The temperature in °C, starting voltage and digest of the model, as a run folder keeps them."""
        return {"celsius": self.celsius, "v_init_mv": self.v_init, "model": self.fingerprint}

    @cached_property
    def dendrites(self) -> list[int]:
        """The index of the section that each branch of `tree` is."""
        return [k for k, plan in enumerate(self.sections) if plan.group in DENDRITES]

    @cached_property
    def tree(self) -> Tree:
        """The model's shape, with a branch for each dendritic section."""
        branch_of = {section: k for k, section in enumerate(self.dendrites)} | {NO_PARENT: SOMA}
        branches = tuple(
            Branch(
                branch_of.get(self.sections[k].parent, SOMA),
                "apical" if self.sections[k].group == "apic" else "basal",
                self.outlines[k],
            )
            for k in self.dendrites
        )
        x, y, z = self.outlines[self.soma][:, :3].mean(axis=0)
        area_um2 = float(self.nodes.area_um2[self.nodes.section == self.soma].sum())
        return Tree(self.name, area_um2, (x, y, z), branches, self.notes)

    @cached_property
    def anatomy(self) -> Anatomy:
        """The model's dendrites as a cable."""
        return Anatomy(self.tree, self.nodes, self.soma, self.dendrites)

    @cached_property
    def segments(self) -> int:
        return sum(plan.nseg for plan in self.sections)

    @cached_property
    def input_ns(self) -> float:
        """The soma's input conductance at -70 mV."""
        return self.anatomy.input_ns

    @cached_property
    def fingerprint(self) -> str:
        """A digest of all that decides its behaviour. Its name and its place on the disk do not enter."""
        mods = sorted(self.needs.mods.items())
        values = sorted(self.needs.values.items())
        seldom = filter(None, [self.needs.tables, self.links])
        return fingerprint(
            [mods, values, self.v_init, self.spike_threshold, self.soma, self.sections, *seldom]
        )

    def __repr__(self) -> str:
        return f"<PublishedModel {self.name}: {len(self.sections)} sections, {self.segments} segments>"
