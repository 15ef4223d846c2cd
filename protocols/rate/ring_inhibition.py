"""Bistable dendrites keep a bump local without inhibition, which still helps against a distractor."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, InputError, parameter
from dendmem.claims import TREND
from dendmem.figures import letter, panels, shades
from dendmem.parameters import distinct, with_default
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.rate.ring_base import ANGLE, RingProtocol, tidy
from dendmem.theory.xu.ring import RingNetwork

MODELS = ("classical", "bistable")


@dataclass(frozen=True, kw_only=True)
class RingInhibition(RingProtocol):
    """Recurrent inhibition, the width of a bump, and a distractor (Xu 2024, Fig 2.6).

    The classical ring has its up threshold lowered to the down threshold. The distractor is given to
    the bistable ring, without inhibition and with --ring.inhibition.
    """

    name: ClassVar[str] = "ring-inhibition"

    ring: RingNetwork = RingNetwork(down_hz=1, inhibition=1)
    noise_hz: float = with_default(RingProtocol, "noise_hz", 10.0)
    inhibitions: tuple[float, ...] = parameter(
        (0.0, 0.4, 0.8, 1.2, 1.6, 2.0), "Values of α for the widths", at_least=0, at_most=1000
    )
    peak: float = parameter(12.0, "Peak of the cue", "Hz", at_least=0, at_most=1e6)
    distractor_hz: float = parameter(8.0, "Peak of the distractor", "Hz", at_least=0, at_most=1e6)
    distractor_location: float = parameter(100.0, "Its centre", "degrees", at_least=0, at_most=360)
    trials: int = parameter(10, "Repeats for the widths", at_least=1, at_most=1000)
    distractor_trials: int = parameter(50, "Repeats with the distractor", at_least=1, at_most=500)

    def check(self) -> None:
        super().check()
        distinct("inhibitions", self.inhibitions)
        self.check_step(max(self.inhibitions))
        if self.ring.down_hz == 0:
            raise InputError("ring.down_hz is 0, but is also the classical ring's up threshold. Raise it.")

    def measure(self) -> Data:
        return Data(self._widths() | self._distraction())

    def _widths(self) -> dict[str, pd.DataFrame]:
        conditions = [
            (replace(self.ring, up_hz=up_hz, inhibition=alpha), self.cue(self.peak))
            for up_hz in (self.ring.down_hz, self.ring.up_hz)
            for alpha in self.inhibitions
        ]
        widths = []
        held = []
        total_hz = np.zeros((len(conditions), 1, self.ring.cells))
        for activity in self.repeat(conditions, self.trials):
            rates = activity.rate_hz
            widths.append(
                self.ring.spacing_deg * (rates > rates.max(axis=-1, keepdims=True) / 2).sum(axis=-1)
            )
            held.append(self.dendritic_hz(activity, self.location))
            total_hz += rates
        axes: dict = {"model": MODELS, "inhibition": self.inhibitions}
        return {
            "widths": tidy(axes, width_deg=np.mean(widths, axis=0), dendritic_hz=np.mean(held, axis=0)),
            "memory": tidy(axes | {"angle_deg": self.ring.angles_deg}, memory_hz=total_hz / self.trials),
        }

    def _distraction(self) -> dict[str, pd.DataFrame]:
        alphas = sorted({0.0, self.ring.inhibition})
        both = self.cue(self.peak) + self.cue(self.distractor_hz, self.distractor_location)
        trials = list(
            self.repeat([(replace(self.ring, inhibition=a), both) for a in alphas], self.distractor_trials)
        )
        cue_hz, distractor_hz = (
            np.mean([self.dendritic_hz(activity, place) for activity in trials], axis=0)
            for place in (self.location, self.distractor_location)
        )
        mean_hz = np.mean([activity.rate_hz for activity in trials], axis=0)
        return {
            "distractor": tidy({"inhibition": alphas}, at_cue_hz=cue_hz, at_distractor_hz=distractor_hz),
            "distracted": tidy({"inhibition": alphas, "angle_deg": self.ring.angles_deg}, memory_hz=mean_hz),
        }

    @unless_silent("dendritic_hz")
    def claims(self, data: Data) -> list[Claim]:
        classical, bistable = (data.table[data.table["model"] == model] for model in MODELS)
        free, *_, inhibited = classical["width_deg"]
        table, a, b, c = data.tables["distractor"], *(f"Xu 2024, Fig 2.6{panel}" for panel in "ABC")
        kept, suppressed = 100 * table["at_distractor_hz"] / table["at_cue_hz"]
        return [
            Claim.matches(
                "Without inhibition the classical bump fills the ring", a, free, 360, "degrees", kind=TREND
            ),
            Claim.at_most("Inhibition makes it local", b, inhibited, 180, "degrees", kind=TREND),
            Claim.at_most(
                "The bistable bump is local at every α", b, bistable["width_deg"], 45, "degrees", kind=TREND
            ),
            Claim.at_least("And is held at every α", a, bistable["dendritic_hz"], 3, "Hz", kind=TREND),
            Claim.at_least(
                "Without inhibition a distractor is stored beside the cue", c, kept, 60, "%", kind=TREND
            ),
            Claim.at_most(
                "Inhibition suppresses it", c, suppressed, 50, "%", kind=TREND
            ).known_not_to_reproduce(
                "It is weakened, but not to half. With --ring.clamped, unlike in the authors' code, it is."
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        *profiles, widths, distracted = axes = panels(figure, 2, 2)
        memory = data.tables["memory"]
        tables = [*(memory[memory["model"] == model] for model in MODELS), data.tables["distracted"]]
        for panel, table in zip([*profiles, distracted], tables, strict=True):
            groups = table.groupby("inhibition")
            for (alpha, rows), colour in zip(groups, shades(len(groups)), strict=True):
                panel.plot(rows["angle_deg"], rows["memory_hz"], color=colour, lw=1, label=f"{alpha:g}")
            panel.set(xlabel=ANGLE, ylabel="Mean memory (Hz)", xticks=range(0, 361, 90), ylim=(0, None))
        for panel in (profiles[1], distracted):
            panel.legend(title="α", loc="upper right")
        for model, rows in data.table.sort_values("inhibition").groupby("model"):
            widths.plot(rows["inhibition"], rows["width_deg"], "o-", label=model)
        widths.set(xlabel="Inhibition, α", ylabel="Width at half the peak (degrees)", ylim=(0, 380))
        widths.legend()
        letter(axes, "Classical ring", "Bistable ring", "Width", "Bistable ring with a distractor")


if __name__ == "__main__":
    RingInhibition.main()
