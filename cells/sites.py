"""Choosing the branches of a tree that can act as separate switches."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dendmem.cells.nodes import Nodes

Region = Literal["all", "basal", "apical"]

MAX_COUPLING = 0.15  # the share of one site's voltage that may reach another, with the soma clamped
# If too few places will do, the demands are eased in turn: a share of the drive, and a limit on the coupling.
DEMANDS = ((1, MAX_COUPLING), (1, 2 * MAX_COUPLING), (0.5, 2 * MAX_COUPLING), (0.2, 2 * MAX_COUPLING))
SOLVED_AT_ONCE = 200  # places, each of which takes a column as long as the tree


@dataclass(frozen=True)
class Candidate:
    """A site's position, and its conductances with the soma clamped.

    `drive_ns` is the current into the soma for each mV at the site.
    """

    branch: int
    x: float
    input_ns: float
    drive_ns: float


class SiteChoice:
    """Places on a cell's dendrites, and the steady transfer of voltage between them with the soma clamped.

    Args:
        nodes: The cell's resistances and capacitances.
        soma: The soma's node.
        spots: The branch and the node of each place.
    """

    def __init__(self, nodes: Nodes, soma: int, spots: Sequence[tuple[int, int]]) -> None:
        self._respond = nodes.responder(clamp=soma)
        spot_nodes = [node for _, node in spots]
        batches = (
            spot_nodes[first : first + SOLVED_AT_ONCE] for first in range(0, len(spot_nodes), SOLVED_AT_ONCE)
        )
        input_gohm = [gohm for batch in batches for gohm in np.diag(self._respond(batch)[batch])]
        from_soma = self._respond([soma])[:, 0]
        self.places = []
        for (branch, node), gohm in zip(spots, input_gohm, strict=True):
            input_ns = float(1 / gohm)
            drive_ns = float(input_ns * (from_soma[node] / from_soma[soma]))
            self.places.append(Candidate(branch, float(nodes.x[node]), input_ns, drive_ns))
        self._node_of = dict(zip(self.places, spot_nodes, strict=True))

    def independent(
        self, candidates: Sequence[Candidate], limit: float = MAX_COUPLING, most: int | None = None
    ) -> list[Candidate]:
        """Take each candidate in turn, up to `most`, unless it is coupled to one that was taken before."""
        taken: list[Candidate] = []
        left = list(candidates)
        while left and len(taken) != most:
            taken.append(left.pop(0))
            couplings = self.couplings(taken[-1], left)
            left = [place for place, coupling in zip(left, couplings, strict=True) if coupling < limit]
        return taken

    def couplings(self, place: Candidate, others: Sequence[Candidate]) -> list[float]:
        """The fraction of voltage that passes between `place` and each other, in the stronger direction."""
        transfers_gohm = self._respond([self._node_of[place]])[:, 0]
        return [
            transfers_gohm[self._node_of[other]] * max(place.input_ns, other.input_ns) for other in others
        ]


class ChoiceByDrive(SiteChoice):
    """Places anywhere along the branches, which are chosen for the current that they give the soma."""

    def choose(self, count: int, drive_ns: float, without: Collection[int] = ()) -> list[Candidate]:
        """Choose up to `count` places that each drive the soma by `drive_ns`, on no branch of `without`.

        Those with the lowest input conductance need the least NMDA and KIR. The strongest comes first, so
        that the cell may be silent without it, and the rest follow from weak to strong.
        """
        allowed = (place for place in self.places if place.branch not in without)
        ranked = sorted(allowed, key=lambda place: place.input_ns)
        choices = (
            self.independent([place for place in ranked if place.drive_ns >= part * drive_ns], limit, count)
            for part, limit in DEMANDS
        )
        most = max(choices, key=len)
        places = sorted(most, key=lambda place: place.drive_ns)
        return places[-1:] + places[:-1]
