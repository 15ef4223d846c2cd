"""A reduced tree as compartments: one for each kept node, with the mean membrane of what it stands for."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from dendmem.cells.blueprint import DENDRITES, NO_PARENT, SectionPlan, Values, build_sections
from dendmem.cells.nodes import Nodes
from dendmem.cells.reduction.active_nodes import active_nodes
from dendmem.cells.reduction.skeleton import skeleton
from dendmem.cells.reduction.strings import strung
from dendmem.cells.sections import Sections
from dendmem.fingerprint import ONLY_IF_SET

LONGEST_MS = 0.35  # resistance times capacitance of the cable between two kept nodes
SPIKE_HZ = 500.0
USUAL_TRANSFER = 0.06  # at SPIKE_HZ, from the soma to a site
RIGID_NS = 1e5
GROUP = "reduced"
_DENSITY = re.compile(r"g(?!amma)|p\w*(bar|max)_", re.I)

Defaults = Mapping[str, Mapping[str, float]]  # of each mechanism's parameters


@dataclass(frozen=True, eq=False)
class Reduction:
    """Sections to build in place of a cell's own. `errors` are relative to the full cell.

    `fitted` names any changes to its dendrites' channels and its sites' cues that brought its rates to the
    full cell's. `cue_factors`, if there are any, multiply the calibrated weight of each site's cue.
    `sites` has the section at which each site is read, and `further` any others over which it is spread.
    """

    sections: tuple[SectionPlan, ...]
    soma: int
    sites: tuple[int, ...]
    errors: dict[str, float] = field(default_factory=dict)
    fitted: str = field(default="", metadata=ONLY_IF_SET)
    cue_factors: tuple[float, ...] = field(default=(), metadata=ONLY_IF_SET)
    further: tuple[tuple[int, ...], ...] = field(default=(), metadata=ONLY_IF_SET)

    @property
    def segments(self) -> int:
        return sum(plan.nseg for plan in self.sections)

    def summary(self) -> str:
        errors = ", ".join(f"{name} {error:.1%}" for name, error in self.errors.items())
        fitted = f" Fitted to these rates, in the dendrites: {self.fitted}." if self.fitted else ""
        return f"{self.segments} segments, with errors of at most: {errors}.{fitted}"

    @property
    def channels(self) -> list[str]:
        """The names of the conductance densities in its dendrites, but for the leak's."""
        names = {name for plan in self.sections if plan.group == GROUP for name in plan.values}
        return sorted(filter(_is_channel, names))

    def with_channels(self, factors: Mapping[str, float], leak_shift_mv: float) -> Self:
        """Give a copy with factors on some of its dendrites' densities, and their leak's reversal shifted."""

        def changed(plan: SectionPlan) -> SectionPlan:
            values: dict[str, Any] = dict(plan.values)
            for name in factors.keys() & values.keys():
                values[name] *= factors[name]
            if "e_pas" in values:
                values["e_pas"] += leak_shift_mv
            return replace(plan, values=values)

        sections = tuple(changed(plan) if plan.group == GROUP else plan for plan in self.sections)
        changes = [f"{name} {factor - 1:+.0%}" for name, factor in factors.items() if factor != 1]
        return replace(
            self, sections=sections, fitted=", ".join([*changes, f"e_pas {leak_shift_mv:+.1f} mV"])
        )

    def with_cues(self, factors: Sequence[float]) -> Self:
        """Give a copy with a factor on the weight of each site's cue."""
        changes = [
            f"site {k}'s cue {factor - 1:+.0%}" for k, factor in enumerate(factors, start=1) if factor != 1
        ]
        fitted = ", ".join(filter(None, [self.fitted, *changes]))
        return replace(self, cue_factors=tuple(factors), fitted=fitted)

    def build(self, v_init: float, owner: Sections) -> tuple[Any, list[list[Any]], list[Any]]:
        """Build the sections. Return the soma's segment, each site's segments, and what else must be kept."""
        plans, index = self._strung
        kept = build_sections(tuple(plans), v_init, owner)
        sites = zip(self.sites, self.further or [()] * len(self.sites), strict=True)
        places = [[owner.all[index[k]](0.5) for k in (first, *others)] for first, others in sites]
        return owner.all[index[self.soma]](0.5), places, kept

    @cached_property
    def _strung(self) -> tuple[list[SectionPlan], dict[int, int]]:
        """The compartments strung into longer sections, and the new index of each section that stays apart.

        A site keeps a section to itself, as what is inserted there would be on all of its segments.
        """
        ours = {k for k, plan in enumerate(self.sections) if plan.group == GROUP}
        return strung(self.sections, ours.difference(self.sites, *self.further))


