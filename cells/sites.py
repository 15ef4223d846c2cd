"""Choosing the branches of a tree that can act as separate switches."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dendmem.cells.cable import Membrane
from dendmem.cells.morphology.tree import Tree
from dendmem.cells.nodes import Nodes
from dendmem.errors import CalibrationError, InputError

Region = Literal["all", "basal", "apical"]

MAX_COUPLING = 0.15  # the share of one site's voltage that may reach another, with the soma clamped
# If too few places will do, the demands are eased in turn: a share of the drive, and a limit on the coupling.
DEMANDS = ((1, MAX_COUPLING), (1, 2 * MAX_COUPLING), (0.5, 2 * MAX_COUPLING), (0.2, 2 * MAX_COUPLING))
GOOD_COUPLING = 0.03
GOOD_DRIVE = 0.015  # as a fraction of the cell's input conductance
LEAST_DRIVE = 0.005  # likewise
GOOD_EFFICIENCY = 0.5  # the share of a site's current that reaches the soma
NECK_NS = 2.0  # of a lumped dendrite that sits on a branch as a spine
MAX_TOTAL_DRIVE = 24  # in weakest sites; past it the top level nears 90 Hz, where cues no longer differ
# Where the bAP is larger than this, the threshold moves with dt by as much as a cue. Such places come last.
SPIKE_HZ = 500.0
MAX_SPIKE_SHARE = 0.12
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

    def on_spine(self) -> "Candidate":
        """Give this place with its conductances as seen from behind a spine's neck."""
        share = NECK_NS / (NECK_NS + self.input_ns)
        return Candidate(self.branch, self.x, share * self.input_ns, share * self.drive_ns)


class SiteChoice:
    """Places on a cell's dendrites, and the steady transfer of voltage between them with the soma clamped.

    Its two variants differ in how they rank the places: `Electrotonus` takes a passive tree's tips, and
    `ChoiceByDrive` places anywhere along the branches.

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


class Electrotonus(SiteChoice):
    """The far end of each branch of a passive tree, as a place for a site."""

    def __init__(self, tree: Tree, membrane: Membrane) -> None:
        membrane.check_size(tree)
        self.tree = tree
        nodes = Nodes.of_plans(membrane.plans(tree))
        soma = nodes.at(0, 0.5)
        ends = [nodes.at(1 + branch, 1) for branch in range(len(tree.branches))]
        super().__init__(nodes, soma, list(enumerate(ends)))
        self.cell_ns = 1 / float(nodes.impedance_gohm([soma])[0, 0])
        spike = np.abs(nodes.responder(SPIKE_HZ, clamp=soma)([soma])[:, 0])
        self.spike_shares = spike[ends] / spike[soma]

    def usable(self, region: Region = "all") -> list[Candidate]:
        """All the tips that can be sites together, the best first.

        First come those that drive the soma well and are hardly coupled, in order of input conductance,
        to which the NMDA and KIR that they need are proportional.
        """
        tips = [self.places[k] for k in self.tree.tips if region in ("all", self.tree.branches[k].region)]
        good = [p for p in tips if p.drive_ns >= max(GOOD_DRIVE * self.cell_ns, GOOD_EFFICIENCY * p.input_ns)]
        good.sort(key=lambda place: place.input_ns)
        modest = [p for p in good if p.input_ns <= 2.5 * good[0].input_ns]
        weak = sorted(
            (p for p in tips if p.drive_ns >= LEAST_DRIVE * self.cell_ns), key=lambda p: -p.drive_ns
        )
        ranked = dict.fromkeys([*self.independent(modest, GOOD_COUPLING), *good, *weak])
        apart = self.independent(list(ranked))
        drives_ns = np.array([place.drive_ns for place in apart])
        countable = np.cumsum(drives_ns) <= MAX_TOTAL_DRIVE * np.minimum.accumulate(drives_ns)
        return apart[: int(countable.sum())]

    def choose(self, count: int, region: Region = "all") -> list[Candidate]:
        """The best `count` sites, the weakest drive first, since later ones add less to the rate."""
        usable = self.usable(region)
        if len(usable) < count:
            where = "" if region == "all" else f" on its {region} dendrites"
            remedy = f"Use --sites {len(usable)} or fewer." if usable else "Try another --region or cell."
            tips = sum(region in ("all", self.tree.branches[k].region) for k in self.tree.tips)
            reason = f"a site needs a tip of its own, and it has {tips}"
            if tips > len(usable):
                reason = (
                    f"of its {tips} tips, the others share over {MAX_COUPLING:.0%} of their voltage with a "
                    "site, or drive the soma too weakly"
                )
            raise CalibrationError(
                f"{self.tree.name} can keep {len(usable)} sites apart{where}, not {count}: "
                f"{reason}. {remedy}",
                len(usable),
                f"it can keep {len(usable)} sites apart{where}",
            )
        usable.sort(key=lambda place: self.spike_shares[place.branch] > MAX_SPIKE_SHARE)
        return sorted(usable[:count], key=lambda place: place.drive_ns)

    def named(self, branches: Sequence[int]) -> list[Candidate]:
        """The far ends of these branches, in this order, if they are independent."""
        if max(branches) >= len(self.places):
            raise InputError(
                f"{self.tree.name} has no branch {max(branches)}; the last is {len(self.places) - 1}. "
                "`dendmem morphology FILE --draw cell.png` shows the numbers."
            )
        places = [self.places[branch] for branch in branches]
        for k, place in enumerate(places):
            for other, share in zip(places[:k], self.couplings(place, places[:k]), strict=True):
                if share >= MAX_COUPLING:
                    raise InputError(
                        f"Branches {other.branch} and {place.branch} share {share:.0%} of their voltage, so "
                        f"they would flip together (the limit is {MAX_COUPLING:.0%}). Leave one out: the "
                        f"cell can keep {len(self.independent(places))} of these branches apart."
                    )
        return places
