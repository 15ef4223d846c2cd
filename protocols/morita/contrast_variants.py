"""The dependence on contrast survives changes to the branches, to inhibition and to excitation."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

from dendmem import Claim, Data, parameter
from dendmem.claims import FITTED, TREND, Kind
from dendmem.parameters import with_default
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.morita.formation import (
    HIGH_RING,
    HIGH_TASK,
    FormationProtocol,
    Inhibition,
    RingCondition,
    figure_of,
    working_range,
)
from dendmem.theory.morita.contrast import BranchedRing, Task

Change = Literal["none", "varied", "recruited", "both", "clustered", "stronger", "weaker"]

# Each change's figure, its parameters, and the factors that retune somatic and dendritic inhibition.
_CHANGES: dict[Change, tuple[str, dict[str, float], float, float]] = {
    "none": ("12C", {}, 1, 1),
    "varied": ("13A", {"heterogeneity": 0.1}, 1, 1.1),
    "recruited": ("13B", {"recruitment": 0.05}, 1, 1.1),
    "both": ("13C", {"heterogeneity": 0.1, "recruitment": 0.05}, 2, 0.75),
    "clustered": ("13D", {"clustering": 0.5}, 1, 1.25),
    "stronger": ("13E", {"clustering": 0.5, "excitation": 20}, 1.5, 2.2),
    "weaker": ("13F", {"clustering": 0.5, "excitation": 12}, 1, 0.65),
}


@dataclass(frozen=True, kw_only=True)
class ContrastVariants(FormationProtocol):
    """Changes to the circuit with somatic and local dendritic inhibition (Morita 2008, Fig 13).

    Branches are varied by 10%, dendritic inhibition is recruited only over 0.05, or both. In the preset
    `clustered`, recurrent excitation favours like-tuned branches, and is also made stronger or weaker.
    Each change scales --ring.somatic and --ring.dendritic by factors of its own, which were fitted.
    The presets with dynamic noise are Fig 14C.
    """

    name: ClassVar[str] = "contrast-variants"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "clustered": {
            "changes": ("clustered", "stronger", "weaker"),
            "intensities": (0.14, 0.2, 0.28, 0.4),
            "trials": 4,
        },
        "dynamic": {  # the example in the author's code
            "ring": {"somatic": 1.6, "dendritic": 24, "heterogeneity": 0.1, "recruitment": 0.05},
            "task": {"dynamic": True},
            "changes": ("none",),
            "intensities": (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8),
            "contrasts": (0, 2),
            "trials": 8,
        },
        "dynamic-clustered": {"task": {"dynamic": True}, "changes": ("clustered",), "trials": 8},
    }

    ring: BranchedRing = replace(HIGH_RING, somatic=1, dendritic=23, reach_deg=22.5)
    task: Task = HIGH_TASK
    inhibitions: tuple[Inhibition, ...] = with_default(FormationProtocol, "inhibitions", ("combined",))
    changes: tuple[Change, ...] = parameter(("varied", "recruited", "both"), "The changes, each run in turn")
    intensities: tuple[float, ...] = with_default(FormationProtocol, "intensities", (0.2, 0.25, 0.3))
    contrasts: tuple[float, ...] = with_default(FormationProtocol, "contrasts", (0.0, 1.0))
    trials: int = with_default(FormationProtocol, "trials", 30)

    def variants(self, ring: BranchedRing) -> list[RingCondition]:
        circuits = []
        for change in self.changes:
            _, values, somatic, dendritic = _CHANGES[change]
            changed = ring.updated(
                values | {"somatic": somatic * ring.somatic, "dendritic": dendritic * ring.dendritic}
            )
            circuits.append(RingCondition({"change": change}, changed, self.task))
        return circuits

    @unless_silent("probability")
    def claims(self, data: Data) -> list[Claim]:
        ranges = {change: working_range(data.table, accuracy=0.9, change=change) for change in self.changes}
        kind: Kind = TREND if self.is_preset("dynamic") else FITTED
        dynamic = "14Ca" if self.ring.heterogeneity else "14Cb"
        claims = [
            Claim.at_least(
                f"Contrast still decides, with accuracy over 0.9: {change}",
                figure_of(dynamic if self.task.dynamic else _CHANGES[change][0]),
                fold,
                1.4,
                "fold",
                kind=kind,
            )
            for change, fold in ranges.items()
        ]
        if self.is_preset("clustered"):
            claim = "Stronger excitation works over a wider range than weaker"
            gain = ranges["stronger"] / max(ranges["weaker"], 1)
            claims.append(Claim.at_least(claim, figure_of("13E-F"), gain, 1.3, "times", kind=FITTED))
        return claims


if __name__ == "__main__":
    ContrastVariants.main()
