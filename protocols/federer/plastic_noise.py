"""Learning repairs noisy weights, which spoil a tuned network, and tolerates noise of its own."""

from dataclasses import dataclass
from typing import ClassVar

from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.claims import FITTED, TREND
from dendmem.figures import letter, panels
from dendmem.protocols.federer.base import (
    Courses,
    PlasticProtocol,
    draw_ends,
    errors,
    labelled,
    means,
    medians,
    source,
)
from dendmem.protocols.framework.silence import unless_silent
from dendmem.seeds import Streams


@dataclass(frozen=True, kw_only=True)
class PlasticNoise(PlasticProtocol):
    """Noise in the weights and in their updates (Federer and Zylberberg 2018, Fig 3)."""

    name: ClassVar[str] = "plastic-noise"
    varied: ClassVar[dict[str, str]] = {"update_noise": "alphas", "weight_noise": "weight_sd"}

    weight_sd: float = parameter(1e-5, "SD of the noise added to a weight a step", at_least=0, at_most=1)
    alphas: tuple[float, ...] = parameter(
        (0.0, 0.5, 1.0, 10.0), "SDs of an update, as multiples of it", at_least=0, at_most=100
    )

    @property
    def levels(self) -> dict[str, float]:
        return labelled("alpha {:g}", self.alphas)

    def trial(self, streams: Streams) -> Courses:
        for synapses in ("plastic", "fever"):
            yield synapses, self.course(self.circuit(streams, synapses, weight_noise=self.weight_sd))
        for condition, alpha in self.levels.items():
            yield condition, self.course(self.circuit(streams, update_noise=alpha))

    @unless_silent("retained")
    def claims(self, data: Data) -> list[Claim]:
        a = source("3A")
        b = source("3B")
        tolerated = medians(data, "alpha 0", "alpha 0.5", "alpha 1")
        return [
            Claim.between(
                "Plastic networks withstand noisy weights", a, means(data, "plastic"), 0.99, 1.01, kind=TREND
            ),
            Claim.at_least(
                "The median FEVER network drifts off", a, errors(data, "fever"), 0.03, kind=FITTED
            ),
            Claim.between(
                "Noise up to the update's size is harmless (medians)", b, tolerated, 0.99, 1.01, kind=TREND
            ),
            Claim.at_least(
                "Ten times that leaves a large median error", b, errors(data, "alpha 10"), 0.5, kind=TREND
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        weights, updates = axes = panels(figure, 1, 2)
        draw_ends(weights, data, ["plastic", "fever"])
        draw_ends(updates, data, self.levels)
        letter(axes, "Noisy weights", "Noisy updates")


if __name__ == "__main__":
    PlasticNoise.main()
