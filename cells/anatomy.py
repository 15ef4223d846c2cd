"""A real cell's dendrites as a cable, whether it is a passive tree or a published model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from dendmem.cells.cable import Membrane
from dendmem.cells.morphology.tree import Tree
from dendmem.cells.nodes import Nodes
from dendmem.cells.sites import Candidate, ChoiceByDrive, Region
from dendmem.errors import InputError

LEAST_STRETCH_UM = 20.0  # Major et al. 2008 evoke a plateau with input over 20 to 40 µm
SYNAPSES_PER_UM = 2.0
MOST_STRETCHES = 3000
MAX_SEGMENTS = 20_000


@dataclass(frozen=True, eq=False)
class Anatomy:
    """A cell's tree with its nodes.

    Args:
        tree: Its shape.
        nodes: Its resistances and capacitances.
        soma: The index of the soma's section.
        dendrites: The index of the section that each of the tree's branches is.
    """

    tree: Tree
    nodes: Nodes
    soma: int
    dendrites: Sequence[int]

    @classmethod
    def of_tree(cls, tree: Tree, membrane: Membrane) -> Self:
        if (segments := sum(map(membrane.segments, tree.branches))) > MAX_SEGMENTS:
            raise InputError(
                f"{tree.name} needs {segments:,} segments, past the limit of {MAX_SEGMENTS:,}. "
                "Check --scale and --min-diameter, or raise --membrane.d-lambda."
            )
        return cls(tree, Nodes.of_plans(membrane.plans(tree)), 0, range(1, 1 + len(tree.branches)))

    @property
    def soma_node(self) -> int:
        return self.nodes.at(self.soma, 0.5)

    @cached_property
    def input_ns(self) -> float:
        """The soma's input conductance."""
        return 1 / float(self.nodes.impedance_gohm([self.soma_node])[0, 0])

    def segments(self, branch: int) -> np.ndarray:
        """The nodes of a branch's segments."""
        return np.flatnonzero((self.nodes.section == self.dendrites[branch]) & (self.nodes.area_um2 > 0))

    def area_um2(self, branch: int, x: float, length_um: float | None = None) -> float:
        """Give the area of the segment at a place, or of `length_um` as thick as that segment."""
        area_um2 = float(self.nodes.area_um2[self.nodes.at(self.dendrites[branch], x)])
        segment_um = self.tree.branches[branch].length_um / len(self.segments(branch))
        return area_um2 * (length_um or segment_um) / segment_um

    def distance_um(self, branch: int, x: float) -> float:
        """The path length from the soma to a place."""
        lengths_um = np.zeros(self.nodes.section.max() + 1)
        lengths_um[list(self.dendrites)] = [dendrite.length_um for dendrite in self.tree.branches]
        return float(self.nodes.distance_um(lengths_um.tolist())[self.nodes.at(self.dendrites[branch], x)])


def stretch_um(synapses: float) -> float:
    """The length of dendrite that carries this many synapses."""
    return max(LEAST_STRETCH_UM, synapses / SYNAPSES_PER_UM)


class Stretches(ChoiceByDrive):
    """The places that lie in the middle of an unbranched stretch, long enough for a site's synapses.

    Args:
        anatomy: The cell.
        region: Where they may lie.
        synapses_per_ns: The synapses that a site may need for each nS of its input conductance.
    """

    def __init__(self, anatomy: Anatomy, region: Region, synapses_per_ns: float) -> None:
        self.anatomy = anatomy
        branches = anatomy.tree.branches
        spots = [
            (k, int(node))
            for k, branch in enumerate(branches)
            if region in ("all", branch.region) and branch.length_um >= LEAST_STRETCH_UM
            for node in anatomy.segments(k)
        ]
        super().__init__(anatomy.nodes, anatomy.soma_node, spots[:: 1 + len(spots) // MOST_STRETCHES])
        self.places = [
            place
            for place in self.places
            if 2 * min(place.x, 1 - place.x) * branches[place.branch].length_um
            >= stretch_um(synapses_per_ns * place.input_ns)
        ]

    def named(self, branches: Sequence[int]) -> list[Candidate]:
        """Find the place with the lowest input conductance on each of these branches."""
        best = {place.branch: place for place in sorted(self.places, key=lambda place: -place.input_ns)}
        if unusable := [branch for branch in branches if branch not in best or branches.count(branch) > 1]:
            raise InputError(
                f"Branch {unusable[0]} of {self.anatomy.tree.name} is named twice, does not exist, or is too "
                "short for the synapses of a site. Name each once, from among: "
                f"{', '.join(map(str, sorted(best)[:30]))}."
            )
        return [best[branch] for branch in branches]
