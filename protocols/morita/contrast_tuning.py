"""Branches that differ give each cell a tuning curve of its own."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.circular import centre, distance
from dendmem.claims import TREND
from dendmem.figures import letter, panels, shades
from dendmem.progress import progress
from dendmem.protocols.framework.base import Protocol
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.morita.formation import HIGH_RING, HIGH_TASK, figure_of
from dendmem.seeds import Streams
from dendmem.theory.morita.contrast import BranchedRing, simulate

CELLS_DRAWN = 5
ALONE = {"somatic": {"dendritic": 0}, "dendritic": {"somatic": 0}}


@dataclass(frozen=True, kw_only=True)
class ContrastTuning(Protocol):
    """Tuning curves after the delay, in a network whose branches differ (Morita 2008, Fig 10Cc-d)."""

    name: ClassVar[str] = "contrast-tuning"

    ring: BranchedRing = replace(HIGH_RING, heterogeneity=0.1)
    intensity: float = parameter(0.25, "Background input, I0", at_least=1e-4, at_most=1000)
    contrast: float = parameter(0.75, "Height of the cue over it", at_least=0, at_most=1000)
    angles: int = parameter(
        25, "Places of the cue, each on the nearest input neuron", at_least=3, at_most=1000
    )
    trials: int = parameter(4, "Repeats of each", at_least=1, at_most=1000)
    seed: int = parameter(1, "Seed of the branches, the initial rates and the noise", at_least=0)

    def measure(self) -> Data:
        places = np.unique(np.arange(self.angles) * self.ring.branches // self.angles)
        tables = []
        with progress("Cues", len(ALONE) * len(places)) as bar:
            for inhibition, off in ALONE.items():
                for place in places.tolist():
                    rates = self.responses(self.ring.updated(off), place)
                    labels = {"inhibition": inhibition, "cue_deg": 360 * place / self.ring.branches}
                    columns = {
                        "cell": range(self.ring.cells),
                        "rate": rates.mean(axis=0),
                        "sd": rates.std(axis=0),
                    }
                    tables.append(pd.DataFrame(labels | columns))
                    bar.update()
        return Data({"tuning": pd.concat(tables, ignore_index=True)})

    def responses(self, ring: BranchedRing, place: int) -> np.ndarray:
        """Simulate a cue at one place, and give the cells' final rates with a row for each trial."""
        cue = HIGH_TASK, self.intensity, self.contrast, min(0.1, ring.longest_step)
        trials = (Streams(self.seed, place * self.trials + trial) for trial in range(self.trials))
        return np.array(
            [simulate(ring, *cue, trial, cue_at=place, branches=Streams(self.seed)) for trial in trials]
        )

    def cells(self, data: Data) -> pd.DataFrame:
        """Tabulate how far the tuning curves lie from the cells' own angles, and how their areas differ."""
        rows = []
        for inhibition, table in data.table.groupby("inhibition"):
            curves = table.pivot(index="cell", columns="cue_deg", values="rate")
            away_deg = distance(
                centre(curves.to_numpy()) * 360 / curves.shape[1],
                curves.index.to_numpy() * 360 / len(curves),
                360,
            )
            areas = curves.sum(axis=1)
            rows.append(
                (inhibition, pd.Series(away_deg).median(), 100 * areas.std() / max(areas.mean(), 1e-9))
            )
        return pd.DataFrame(rows, columns=["inhibition", "median_offset_deg", "spread_percent"])

    def summarise(self, data: Data) -> str:
        return super().summarise(Data({"cells": self.cells(data)}))

    @unless_silent("rate")
    def claims(self, data: Data) -> list[Claim]:
        source = figure_of("10Cc-d")
        cells = self.cells(data)
        return [
            Claim.at_most(
                "Cells are tuned near their own angles",
                source,
                cells["median_offset_deg"],
                15,
                "degrees",
                kind=TREND,
            ),
            Claim.at_least(
                "Their curves differ in area (SD)", source, cells["spread_percent"], 5, "%", kind=TREND
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        axes = panels(figure, 1, 2, sharey=True)
        drawn = np.unique((np.arange(CELLS_DRAWN) + 0.5) * self.ring.cells // CELLS_DRAWN)
        for panel, inhibition in zip(axes, ALONE, strict=True):
            table = data.table[(data.table["inhibition"] == inhibition) & data.table["cell"].isin(drawn)]
            for (cell, rows), colour in zip(table.groupby("cell"), shades(len(drawn)), strict=True):
                label = f"{360 * cell / self.ring.cells:.0f}°"
                panel.errorbar(
                    rows["cue_deg"], rows["rate"], rows["sd"], color=colour, elinewidth=0.6, label=label
                )
            panel.set(xlabel="Angle of the cue (degrees)", xticks=range(0, 361, 90))
        axes[0].set_ylabel("Rate, mean ± SD (of the highest)")
        figure.legend(*axes[0].get_legend_handles_labels(), title="Cell at", loc="outside right center")
        letter(axes, "Somatic inhibition", "Dendritic inhibition")


if __name__ == "__main__":
    ContrastTuning.main()
