"""A new protocol. Run it as a script, or give its path to `dendmem run` or `dendmem sweep`."""

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.networks import Autaptic, Circuit, Drive, Periodic, Population, Projection, simulate
from dendmem.protocols import DendriticProtocol


@dataclass(frozen=True, kw_only=True)
class BurstLength(DendriticProtocol):
    """How long must a burst be to be remembered?"""

    name: ClassVar[str] = "burst-length"
    lengths_ms: tuple[float, ...] = parameter((25, 100, 200, 400), "Bursts", "ms", above=0, at_most=900)

    def measure(self) -> Data:
        autapse = Circuit(
            Population("E", self.template(), 1),
            Projection("E", "E", Autaptic(), target="sites"),
        )
        circuits = [autapse + Drive("E", Periodic(50, 500, 500 + ms)) for ms in self.lengths_ms]
        recordings = simulate(circuits, 2000, self)
        rates = [recording.interval_rate_hz(1500, 2000)[0] for recording in recordings]
        spikes = {
            f"burst{ms:g}": recording.spikes.labelled(length_ms=ms)
            for ms, recording in zip(self.lengths_ms, recordings, strict=True)
        }
        return Data({"lengths": pd.DataFrame({"length_ms": self.lengths_ms, "memory_hz": rates})}, spikes)

    def claims(self, data: Data) -> list[Claim]:
        return [Claim.matches("A short burst is forgotten", "Example", data.table["memory_hz"][0], 0)]

    def draw(self, data: Data, figure: Figure) -> None:
        axes = figure.add_subplot(xlabel="Burst length (ms)", ylabel="Delay rate (Hz)")
        axes.plot("length_ms", "memory_hz", "o-", data=data.table)


if __name__ == "__main__":
    BurstLength.main()
