"""A ring with oscillatory drive holds bumps of several heights at any place."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, circular
from dendmem.claims import REGRESSION, TREND, ours
from dendmem.figures import letter, panels, shades
from dendmem.parameters import with_default
from dendmem.protocols.champion.base import source, spikes_by_pulse
from dendmem.protocols.champion.bumps import CELLS, BumpProtocol
from dendmem.protocols.framework.silence import unless_silent


@dataclass(frozen=True, kw_only=True)
class OscillationRing(BumpProtocol):
    """A ring with oscillatory drive holds a pulse's place and amplitude (Champion et al. 2021, Fig 5)."""

    name: ClassVar[str] = "oscillation-ring"
    steady_weights: ClassVar[tuple[float, float]] = (-0.024, 0.1515)

    amplitudes: tuple[float, ...] = with_default(BumpProtocol, "amplitudes", (0.05, 0.1, 0.2, 0.3, 0.45, 0.6))
    interval_ms: float = with_default(BumpProtocol, "interval_ms", 1900.0)

    def weight(self, offset: np.ndarray) -> np.ndarray:
        return self.a + self.b * np.cos(2 * np.pi * offset / CELLS)  # Eq 7

    def profile(self) -> np.ndarray:
        return (1 + np.cos(2 * np.pi * (np.arange(CELLS) - self.centre) / CELLS)) / 2

    def measure(self) -> Data:
        recordings = self.record([[amplitude] for amplitude in self.amplitudes])
        held = np.array([self.held_counts(recording) for recording in recordings])
        bumps = held.mean(axis=1)
        peaks = held.max(axis=2)
        levels = {
            "amplitude": self.amplitudes,
            "spikes_per_cycle": bumps.max(axis=1),
            "range_per_cycle": np.ptp(peaks, axis=1),
            "peak_hz": 1000 * bumps.max(axis=1) / self.cell.period_ms,
            "active_cells": np.count_nonzero(bumps, axis=1),
            "centre": circular.centre(bumps),
        }
        memory = {
            "amplitude": np.repeat(self.amplitudes, CELLS),
            "cell": np.tile(np.arange(CELLS), len(bumps)),
            "spikes_per_cycle": bumps.ravel(),
        }
        spikes = spikes_by_pulse(recordings, self.amplitudes)
        return Data({"levels": pd.DataFrame(levels), "memory": pd.DataFrame(memory)}, spikes)

    @unless_silent("spikes_per_cycle")
    def claims(self, data: Data) -> list[Claim]:
        held = data.table.query("active_cells > 0")
        unit = "spikes a cycle"
        moved = replace(self, centre=25, interval_ms=1000)
        [summed] = moved.record([[0.1] * 4])
        steps = np.array([moved.held_counts(summed, k).mean(axis=0) for k in range(4)])
        steady = replace(self.without_oscillation(), amplitudes=(0.01, 0.6)).measure().table
        return [
            Claim.at_least(
                "Bumps have graded heights", source("5C"), held["spikes_per_cycle"].nunique(), 4, kind=TREND
            ),
            Claim.matches(
                "Each is the same in every cycle", source("5C"), held["range_per_cycle"].max(), 0, kind=TREND
            ),
            Claim.matches(
                "A bump stays where its pulse was",
                source("5C"),
                [*held["centre"], circular.centre(steps[-1])],
                [50] * len(held) + [25],
                within=0.5,
                kind=TREND,
            ),
            Claim.matches(
                "Each further pulse adds a level",
                source("5D"),
                np.diff(steps.max(axis=1)),
                [1, 1, 1],
                unit,
                kind=TREND,
            ),
            Claim.matches(
                "Without the oscillation, pulses of 0.01 and 0.6 leave one high level",
                ours(source("5B")),
                steady["peak_hz"],
                [303, 303],
                "Hz",
                percent=5,
                kind=REGRESSION,
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        bumps, activity = axes = panels(figure, 1, 2)
        figure.set_size_inches(8.5, 3.2)
        heights = data.tables["memory"]["spikes_per_cycle"].to_numpy().reshape(-1, CELLS)
        for amplitude, height, colour in zip(self.amplitudes, heights, shades(len(heights)), strict=True):
            bumps.plot(height, drawstyle="steps-mid", color=colour, label=f"{amplitude:g}")
        bumps.set(xlabel="Cell", ylabel="Spikes a cycle")
        bumps.legend(title="Pulse (µA/cm²)")
        self.draw_activity(activity, data, -1)
        letter(axes, "Bumps late in the delay", f"After a pulse of {self.amplitudes[-1]:g} µA/cm²")


if __name__ == "__main__":
    OscillationRing.main()
