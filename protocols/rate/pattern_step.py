"""The pattern network with dendrites that have the somatic effect but no hysteresis."""

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.claims import TREND
from dendmem.figures import MEMORY, panels, shades
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.rate.pattern_base import RANK, RatePatternProtocol
from dendmem.theory.xu.pattern import distortion_percent, step_memory_hz
from dendmem.theory.xu.pattern_inputs import ranked_cloud


@dataclass(frozen=True, kw_only=True)
class PatternStep(RatePatternProtocol):
    """Dendrites with one threshold hold no pattern, wherever it lies (Xu 2024, Appendix E)."""

    name: ClassVar[str] = "pattern-step"

    thresholds_hz: tuple[float, ...] = parameter(
        (1.0, 4.0, 8.0, 12.0, 16.0, 20.0), "Thresholds of a step dendrite, T_0", "Hz", above=0, at_most=1e4
    )

    def measure(self) -> Data:
        input_hz = ranked_cloud()
        memories = {"bistable": self.present(input_hz)[-1].dendritic_hz} | {
            f"step at {hz:g} Hz": step_memory_hz(
                self.model, hz, input_hz, self.cue_ms, self.delay_ms, self.dt
            )
            for hz in self.thresholds_hz
        }
        scores = [
            (name, hz.max(), hz.min(), distortion_percent(input_hz, hz)) for name, hz in memories.items()
        ]
        memory = pd.DataFrame(memories).assign(cell=range(input_hz.size), input_hz=input_hz)
        return Data(
            {
                "outcome": pd.DataFrame(
                    scores, columns=["dendrites", "highest_hz", "lowest_hz", "error_percent"]
                ),
                "memory": memory.melt(["cell", "input_hz"], var_name="dendrites", value_name="dendritic_hz"),
            }
        )

    @unless_silent("dendritic_hz")
    def claims(self, data: Data) -> list[Claim]:
        source = "Xu 2024, Appendix E"
        (bistable, *steps) = data.table["highest_hz"] - data.table["lowest_hz"]
        return [
            Claim.at_least("Bistable dendrites keep a range of rates", source, bistable, 1, "Hz", kind=TREND),
            Claim.at_most("Step dendrites leave all neurons alike", source, steps, 0, "Hz", kind=TREND),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        [panel] = panels(figure, 1, 1)
        groups = data.tables["memory"].groupby("dendrites", sort=False)
        for (name, rows), colour in zip(groups, [MEMORY, *shades(len(groups) - 1)], strict=True):
            panel.plot(rows["cell"], rows["dendritic_hz"], color=colour, label=name)
        panel.set(xlabel=RANK, ylabel="Memory (Hz)")
        figure.legend(loc="outside right center")


if __name__ == "__main__":
    PatternStep.main()
