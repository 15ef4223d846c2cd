"""The error signal may arrive about one time constant late, given slow learning and some practice."""

from dataclasses import dataclass
from typing import ClassVar

from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.claims import TREND
from dendmem.figures import letter, panels
from dendmem.parameters import with_default
from dendmem.protocols.federer.base import (
    SOME,
    Courses,
    PlasticProtocol,
    draw_courses,
    draw_ends,
    labelled,
    means,
    shaded,
    source,
)
from dendmem.protocols.framework.silence import unless_silent
from dendmem.seeds import Streams
from dendmem.theory.federer.plastic import PlasticNetwork


@dataclass(frozen=True, kw_only=True)
class PlasticDelay(PlasticProtocol):
    """Delayed feedback, after pre-training (Federer and Zylberberg 2018, Fig A2)."""

    name: ClassVar[str] = "plastic-delay"
    varied: ClassVar[dict[str, str]] = {"delay_ms": "delays_ms"}

    # The authors' rate of 1e-6 each 0.02 ms, which is slow enough for steps ten times as long.
    network: PlasticNetwork = PlasticNetwork(eta=1e-5)
    dt: float = with_default(PlasticProtocol, "dt", 0.2)
    delays_ms: tuple[float, ...] = parameter(
        (10.0, 20.0, 40.0, 50.0), "Times that the error takes to return", "ms", at_least=0, at_most=500
    )
    earlier: int = parameter(5, "Number of stimuli held before the test", at_least=0, at_most=100)

    @property
    def delays(self) -> dict[str, float]:
        return labelled("{:g} ms", self.delays_ms)

    def trial(self, streams: Streams) -> Courses:
        for condition, delay_ms in self.delays.items():
            circuit = self.circuit(streams, delay_ms=delay_ms)
            for stimulus in range(self.earlier):
                self.course(circuit, stimulus)
            yield condition, self.course(circuit, self.earlier)

    @unless_silent("retained")
    def claims(self, data: Data) -> list[Claim]:
        short = means(data, "10 ms", "20 ms")
        long = means(data, "40 ms", "50 ms")
        return [
            Claim.between(
                "Delays of 10 and 20 ms still store information", source("A2"), short, SOME, 1.25, kind=TREND
            ),
            Claim.between(
                "At 40 and 50 ms some is kept, on average", source("A2"), long, SOME, 1.9, kind=TREND
            ).known_not_to_reproduce(
                "Most networks fall silent, and the mean keeps less than the quarter that we take for some."
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        courses, ends = axes = panels(figure, 1, 2)
        draw_courses(courses, data, shaded(self.delays))
        draw_ends(ends, data, self.delays)
        letter(axes, "Mean ± SEM for each delay", "Each network")


if __name__ == "__main__":
    PlasticDelay.main()
