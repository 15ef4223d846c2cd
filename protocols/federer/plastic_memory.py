"""Plastic synapses turn a random network into a memory, nearly as good as one tuned by design."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from matplotlib.figure import Figure

from dendmem import Claim, Data
from dendmem.claims import FITTED, TREND, Kind
from dendmem.figures import INPUT, MEMORY, letter, panels
from dendmem.protocols.federer.base import (
    Courses,
    PlasticProtocol,
    draw_courses,
    means,
    source,
)
from dendmem.protocols.framework.silence import unless_silent
from dendmem.seeds import Streams


@dataclass(frozen=True, kw_only=True)
class PlasticMemory(PlasticProtocol):
    """Plastic, constant and FEVER networks hold a value (Federer and Zylberberg 2018, Figs 2 and 7)."""

    name: ClassVar[str] = "plastic-memory"
    # Four read-outs triple the rule's gain. Half the step at half the rate learns as fast, and is stable.
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "four-stimuli": {"network": {"stimuli": 4, "eta": 5e-5}, "dt": 0.01}
    }

    def trial(self, streams: Streams) -> Courses:
        for synapses in ("plastic", "constant", "fever"):
            yield synapses, self.course(self.circuit(streams, synapses))

    def measure(self) -> Data:
        traces = {"time_ms": self.times_ms}
        streams = Streams(self.seed)
        for synapses in ("plastic", "constant"):
            traces[f"{synapses}_rates"] = self.circuit(streams, synapses).hold(self.duration_ms, self.dt)
        return Data(super().measure().tables, traces=traces)

    @unless_silent("retained")
    def claims(self, data: Data) -> list[Claim]:
        figure = source("2B" if self.network.stimuli == 1 else "7")
        kind: Kind = TREND if self.network.stimuli == 1 else FITTED  # by its shorter step
        rates = data.traces["plastic_rates"]
        moved = np.linalg.norm(rates[-1] - rates[0]) / np.linalg.norm(rates[0])
        return [
            Claim.between(
                "Plastic networks retain each value", figure, means(data, "plastic"), 0.99, 1.01, kind=kind
            ),
            Claim.at_most("Constant networks forget", figure, means(data, "constant"), 0.01, kind=TREND),
            Claim.between(
                "FEVER networks retain all", source("2C"), means(data, "fever"), 0.999, 1.001, kind=TREND
            ),
            Claim.at_least(
                "The rates move meanwhile, relative to their size", source("2A"), moved, 0.3, kind=TREND
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        axes = panels(figure, 2, 2)
        early = data.traces["time_ms"] <= 500
        for panel, synapses, colour in zip(axes, ("plastic", "constant"), (INPUT, MEMORY), strict=False):
            rates = data.traces[f"{synapses}_rates"][early, :20]
            panel.plot(data.traces["time_ms"][early], rates, color=colour, linewidth=0.8)
            panel.set(xlabel="Time (ms)", ylabel="Rate (arbitrary units)")
        draw_courses(axes[2], data, {"fever": "black", "plastic": INPUT, "constant": MEMORY})
        draw_courses(axes[3], data, {"fever": "black", "plastic": INPUT}, zoom=True)
        letter(axes, "Cells of a plastic network", "With constant synapses", "Mean ± SEM", "Close up")


if __name__ == "__main__":
    PlasticMemory.main()
