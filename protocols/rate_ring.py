"""A ring with bistable dendrites remembers how strong a cue was, as well as where."""

from dataclasses import dataclass
from typing import ClassVar

from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.figures import MEMORY, letter, panels
from dendmem.parameters import distinct
from dendmem.protocols.rate.ring_base import RingProtocol


@dataclass(frozen=True, kw_only=True)
class RateRing(RingProtocol):
    """The rate ring holds the location and amplitude of a cue (Xu 2024, Fig 2.4C-D)."""

    name: ClassVar[str] = "rate-ring"

    amplitudes: tuple[float, ...] = parameter(
        (2.0, 3.0, 12.0, 20.0, 28.0, 36.0, 80.0), "Peaks of the cue", "Hz", at_least=0, at_most=1e6
    )

    def check(self) -> None:
        super().check()
        distinct("amplitudes", self.amplitudes)

    def measure(self) -> Data:
        memory = self.memories(self.ring, self.amplitudes)
        return Data({"memory": memory, "peaks": self.peaks(memory)})

    def summarise(self, data: Data) -> str:
        return super().summarise(Data({"peaks": data.tables["peaks"].round(3)}))

    def claims(self, data: Data) -> list[Claim]:
        peaks, heights, widths = data.tables["peaks"], [0, 1, 7, 9, 11, 13, 17], [0, 13, 35, 41, 45, 47, 53]
        return [
            Claim.matches(
                "A stronger cue leaves a higher bump",
                "Xu 2024, Fig 2.4D",
                peaks["peak_hz"].round(5),
                heights,
                "Hz",
            ),
            Claim.matches("And a wider one", "Xu 2024, Fig 2.4C", peaks["active_cells"], widths, "cells"),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        bumps, mapping = axes = panels(figure, 1, 2)
        self.draw_memories(bumps, data.tables["memory"])
        mapping.plot("amplitude", "peak_hz", "o-", data=data.tables["peaks"], color=MEMORY)
        mapping.set(xlabel="Peak of the cue (Hz)", ylabel="Peak of the memory (Hz)", ylim=(0, None))
        letter(axes, "Rates at the end of the delay", "Memory against input")


if __name__ == "__main__":
    RateRing.main()
