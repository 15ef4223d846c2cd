"""Making a real cell's steady cable, with its currents and gates read from the compiled mechanisms."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from dendmem.cells import Membrane, PublishedModel, parts
from dendmem.cells.anatomy import Anatomy
from dendmem.cells.blueprint import SectionPlan
from dendmem.cells.morphology import Tree
from dendmem.cells.nodes import Nodes
from dendmem.cells.sections import Sections
from dendmem.cells.spines import with_spines
from dendmem.cells.steady.cable import GATE_VOLTAGES_MV, VOLTAGES_MV, SteadyCable
from dendmem.errors import InputError
from dendmem.mechanisms import hoc
from dendmem.networks.engine.pointers import Pointers
from dendmem.networks.engine.session import OUR_GLOBALS, isolated, neuron_settings

LEAST_SEGMENTS = 31  # of a terminal branch that is divided
LONGEST_SEGMENT_UM = 6.0
CLAMPING_UF_CM2 = 1e9  # a capacitance that holds each segment where it is put
DWELL_MS = 300.0
STEPS_MS = (2.0, 0.025)  # the second is for a mechanism whose explicit method cannot take the first
FIRST_MV = -70.0  # from which the voltage is stepped up, and down
MOST_PA_UM2 = 1e5
PA_UM2_PER_UA_CM2 = 0.01


def steady_cable(
    given: Tree | PublishedModel,
    membrane: Membrane | None,
    soma_mv: float,
    *,
    fine: bool = False,
    spines: bool = False,
    magnesium_mm: float = parts.MAGNESIUM_MM,
) -> SteadyCable:
    """Measure a cell's steady currents.

    Args:
        given: A morphology or a published model.
        membrane: The morphology's passive cable.
        soma_mv: The voltage at which the soma is held, in mV.
        fine: Whether the segments of terminal branches are divided, to stand for a continuous cable.
        spines: Whether a spine on its middle stands for each branch of the morphology.
        magnesium_mm: The magnesium that blocks NMDA, in mM.
    """
    if isinstance(given, Tree):
        assert membrane is not None
        plans: Sequence[SectionPlan] = membrane.plans(given)
        anatomy = (with_spines if spines else Anatomy.of_tree)(given, membrane)
        leaks = anatomy.nodes.membrane_ns / np.maximum(anatomy.nodes.area_um2, 1e-30)
        pa_um2 = np.outer(leaks, VOLTAGES_MV - membrane.e_leak)
    else:
        plans = given.sections
        anatomy = given.anatomy
        pa_um2 = isolated(partial(_steady_densities, given), needs=given.needs)
    if fine:
        coarse = anatomy.nodes
        anatomy = _divided(anatomy, plans)
        pa_um2 = pa_um2[list(map(coarse.at, anatomy.nodes.section, anatomy.nodes.x))]
    return SteadyCable(anatomy, pa_um2 * anatomy.nodes.area_um2[:, None], _gates(magnesium_mm), soma_mv)


@cache
def _gates(magnesium_mm: float) -> np.ndarray:
    """Tabulate the current, in pA, through 1 nS of open NMDA and of KIR."""
    h = hoc()
    section = Sections("Gates").add("soma")
    block = parts.point("DmNMDA", section(0.5)).magnesium_block
    drives_mv = GATE_VOLTAGES_MV - OUR_GLOBALS["e_dm_kir"]
    nmda = [v / block(v, magnesium_mm) for v in GATE_VOLTAGES_MV]
    kir = [drive / h.rectification_dm_kir(drive) for drive in drives_mv]
    return np.array([nmda, kir])


def _divided(anatomy: Anatomy, plans: Sequence[SectionPlan]) -> Anatomy:
    """Give the same shape with more segments on its terminal branches, and no membrane."""
    lengths_um = {anatomy.dendrites[tip]: anatomy.tree.branches[tip].length_um for tip in anatomy.tree.tips}
    shapes = []
    for k, plan in enumerate(plans):
        wanted = max(LEAST_SEGMENTS, lengths_um[k] / LONGEST_SEGMENT_UM) if k in lengths_um else 1
        factor = math.ceil(wanted / plan.nseg)
        values = {}
        if "diam" in plan.values:
            values["diam"] = np.repeat(np.broadcast_to(plan.values["diam"], plan.nseg), factor).tolist()
        shape = {name: getattr(plan, name) for name in ("parent", "parent_x", "end", "length_um", "points")}
        shapes.append(
            SectionPlan(
                group=plan.group,
                nseg=factor * plan.nseg,
                resistivity=plan.resistivity,
                values=values,
                **shape,
            )
        )
    return replace(anatomy, nodes=Nodes.of_plans(shapes))


def _steady_densities(model: PublishedModel) -> np.ndarray:
    """Measure the steady outward current of each node of a model, in pA/µm², at each of `VOLTAGES_MV`."""
    for step_ms in STEPS_MS:
        with neuron_settings(step_ms, False, replace(model.needs, second_order=0)):
            pa_um2 = _clamped(model, step_ms)
        if np.all(np.abs(pa_um2) < MOST_PA_UM2):
            return pa_um2
    raise InputError(
        f"The channels of {model.name} give no finite current somewhere between {VOLTAGES_MV[0]:g} and "
        f"{VOLTAGES_MV[-1]:g} mV, so it has no steady state. Look for a division by 0 in their rates."
    )


def _clamped(model: PublishedModel, step_ms: float) -> np.ndarray:
    """Hold the whole cell at each voltage by a vast capacitance, whose slow drift then tells the current."""
    h = hoc()
    sections = Sections("Clamped")
    _objects = model.build(sections)
    nodes = model.nodes
    segments = [sections.all[k](x) for k, x in zip(nodes.section.tolist(), nodes.x.tolist(), strict=True)]
    for section in sections.all:
        section.cm = CLAMPING_UF_CM2
    voltages = Pointers([segment._ref_v for segment in segments])
    pa_um2 = np.zeros((len(segments), len(VOLTAGES_MV)))
    above = np.flatnonzero(VOLTAGES_MV >= FIRST_MV)
    for sweep in (above, range(above[0] - 1, -1, -1)):
        h.finitialize()
        for k in sweep:
            held_mv = np.full(
                len(segments), VOLTAGES_MV[k] + 1e-4
            )  # as many rates are 0/0 at a round voltage
            voltages.write(held_mv)
            for _ in range(round(DWELL_MS / step_ms)):
                h.fadvance()
            voltages.write(held_mv)
            h.fadvance()
            pa_um2[:, k] = PA_UM2_PER_UA_CM2 * CLAMPING_UF_CM2 * (held_mv - voltages.read()) / step_ms
    return pa_um2