def reduce(
    plans: Sequence[SectionPlan],
    nodes: Nodes,
    soma: int,
    sites: Sequence[tuple[int, Sequence[float]]],
    defaults: Defaults,
    longest_ms: float = LONGEST_MS,
    active: int = 0,
) -> Reduction:
    """Reduce a cell's dendrites to a few compartments. All but the dendrites stays whole.

    Each site is a section's index and the places of its segments on that, all of which are kept.
    `active` is the number of nodes to keep besides, for the sake of the dendrites' own channels.
    """
    from dendmem.cells.reduction.fitting import (
        fit,  # here, or SciPy's optimiser would slow every command's start
    )

    whole = _whole_sections(plans)
    is_whole = np.isin(nodes.section, whole)
    of_sites = [[nodes.at(section, x) for x in positions] for section, positions in sites]
    ports = [nodes.at(soma, 0.5), *(own[0] for own in of_sites)]
    # With the node before it, a spread site takes on no further membrane, and its KIR keeps its density.
    spread = [node for own in of_sites if len(own) > 1 for node in (*own, int(nodes.parent[min(own)]))]
    at_soma, *at_sites = np.abs(nodes.impedance_gohm(ports, SPIKE_HZ)[0])
    finer = np.clip(USUAL_TRANSFER * at_soma / np.array(at_sites), 0.15, 1.5)  # where the bAP is large
    limits_ms = dict(zip(ports[1:], longest_ms * finer, strict=True))
    membranes = _Membranes(plans, nodes, defaults)
    frame = skeleton(nodes, {*np.flatnonzero(is_whole).tolist(), *ports, *spread}, limits_ms)
    if more := active_nodes(nodes, frame.kept.tolist(), ports[0], membranes.density * nodes.area_um2, active):
        frame = skeleton(nodes, {*frame.kept.tolist(), *more}, {})
    areas_um2 = frame.shares * (nodes.area_um2 * ~is_whole)[:, None]  # that each node gives to each kept one
    stays = is_whole[frame.kept]
    found = fit(
        nodes,
        frame,
        ports,
        ~stays | (areas_um2.sum(axis=0) > 0),
        nodes.capacitance_pf * is_whole,
        thorough=active > 0,
    )

    index = {NO_PARENT: NO_PARENT} | {section: k for k, section in enumerate(whole)}
    made = [replace(plans[k], parent=index[plans[k].parent]) for k in whole]
    joints: list[tuple[int, float]] = []  # where each kept node is among the new sections
    for k, node in enumerate(frame.kept.tolist()):
        if stays[k]:
            joints.append(joint := (index[nodes.section[node]], float(nodes.x[node])))
            axial_ns = RIGID_NS
        else:
            joints.append((len(made), 0.5))
            joint = joints[frame.parent[k]]
            axial_ns = -frame.conductance_ns[k, frame.parent[k]]
        if found.capacitance_pf[k]:
            plan = _cylinder(joint, axial_ns, max(areas_um2[:, k].sum(), 1e-3), found.capacitance_pf[k])
            made.append(membranes.mean(plan, areas_um2[:, k]))
    for stub in found.stubs:
        capacitance_pf = stub.capacitance_pf
        made.append(
            _cylinder(joints[stub.node], capacitance_pf / stub.time_ms, 100 * capacitance_pf, capacitance_pf)
        )
    places = [tuple(joints[k][0] for k in np.searchsorted(frame.kept, own)) for own in of_sites]
    further = tuple(own[1:] for own in places) if spread else ()
    return Reduction(tuple(made), index[soma], tuple(own[0] for own in places), found.errors, further=further)


