"""Without global inhibition, bumps far enough apart do not feel each other."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, InputError, parameter
from dendmem.claims import EXTENSION, TREND
from dendmem.figures import INPUT, MEMORY, letter, panels
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.rate.ring_base import ANGLE, RingProtocol, tidy

GAPS_DEG = np.arange(2, 181, 2)


@dataclass(frozen=True, kw_only=True)
class RingBumps(RingProtocol):
    """Several bumps at once, each with its own amplitude (Xu 2024, 2.3.2).

    For each amplitude it also finds how far apart two equal cues must be to leave, without noise,
    a cell midway that has no dendrite up.
    """

    name: ClassVar[str] = "ring-bumps"

    amplitudes: tuple[float, ...] = parameter(
        (12.0, 36.0, 20.0), "Peaks of the cues", "Hz", at_least=0, at_most=1e6
    )
    spacing: float = parameter(
        110.0, "From each cue to the next, around --location", "degrees", above=0, at_most=360
    )

    def check(self) -> None:
        super().check()
        if (len(self.amplitudes) - 1) * self.spacing >= 360 or len(self.amplitudes) > 100:
            raise InputError("The cues do not fit on the ring. Give fewer amplitudes or a smaller --spacing.")

    def measure(self) -> Data:
        ranks = np.arange(len(self.amplitudes))
        places = (self.location + self.spacing * (ranks - ranks.mean())) % 360
        cues = [self.cue(amplitude, place) for amplitude, place in zip(self.amplitudes, places, strict=True)]
        all_cues = np.sum(cues, axis=0)
        together, *alone = self.trial([(self.ring, cue) for cue in (all_cues, *cues)]).rate_hz[:, 0]
        cells = np.round(places / self.ring.spacing_deg).astype(int) % self.ring.cells
        bumps = {
            "location": places,
            "amplitude": self.amplitudes,
            "memory_hz": together[cells],
            "alone_hz": np.array(alone)[ranks, cells],
            "least_gap_deg": [self._least_gap_deg(amplitude) for amplitude in self.amplitudes],
        }
        memory = tidy({"angle_deg": self.ring.angles_deg}, input_hz=all_cues, memory_hz=together)
        return Data({"bumps": pd.DataFrame(bumps), "memory": memory})

    def _least_gap_deg(self, amplitude: float) -> float:
        """Find the least gap at which two equal bumps stay apart; NaN if they never do, or are not held."""
        pairs = [
            (self.ring, self.cue(amplitude, gap / 2) + self.cue(amplitude, -gap / 2)) for gap in GAPS_DEG
        ]
        up = replace(self, noise_hz=0).trial(pairs).dendrites_up[:, 0]
        apart = up.any(axis=1) & (up[:, 0] == 0)
        return float(GAPS_DEG[apart.argmax()]) if apart.any() else np.nan

    @unless_silent("memory_hz")
    def claims(self, data: Data) -> list[Claim]:
        source = "Xu 2024, 2.3.2"
        bumps = data.table.sort_values("amplitude").round(5)
        return [
            Claim.matches(
                "Each bump is as high as when alone",
                source,
                bumps["memory_hz"],
                bumps["alone_hz"],
                "Hz",
                kind=EXTENSION,
            ),
            Claim.at_least(
                "Their heights keep the cues' order",
                source,
                np.diff(bumps["memory_hz"]),
                1,
                "Hz",
                kind=EXTENSION,
            ),
            Claim.at_least(
                "Higher bumps need more room",
                source,
                np.diff(bumps["least_gap_deg"]),
                2,
                "degrees",
                kind=TREND,
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        profile, room = axes = panels(figure, 1, 2)
        for column, colour, label in (("input_hz", INPUT, "cue"), ("memory_hz", MEMORY, "memory")):
            profile.plot("angle_deg", column, data=data.tables["memory"], color=colour, label=label)
        profile.set(xlabel=ANGLE, ylabel="Rate (Hz)", xticks=range(0, 361, 90))
        profile.legend()
        room.plot("amplitude", "least_gap_deg", "o-", data=data.table.sort_values("amplitude"), color=MEMORY)
        room.set(xlabel="Peak of two equal cues (Hz)", ylabel="Least distance (degrees)")
        letter(axes, "Several memories", "Room needed to stay apart")


if __name__ == "__main__":
    RingBumps.main()
