"""Each dendrite is a switch: it goes up at one input rate, and down again at a much lower one."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.cells import CHAPTER_3
from dendmem.claims import REGRESSION, TREND, ours
from dendmem.figures import SHADE, letter, panels, shades
from dendmem.protocols.framework.dendritic import DendriticProtocol
from dendmem.protocols.framework.rate_sweep import CHAPTER_3_SWEEP, RateSweep
from dendmem.protocols.framework.silence import unless_silent


@dataclass(frozen=True, kw_only=True)
class Hysteresis(DendriticProtocol):
    """The hysteresis loop of each dendrite (Xu 2024, Figs 2.2B and 3.8B).

    A regular train takes the place of the recurrent input. Its rate rises in steps and falls again.
    On a reconstructed cell, whose sites need a firing soma, the soma's cue rises and falls with it.
    """

    name: ClassVar[str] = "hysteresis"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "chapter3": {"cell": CHAPTER_3, "sweep": CHAPTER_3_SWEEP, "soma_input_hz": (40, 210)}
    }

    soma_input_hz: tuple[float, ...] = parameter(
        (0.0,), "Poisson input to the soma; a loop for each", "Hz", at_least=0, at_most=2000
    )
    sweep: RateSweep = RateSweep()

    @property
    def is_random(self) -> bool:
        return self.cell.is_random or any(self.soma_input_hz)

    def measure(self) -> Data:
        runs = [(0, rate) for rate in self.soma_input_hz]
        recordings = self.sweep.record(
            self.template(), [1.0] * self.site_count, runs, self, self.source.sweep_cue_hz
        )
        by_input = dict(zip(self.soma_input_hz, recordings, strict=True))
        tables = {
            name: pd.concat(
                [read(r).assign(input_hz=rate) for rate, r in by_input.items()], ignore_index=True
            )
            for name, read in (("thresholds", self.sweep.thresholds), ("loops", self.sweep.loop))
        }
        return Data(tables, {f"input{hz:g}": r.spikes.labelled(input_hz=hz) for hz, r in by_input.items()})

    def summarise(self, data: Data) -> str:
        if len(self.soma_input_hz) == 1:
            return super().summarise(Data({"thresholds": data.table.drop(columns="input_hz")}))
        means = data.table.groupby("input_hz", as_index=False)[["up_hz", "down_hz"]].mean()
        return "Mean thresholds:\n" + super().summarise(Data({"means": means}))

    @unless_silent("up_hz")
    def claims(self, data: Data) -> list[Claim]:
        table = data.table
        if self.is_preset("chapter3"):
            source = "Xu 2024, Fig 3.8B"
            slow, fast = table.groupby("input_hz")["up_hz"].mean()
            width = (table["up_hz"] - table["down_hz"]).dropna()
            return [
                Claim.at_least(
                    "Every dendrite that flips has a wide loop", source, width.min(), 20, "Hz", kind=TREND
                ),
                Claim.at_least(
                    "Somatic firing lowers the up threshold", source, slow - fast, 10, "Hz", kind=TREND
                ),
            ]
        source = "Xu 2024, Fig 2.2B"
        # benchmarks/stored_values.py remakes both lists.
        up = [19, 23, 27, 31, 36, 41, 46, 52, 57, 63]
        down = [5, 5, 5, 6, 6, 6, 6, 6, 6, 7]
        return [
            Claim.at_least(
                "Up thresholds rise as NMDA falls", source, np.diff(table["up_hz"]), 1, "Hz", kind=TREND
            ),
            Claim.matches(
                "They are those stored from a separate integration",
                ours(source),
                table["up_hz"],
                up,
                "Hz",
                within=3,
                kind=REGRESSION,
            ),
            Claim.matches(
                "So are the down thresholds",
                ours(source),
                table["down_hz"],
                down,
                "Hz",
                within=1,
                kind=REGRESSION,
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        loops, thresholds = axes = panels(figure, 1, 2)
        several = len(self.soma_input_hz) > 1
        colours = shades(len(self.soma_input_hz) if several else self.site_count)
        for k, (input_hz, table) in enumerate(data.table.groupby("input_hz", sort=False)):
            voltages = data.tables["loops"].loc[lambda rows, rate=input_hz: rows["input_hz"] == rate]
            for dendrite, loop in voltages.groupby("dendrite"):
                colour = colours[k if several else dendrite - 1]
                loops.plot(loop["rate_hz"], loop["voltage_mv"], color=colour, lw=0.6 if several else 1.2)
            label = f", soma input {input_hz:g} Hz" if several else ""
            if not several:
                thresholds.bar(
                    table["dendrite"],
                    table["up_hz"] - table["down_hz"],
                    0.6,
                    table["down_hz"],
                    color=SHADE,
                    zorder=0,
                    label="bistable",
                )
            for column, marker in (("up_hz", "^"), ("down_hz", "v")):
                colour = colours[[k]] if several else colours
                thresholds.scatter(
                    table["dendrite"], table[column], c=colour, marker=marker, label=column[:-3] + label
                )
        for rate_hz, direction in (
            (np.nanmax([0, *data.table["up_hz"]]) + 0.04 * self.sweep.max_hz, 1),
            (0, -1),
        ):
            loops.annotate(
                "",
                (rate_hz, -45 + 12 * direction),
                (rate_hz, -45 - 12 * direction),
                arrowprops={"arrowstyle": "->"},
            )
        loops.set(xlabel="Input to the dendrite (Hz)", ylabel="Mean dendritic voltage (mV)")
        thresholds.set(xlabel="Dendrite", ylabel="Threshold (Hz)", ylim=(0, 1.35 * self.sweep.max_hz))
        thresholds.locator_params(axis="x", integer=True)
        thresholds.legend(loc="upper left")
        letter(axes, "Loops, coloured as in B", "Thresholds")


if __name__ == "__main__":
    Hysteresis.main()
