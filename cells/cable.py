"""A reconstructed tree as passive NEURON sections."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dendmem.cells import parts
from dendmem.cells.blueprint import SectionPlan, Values, build_sections
from dendmem.cells.morphology.tree import SOMA, Branch, Tree
from dendmem.cells.sections import Sections
from dendmem.parameters import Parameters, parameter
from dendmem.units import S_CM2_PER_US_MM2, UF_CM2_PER_NF_MM2

D_LAMBDA_HZ = 100.0


@dataclass(frozen=True, kw_only=True)
class Membrane(Parameters):
    """The passive cable and the spike of a reconstructed cell.

    >>> coarse = Membrane(d_lambda=0.5)
    """

    capacitance: float = parameter(10.0, "Membrane capacitance", "nF/mm²", at_least=1, at_most=100)
    g_leak: float = parameter(0.5, "Leak conductance", "µS/mm²", at_least=0.01, at_most=100)
    e_leak: float = parameter(-80.0, "Leak reversal potential", "mV", at_least=-100, at_most=-60)
    spine_factor: float = parameter(
        2.0, "Factor on both in the dendrites, for their spines", at_least=1, at_most=10
    )
    resistivity: float = parameter(150.0, "Axial resistivity", "Ω·cm", at_least=10, at_most=10_000)
    d_lambda: float = parameter(
        0.1, "Longest segment, in length constants at 100 Hz", at_least=0.005, at_most=1
    )
    spike_ms: float = parameter(0.4, "Duration of a spike", "ms", at_least=0.2, at_most=5)
    refractory_ms: float = parameter(2.0, "Time for which the reset is held", "ms", at_least=0, at_most=10)
    adaptation_ms: float = parameter(
        40.0, "Decay of the shunt and the raised threshold after a spike", "ms", at_least=5, at_most=200
    )

    def check_step(self, dt: float) -> None:
        parts.check_spike_step(dt, self.spike_ms, least_steps=2)  # a cable follows the spike's shape

    def segments(self, branch: Branch) -> int:
        """The odd number of segments that the d_lambda rule gives (Hines and Carnevale 2001)."""
        diameters_um = (branch.points[:-1, 3] + branch.points[1:, 3]) / 2
        cm_uf_cm2 = self.spine_factor * self.capacitance * UF_CM2_PER_NF_MM2
        lambda_um = 1e5 * np.sqrt(diameters_um / (4 * np.pi * D_LAMBDA_HZ * self.resistivity * cm_uf_cm2))
        return 2 * int((np.sum(np.diff(branch.arc_um) / lambda_um) / self.d_lambda + 0.9) / 2) + 1

    def plans(self, tree: Tree, refine: int = 1) -> list[SectionPlan]:
        """Describe a tree's passive sections as plain data.

        Args:
            tree: The cell's shape.
            refine: A factor on the number of segments that the d_lambda rule gives.

        Returns:
            The soma's plan, and then that of each branch.
        """

        def plan(factor: float, size_um: float | None = None, **geometry: Any) -> SectionPlan:
            values: dict[str, Values] = {
                "cm": factor * self.capacitance * UF_CM2_PER_NF_MM2,
                "g_pas": factor * self.g_leak * S_CM2_PER_US_MM2,
                "e_pas": self.e_leak,
            }
            values |= {"diam": size_um} if size_um else {}
            return SectionPlan(resistivity=self.resistivity, mechanisms=["pas"], values=values, **geometry)

        dendrites = [
            plan(
                self.spine_factor,
                group="apic" if branch.region == "apical" else "dend",
                parent=branch.parent + 1,
                parent_x=0.5 if branch.parent == SOMA else 1.0,
                nseg=refine * self.segments(branch),
                length_um=branch.length_um,
                points=branch.points.tolist(),
            )
            for branch in tree.branches
        ]
        return [plan(1, tree.soma_diameter_um, group="soma", length_um=tree.soma_diameter_um), *dendrites]

    def sections(self, tree: Tree, refine: int = 1, owner: Sections | None = None) -> tuple[Any, list[Any]]:
        """Build a tree's passive sections in NEURON.

        Args:
            tree: The cell's shape.
            refine: A factor on the number of segments that the d_lambda rule gives.
            owner: Takes the sections; by default a new one.

        Returns:
            The soma's middle segment, and the section of each branch.
        """
        owner = owner or Sections("Tree")
        build_sections(tuple(self.plans(tree, refine)), self.e_leak, owner)
        soma, *dendrites = owner.all
        return soma(0.5), dendrites
