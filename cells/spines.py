"""The spines that carry a morphology's sites if its dendrites are lumped."""

import math
from dataclasses import replace

import numpy as np

from dendmem.cells.anatomy import Anatomy
from dendmem.cells.blueprint import SectionPlan
from dendmem.cells.cable import Membrane
from dendmem.cells.morphology.tree import Tree
from dendmem.cells.nodes import Nodes

NECK_NS = 2.0
SPINE_PF = 1.0  # far more than one real head: a spine here stands for a cluster
SPINE_UM = math.sqrt(100 * SPINE_PF / math.pi)  # the length and diameter of that much at 1 µF/cm²
SPINE_RESISTIVITY = 1e5 * math.pi * SPINE_UM / 2 / NECK_NS  # with which its near half is the neck


def with_spines(tree: Tree, membrane: Membrane) -> Anatomy:
    """Put a spine on the middle of each branch, and give the anatomy in which it stands for that branch."""
    plans = membrane.plans(tree)
    head = SectionPlan(
        group="spine",
        parent_x=0.5,
        length_um=SPINE_UM,
        resistivity=SPINE_RESISTIVITY,
        values={"diam": SPINE_UM},
    )
    spines = [replace(head, parent=k) for k in range(1, len(plans))]
    points = np.array([[0, 0, 0, SPINE_UM], [SPINE_UM, 0, 0, SPINE_UM]])
    heads = replace(tree, branches=tuple(replace(branch, points=points) for branch in tree.branches))
    return Anatomy(heads, Nodes.of_plans([*plans, *spines]), 0, range(len(plans), len(plans) + len(spines)))
