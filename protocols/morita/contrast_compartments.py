"""A few compartments are enough for moderately nonlinear branches; highly nonlinear ones need more."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import pandas as pd

from dendmem import Claim, Data, InputError, parameter
from dendmem.claims import FITTED, NUMBER, TREND
from dendmem.parameters import with_default
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.morita.formation import (
    FormationProtocol,
    Inhibition,
    RingCondition,
    figure_of,
    highly_nonlinear,
    working_ranges,
)
from dendmem.theory.morita.contrast import BranchedRing


@dataclass(frozen=True, kw_only=True)
class ContrastCompartments(FormationProtocol):
    """Neighbouring branches pooled into fewer compartments (Morita 2008, Fig 9).

    --compartments takes the place of --ring.pooled. The preset `high` has highly nonlinear branches.
    """

    name: ClassVar[str] = "contrast-compartments"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "high": highly_nonlinear(branches=135, dendritic=10)
        | {
            "inhibitions": ("somatic", "dendritic"),
            "intensities": (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8),  # as in the author's code
            "contrasts": (0, 1, 2),
            "trials": 8,
        }
    }

    ring: BranchedRing = BranchedRing(branches=135)
    inhibitions: tuple[Inhibition, ...] = with_default(FormationProtocol, "inhibitions", ("dendritic",))
    compartments: tuple[int, ...] = parameter((135, 27, 9, 3), "Compartments of a cell", at_least=1)
    contrasts: tuple[float, ...] = with_default(FormationProtocol, "contrasts", (0.0, 0.2, 0.35, 0.6, 1.0))
    trials: int = with_default(FormationProtocol, "trials", 30)

    def check(self) -> None:
        if uneven := [count for count in self.compartments if self.ring.branches % count]:
            raise InputError(
                f"{self.ring.branches} branches do not make {uneven[0]} equal compartments. "
                "Give numbers of compartments that divide ring.branches."
            )
        super().check()

    def variants(self, ring: BranchedRing) -> list[RingCondition]:
        return [
            RingCondition({"compartments": count}, replace(ring, pooled=ring.branches // count), self.task)
            for count in self.compartments
        ]

    @unless_silent("probability")
    def claims(self, data: Data) -> list[Claim]:
        return self._high_claims(data.table) if self.is_preset("high") else _moderate_claims(data.table)

    def _high_claims(self, table: pd.DataFrame) -> list[Claim]:
        somatic, dendritic = (
            working_ranges(table, "compartments", self.compartments, inhibition=kind)
            for kind in self.inhibitions
        )
        source = figure_of("9Bc")
        return [
            Claim.at_least(
                "Dendritic inhibition works widely with 135, 27 and 9 compartments",
                source,
                dendritic[:3],
                2.5,
                "fold",
                kind=TREND,
            ),
            Claim.between(
                "Somatic inhibition works narrowly with 9", source, somatic[2], 1, 2, "fold", kind=TREND
            ),
            Claim.between(
                "With 3, both work narrowly", source, [somatic[3], dendritic[3]], 1, 2, "fold", kind=TREND
            ),
            Claim.at_least(
                "Somatic inhibition works over a twofold range with 135 and 27",
                "Morita 2008, Results, on Fig 9Bc",
                somatic[:2],
                2,
                "fold",
                kind=NUMBER,
            ),
        ]


def _moderate_claims(table: pd.DataFrame) -> list[Claim]:
    formed = table.pivot_table("probability", "compartments", "contrast")
    source = figure_of("9Bb")
    easier = formed.loc[3, 0.35] - formed.loc[135, 0.35]
    return [
        Claim.at_most(
            "With 3 to 135 compartments, contrast 0 leaves no memory", source, formed[0], 0.05, kind=TREND
        ),
        Claim.at_least("Contrast 0.6 leaves one", source, formed[0.6], 0.9, kind=TREND),
        Claim.at_least("It is accurate whenever it forms", source, table["accuracy"].min(), 0.98, kind=TREND),
        Claim.at_least(
            "Contrast 0.35 leaves one more often with 3 than with 135", source, easier, 0.2, kind=FITTED
        ),
    ]


if __name__ == "__main__":
    ContrastCompartments.main()
