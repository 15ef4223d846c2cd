"""Dendritic inhibition lets a cue's contrast, and not its intensity, decide whether it is remembered."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data
from dendmem.claims import FITTED, NUMBER, TREND
from dendmem.figures import letter, panels, shades
from dendmem.parameters import with_default
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.morita.formation import (
    HIGH_RING,
    FormationProtocol,
    figure_of,
    highly_nonlinear,
    select,
    working_range,
    working_ranges,
)
from dendmem.protocols.morita.maps import CONTRAST, INTENSITY, PROBABILITY


@dataclass(frozen=True, kw_only=True)
class ContrastRing(FormationProtocol):
    """Memory against contrast, with somatic or dendritic inhibition (Morita 2008, Figs 3, 4, 6, 12A).

    The preset `high` has highly nonlinear branches, and `combined` gives them both inhibitions at once.
    """

    name: ClassVar[str] = "contrast-ring"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "high": highly_nonlinear()
        | {"intensities": (0.25, 0.3), "contrasts": (0, 0.2, 0.4, 0.6, 0.8, 1), "trials": 20},
        "combined": highly_nonlinear(somatic=1, dendritic=8)
        | {
            "inhibitions": ("combined",),
            "intensities": (0.15, 0.22, 0.3, 0.4, 0.8),
            "contrasts": (0, 0.5, 1),
            "trials": 8,
        },
    }

    intensities: tuple[float, ...] = with_default(FormationProtocol, "intensities", (0.05, 0.1, 0.2))
    contrasts: tuple[float, ...] = with_default(
        FormationProtocol, "contrasts", (0.0, 0.25, 0.3, 0.35, 0.4, 0.5, 0.8)
    )
    trials: int = with_default(FormationProtocol, "trials", 200)

    @unless_silent("probability")
    def claims(self, data: Data) -> list[Claim]:
        if self.is_preset("high"):
            return _high_claims(data.table)
        if self.is_preset("combined"):
            return self._combined_claims(data.table)
        return _somatic_claims(select(data.table, inhibition="somatic")) + _dendritic_claims(
            select(data.table, inhibition="dendritic")
        )

    def _combined_claims(self, table: pd.DataFrame) -> list[Claim]:
        alone = self.control(ring=replace(HIGH_RING, dendritic=10), inhibitions=("somatic", "dendritic"))
        somatic, dendritic = working_ranges(alone, "inhibition", ("somatic", "dendritic"))
        both = working_range(table, inhibition="combined")
        claim = "Both together work over a range between those of each alone"
        return [Claim.between(claim, figure_of("12A"), both, max(somatic, 1), dendritic, "fold", kind=FITTED)]

    def draw(self, data: Data, figure: Figure) -> None:
        axes = panels(figure, len(self.inhibitions), 3)
        titles = []
        middle = sorted(self.intensities)[len(self.intensities) // 2]
        step = np.diff(sorted(self.contrasts)).min(initial=0.1)
        for row, kind in enumerate(self.inhibitions):
            probability, accuracy, angles = axes[3 * row : 3 * row + 3]
            groups = select(data.table, inhibition=kind).groupby("intensity")
            sizes = np.linspace(8, 3, len(groups))  # so that curves which coincide all show
            for (intensity, rows), colour, size in zip(groups, shades(len(groups)), sizes, strict=True):
                for panel, column in ((probability, "probability"), (accuracy, "accuracy")):
                    panel.plot(
                        rows["contrast"], rows[column], "o-", color=colour, ms=size, label=f"{intensity:g}"
                    )
            trials = select(data.tables["trials"], inhibition=kind, intensity=middle)
            beside = 0.6 * step * ((trials["trial"] + 0.5) / self.trials - 0.5)
            angles.plot(trials["contrast"] + beside, trials["angle_deg"], ".", color="black", ms=2)
            probability.set(xlabel=CONTRAST, ylabel=PROBABILITY, ylim=(-0.05, 1.05))
            accuracy.set(xlabel=CONTRAST, ylabel="Accuracy", xlim=probability.get_xlim(), ylim=(-0.05, 1.05))
            angles.set(xlabel=CONTRAST, ylabel="Remembered angle (degrees)", xlim=probability.get_xlim())
            angles.set(ylim=(-185, 185), yticks=range(-180, 181, 90))
            titles += [
                f"{kind.capitalize()} inhibition",
                "Accuracy when formed",
                f"Each trial at I0 = {middle:g}",
            ]
        axes[0].legend(title=INTENSITY)
        letter(axes, *titles)


def _somatic_claims(table: pd.DataFrame) -> list[Claim]:
    blank, weak, strong = (select(table, contrast=contrast) for contrast in (0, 0.25, 0.8))
    gain = strong["accuracy"].to_numpy() - weak["accuracy"].to_numpy()
    return [
        Claim.at_least(
            "With somatic inhibition a memory forms even at contrast 0",
            figure_of("3A"),
            blank["probability"],
            0.95,
            kind=TREND,
        ),
        Claim.at_most(
            "Its angle is then random: accuracy", figure_of("3B"), blank["accuracy"], 0.25, kind=TREND
        ),
        Claim.at_least("Accuracy rises from contrast 0.25 to 0.8", figure_of("3C"), gain, 0.2, kind=TREND),
    ]


def _dendritic_claims(table: pd.DataFrame) -> list[Claim]:
    formed = table.pivot_table("probability", "intensity", "contrast")
    source = figure_of("4C")
    threshold = formed.columns[formed.mean() > 0.05].min()
    spread = (formed.max() - formed.min()).max()
    return [
        Claim.at_most(
            "With dendritic inhibition no memory forms at contrast 0",
            figure_of("4A"),
            formed[0],
            0,
            kind=TREND,
        ),
        Claim.at_most("It seldom forms at contrast 0.25", source, formed[0.25], 0.05, kind=TREND),
        Claim.at_least("It nearly always forms at contrast 0.5", source, formed[0.5], 0.95, kind=TREND),
        Claim.at_most("Intensity hardly changes the probability", source, spread, 0.06, kind=TREND),
        Claim.at_least(
            "The memory is accurate whenever it forms",
            figure_of("4B"),
            table["accuracy"].min(),
            0.98,
            kind=TREND,
        ),
        Claim.matches(
            "The least contrast at which it forms in over 5% of trials",
            "Morita 2008, Results, on Fig 4C",
            threshold,
            0.35,
            kind=NUMBER,
        ),
    ]


def _high_claims(table: pd.DataFrame) -> list[Claim]:
    claims = []
    for kind, source in (("somatic", figure_of("6A")), ("dendritic", figure_of("6B"))):
        rows = select(table, inhibition=kind)
        weak, strong = (select(rows, contrast=contrast)["probability"] for contrast in (0.2, 1))
        claims += [
            Claim.at_most(
                f"With {kind} inhibition contrast 0.2 leaves no memory", source, weak, 0.1, kind=FITTED
            ),
            Claim.at_least(f"With {kind} inhibition contrast 1 leaves one", source, strong, 0.9, kind=FITTED),
            Claim.at_least(
                f"With {kind} inhibition it is accurate", source, rows["accuracy"].min(), 0.98, kind=FITTED
            ),
        ]
    return claims


if __name__ == "__main__":
    ContrastRing.main()
