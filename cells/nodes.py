"""A built cell as a network of resistors and capacitors, on which linear algebra gives its impedances."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy

from dendmem.cells.blueprint import SectionPlan, build_sections
from dendmem.cells.sections import Sections

ROOT = -1
CLAMP_NS = 1e9


@dataclass(frozen=True, eq=False)
class Nodes:
    """An entry for each of NEURON's nodes; parents come first, and those at sections' ends have no area.

    A node lies at `x` of the section with the index `section`. `axial_ns` joins it to its parent, and
    `membrane_ns` is the conductance of its channels with their gates held still.
    """

    section: np.ndarray
    x: np.ndarray
    parent: np.ndarray
    area_um2: np.ndarray
    axial_ns: np.ndarray
    capacitance_pf: np.ndarray
    membrane_ns: np.ndarray

    @classmethod
    def of(cls, sections: Sequence[Any]) -> Self:
        """Read the nodes of a whole tree, given parents first. Only a leak of `pas` counts as membrane."""
        index_of = {section: k for k, section in enumerate(sections)}
        rows: list[tuple[float, ...]] = [(0, 0.0, ROOT, 0.0, 0.0, 0.0, 0.0)]
        firsts: list[int] = []  # each section's first node
        for k, section in enumerate(sections):
            joint = section.parentseg()
            flipped = section.orientation() == 1
            parent = 0
            if joint is not None:
                parent = _node_at(joint, firsts[index_of[joint.sec]], rows)
            firsts.append(len(rows))
            for segment in [*(list(section)[:: -1 if flipped else 1]), section(0 if flipped else 1)]:
                area = segment.area()
                leak = segment.g_pas if section.has_membrane("pas") else 0.0
                rows.append(
                    (
                        k,
                        segment.x,
                        parent,
                        area,
                        1e3 / segment.ri(),
                        0.01 * segment.cm * area,
                        10 * leak * area,
                    )
                )
                parent = len(rows) - 1
        section_of, x, parents, *rest = np.transpose(rows)
        return cls(section_of.astype(int), x, parents.astype(int), *rest)

    @classmethod
    def of_plans(cls, plans: Sequence[SectionPlan]) -> Self:
        """Read the nodes of passive sections, which are built in NEURON for a moment."""
        sections = Sections("Tree")
        build_sections(tuple(plans), 0, sections)
        return cls.of(sections.all)

    def at(self, section: int, x: float) -> int:
        """The node of the segment that holds this place."""
        segments = np.flatnonzero((self.section == section) & (self.area_um2 > 0))
        return int(segments[np.argsort(self.x[segments])[min(int(x * len(segments)), len(segments) - 1)]])

    def admittance_ns(self, frequency_hz: float = 0.0) -> "scipy.sparse.csc_matrix":
        child = np.flatnonzero(self.parent != ROOT)
        links = scipy.sparse.coo_matrix(
            (self.axial_ns[child], (child, self.parent[child])), shape=(len(self.x),) * 2
        )
        to_ground_ns = self.membrane_ns + (
            2e-3j * np.pi * frequency_hz * self.capacitance_pf if frequency_hz else 0
        )
        links = links + links.T
        return scipy.sparse.csc_matrix(scipy.sparse.diags(to_ground_ns + np.ravel(links.sum(axis=1))) - links)

    def impedance_gohm(
        self, among: Sequence[int], frequency_hz: float = 0.0, clamp: int | None = None
    ) -> np.ndarray:
        """The input and transfer impedances of some nodes, with another clamped if one is named."""
        return self.responder(frequency_hz, clamp)(among)[list(among)]

    def responder(
        self, frequency_hz: float = 0.0, clamp: int | None = None
    ) -> Callable[[Sequence[int]], np.ndarray]:
        """A function that gives the impedances in GΩ from some nodes, as its columns, to every node."""
        held = scipy.sparse.diags(CLAMP_NS * (np.arange(len(self.x)) == clamp))
        matrix = scipy.sparse.csc_matrix(self.admittance_ns(frequency_hz) + held)
        factors = scipy.sparse.linalg.splu(matrix)

        def respond(injected: Sequence[int]) -> np.ndarray:
            currents = np.zeros((len(self.x), len(injected)), dtype=matrix.dtype)
            currents[injected, np.arange(len(injected))] = 1
            return factors.solve(currents)

        return respond

    def distance_um(self, lengths_um: Sequence[float]) -> np.ndarray:
        """Each node's path length from the root's section, given the length of each section."""
        distance = np.zeros(len(self.x))
        for node in np.flatnonzero(self.section > 0).tolist():
            parent = self.parent[node]
            inside = self.section[parent] == self.section[node]
            share = abs(self.x[node] - self.x[parent]) if inside else min(self.x[node], 1 - self.x[node])
            distance[node] = distance[parent] + share * lengths_um[self.section[node]]
        return distance


def _node_at(joint: Any, first: int, rows: list[tuple[float, ...]]) -> int:
    """Find the node at which a section is joined. A section's near end is its parent's node."""
    along = 1 - joint.x if joint.sec.orientation() == 1 else joint.x
    return int(rows[first][2]) if along == 0 else first + int(along * joint.sec.nseg)
