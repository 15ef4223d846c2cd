"""The input that the pattern network holds without distortion."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.claims import FITTED, NUMBER, TREND
from dendmem.figures import letter, panels, shades
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.rate.pattern_base import (
    RANK,
    RatePatternProtocol,
    draw_dendrites,
    memory_table,
)
from dendmem.theory.xu.pattern import PAPER_NEURONS, distortion_percent
from dendmem.theory.xu.pattern_inputs import (
    perfect_line,
    ranked_cloud,
    room_below_line_hz,
)


@dataclass(frozen=True, kw_only=True)
class PatternPerfect(RatePatternProtocol):
    """A line of A neurons, followed by any pattern, is held perfectly (Xu 2024, Fig 3.5)."""

    name: ClassVar[str] = "pattern-perfect"

    lengths: tuple[int, ...] = parameter(
        (1100, 1300, 1500, 1750),
        "Values of A, the neurons on the line",
        at_least=1,
        at_most=PAPER_NEURONS - 1,
    )

    def line_then_cloud(self, length: int) -> np.ndarray:
        rest = ranked_cloud(room_below_line_hz(self.model, length), PAPER_NEURONS - length)
        return np.concatenate([perfect_line(self.model, length), rest])

    def error_percent(self, input_hz: np.ndarray) -> float:
        return distortion_percent(input_hz, self.present(input_hz)[-1].dendritic_hz)

    def measure(self) -> Data:
        tables = []
        scores = []
        for length, input_hz in {length: self.line_then_cloud(length) for length in self.lengths}.items():
            state = self.present(input_hz, keep_dendrites=True)[-1]
            tables.append(memory_table(input_hz, state, length=length))
            gain = state.dendritic_hz.sum() / input_hz.sum()
            correlated = np.count_nonzero(state.out_degree)
            scores.append((length, gain, distortion_percent(input_hz, state.dendritic_hz), correlated))
        return Data(
            {
                "errors": pd.DataFrame(
                    scores, columns=["length", "gain", "error_percent", "correlated_neurons"]
                ),
                "memory": pd.concat(tables, ignore_index=True),
            },
            traces={"up": np.asarray(state.up)[::5, ::5]},
        )

    @unless_silent("dendritic_hz")
    def claims(self, data: Data) -> list[Claim]:
        table = data.table
        source = "Xu 2024, Fig 3.5A"
        dendritic_share = self.model.beta * table["length"] / self.model.t_up
        long_lines = [self.line_then_cloud(length) for length in (2000, 2400)]
        patient = replace(self, cue_ms=10_000)
        return [
            Claim.at_most(
                "The memory is proportional to the input",
                source,
                table["error_percent"],
                0.5,
                "%",
                kind=TREND,
            ),
            Claim.matches(
                "The ratio is βA / (T_u − βA)",
                "Xu 2024, Appendix B, Eq 3.11",
                table["gain"],
                dendritic_share / (1 - dendritic_share),
                percent=0.5,
                kind=NUMBER,
            ),
            Claim.matches(
                "The line's neurons are the mutual-correlated group",
                "Xu 2024, Fig 3.5B",
                table["correlated_neurons"],
                table["length"],
                percent=0.5,
                kind=TREND,
            ),
            Claim.at_least(
                "A = 900 is too short to be kept",
                "Xu 2024, Eq 3.7",
                self.error_percent(self.line_then_cloud(900)),
                2,
                "%",
                kind=TREND,
            ),
            Claim.at_most(
                "A = 2,000 and 2,400 are perfect after a cue of 10 s",
                source,
                list(map(patient.error_percent, long_lines)),
                0.5,
                "%",
                kind=FITTED,
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        inputs, memories, errors, dendrites = axes = panels(figure, 2, 2)
        tables = data.tables["memory"].groupby("length")
        for case, colour in zip(data.table.itertuples(), shades(len(tables)), strict=True):
            rows = tables.get_group(case.length)
            inputs.plot(rows["cell"], rows["input_hz"], color=colour, label=f"A = {case.length:,}")
            inputs.plot(case.length, rows["input_hz"].iloc[case.length], "o", color=colour)
            memories.plot(rows["cell"], rows["memory_hz"], color=colour)
            errors.plot(rows["cell"], rows["memory_hz"] - case.gain * rows["input_hz"], color=colour, lw=0.4)
        for panel, label in zip(axes, ("Input (Hz)", "Memory (Hz)", "Error (Hz)"), strict=False):
            panel.set(xlabel=RANK, ylabel=label)
        inputs.legend()
        draw_dendrites(dendrites, data.traces["up"])
        letter(
            axes,
            "A line, then any pattern",
            "Memory",
            "Memory minus scaled input",
            f"Up dendrites (white), A = {case.length:,}",
        )


if __name__ == "__main__":
    PatternPerfect.main()
