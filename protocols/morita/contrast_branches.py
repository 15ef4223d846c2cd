"""Below the threshold of contrast, most branches stay under their own threshold, and so no bump grows."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, InputError, parameter
from dendmem.claims import FITTED, NUMBER, TREND
from dendmem.figures import INPUT, MEMORY, MUTED, letter, panels
from dendmem.parameters import all_distinct
from dendmem.protocols.framework.base import Protocol
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.morita.formation import HIGH_RING, figure_of
from dendmem.seeds import Streams
from dendmem.theory.morita.contrast import BranchedRing, Task, branch_inputs, simulate

CELLS = ("at the cue", "opposite")
PARTS = {"feedforward": "#E69F00", "recurrent": MEMORY, "inhibition": INPUT, "total": "k"}


@dataclass(frozen=True, kw_only=True)
class ContrastBranches(Protocol):
    """What each branch receives at the end of a noiseless cue (Morita 2008, Figs 5 and 7).

    The presets have highly nonlinear branches; their intensity and contrasts were fitted.
    """

    name: ClassVar[str] = "contrast-branches"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        name: {"ring": HIGH_RING.updated(off), "intensity": 0.25, "contrasts": (0.2, 1)}
        for name, off in {"high-somatic": {"dendritic": 0}, "high-dendritic": {"somatic": 0}}.items()
    }

    ring: BranchedRing = BranchedRing(somatic=0)
    intensity: float = parameter(0.1, "Background input, I0", at_least=1e-4, at_most=1000)
    contrasts: tuple[float, ...] = parameter(
        (0.05, 0.2, 0.35, 0.5), "Heights of the cue over it", at_least=0, at_most=1000
    )

    def check(self) -> None:
        all_distinct(self)
        if len(self.contrasts) > 8:
            raise InputError("Each contrast takes two panels. Give at most 8.")

    def measure(self) -> Data:
        ring = self.ring
        task = Task(cue=200, delay=0, noise=0)
        tables = []
        angles_deg = (360 * np.arange(ring.branches) / ring.branches + 180) % 360 - 180
        for contrast in sorted(self.contrasts):
            x = simulate(ring, task, self.intensity, contrast, min(0.1, ring.longest_step), Streams(0))
            parts = branch_inputs(ring, x, self.intensity, contrast)
            for name, cell in zip(CELLS, (0, ring.cells // 2), strict=True):
                labels = {"contrast": contrast, "cell": name, "rate": x[cell], "angle_deg": angles_deg}
                tables.append(
                    pd.DataFrame(labels | {part: parts[part][cell] for part in PARTS}).sort_values(
                        "angle_deg"
                    )
                )
        branches = pd.concat(tables, ignore_index=True)
        groups = branches.assign(active=branches["total"] > ring.threshold).groupby(
            ["contrast", "cell"], as_index=False
        )
        cells = groups.agg(
            rate=("rate", "first"),
            active=("active", "mean"),
            total=("total", "median"),
            inhibition=("inhibition", "first"),
        )
        return Data({"cells": cells, "branches": branches})

    @unless_silent("rate")
    def claims(self, data: Data) -> list[Claim]:
        cued = data.table[data.table["cell"] == CELLS[0]].set_index("contrast")
        is_high = self.ring.divisive
        source = figure_of("7" if is_high else "5")
        active = cued["active"].to_numpy()
        claims = [
            Claim.at_least(
                "At high contrast, the share of the cued cell's branches over threshold",
                source,
                active[-1],
                1,
                kind=FITTED if is_high else TREND,
            ),
            Claim.between(
                "At low contrast",
                source,
                active[: 1 if is_high else 2],
                0.01,
                0.5,
                kind=FITTED if is_high else TREND,
            ),
        ]
        if is_high:
            return claims
        excess = 100 * cued["total"][0.35] / cued["inhibition"][0.35]
        claim = "At contrast 0.35 excitation and inhibition are equal on its median branch"
        return [
            *claims,
            Claim.between(claim, "Morita 2008, caption of Fig 5Ac", excess, -5, 5, "% apart", kind=NUMBER),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        groups = data.tables["branches"].groupby(["cell", "contrast"])
        axes = panels(figure, 2, len(self.contrasts), sharex=True)
        for panel, (_, rows) in zip(axes, groups, strict=True):
            for part, colour in PARTS.items():
                panel.plot(rows["angle_deg"], rows[part], color=colour, label=part)
            panel.axhline(self.ring.threshold, color=MUTED, ls=":", label="threshold")
            panel.set(
                xlabel="Branch's angle from the cue (degrees)", ylabel="Input (1/m)", xticks=(-180, 0, 180)
            )
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
        letter(axes, *(f"Cell {cell}, contrast {contrast:g}" for (cell, contrast), _ in groups))


if __name__ == "__main__":
    ContrastBranches.main()
