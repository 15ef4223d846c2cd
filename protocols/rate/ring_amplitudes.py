"""The base of the experiments that give the rate ring cues of several strengths."""

from dataclasses import dataclass

from matplotlib.figure import Figure

from dendmem import Data, parameter
from dendmem.figures import MEMORY, letter, panels
from dendmem.parameters import distinct
from dendmem.protocols.rate.ring_base import RingProtocol


@dataclass(frozen=True, kw_only=True)
class AmplitudesProtocol(RingProtocol):
    """The bump that a cue of each amplitude leaves."""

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

    def draw(self, data: Data, figure: Figure) -> None:
        bumps, mapping = axes = panels(figure, 1, 2)
        self.draw_memories(bumps, data.tables["memory"])
        mapping.plot("amplitude", "peak_hz", "o-", data=data.tables["peaks"], color=MEMORY)
        mapping.set(xlabel="Peak of the cue (Hz)", ylabel="Peak of the memory (Hz)", ylim=(0, None))
        letter(axes, "Rates at the end of the delay", "Memory against input")
