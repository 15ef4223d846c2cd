"""The same rule organises excitatory and inhibitory spiking cells, though at rates of kilohertz."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, InputError, SpikeOrigin, SpikeTable
from dendmem.claims import FITTED, TREND
from dendmem.figures import INPUT, MEMORY, letter, panels
from dendmem.parameters import with_default
from dendmem.protocols.federer.base import (
    Courses,
    RetentionProtocol,
    draw_courses,
    means,
    source,
)
from dendmem.protocols.framework.silence import unless_silent
from dendmem.seeds import Streams
from dendmem.theory.federer.plastic_spiking import SpikingCircuit, SpikingNetwork

RASTER_MS = 10.0
MAX_CELL_STEPS = 5e7


@dataclass(frozen=True, kw_only=True)
class PlasticSpiking(RetentionProtocol):
    """Integrate-and-fire cells learn to hold a value (Federer and Zylberberg 2018, Fig A4)."""

    name: ClassVar[str] = "plastic-spiking"

    network: SpikingNetwork = SpikingNetwork()
    dt: float = with_default(RetentionProtocol, "dt", 0.2)

    def check(self) -> None:
        cells = self.network.excitatory + self.network.inhibitory
        self.check_size(cells)
        if (size := cells * self.duration_ms / self.dt) > MAX_CELL_STEPS:
            raise InputError(
                f"A trial has {size:.3g} cell steps, but at most {MAX_CELL_STEPS:g} fit in memory. "
                "Use fewer cells, a shorter duration or a larger dt."
            )

    def trial(self, streams: Streams) -> Courses:
        for condition, network in ("plastic", self.network), ("constant", replace(self.network, eta=0)):
            course, _ = SpikingCircuit(network, streams).hold(self.duration_ms, self.dt)
            yield condition, course[:, np.newaxis]

    def measure(self) -> Data:
        _, fired = SpikingCircuit(self.network, Streams(self.seed)).hold(self.duration_ms, self.dt)
        steps, cells = np.nonzero(fired[:, : self.network.excitatory])
        rate_hz = 1000 * len(steps) / self.network.excitatory / self.duration_ms
        last = steps * self.dt > self.duration_ms - RASTER_MS
        kept_ms = min(RASTER_MS, self.duration_ms)
        spikes = SpikeTable.of(
            pd.DataFrame({"cell": cells[last], "time_ms": steps[last] * self.dt}),
            SpikeOrigin(
                {"excitatory": self.network.excitatory}, kept_ms, start_ms=self.duration_ms - kept_ms
            ),
        )
        tables = {**super().measure().tables, "rate": pd.DataFrame({"trial": [0], "rate_hz": [rate_hz]})}
        return Data(tables, spikes={"excitatory": spikes})

    def summarise(self, data: Data) -> str:
        rate_hz = data.tables["rate"]["rate_hz"].item()
        return f"{super().summarise(data)}\nExcitatory cells of the first network fire at {rate_hz:.0f} Hz"

    @unless_silent("retained")
    def claims(self, data: Data) -> list[Claim]:
        figure = source("A4A")
        return [
            Claim.between(
                "Plastic networks hold the value", figure, means(data, "plastic"), 0.75, 1.25, kind=FITTED
            ),
            Claim.at_most("Constant ones forget it", figure, means(data, "constant"), 0.01, kind=TREND),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        courses, raster = axes = panels(figure, 1, 2)
        draw_courses(courses, data, {"plastic": INPUT, "constant": MEMORY})
        raster.plot("time_ms", "cell", "|", data=data.spikes["excitatory"], color=INPUT, markersize=1)
        raster.set(xlabel="Time (ms)", ylabel="Excitatory cell")
        raster.ticklabel_format(useOffset=False)
        letter(axes, "Mean ± SEM", "Last spikes of the first network")


if __name__ == "__main__":
    PlasticSpiking.main()
