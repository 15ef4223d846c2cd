"""A cell's dendrites as a cable with steady currents, and the stretches of it that may be switches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import scipy

from dendmem.cells.anatomy import Anatomy
from dendmem.cells.nodes import ROOT
from dendmem.cells.steady import kernel
from dendmem.cells.steady.kernel import DOWN_START_MV, UP_START_MV
from dendmem.units import MS_CM2_PER_NS_UM2

VOLTAGES_MV = np.linspace(kernel.LOWEST_MV, kernel.HIGHEST_MV, 53)  # of the tables of a cell's own currents
GATE_VOLTAGES_MV = np.linspace(kernel.LOWEST_MV, kernel.HIGHEST_MV, 1301)
PROBE_MV = 1.0
KIR_RANGE = (0.1, 100_000.0)  # mS/cm²
KIR_HALVINGS = 11  # which leave 0.7%


class Conductances(NamedTuple):
    """What is added to a stretch: open NMDA and AMPA in nS, spread by length, and KIR in mS/cm²."""

    nmda_ns: float = 0.0
    ampa_ns: float = 0.0
    kir: float = 0.0


@dataclass(frozen=True, eq=False)
class Stretch:
    """A branch, or its far part, with the rest of the cell reduced to the currents that it draws.

    Args:
        branch: The branch's index.
        nodes: The branch's nodes, from its base on.
        axial_ns: The conductance from each to the one before.
        membrane_pa: A table of each node's own steady current.
        coupling_pa: A table of the current that leaves the branch at each node.
        soma_pa: A table of the current into the soma, by the voltage of the first node.
        lengths_um: The length of each node that belongs to the stretch.
        areas_um2: Its area.
        gates: The tables of the current through 1 nS of NMDA and of KIR.
    """

    branch: int
    nodes: np.ndarray
    axial_ns: np.ndarray
    membrane_pa: np.ndarray
    coupling_pa: np.ndarray
    soma_pa: np.ndarray
    lengths_um: np.ndarray
    areas_um2: np.ndarray
    gates: np.ndarray

    @property
    def length_um(self) -> float:
        return float(self.lengths_um.sum())

    @property
    def area_um2(self) -> float:
        return float(self.areas_um2.sum())

    @property
    def segments(self) -> np.ndarray:
        """The nodes that carry the synapses and the KIR."""
        return self.nodes[self.areas_um2 > 0]

    @property
    def middle(self) -> int:
        """The node at which the stretch's voltage is read."""
        return int(self.segments[len(self.segments) // 2])

    @cached_property
    def _cable(self) -> tuple[np.ndarray, np.ndarray]:
        return self.membrane_pa + self.coupling_pa, self.axial_ns

    @cached_property
    def _per_unit(self) -> np.ndarray:
        shares = self.lengths_um / self.length_um
        return np.column_stack([shares, shares, self.areas_um2 / MS_CM2_PER_NS_UM2])

    def last(self, segments: int) -> Self:
        """Shorten the stretch to so many segments at its far end."""
        is_kept = np.isin(self.nodes, self.segments[-segments:])
        return replace(self, lengths_um=self.lengths_um * is_kept, areas_um2=self.areas_um2 * is_kept)

    def spread(self, added: Conductances) -> np.ndarray:
        """Give the NMDA, AMPA and KIR of each node, in nS."""
        return self._per_unit * added

    def threshold_ns(self, fixed: Conductances, per_ns: Conductances, *, up: bool) -> float:
        """Find the least input at which the stretch must go up, or else at which it can stay up."""
        return kernel.threshold(*self._cable, self.spread(fixed), self.spread(per_ns), self.gates, up)

    def up_ns(self, kir: float, ampa: float) -> float:
        """Find the open NMDA at which the stretch goes up. `ampa` is the AMPA that is open for each nS."""
        return self.threshold_ns(Conductances(kir=kir), Conductances(1, ampa), up=True)

    def down_ns(self, kir: float, ampa: float) -> float:
        """Find the open NMDA below which the stretch falls."""
        return self.threshold_ns(Conductances(kir=kir), Conductances(1, ampa), up=False)

    def can_stay_down(self, added: Conductances) -> bool:
        v = np.full(len(self.nodes), DOWN_START_MV)
        return kernel.settle_branch(*self._cable, self.spread(added), self.gates, v, -1.0)

    def least_kir(self, window: float, ampa: float) -> float:
        """Find the least KIR, in mS/cm², with which the thresholds have this ratio; NaN if none does."""

        def is_enough(kir: float) -> bool:
            nmda_ns = window * self.down_ns(kir, ampa)
            return self.can_stay_down(Conductances(nmda_ns, ampa * nmda_ns, kir))

        if is_enough(0.0):
            return 0.0
        low, high = KIR_RANGE
        for _ in range(KIR_HALVINGS):
            middle = np.sqrt(low * high)
            low, high = (low, middle) if is_enough(middle) else (middle, high)
        return float(high) if high < KIR_RANGE[1] else np.nan

    def current_pa(self, added: Conductances, *, up: bool) -> float:
        """Give the current into the soma in the stretch's highest or lowest steady state."""
        v = np.full(len(self.nodes), UP_START_MV if up else DOWN_START_MV)
        kernel.settle_branch(*self._cable, self.spread(added), self.gates, v, 0.0)
        return float(np.interp(v[0], VOLTAGES_MV, self.soma_pa))

    def clamped_currents_pa(
        self, added: Conductances, held: int, voltages_mv: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Give the branch's outward currents, by kind, with the node `held` clamped to each voltage."""
        own, axial_ns = self._cable
        order = np.arange(len(own))
        added_ns = self.spread(added)
        profiles_mv = np.outer(voltages_mv, np.ones(len(own)))
        for v in profiles_mv:
            kernel.settle(
                order - 1, axial_ns * (order > 0), own, added_ns, self.gates, order, self.nodes == held, v
            )
        nmda_pa, kir_pa = (np.interp(profiles_mv, GATE_VOLTAGES_MV, gate) for gate in self.gates)

        def total_pa(tables_pa: np.ndarray) -> np.ndarray:
            return np.sum([*map(np.interp, profiles_mv.T, [VOLTAGES_MV] * len(own), tables_pa)], axis=0)

        return {
            "nmda": nmda_pa @ added_ns[:, 0],
            "ampa": profiles_mv @ added_ns[:, 1],
            "kir": kir_pa @ added_ns[:, 2],
            "leak": total_pa(self.membrane_pa),
            "coupling": total_pa(self.coupling_pa),
        }

    def step_pa(self, added: Conductances) -> float:
        """Give the current that the soma gains when the stretch goes up."""
        return self.current_pa(added, up=True) - self.current_pa(added, up=False)


Site = tuple[Stretch, Conductances]


@dataclass(frozen=True, eq=False)
class SteadyCable:
    """A cell with its steady currents, whose soma is held.

    Args:
        anatomy: The cell's nodes.
        membrane_pa: A table for each node of its outward current at `VOLTAGES_MV`.
        gates: The tables of the current through 1 nS of NMDA and of KIR, at `GATE_VOLTAGES_MV`.
        soma_mv: The voltage at which the soma is held.
    """

    anatomy: Anatomy
    membrane_pa: np.ndarray
    gates: np.ndarray
    soma_mv: float

    def stretch(self, branch: int, others: Sequence[Site] = ()) -> Stretch:
        """Reduce the cell to a branch. `others` are sites elsewhere, which are down."""
        nodes = self.anatomy.nodes
        own = np.flatnonzero(nodes.section == self.anatomy.dendrites[branch])
        stem = self._stem_of(own[0])
        added = self._spread(others)
        is_held = self._is_soma.copy()
        is_held[own] = True
        v = self._rest_mv.copy()
        outflows: list[list[float]] = []
        before = v
        for held_mv in VOLTAGES_MV:
            before, v = v, 2 * v - before if len(outflows) > 1 else v.copy()  # exact for a passive cell
            v[own] = held_mv
            outflow = self._settle(added, stem, is_held, v)
            outflows.append([*outflow[own], -outflow[self._is_soma].sum()])
        *coupling_pa, soma_pa = np.transpose(outflows)
        has_membrane = nodes.area_um2[own] > 0
        lengths_um = self.anatomy.tree.branches[branch].length_um * has_membrane / has_membrane.sum()
        return Stretch(
            branch=branch,
            nodes=own,
            axial_ns=nodes.axial_ns[own],
            membrane_pa=self.membrane_pa[own],
            coupling_pa=np.array(coupling_pa),
            soma_pa=soma_pa,
            lengths_um=lengths_um,
            areas_um2=nodes.area_um2[own],
            gates=self.gates,
        )

    def current_pa(self, down: Sequence[Site], up: Sequence[Site] = ()) -> float:
        """Give the current that some sites add to the soma's, starting from these states."""
        everywhere = np.arange(len(self._is_soma))
        with_sites, bare = (self._state(*sites, everywhere)[1] for sites in ((down, up), ((), ())))
        return float((bare - with_sites)[self._is_soma].sum())

    def input_ns(self, down: Sequence[Site] = ()) -> float:
        """Give the soma's input conductance about the voltage at which it is held, with some sites down."""
        holding_pa = []
        for cable in self._either_side:
            outflow_pa = cable._state(down, (), np.arange(len(self._is_soma)))[1][self._is_soma].sum()
            soma_pa = np.interp(cable.soma_mv, VOLTAGES_MV, self.membrane_pa[self._is_soma].sum(axis=0))
            holding_pa.append(outflow_pa + soma_pa)
        return float(holding_pa[1] - holding_pa[0]) / (2 * PROBE_MV)

    def are_independent(self, sites: Sequence[Site], new: Site) -> bool:
        """Tell whether, with a new site among independent ones, each stays down while the rest are up."""
        stem = self._stem_of(new[0].nodes[0])
        near = [new, *(site for site in sites if site[0].nodes[0] in stem)]
        for site in near:
            v, _ = self._state([site], [other for other in near if other is not site], stem)
            if v[site[0].nodes[-1]] > kernel.UP_MV:
                return False
        return True

    def _state(
        self, down: Sequence[Site], up: Sequence[Site], nodes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Hold the sites in their states and let go. Returns each node's voltage and axial outflow."""
        added = self._spread([*down, *up])
        v = self._rest_mv.copy()
        is_held = self._is_soma.copy()
        for sites, start_mv in ((down, DOWN_START_MV), (up, UP_START_MV)):
            for stretch, _ in sites:
                v[stretch.segments] = start_mv
                is_held[stretch.segments] = True
        self._settle(added, nodes, is_held, v)
        return v, self._settle(added, nodes, self._is_soma, v)

    def _settle(self, added: np.ndarray, among: np.ndarray, is_held: np.ndarray, v: np.ndarray) -> np.ndarray:
        nodes = self.anatomy.nodes
        return kernel.settle(
            nodes.parent, nodes.axial_ns, self.membrane_pa, added, self.gates, among, is_held, v
        )

    def _spread(self, sites: Sequence[Site]) -> np.ndarray:
        added = np.zeros((len(self._is_soma), 3))
        for stretch, conductances in sites:
            added[stretch.nodes] += stretch.spread(conductances)
        return added

    @cached_property
    def _either_side(self) -> list["SteadyCable"]:
        return [replace(self, soma_mv=self.soma_mv + mv) for mv in (-PROBE_MV, PROBE_MV)]

    @cached_property
    def _is_soma(self) -> np.ndarray:
        return self.anatomy.nodes.section == self.anatomy.soma

    @cached_property
    def _rest_mv(self) -> np.ndarray:
        v = np.where(self._is_soma, self.soma_mv, DOWN_START_MV)
        self._settle(self._spread(()), np.arange(len(v)), self._is_soma, v)
        return v

    @cached_property
    def _stems(self) -> np.ndarray:
        """A label for each node, which those share that are joined without passing the soma."""
        parent = self.anatomy.nodes.parent
        child = np.flatnonzero((parent != ROOT) & ~self._is_soma & ~self._is_soma[parent])
        links = scipy.sparse.coo_matrix((np.ones(len(child)), (child, parent[child])), (len(parent),) * 2)
        return scipy.sparse.csgraph.connected_components(links, directed=False)[1]

    def _stem_of(self, node: int) -> np.ndarray:
        """List the nodes that a change at this one can move, with the soma's."""
        return np.flatnonzero((self._stems == self._stems[node]) | self._is_soma)
