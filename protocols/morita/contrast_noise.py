"""Noise that changes in time averages out, and makes the threshold of contrast sharper."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import pandas as pd

from dendmem import Claim, Data
from dendmem.claims import FITTED, TREND
from dendmem.parameters import with_default
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.morita.formation import (
    FormationProtocol,
    RingCondition,
    figure_of,
    highly_nonlinear,
    select,
    working_ranges,
)
from dendmem.theory.morita.contrast import BranchedRing


@dataclass(frozen=True, kw_only=True)
class ContrastNoise(FormationProtocol):
    """Static against dynamic noise in the input (Morita 2008, Fig 14).

    Both are run, whatever --task.dynamic says. The preset `high` has highly nonlinear branches.
    """

    name: ClassVar[str] = "contrast-noise"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "high": highly_nonlinear() | {"intensities": (0.1, 0.22, 0.3), "contrasts": (0, 1), "trials": 8}
    }

    contrasts: tuple[float, ...] = with_default(FormationProtocol, "contrasts", (0.0, 0.35, 0.45, 0.8))
    trials: int = with_default(FormationProtocol, "trials", 40)

    def variants(self, ring: BranchedRing) -> list[RingCondition]:
        return [
            RingCondition({"noise": kind}, ring, replace(self.task, dynamic=kind == "dynamic"))
            for kind in ("static", "dynamic")
        ]

    @unless_silent("probability")
    def claims(self, data: Data) -> list[Claim]:
        return self._high_claims(data.table) if self.is_preset("high") else _moderate_claims(data.table)

    def _high_claims(self, table: pd.DataFrame) -> list[Claim]:
        static, dynamic = (
            select(table, noise=kind)["probability"].to_numpy() for kind in ("static", "dynamic")
        )
        ranges = working_ranges(table, "inhibition", self.inhibitions, noise="dynamic")
        source = figure_of("14B")
        return [
            Claim.at_least(
                "Both inhibitions work with dynamic noise", source, ranges, 1.3, "fold", kind=FITTED
            ),
            Claim.at_most(
                "The probabilities are near those with static noise",
                source,
                abs(dynamic - static).max(),
                0.25,
                kind=FITTED,
            ),
        ]


def _moderate_claims(table: pd.DataFrame) -> list[Claim]:
    somatic, dendritic = (select(table, inhibition=kind) for kind in ("somatic", "dendritic"))
    accuracy = select(somatic, noise="dynamic").set_index("contrast")["accuracy"]
    formed = dendritic.pivot_table("probability", "noise", "contrast")
    rise = formed[0.45] - formed[0.35]
    a = figure_of("14Aa")
    b = figure_of("14Ab")
    return [
        Claim.at_least(
            "With somatic inhibition a memory forms with either noise",
            a,
            somatic["probability"].min(),
            0.95,
            kind=TREND,
        ),
        Claim.at_least(
            "With dynamic noise too, its accuracy rises with contrast",
            a,
            accuracy[0.8] - accuracy[0],
            0.3,
            kind=TREND,
        ),
        Claim.at_least(
            "With dendritic inhibition, the rise from contrast 0.35 to 0.45",
            b,
            rise["dynamic"],
            0.9,
            kind=FITTED,
        ),
        Claim.at_least(
            "That is steeper than with static noise", b, rise["dynamic"] - rise["static"], 0.05, kind=TREND
        ),
        Claim.at_least(
            "The memory is accurate whenever it forms", b, dendritic["accuracy"].min(), 0.98, kind=TREND
        ),
    ]


if __name__ == "__main__":
    ContrastNoise.main()
