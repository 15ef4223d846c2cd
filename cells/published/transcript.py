"""Writing down the sections of a built cell: geometry, mechanisms, and each value that is not the default."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from dendmem.cells.blueprint import NO_PARENT, SectionPlan, Values
from dendmem.cells.nodes import Nodes
from dendmem.mechanisms.loading import bare_hoc, loaded_code, variables_of
from dendmem.mechanisms.mod_text import ModText
from dendmem.mechanisms.stubs import authors_text
from dendmem.mechanisms.variables import elements, read

# NEURON's numbers for the kinds of a mechanism's variables.
GLOBALS = -1
PARAMETERS = 1
ASSIGNED = 2
STATES = 3

WORKING_MV = -70.0  # about where a firing cell's dendrites are


def plans_of(
    sections: Sequence[Any],
    groups: Sequence[str],
    processes: Sequence[Any],
    assigned: Mapping[Any, dict[str, Values]],
) -> tuple[SectionPlan, ...]:
    """The plans of a cell that has been through its start-up, which may have set parameters.

    Args:
        sections: Its sections, parents first.
        groups: The group of each.
        processes: The point processes to copy, in the order of their sections.
        assigned: What `assigned_in` gave for each section before the INITIAL blocks ran.
    """
    h = bare_hoc()
    index = {section: k for k, section in enumerate(sections)}
    own_processes: dict[Any, list[Any]] = {section: [] for section in sections}
    for process in processes:
        own_processes[process.get_segment().sec].append(process)
    plans = []
    for section, group in zip(sections, groups, strict=True):
        joint = section.parentseg()
        points = points_of(section)
        mechanisms = mechanisms_in(section)
        values = {name: _along(section, name) for name in (("cm",) if points else ("cm", "diam"))}
        values |= assigned[section] if section in assigned else assigned_in(section)
        values |= _unusual(section, PARAMETERS)
        plans.append(
            SectionPlan(
                group=group,
                parent=NO_PARENT if joint is None else index[joint.sec],
                parent_x=1.0 if joint is None else joint.x,
                end=int(section.orientation()),
                nseg=section.nseg,
                length_um=section.L,
                resistivity=section.Ra,
                points=points,
                mechanisms=mechanisms,
                values=values,
                ion_styles={ion: int(h.ion_style(ion, sec=section)) for ion in filter(is_ion, mechanisms)},
                processes=[_process_plan(process) for process in own_processes[section]],
            )
        )
    return tuple(plans)


def assigned_in(section: Any) -> dict[str, Values]:
    """The ions' values, and the assigned variables that are not at their defaults, as hoc may set those."""
    return _unusual(section, ASSIGNED)


def state_of(section: Any) -> dict[str, Values]:
    """The voltage and every variable of every mechanism."""
    names = ["v", *(name for mechanism in mechanisms_in(section) for name in variables_in(mechanism))]
    return {name: _along(section, name) for name in names}


def state_of_process(process: Any) -> dict[str, float]:
    return {name: read(process, name) for name in variables_in(kind_of(process))}


def points_of(section: Any) -> list[list[float]]:
    return [[section.x3d(k), section.y3d(k), section.z3d(k), section.diam3d(k)] for k in range(section.n3d())]


def globals_of(mechanisms: Sequence[str]) -> dict[str, float]:
    """The present value of each global of these mechanisms, and of each element of their global arrays."""
    h = bare_hoc()
    return {
        element: read(h, element)
        for mechanism in mechanisms
        for name, length in variables_of(h, mechanism, GLOBALS).items()
        for element in elements(name, length)
    }


def given_globals(mechanisms: Sequence[str]) -> dict[str, float]:
    """The present value of each global that these mechanisms do not compute by themselves."""
    return {
        name: value
        for mechanism in mechanisms
        for name, value in globals_of([mechanism]).items()
        if is_given(mechanism, name)
    }


@cache
def is_given(mechanism: str, variable: str) -> bool:
    """Whether a mechanism only reads one of its variables, such as "gbar_na", and never computes it."""
    return not text_of(mechanism).assigns(variable.partition("[")[0].removesuffix(f"_{mechanism}"))


def nodes_of(sections: Sequence[Any]) -> Nodes:
    """Read a cell's nodes with their membrane conductances.

    These come from a tiny step at two voltages with the cable cut, which spoils the cell.
    """
    h = bare_hoc()
    nodes = Nodes.of(sections)
    segments = [sections[k](x) for k, x in zip(nodes.section, nodes.x, strict=True)]
    for section in sections:
        section.Ra = 1e15
    h.dt = 1e-5
    slopes = []
    for v in (WORKING_MV, WORKING_MV + 1):
        h.finitialize(WORKING_MV)
        for section in sections:
            section.v = v
        h.fadvance()
        slopes.append((np.array([segment.v for segment in segments]) - v) / h.dt)
    return replace(
        nodes, membrane_ns=np.maximum(nodes.capacitance_pf * (slopes[0] - slopes[1]), 1e-6 * nodes.area_um2)
    )


def mechanisms_in(section: Any) -> list[str]:
    """List a section's mechanisms. Ions come last, as their style depends on the others."""
    return sorted((mechanism.name() for mechanism in section(0.5)), key=lambda name: (is_ion(name), name))


def processes_on(section: Any) -> list[Any]:
    everything = (process for segment in section.allseg() for process in segment.point_processes())
    return [process for process in everything if process.get_segment().sec == section]


def kind_of(process: Any) -> str:
    return re.sub(r"\[.*", "", process.hname())


@cache
def text_of(mechanism: str) -> ModText:
    """The text of a loaded mechanism. It is empty for an ion, or for one that has no mod file."""
    return ModText(authors_text(loaded_code(bare_hoc()).get(mechanism) or ""))


@cache
def defaults_of(mechanism: str, kind: int) -> dict[str, float | None]:
    """Give the defaults of a mechanism's variables of one kind.

    An ion's values have None, so that they are always kept; its currents are never listed.
    """
    h = bare_hoc()
    if is_ion(mechanism):
        ion = mechanism.removesuffix("_ion")
        return dict.fromkeys((f"e{ion}", f"{ion}i", f"{ion}o")) if kind == ASSIGNED else {}
    if (mechanism, kind) == ("extracellular", ASSIGNED):  # these are the solver's own
        return {}
    standard = h.MechanismStandard(mechanism, kind)
    return {
        element: standard.get(name, k)
        for name, length in variables_of(h, mechanism, kind).items()
        for k, element in enumerate(elements(name, length))
    }


@cache
def variables_in(mechanism: str) -> list[str]:
    """The names of all that each instance of a mechanism holds."""
    current = [f"i{mechanism.removesuffix('_ion')}"] if is_ion(mechanism) else []
    return [
        name for kind in (PARAMETERS, ASSIGNED, STATES) for name in defaults_of(mechanism, kind)
    ] + current


def is_ion(mechanism: str) -> bool:
    return mechanism.endswith("_ion")


def _unusual(section: Any, kind: int) -> dict[str, Values]:
    return {
        name: values
        for mechanism in mechanisms_in(section)
        for name, default in defaults_of(mechanism, kind).items()
        if (values := _along(section, name)) != default
    }


def _along(section: Any, name: str) -> Values:
    values = [read(segment, name) for segment in section]
    return values[0] if len(set(values)) == 1 else values


def _process_plan(process: Any) -> tuple[str, float, dict[str, float]]:
    kind = kind_of(process)
    parameters = {name: read(process, name) for name in defaults_of(kind, PARAMETERS)}
    return kind, process.get_segment().x, parameters
