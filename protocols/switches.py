"""Which terminal branches of a real cell are NMDA and KIR switches, from the cable's steady state."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Data, InputError, Result, parameter
from dendmem.cells.price import MEASURED_KIR
from dendmem.cells.steady.cable import Conductances, SteadyCable, Stretch
from dendmem.networks.engine.steady_cable import steady_cable
from dendmem.parameters import distinct
from dendmem.progress import progress
from dendmem.protocols.framework.base import Protocol
from dendmem.protocols.framework.given_cell import GivenCell
from dendmem.protocols.switches_figure import draw_switches


@dataclass(frozen=True, kw_only=True)
class Switches(GivenCell, Protocol):
    """Which terminal branches are switches at a density of KIR, and how much KIR each would need.

    The soma is held, and NMDA, AMPA and KIR are spread along one branch at a time. Its up threshold is the
    open NMDA at which it must rise, and its down threshold that below which it must fall. Their ratio is its
    window. A published model's own steady currents count.
    """

    name: ClassVar[str] = "switches"

    kir: float = parameter(
        MEASURED_KIR, "Density of KIR, before rectification", "mS/cm²", at_least=0, at_most=10_000
    )
    soma_mv: float = parameter(-55.0, "Voltage at which the soma is held", "mV", at_least=-100, at_most=-45)
    ampa: float = parameter(0.04, "Mean AMPA conductance, over the open NMDA", at_least=0, at_most=10)
    window: float = parameter(
        2.0, "The least ratio of the thresholds that counts as a switch", above=1, at_most=100
    )
    densities: tuple[float, ...] = parameter(
        (0.0, 0.5, 5.0, 10.0, 25.0, 50.0, 100.0, 250.0),
        "Further densities of KIR at which the switches are counted",
        "mS/cm²",
        at_least=0,
        at_most=10_000,
    )
    magnesium_mm: float = parameter(1.0, "Magnesium that blocks NMDA", "mM", at_least=0, at_most=10)

    def check(self) -> None:
        self._check_model()
        distinct("densities", self.densities)

    def measure(self) -> Data:
        tree = self.tree
        tips = [tip for tip in tree.tips if self.region in ("all", tree.branches[tip].region)]
        if not tips:
            raise InputError(f"{tree.name} has no {self.region} branch. Choose another --region.")
        cable = steady_cable(
            self.given,
            self.membrane,
            self.soma_mv,
            fine=True,
            magnesium_mm=self.magnesium_mm,
        )
        densities = sorted({self.kir, *self.densities})
        stretches = []
        rows = []
        counts = []
        with progress("Switches", 2 * len(tips)) as bar:
            for tip in tips:
                stretches.append(cable.stretch(tip))
                rows.append(self._row(stretches[-1]))
                bar.update()
            for kir in densities:
                counts.append({"kir": kir, **self._counts(cable, stretches, kir)})
                bar.update(len(tips) / len(densities))
        return Data({"branches": pd.DataFrame(rows), "counts": pd.DataFrame(counts)})

    def _with_ampa(self, nmda_ns: float, kir: float) -> Conductances:
        return Conductances(nmda_ns, self.ampa * nmda_ns, kir)

    def _row(self, stretch: Stretch) -> dict[str, float | str]:
        up_ns = stretch.up_ns(self.kir, self.ampa)
        down_ns = stretch.down_ns(self.kir, self.ampa)
        between = self._with_ampa(np.sqrt(up_ns * down_ns), self.kir)
        return {
            "branch": stretch.branch,
            "region": self.tree.branches[stretch.branch].region,
            "length_um": stretch.length_um,
            "up_ns_um": up_ns / stretch.length_um,
            "down_ns_um": down_ns / stretch.length_um,
            "window": up_ns / down_ns,
            "step_pa": stretch.step_pa(between) if up_ns > down_ns else 0.0,
            "least_kir": stretch.least_kir(self.window, self.ampa),
        }

    def _counts(self, cable: SteadyCable, stretches: list[Stretch], kir: float) -> dict[str, int]:
        """Count the switches, and those that each stay down while the others are up, widest window first."""
        sites = [(one, self._with_ampa(self.window * one.down_ns(kir, self.ampa), kir)) for one in stretches]
        switches = [site for site in sites if site[0].can_stay_down(site[1])]
        switches.sort(key=lambda site: site[1].nmda_ns / site[0].up_ns(kir, self.ampa))
        independent: list[tuple[Stretch, Conductances]] = []
        for site in switches:
            if cable.are_independent(independent, site):
                independent.append(site)
        return {"switches": len(switches), "independent": len(independent)}

    def summarise(self, data: Data) -> str:
        counts = data.tables["counts"]
        _, switches, independent = counts[counts["kir"] == self.kir].iloc[0]
        found = f"{switches:.0f}, {independent:.0f} of them independent" if switches else "none"
        least_kir = data.table["least_kir"].min()
        which = "terminal branches" if self.region == "all" else f"{self.region} terminal branches"
        lines = [
            f"{self.tree.name} has {len(data.table)} {which}.",
            f"With {self.kir:g} mS/cm² of KIR, the switches with a window of {self.window:g} are: {found}.",
            "No density of KIR makes one."
            if np.isnan(least_kir)
            else f"The first needs {least_kir:.3g} mS/cm².",
        ]
        return "\n".join([*lines, super().summarise(Data({"counts": counts}))])

    def draw(self, data: Data, figure: Figure) -> None:
        draw_switches(figure, self.tree, data, self.kir, self.window)

    def _input_notes(self) -> list[str]:
        return [f"{self.tree.name}: {text}" for text in self.tree.notes]

    def _completed(self, result: Result) -> Result:
        return replace(result, conditions=getattr(self.given, "conditions", {}))


if __name__ == "__main__":
    Switches.main()
