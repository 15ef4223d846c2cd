"""Branches that differ cost some accuracy, and a threshold above 0 ends the indifference to intensity."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import pandas as pd

from dendmem import Claim, Data, parameter
from dendmem.claims import FITTED, TREND
from dendmem.parameters import with_default
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.morita.formation import (
    HIGH_RING,
    HIGH_TASK,
    FormationProtocol,
    RingCondition,
    figure_of,
    select,
    working_range,
    working_ranges,
)
from dendmem.theory.morita.contrast import BranchedRing, Task


@dataclass(frozen=True, kw_only=True)
class ContrastHeterogeneity(FormationProtocol):
    """Branches that differ in slope, threshold and ceiling (Morita 2008, Fig 10).

    The preset `threshold` gives moderately nonlinear branches random thresholds above 0.
    """

    name: ClassVar[str] = "contrast-heterogeneity"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "threshold": {
            "ring": BranchedRing(dendritic=1.8),
            "task": Task(),
            "inhibitions": ("dendritic",),
            "varied": "threshold_sd",
            "spreads": (0, 0.02, 0.04),
            "intensities": (0.025, 0.1, 0.48, 0.72),
            "contrasts": (0, 0.5, 1),
            "trials": 8,
        }
    }

    ring: BranchedRing = HIGH_RING
    task: Task = HIGH_TASK
    varied: Literal["heterogeneity", "threshold_sd"] = parameter(
        "heterogeneity", "The ring's parameter to vary"
    )
    spreads: tuple[float, ...] = parameter((0.0, 0.1, 0.2), "Its values", at_least=0, at_most=1)
    intensities: tuple[float, ...] = with_default(FormationProtocol, "intensities", (0.25,))
    contrasts: tuple[float, ...] = with_default(FormationProtocol, "contrasts", (0.0, 0.35, 0.75))
    trials: int = with_default(FormationProtocol, "trials", 40)

    def variants(self, ring: BranchedRing) -> list[RingCondition]:
        return [
            RingCondition({self.varied: sd}, ring.updated({self.varied: sd}), self.task)
            for sd in self.spreads
        ]

    @unless_silent("probability")
    def claims(self, data: Data) -> list[Claim]:
        if self.is_preset("threshold"):
            return _threshold_claims(data.table, self.control(ring=BranchedRing(), spreads=(0,)))
        return _high_claims(data.table)


def _high_claims(table: pd.DataFrame) -> list[Claim]:
    formed = select(table, contrast=0.35).pivot_table("probability", "inhibition", "heterogeneity")
    accuracy = select(table, contrast=0.75).pivot_table("accuracy", "inhibition", "heterogeneity")
    maps = figure_of("10Ca-b")
    curves = figure_of("10Ce-f")
    return [
        Claim.at_least(
            "A spread of 20% makes a memory likelier at contrast 0.35",
            maps,
            formed[0.2] - formed[0],
            0.5,
            kind=FITTED,
        ),
        Claim.at_least("It lowers the accuracy", curves, accuracy[0] - accuracy[0.2], 0.01, kind=TREND),
        Claim.at_least(
            "Gradually: the accuracy with a spread of 10%", curves, accuracy[0.1], 0.95, kind=TREND
        ),
    ]


def _threshold_claims(table: pd.DataFrame, at_2: pd.DataFrame) -> list[Claim]:
    """Check the claims about raised thresholds, which need a fitted strength of inhibition of 1.8.

    `at_2` is the table for the strength of the paper's Fig 4.
    """
    raised = working_ranges(table, "threshold_sd", (0.02, 0.04))
    weak = select(table, threshold_sd=(0.02, 0.04), intensity=0.1, contrast=1)["probability"]
    faint = select(at_2, intensity=0.025, contrast=0)["probability"]
    a = figure_of("10Ba")
    bc = figure_of("10Bb-c")
    return [
        Claim.at_least(
            "Thresholds of 0 work over a wide range of intensities",
            a,
            working_range(at_2, threshold_sd=0),
            6,
            "fold",
            kind=TREND,
        ),
        Claim.at_most("However faint the input, contrast 0 leaves no memory", a, faint, 0, kind=TREND),
        Claim.at_most("With raised thresholds, intensity 0.1 leaves no memory", bc, weak, 0, kind=FITTED),
        Claim.at_least("But a range of intensities still works", bc, raised, 1.5, "fold", kind=FITTED),
    ]


if __name__ == "__main__":
    ContrastHeterogeneity.main()
