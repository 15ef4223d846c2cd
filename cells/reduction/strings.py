"""Stringing a reduced tree's compartments into longer sections, which are the same circuit at less cost.

NEURON ends each section with a node of its own, so a section for each compartment would double the nodes.
In a string each compartment is a bead that has its area, behind a neck that has its resistance.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from dendmem.cells.blueprint import NO_PARENT, SectionPlan, Values

MOST_BEADS = 4  # NEURON solves a section's nodes one after another, which costs more in a longer one
BEAD_UM = 64.0  # a power of two, which NEURON's single-precision points hold exactly
WIDEST_NECK = 0.2  # of the thinner bead beside it
THINNEST_UM = 1e-5  # NEURON widens what is much thinner
ROUNDS = 30  # each halves the error of the areas

Joint = tuple[int, float]  # a section's index, and a place on it


def strung(plans: Sequence[SectionPlan], beads: Collection[int]) -> tuple[list[SectionPlan], dict[int, int]]:
    """The new sections, and the new index of each that is no bead. `beads` are one-segment cylinders."""
    string_of: dict[int, list[int]] = {}
    for k, plan in enumerate(plans):
        before = string_of.get(plan.parent, [NO_PARENT])
        follows = k in beads and plan.parent in beads and plan.parent == before[-1]
        string_of[k] = before if follows and _go_together([plans[j] for j in (*before, k)]) else []
        string_of[k].append(k)
    strings = [string for k, string in string_of.items() if string[0] == k]
    index = {k: new for new, string in enumerate(strings) for k in string}

    def joint(plan: SectionPlan) -> Joint:
        string = string_of[plan.parent]
        return index[plan.parent], (string.index(plan.parent) + plan.parent_x) / len(string)

    made = []
    for string in strings:
        plan = plans[string[0]] if len(string) == 1 else _string([plans[k] for k in string])
        if plan.parent != NO_PARENT:
            parent, x = joint(plan)
            plan = replace(plan, parent=parent, parent_x=x)
        made.append(plan)
    return made, {k: new for k, new in index.items() if k not in beads}


def _go_together(cylinders: list[SectionPlan]) -> bool:
    membranes = {
        (*plan.mechanisms, *plan.values, *plan.start, *plan.ion_styles.items()) for plan in cylinders
    }
    return len(cylinders) <= MOST_BEADS and len(membranes) == 1 and _outline(cylinders)[1].min() > THINNEST_UM


def _string(cylinders: list[SectionPlan]) -> SectionPlan:
    """Merge cylinders, each of which hangs from the middle of the one before, into one section."""
    resistivity, diameters_um = _outline(cylinders)
    columns = {name: np.ravel([plan.values[name] for plan in cylinders]) for name in cylinders[0].values}
    values: dict[str, Values] = {name: column.tolist() for name, column in columns.items() if name != "diam"}
    return replace(
        cylinders[0],
        nseg=len(cylinders),
        length_um=BEAD_UM * len(cylinders),
        resistivity=resistivity,
        points=[[k * BEAD_UM / 2, 0.0, 0.0, diameter] for k, diameter in enumerate(diameters_um.tolist())],
        values=values,
        start={
            name: np.ravel([plan.start[name] for plan in cylinders]).tolist() for name in cylinders[0].start
        },
    )


def _outline(cylinders: list[SectionPlan]) -> tuple[float, np.ndarray]:
    """A resistivity, and the diameters of necks and beads in turn.

    A cone's resistance is in proportion to resistivity times length over the product of its two diameters.
    """
    lengths_um, widths_um, resistivities = np.transpose(
        [(plan.length_um, plan.values["diam"], plan.resistivity) for plan in cylinders]
    )
    areas_um2 = np.pi * lengths_um * widths_um
    resistances = resistivities * lengths_um / widths_um**2
    beads_um = 2 * areas_um2 / (np.pi * BEAD_UM)
    diameters_um = np.zeros(2 * len(beads_um) + 1)
    for _ in range(ROUNDS):
        before_um = np.append(np.inf, beads_um[:-1])
        necks = BEAD_UM * (1 / before_um + 1 / beads_um) / resistances  # for a resistivity of 1
        resistivity = WIDEST_NECK * float(np.min(np.minimum(before_um, beads_um) / necks))
        diameters_um[:-1:2] = resistivity * necks
        diameters_um[1::2] = beads_um
        diameters_um[-1] = WIDEST_NECK * beads_um[-1]
        slants_um = np.hypot(BEAD_UM / 2, np.diff(diameters_um) / 2)
        cones_um2 = np.pi * (diameters_um[:-1] + diameters_um[1:]) / 2 * slants_um
        beads_um = beads_um * np.sqrt(areas_um2 / (cones_um2[0::2] + cones_um2[1::2]))
    return resistivity, diameters_um
