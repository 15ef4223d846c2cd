"""A network that has held other stimuli holds a new one better, even once it stops learning."""

from copy import deepcopy
from dataclasses import dataclass
from typing import ClassVar

from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.claims import FITTED, TREND
from dendmem.figures import letter, panels
from dendmem.parameters import distinct
from dendmem.protocols.federer.base import (
    Courses,
    PlasticProtocol,
    draw_courses,
    errors,
    labelled,
    medians,
    shaded,
    source,
)
from dendmem.protocols.framework.silence import unless_silent
from dendmem.seeds import Streams


@dataclass(frozen=True, kw_only=True)
class PlasticTraining(PlasticProtocol):
    """Pre-training, then a new stimulus with or without learning (Federer and Zylberberg 2018, Fig 6)."""

    name: ClassVar[str] = "plastic-training"

    earlier: tuple[int, ...] = parameter(
        (0, 1, 5, 10), "Numbers of stimuli held before the test", at_least=0, at_most=100
    )

    def conditions(self, synapses: str) -> dict[str, float]:
        return labelled(synapses + " after {}", self.earlier)

    def check(self) -> None:
        super().check()
        distinct("earlier", self.earlier)

    def trial(self, streams: Streams) -> Courses:
        circuit = self.circuit(streams)
        for stimulus in range(max(self.earlier) + 1):
            frozen = deepcopy(circuit)
            course = self.course(circuit, stimulus)
            if stimulus in self.earlier:
                yield f"plastic after {stimulus}", course
                yield f"frozen after {stimulus}", self.course(frozen, stimulus, learn=False)

    @unless_silent("retained")
    def claims(self, data: Data) -> list[Claim]:
        naive, trained = errors(data, "plastic after 0", "plastic after 10")
        untrained, *frozen = medians(data, *self.conditions("frozen"))
        a = source("6A")
        b = source("6B")
        return [
            Claim.at_most(
                "Ten earlier stimuli shrink the median error (ratio)", a, trained / naive, 0.9, kind=TREND
            ),
            Claim.at_most("Frozen and untrained, the median network forgets", b, untrained, 0.01, kind=TREND),
            Claim.between(
                "Frozen after 1, 5 or 10 stimuli, it holds a new one", b, frozen, 0.2, 1.5, kind=FITTED
            ),
            Claim.at_least("And more after 10 than after 1", b, frozen[-1] - frozen[0], 0.01, kind=TREND),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        plastic, frozen = axes = panels(figure, 1, 2)
        draw_courses(plastic, data, shaded(self.conditions("plastic")), zoom=True)
        draw_courses(frozen, data, shaded(self.conditions("frozen")))
        letter(axes, "Still learning", "Learning switched off")


if __name__ == "__main__":
    PlasticTraining.main()
