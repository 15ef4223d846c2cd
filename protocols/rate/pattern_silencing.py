"""A stored pattern while some of its neurons are silenced, and afterwards."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.claims import TREND
from dendmem.figures import MEMORY, letter, panels
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.rate.pattern_base import (
    RANK,
    RatePatternProtocol,
    draw_dendrites,
    mark_groups,
    memory_table,
)
from dendmem.theory.xu.pattern import PAPER_NEURONS, Period
from dendmem.theory.xu.pattern_inputs import (
    ranked_cloud,
)


@dataclass(frozen=True, kw_only=True)
class PatternSilencing(RatePatternProtocol):
    """Silenced neurons recover their memory from their dendrites (Xu 2024, Fig 3.7)."""

    name: ClassVar[str] = "pattern-silencing"

    starts: tuple[int, ...] = parameter(
        (150, 1600), "First silenced neuron, in each run", at_least=0, at_most=PAPER_NEURONS - 1
    )
    width: int = parameter(100, "Silenced neurons", at_least=1, at_most=PAPER_NEURONS)
    inhibition_hz: float = parameter(20.0, "Strength of the inhibition", "Hz", at_least=0, at_most=1e4)
    inhibition_ms: float = parameter(1000.0, "Its duration; another delay follows", "ms", at_least=1)

    def measure(self) -> Data:
        input_hz = ranked_cloud()
        tables = []
        up = {}
        for start in dict.fromkeys(self.starts):
            silenced = np.isin(np.arange(PAPER_NEURONS), np.arange(start, start + self.width))
            inhibition = Period(self.inhibition_ms, -self.inhibition_hz * silenced)
            _, before, during, after = self.present(
                input_hz, inhibition, Period(self.delay_ms), keep_dendrites=True
            )
            tables.append(
                memory_table(input_hz, before, start=start).assign(
                    silenced=silenced,
                    during_hz=during.rate_hz,
                    after_hz=after.rate_hz,
                    dendrites_up_after=after.in_degree,
                )
            )
            up[f"up_{start}"] = np.asarray(after.up)[::5, ::5]
        return Data({"memory": pd.concat(tables, ignore_index=True)}, traces=up)

    def summarise(self, data: Data) -> str:
        return "\n".join(
            f"From neuron {start}: {_lost(rows):,} of {rows['dendrites_up'].sum():,} up dendrites are lost."
            for start, rows in data.table.groupby("start", sort=False)
        )

    @unless_silent("memory_hz")
    def claims(self, data: Data) -> list[Claim]:
        table = data.table
        a = "Xu 2024, Fig 3.7A"
        c = "Xu 2024, Fig 3.7C"
        correlated, separated = (rows for _, rows in table.groupby("start", sort=False))
        hit = correlated[correlated["silenced"]]
        spared = correlated[~correlated["silenced"]]
        recovered = 100 * hit["after_hz"].sum() / hit["memory_hz"].sum()
        spread_hz = (separated["memory_hz"] - separated["during_hz"])[~separated["silenced"]].abs().max()
        return [
            Claim.between(
                "Mutual-correlated neurons recover most of their rate, not all",
                a,
                recovered,
                80,
                99,
                "%",
                kind=TREND,
            ),
            Claim.at_least(
                "Other neurons lose rate for good",
                a,
                (spared["memory_hz"] - spared["after_hz"]).max(),
                0.1,
                "Hz",
                kind=TREND,
            ),
            Claim.at_most(
                "Silencing mutual-separated neurons affects no others", c, spread_hz, 1e-6, "Hz", kind=TREND
            ),
            Claim.at_most(
                "It is fully undone",
                c,
                (separated["after_hz"] - separated["memory_hz"]).abs().max(),
                1e-6,
                "Hz",
                kind=TREND,
            ),
            Claim.matches("No dendrite falls", "Xu 2024, Fig 3.7D", _lost(separated), 0, kind=TREND),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        runs = data.table.groupby("start", sort=False)
        axes = panels(figure, len(runs), 2)
        titles = []
        for rates, dendrites, (start, rows) in zip(axes[::2], axes[1::2], runs, strict=True):
            rates.plot(rows["cell"], rows["during_hz"], color=MEMORY, alpha=0.3, lw=3, label="during")
            rates.plot(rows["cell"], rows["after_hz"], color=MEMORY, label="after")
            rates.plot(rows["cell"], rows["memory_hz"], "k--", lw=0.8, label="before")
            mark_groups(rates, rows)
            rates.set(xlabel=RANK, ylabel="Memory (Hz)")
            draw_dendrites(dendrites, data.traces[f"up_{start}"])
            titles += [f"Silencing from neuron {start}", "Up dendrites (white) afterwards"]
        axes[0].legend(frameon=True, edgecolor="none", framealpha=1)
        letter(axes, *titles)


def _lost(rows: pd.DataFrame) -> int:
    return int((rows["dendrites_up"] - rows["dendrites_up_after"]).sum())


if __name__ == "__main__":
    PatternSilencing.main()
