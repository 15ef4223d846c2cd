"""What a flat stretch or a step in the input does to the memory."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.claims import FITTED, TREND
from dendmem.figures import INPUT, MEMORY, MUTED, letter, panels
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.rate.pattern_base import (
    RANK,
    RatePatternProtocol,
    mark_groups,
    memory_table,
)
from dendmem.theory.xu.pattern import PAPER_NEURONS
from dendmem.theory.xu.pattern_forecast import forecast
from dendmem.theory.xu.pattern_inputs import ranked_cloud


@dataclass(frozen=True, kw_only=True)
class PatternRunaway(RatePatternProtocol):
    """A flat stretch of input makes the memory jump, and a jump makes it flat (Xu 2024, Fig 3.10)."""

    name: ClassVar[str] = "pattern-runaway"

    flatness: float = parameter(0.97, "Share of the slope that the flat stretch lacks", at_least=0, at_most=1)
    centre: int = parameter(
        700, "Neuron in the middle of that stretch", at_least=0, at_most=PAPER_NEURONS - 1
    )

    def inputs_hz(self) -> dict[str, np.ndarray]:
        """The cloud, and two variants with the peaks of Appendix A."""
        x = np.arange(PAPER_NEURONS)
        slope = np.diff(ranked_cloud(), append=0) * (
            1 - self.flatness * np.exp(-(((x - self.centre) / 200) ** 2))
        )
        flattened = np.cumsum(slope[::-1])[::-1]
        return {
            "cloud": ranked_cloud(),
            "flat stretch": 14.17 * flattened / flattened[0],
            "step": ranked_cloud(15.8) * np.where(x < 1200, 1, 0.8),
        }

    def measure(self) -> Data:
        tables = []
        scores = []
        for name, input_hz in self.inputs_hz().items():
            state = self.present(input_hz)[-1]
            tables.append(memory_table(input_hz, state, input=name))
            scores.append(
                {
                    "input": name,
                    "too_flat_neurons": forecast(self.model, input_hz).too_flat().size,
                    "input_jump_hz": np.abs(np.diff(input_hz)).max(),
                    "memory_jump_hz": np.abs(np.diff(state.dendritic_hz)).max(),
                    "plateau_neurons": np.bincount(state.in_degree, minlength=2)[1:].max(),
                }
            )
        return Data({"runaway": pd.DataFrame(scores), "memory": pd.concat(tables, ignore_index=True)})

    @unless_silent("dendritic_hz")
    def claims(self, data: Data) -> list[Claim]:
        smooth, flat, step = data.table.itertuples()
        a = "Xu 2024, Fig 3.10A"
        c = "Xu 2024, Fig 3.10C"
        return [
            Claim.matches(
                "The cloud is steep enough for Eq 3.8", a, smooth.too_flat_neurons, 0, "neurons", kind=FITTED
            ),
            Claim.at_most("Its memory has no jump", a, smooth.memory_jump_hz, 0.02, "Hz", kind=FITTED),
            Claim.at_least(
                "The flat stretch breaks Eq 3.8", c, flat.too_flat_neurons, 1, "neurons", kind=FITTED
            ),
            Claim.at_least(
                "Its memory jumps, by many times the input's largest step",
                c,
                flat.memory_jump_hz / flat.input_jump_hz,
                10,
                "times",
                kind=TREND,
            ),
            Claim.at_least(
                "A step in the input gives a plateau in the memory",
                "Xu 2024, section 3.2.5.4",
                step.plateau_neurons,
                100,
                "neurons",
                kind=TREND,
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        axes = panels(figure, 3, 3, sharex=True)
        runs = data.tables["memory"].groupby("input", sort=False)
        least = self.model.alpha * self.model.beta
        for column, (_, rows) in enumerate(runs):
            inputs, slopes, memories = axes[column::3]
            inputs.plot(rows["cell"], rows["input_hz"], color=INPUT)
            slopes.plot(rows["cell"], -np.gradient(rows["input_hz"]), color=INPUT)
            slopes.axhline(least, color=MUTED, ls="--", label="αβ (Eq 3.8)")
            mark_groups(slopes, rows)
            memories.plot(rows["cell"], rows["memory_hz"], color=MEMORY)
            inputs.set(ylabel="Input (Hz)")
            slopes.set(ylabel="Fall of the input (Hz a neuron)", ylim=(0, 0.014))
            memories.set(xlabel=RANK, ylabel="Memory (Hz)")
        axes[3].legend(frameon=True, edgecolor="none", framealpha=1)
        letter(axes, *(name.capitalize() for name in data.table["input"]))


if __name__ == "__main__":
    PatternRunaway.main()
