"""A stored pattern under somatic noise."""

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.claims import FITTED
from dendmem.figures import MEMORY, letter, panels
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.rate.pattern_base import (
    RANK,
    RatePatternProtocol,
    memory_table,
)
from dendmem.theory.xu.pattern import PAPER_NEURONS, NoisePlace
from dendmem.theory.xu.pattern_inputs import (
    ranked_cloud,
)


@dataclass(frozen=True, kw_only=True)
class PatternNoise(RatePatternProtocol):
    """Weak noise leaves the pattern as it is; stronger noise clips its top (Xu 2024, Fig 3.3A-B).

    The paper adds noise "to the firing rate directly". On the output it does what the paper describes, and
    was chosen for that. On the state it builds up to five times its SD, and on the drive it
    shrinks to a tenth.
    """

    name: ClassVar[str] = "pattern-noise"

    noise_hz: tuple[float, ...] = parameter(
        (0.1, 0.3), "SDs of the noise that each ms of the delay adds", "Hz", above=0, at_most=100
    )
    noise_on: NoisePlace = parameter("output", "Where it is added; fitted")
    seed: int = parameter(0, "Seed of the noise", at_least=0)

    def measure(self) -> Data:
        input_hz = ranked_cloud()
        tables = []
        quiet_hz = self.present(input_hz)[-1].dendritic_hz
        for level in dict.fromkeys(self.noise_hz):
            state = self.present(input_hz, noise_hz=level, noise_on=self.noise_on, seed=self.seed)[-1]
            tables.append(
                memory_table(input_hz, state, noise_hz=level).assign(sd_hz=state.sd_hz, quiet_hz=quiet_hz)
            )
        return Data({"memory": pd.concat(tables, ignore_index=True)})

    def summarise(self, data: Data) -> str:
        return "\n".join(
            f"Noise {level:g} Hz: rate SD {rows['sd_hz'].median():.2f} Hz; the dendrites sustain a "
            f"peak of {rows['dendritic_hz'].max():.2f} Hz, against {rows['quiet_hz'].max():.2f} without."
            for level, rows in data.table.groupby("noise_hz")
        )

    @unless_silent("dendritic_hz")
    def claims(self, data: Data) -> list[Claim]:
        small, large = (rows for _, rows in data.table.groupby("noise_hz"))
        top = slice(100)
        lower_half = slice(PAPER_NEURONS // 2, None)
        bottom = slice(-100, None)
        a = "Xu 2024, Fig 3.3A"
        b = "Xu 2024, Fig 3.3B"
        raised_hz = (large["memory_hz"] - large["quiet_hz"]).iloc[bottom].mean()
        return [
            Claim.at_most(
                "With a rate SD of 0.1 Hz the top is kept", a, _lost(small, top), 5, "% lost", kind=FITTED
            ),
            Claim.between(
                "With a rate SD of 0.3 Hz the top drops", b, _lost(large, top), 10, 50, "% lost", kind=FITTED
            ),
            Claim.at_most("The lower half does not", b, _lost(large, lower_half), 1, "% lost", kind=FITTED),
            Claim.at_least("Noise raises the lowest mean rates", b, raised_hz, 0.05, "Hz", kind=FITTED),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        levels = data.table.groupby("noise_hz")
        axes = panels(figure, (len(levels) + 1) // 2, min(len(levels), 2), sharey=True)
        for panel, (_, rows) in zip(axes, levels, strict=False):
            cell = rows["cell"]
            mean = rows["memory_hz"]
            sd = rows["sd_hz"]
            panel.fill_between(cell, mean - sd, mean + sd, color=MEMORY, alpha=0.25, lw=0, label="± SD")
            panel.plot(cell, mean, color=MEMORY, lw=0.4, label="mean of 500 ms")
            panel.plot(cell, rows["quiet_hz"], "k:", label="without noise")
            panel.set(xlabel=RANK, ylabel="Memory (Hz)")
        for unused in axes[len(levels) :]:
            unused.remove()
        axes[0].legend()
        letter(
            axes,
            *(f"Noise {level:g} Hz a ms: rate SD {rows['sd_hz'].median():.2f} Hz" for level, rows in levels),
        )


def _lost(rows: pd.DataFrame, cells: slice) -> float:
    """The percentage of these cells' up dendrites that the noise took."""
    return float(100 * (1 - rows["dendritic_hz"].iloc[cells].sum() / rows["quiet_hz"].iloc[cells].sum()))


if __name__ == "__main__":
    PatternNoise.main()