def _is_channel(name: str) -> bool:
    return bool(_DENSITY.match(name)) and name != "g_pas"


def _whole_sections(plans: Sequence[SectionPlan]) -> list[int]:
    """The root, all that is no dendrite or has a process of its own, and what lies between them."""
    whole = {0}
    for k in reversed(range(len(plans))):
        if k in whole or plans[k].group not in DENDRITES or plans[k].processes:
            whole |= {k, plans[k].parent}
    return sorted(whole - {NO_PARENT})


def _cylinder(
    joint: tuple[int, float], axial_ns: float, area_um2: float, capacitance_pf: float
) -> SectionPlan:
    """Plan a cylinder as long as it is wide, whose middle is joined to its parent by `axial_ns`."""
    size_um = math.sqrt(area_um2 / math.pi)
    return SectionPlan(
        group=GROUP,
        parent=joint[0],
        parent_x=joint[1],
        length_um=size_um,
        resistivity=float(1e5 * math.pi * size_um / 2 / axial_ns),
        values={"diam": size_um, "cm": float(100 * capacitance_pf / area_um2)},
    )


class _Membranes:
    """Every parameter at every node; NaN where its mechanism is absent."""

    def __init__(self, plans: Sequence[SectionPlan], nodes: Nodes, defaults: Defaults) -> None:
        self._count = len(nodes.x)
        self._ion_styles = [plans[k].ion_styles for k in nodes.section.tolist()]
        self.present: dict[str, np.ndarray] = {}
        self.values: dict[str, np.ndarray] = {}
        self.start: dict[str, np.ndarray] = {}
        for k, plan in enumerate(plans):
            segments = np.flatnonzero((nodes.section == k) & (nodes.area_um2 > 0))
            segments = segments[np.argsort(nodes.x[segments])]
            usual = {
                name: value for kind in plan.mechanisms for name, value in defaults.get(kind, {}).items()
            }
            for mechanism in plan.mechanisms:
                self.present.setdefault(mechanism, np.zeros(len(nodes.x), dtype=bool))[segments] = True
            for name, value in {**usual, **plan.values}.items():
                if name not in ("cm", "diam"):
                    self.values.setdefault(name, np.full(len(nodes.x), np.nan))[segments] = value
            for name, value in plan.start.items():
                self.start.setdefault(name, np.full(len(nodes.x), np.nan))[segments] = value

    @property
    def density(self) -> np.ndarray:
        """The sum of all conductance densities but the leak, at each node, in the model's own units."""
        columns = [column for name, column in self.values.items() if _is_channel(name)]
        return np.nansum(np.abs([np.zeros(self._count), *columns]), axis=0)

    def mean(self, plan: SectionPlan, areas_um2: np.ndarray) -> SectionPlan:
        """Give a compartment the mean membrane of the areas that it stands for.

        Conductances add up. Any other value is the mean over where it exists, e_pas weighted by the leak.
        """
        mechanisms = sorted(
            (name for name, where in self.present.items() if areas_um2[where].any()),
            key=lambda name: name.endswith("_ion"),
        )
        values = plan.values | self._means(self.values, areas_um2)
        styles: dict[str, int] = {}
        for node in np.argsort(areas_um2)[np.sort(areas_um2) > 0]:  # the largest has the last word
            styles |= self._ion_styles[node]
        start = self._means(self.start, areas_um2)
        return replace(plan, mechanisms=mechanisms, values=values, ion_styles=styles, start=start)

    def _means(self, columns: Mapping[str, np.ndarray], areas_um2: np.ndarray) -> dict[str, Values]:
        values: dict[str, Values] = {}
        for name, column in columns.items():
            weights = areas_um2 * ~np.isnan(column)
            if name == "e_pas" and (leaks := weights * np.nan_to_num(self.values["g_pas"])).any():
                weights = leaks
            if weights.any():
                total = areas_um2.sum() if _DENSITY.match(name) else weights.sum()
                values[name] = float(weights @ np.nan_to_num(column) / total)
        return values
