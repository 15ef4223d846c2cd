"""How a local change of the input spreads through the memory."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.claims import FITTED, TREND
from dendmem.figures import INPUT, MEMORY, letter, panels
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.rate.pattern_base import (
    RatePatternProtocol,
    mark_groups,
    memory_table,
)
from dendmem.theory.xu.pattern import PAPER_NEURONS
from dendmem.theory.xu.pattern_inputs import (
    ranked_cloud,
)


@dataclass(frozen=True, kw_only=True)
class PatternErrors(RatePatternProtocol):
    """Extra input stays local in one group of neurons, and spreads from the other (Xu 2024, Fig 3.6)."""

    name: ClassVar[str] = "pattern-errors"

    starts: tuple[int, ...] = parameter(
        (1700, 1300), "First neuron with extra input, in each run", at_least=0, at_most=PAPER_NEURONS - 1
    )
    width: int = parameter(50, "Neurons with extra input", at_least=1, at_most=PAPER_NEURONS)
    extra_hz: float = parameter(1.0, "The extra input", "Hz", above=0, at_most=1e4)

    def response(self, start: int) -> pd.DataFrame:
        input_hz = ranked_cloud()
        plain = self.present(input_hz)[-1]
        input_hz[start : start + self.width] += self.extra_hz
        state = self.present(input_hz)[-1]
        return memory_table(input_hz, state, start=start).assign(
            change_hz=state.dendritic_hz - plain.dendritic_hz
        )

    def measure(self) -> Data:
        return Data({"memory": pd.concat(map(self.response, dict.fromkeys(self.starts)), ignore_index=True)})

    def places(self, rows: pd.DataFrame) -> int:
        """Count the stretches of neurons whose memory changed by more than two dendrites."""
        changed = np.flatnonzero(rows["change_hz"].abs() > 2.5 * self.model.beta)
        return int(np.count_nonzero(np.diff(changed, prepend=-np.inf) > 20))

    def summarise(self, data: Data) -> str:
        return "\n".join(
            f"From neuron {start}: the memory changes by up to {rows['change_hz'].abs().max():.3f} Hz, "
            f"in {self.places(rows)} place(s)."
            for start, rows in data.table.groupby("start", sort=False)
        )

    @unless_silent("dendritic_hz")
    def claims(self, data: Data) -> list[Claim]:
        separated, correlated = (rows for _, rows in data.table.groupby("start", sort=False))
        local = separated["cell"].between(1700, 1749)
        gains = [
            self.response(start)["change_hz"][start : start + self.width].mean() for start in (1750, 2400)
        ]
        return [
            Claim.matches(
                "In the mutual-separated group the change is in one place",
                "Xu 2024, Fig 3.6A",
                self.places(separated),
                1,
                kind=TREND,
            ),
            Claim.at_most(
                "No other neuron changes at all",
                "Xu 2024, Fig 3.6A",
                separated["change_hz"][~local].abs().max(),
                0,
                "Hz",
                kind=TREND,
            ),
            Claim.at_least(
                "Its size depends on where it is (in-degree error)",
                "Xu 2024, Fig 3.6B",
                gains[0] / gains[1],
                1.02,
                "times",
                kind=FITTED,
            ),
            Claim.matches(
                "In the mutual-correlated group it is in three (out-degree error)",
                "Xu 2024, caption of Fig 3.6C",
                self.places(correlated),
                3,
                kind=TREND,
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        runs = data.table.groupby("start", sort=False)
        axes = panels(figure, len(runs), 2)
        titles = []
        for rates, change, (start, rows) in zip(axes[::2], axes[1::2], runs, strict=True):
            rates.plot(rows["cell"], rows["input_hz"], color=INPUT, label="input")
            rates.plot(rows["cell"], rows["memory_hz"], color=MEMORY, label="memory")
            change.plot(rows["cell"], rows["change_hz"], color=MEMORY)
            for panel, label in ((rates, "Rate (Hz)"), (change, "Change (Hz)")):
                mark_groups(panel, rows)
                panel.set(xlabel="Neuron", ylabel=label)
            titles += [f"Extra input from neuron {start}", "Change of the memory"]
        axes[0].legend(frameon=True, edgecolor="none", framealpha=1)
        letter(axes, *titles)


if __name__ == "__main__":
    PatternErrors.main()
