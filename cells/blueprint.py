"""A cell's sections written down as plain data, from which any number of copies can be built."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from dendmem.cells import parts
from dendmem.cells.sections import Sections
from dendmem.fingerprint import ONLY_IF_SET
from dendmem.mechanisms import hoc
from dendmem.mechanisms.handlers import AFTER_INITIAL_BLOCKS, InitialisationHandler
from dendmem.mechanisms.loading import hoc_class
from dendmem.mechanisms.variables import write

NO_PARENT = -1
DENDRITES = ("dend", "apic")

Values = float | list[float]  # for a whole section, or for each of its segments


@dataclass(frozen=True, kw_only=True)
class SectionPlan:
    """One section. Its `end`, 0 or 1, joins the section with the index `parent` at `parent_x`.

    `group` is soma, dend, apic, axon or other. `points` has rows of x, y, z and diameter, and without them
    `values` has "diam". An array's element goes by a name such as "xg[1]". A process is a point process's
    name, position and parameters.

    `start` has the voltages and states that a model's own start-up leaves, where `finitialize` alone would
    give others. `process_start` has the same for each process.
    """

    group: str
    parent: int = NO_PARENT
    parent_x: float = 1.0
    end: int = 0
    nseg: int = 1
    length_um: float
    resistivity: float
    points: list[list[float]] = field(default_factory=list)
    mechanisms: list[str] = field(default_factory=list)
    values: dict[str, Values] = field(default_factory=dict)
    ion_styles: dict[str, int] = field(default_factory=dict)
    processes: list[tuple[str, float, dict[str, float]]] = field(default_factory=list)
    start: dict[str, Values] = field(default_factory=dict, metadata=ONLY_IF_SET)
    process_start: list[dict[str, float]] = field(default_factory=list, metadata=ONLY_IF_SET)


def build_sections(plans: tuple[SectionPlan, ...], v_init: float, owner: Sections) -> list[Any]:
    """Add the sections to `owner.all`, in order.

    Returns:
        What the caller must keep. It begins with the point processes, in the order of the plans.
    """
    h = hoc()
    vector = hoc_class("Vector")
    add_points = h.pt3dadd
    processes = []
    for plan in plans:
        section = owner.add(plan.group)
        if plan.points:
            add_points(*map(vector, np.transpose(plan.points).copy()), sec=section)
        else:
            section.L = plan.length_um
        section.nseg = plan.nseg
        section.Ra = plan.resistivity
        if plan.parent != NO_PARENT:
            section.connect(owner.all[plan.parent](plan.parent_x), plan.end)
        for mechanism in plan.mechanisms:
            section.insert(mechanism)
        for ion, style in plan.ion_styles.items():
            if h.ion_style(ion, sec=section) != style:
                h.ion_style(
                    ion,
                    style & 3,
                    style >> 3 & 3,
                    style >> 5 & 1,
                    style >> 6 & 1,
                    style >> 2 & 1,
                    sec=section,
                )
        _set_values(section, {**plan.values, "v": plan.start.get("v", v_init)})
        processes += [_process(kind, section(x), values) for kind, x, values in plan.processes]
    # The root's near end has no membrane and is left alone: to reach it, NEURON reorders the whole model.
    for section, plan in zip(owner.all, plans, strict=True):
        section(1 - plan.end).v = v_init
    if any(plan.start or plan.process_start for plan in plans):
        restore = partial(_restore_start, plans, list(owner.all), processes)
        return [*processes, InitialisationHandler(h, AFTER_INITIAL_BLOCKS, restore)]
    return processes


def _process(kind: str, segment: Any, values: dict[str, float]) -> Any:
    process = parts.point(kind, segment)
    for name, value in values.items():
        write(process, name, value)
    return process


def _restore_start(plans: tuple[SectionPlan, ...], sections: list[Any], processes: list[Any]) -> None:
    first = 0
    for plan, section in zip(plans, sections, strict=True):
        _set_values(section, plan.start)
        if "v" in plan.start:  # under Crank-Nicolson, a node without membrane would ring about its neighbour
            far_end = 1 - plan.end
            section(far_end).v = list(section)[-far_end].v
        for k, values in enumerate(plan.process_start):
            for name, value in values.items():
                write(processes[first + k], name, value)
        first += len(plan.processes)


def _set_values(section: Any, values: dict[str, Values]) -> None:
    segments = list(section)
    for name, value in values.items():
        if isinstance(value, list):
            for segment, segment_value in zip(segments, value, strict=True):
                write(segment, name, segment_value)
        elif name == "v" or "[" in name:  # section.v would reorder the whole model
            for segment in segments:
                write(segment, name, value)
        else:
            setattr(section, name, value)
