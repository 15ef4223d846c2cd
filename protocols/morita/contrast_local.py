"""Dendritic inhibition may be local, if it is wide or if somatic inhibition keeps the bump single."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

from dendmem import Claim, Data, parameter
from dendmem.claims import FITTED
from dendmem.parameters import with_default
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.morita.formation import (
    HIGH_RING,
    HIGH_TASK,
    FormationProtocol,
    Inhibition,
    RingCondition,
    figure_of,
    select,
    working_range,
    working_ranges,
)
from dendmem.theory.morita.contrast import BranchedRing, Task


@dataclass(frozen=True, kw_only=True)
class ContrastLocal(FormationProtocol):
    """Local dendritic inhibition, alone or with somatic inhibition (Morita 2008, Figs 11, 12B-D).

    --reaches-deg and --strengths take the place of --ring.reach-deg and --ring.dendritic.
    The preset `combined` adds global somatic inhibition.
    """

    name: ClassVar[str] = "contrast-local"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "combined": {
            "inhibitions": ("combined",),
            "reaches_deg": (45, 22.5, 15),
            "strengths": (13, 23, 30),
            "intensities": (0.2, 0.28, 0.4),
            "contrasts": (0, 1),
        }
    }

    ring: BranchedRing = replace(HIGH_RING, somatic=1)
    task: Task = HIGH_TASK
    inhibitions: tuple[Inhibition, ...] = with_default(FormationProtocol, "inhibitions", ("dendritic",))
    reaches_deg: tuple[float, ...] = parameter(
        (45.0, 30.0), "Widths of the inhibition, δ_ri", "degrees", at_least=1
    )
    strengths: tuple[float, ...] = parameter(
        (22.0, 26.0, 31.0, 36.0), "Its peaks, D_max", at_least=0, at_most=1000
    )
    intensities: tuple[float, ...] = with_default(FormationProtocol, "intensities", (0.2, 0.3, 0.45, 0.6))
    trials: int = with_default(FormationProtocol, "trials", 8)

    def variants(self, ring: BranchedRing) -> list[RingCondition]:
        return [
            RingCondition(
                {"reach_deg": reach, "strength": peak},
                replace(ring, reach_deg=reach, dendritic=peak),
                self.task,
            )
            for reach in self.reaches_deg
            for peak in self.strengths
        ]

    @unless_silent("probability")
    def claims(self, data: Data) -> list[Claim]:
        if self.is_preset("combined"):
            return [
                Claim.at_least(
                    f"With somatic inhibition, a reach of {reach:g} degrees works",
                    figure_of(f"12{panel}"),
                    self._best(data, reach),
                    2,
                    "fold",
                    kind=FITTED,
                )
                for reach, panel in zip(self.reaches_deg, "BCD", strict=True)
            ]
        tuned = working_range(data.table, reach_deg=45, strength=26)
        several = select(data.table, reach_deg=30)["multiple"].max()
        return [
            Claim.at_least(
                "A reach of 45 degrees works at strength 26", figure_of("11Ba"), tuned, 2, "fold", kind=FITTED
            ),
            Claim.at_most(
                "A reach of 30 degrees works widely at no strength",
                figure_of("11Bb"),
                self._best(data, 30),
                1.5,
                "fold",
                kind=FITTED,
            ),
            Claim.at_least(
                "It can leave several bumps: share of memories", figure_of("11C"), several, 0.5, kind=FITTED
            ),
        ]

    def _best(self, data: Data, reach_deg: float) -> float:
        return max(working_ranges(data.table, "strength", self.strengths, reach_deg=reach_deg))


if __name__ == "__main__":
    ContrastLocal.main()
