"""The same pattern at several peaks, with and without the somatic effect."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.claims import FITTED, TREND
from dendmem.figures import MUTED, letter, panels, shades
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.rate.pattern_base import (
    RANK,
    RatePatternProtocol,
    memory_table,
)
from dendmem.theory.xu.pattern import PAPER_NEURONS, fidelity
from dendmem.theory.xu.pattern_forecast import forecast
from dendmem.theory.xu.pattern_inputs import ranked_cloud


@dataclass(frozen=True, kw_only=True)
class PatternScaling(RatePatternProtocol):
    """Weak inputs fail and strong ones saturate; α = 0 flattens the memory (Xu 2024, Figs 3.9, 3.11)."""

    name: ClassVar[str] = "pattern-scaling"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "no-somatic-effect": {"amplitudes": (22, 30, 38, 46), "model": {"alpha": 0}}
    }

    amplitudes: tuple[float, ...] = parameter(
        (13.0, 15.33, 16.0, 19.0), "Peaks of the input", "Hz", at_least=1e-6, at_most=1e4
    )

    def measure(self) -> Data:
        tables = []
        scores = []
        for peak in dict.fromkeys(self.amplitudes):
            input_hz = ranked_cloud(peak)
            state = self.present(input_hz)[-1]
            tables.append(memory_table(input_hz, state, amplitude=peak))
            scores.append(
                {
                    "amplitude": peak,
                    "highest_hz": state.dendritic_hz.max(),
                    "lowest_hz": state.dendritic_hz.min(),
                    "silent_percent": 100 * np.mean(state.in_degree == 0),
                    "full_percent": 100 * np.mean(state.in_degree == PAPER_NEURONS),
                    "correlation": fidelity(input_hz, state.dendritic_hz),
                    "expected_errors": ", ".join(forecast(self.model, input_hz).errors()) or "none",
                }
            )
        return Data({"scaling": pd.DataFrame(scores), "memory": pd.concat(tables, ignore_index=True)})

    @unless_silent("dendritic_hz")
    def claims(self, data: Data) -> list[Claim]:
        table = data.table
        if self.model.alpha == 0:
            source = "Xu 2024, Fig 3.11"
            level_hz = table["highest_hz"]
            return [
                Claim.at_most(
                    "Without the somatic effect the memory is flat",
                    source,
                    level_hz - table["lowest_hz"],
                    0,
                    "Hz",
                    kind=TREND,
                ),
                Claim.at_least(
                    "Its level rises with the input's peak", source, np.diff(level_hz), 0.1, "Hz", kind=TREND
                ),
                Claim.at_least(
                    "A peak of 22 leaves activity", source, level_hz[0], 1, "Hz", kind=TREND
                ).known_not_to_reproduce(
                    "Too few pixels exceed T_u to sustain each other, in our cloud and in seven photographs. "
                    "The text gives no levels, so the lowest may be 0 in the paper too."
                ),
            ]
        weak, tuned, strong, strongest = table.itertuples()
        return [
            Claim.between(
                "A peak of 13 leaves the weakly driven neurons silent",
                "Xu 2024, Fig 3.9A",
                weak.silent_percent,
                20,
                80,
                "%",
                kind=TREND,
            ),
            Claim.at_most(
                "A peak of 15.33 neither fails nor saturates",
                "Xu 2024, Appendix C",
                [tuned.silent_percent, tuned.full_percent, 100 * tuned.lowest_hz / tuned.highest_hz],
                2,
                "%",
                kind=FITTED,
            ),
            Claim.at_least(
                "A peak of 16 adds a background to all neurons",
                "Xu 2024, Fig 3.9D",
                strong.lowest_hz,
                0.2,
                "Hz",
                kind=TREND,
            ),
            Claim.at_least(
                "That memory is still graded (Pearson)",
                "Xu 2024, Fig 3.9D",
                strong.correlation,
                0.99,
                kind=TREND,
            ),
            Claim.at_least(
                "A peak of 19 flips all dendrites of some neurons",
                "Xu 2024, Fig 3.9G",
                strongest.full_percent,
                1,
                "%",
                kind=TREND,
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        inputs, memories = axes = panels(figure, 1, 2)
        runs = data.tables["memory"].groupby("amplitude")
        for (peak, rows), colour in zip(runs, shades(len(runs)), strict=True):
            inputs.plot(rows["cell"], rows["input_hz"], color=colour, label=f"{peak:g}")
            memories.plot(rows["cell"], rows["memory_hz"], color=colour)
        memories.axhline(
            self.model.beta * PAPER_NEURONS, color=MUTED, ls="--", lw=0.8, label="all dendrites up"
        )
        inputs.set(xlabel=RANK, ylabel="Input (Hz)")
        memories.set(xlabel=RANK, ylabel="Memory (Hz)")
        inputs.legend(title="Peak (Hz)")
        memories.legend(loc="upper right", bbox_to_anchor=(1, 0.95))
        letter(axes, "Input", f"Memory, α = {self.model.alpha:g}")


if __name__ == "__main__":
    PatternScaling.main()
