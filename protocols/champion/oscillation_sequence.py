"""Asymmetric weights make a bump travel, and the oscillation lets it keep its height on the way."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, circular, parameter
from dendmem.claims import TREND
from dendmem.figures import letter, panels, shades
from dendmem.parameters import with_default
from dendmem.protocols.champion.base import source, spikes_by_pulse
from dendmem.protocols.champion.bumps import CELLS, BumpProtocol
from dendmem.protocols.framework.silence import unless_silent


@dataclass(frozen=True, kw_only=True)
class OscillationSequence(BumpProtocol):
    """A travelling bump carries the amplitude of its pulse (Champion et al. 2021, Fig 6)."""

    name: ClassVar[str] = "oscillation-sequence"
    steady_weights: ClassVar[tuple[float, float]] = (-0.18, 0.303)

    aligned: bool = with_default(BumpProtocol, "aligned", True)
    interval_ms: float = with_default(BumpProtocol, "interval_ms", 3900.0)
    centre: float = with_default(BumpProtocol, "centre", 75.0)
    a: float = with_default(BumpProtocol, "a", -1.08)
    b: float = with_default(BumpProtocol, "b", 1.818)
    reach: int = parameter(38, "Distance C at which the cosine is cut off", "cells", at_least=0)
    skew: float = parameter(0.1, "Phase of the cosine, which moves the bump", "rad")
    width: int = parameter(10, "Cells that a pulse reaches", at_least=1, at_most=CELLS)

    def weight(self, offset: np.ndarray) -> np.ndarray:
        cosine = np.cos(4 * np.pi * offset / CELLS + self.skew)
        return self.a + self.b * cosine * (np.abs(offset) < self.reach)  # Eq 8

    def profile(self) -> np.ndarray:
        offset = np.arange(CELLS) - self.centre
        return 1.0 * ((-self.width / 2 <= offset) & (offset < self.width / 2))

    def measure(self) -> Data:
        recordings = self.record([[amplitude] for amplitude in self.amplitudes])
        held = np.array([self.held_counts(recording) for recording in recordings])
        peaks = held.max(axis=2)
        levels = {
            "amplitude": self.amplitudes,
            "spikes_per_cycle": peaks.mean(axis=1),
            "range_per_cycle": np.ptp(peaks, axis=1),
            "peak_hz": 1000 * peaks.mean(axis=1) / self.cell.period_ms,
            "travel_cells": circular.offset(circular.centre(held[:, -1]), self.centre, CELLS),
        }
        return Data({"levels": pd.DataFrame(levels)}, spikes_by_pulse(recordings, self.amplitudes))

    @unless_silent("spikes_per_cycle")
    def claims(self, data: Data) -> list[Claim]:
        levels = data.table
        steady = replace(self.without_oscillation(), amplitudes=(0.1, 0.3), interval_ms=1900).measure().table
        return [
            Claim.at_least(
                "Bumps have graded heights", source("6C"), levels["spikes_per_cycle"].nunique(), 3, kind=TREND
            ),
            Claim.matches(
                "Each keeps its height", source("6C"), levels["range_per_cycle"].max(), 0, kind=TREND
            ),
            Claim.at_least(
                "Each travels", source("6C"), -levels["travel_cells"], self.width, "cells", kind=TREND
            ),
            Claim.matches(
                "Without the oscillation, pulses of 0.1 and 0.3 leave one level",
                source("6B"),
                steady["peak_hz"].max() / steady["peak_hz"].min(),
                1,
                percent=5,
                kind=TREND,
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        height, weakest, strongest = axes = panels(figure, 1, 3)
        colours = shades(len(self.amplitudes))
        for amplitude, spikes, colour in zip(self.amplitudes, data.spikes.values(), colours, strict=True):
            edges_s, counts = self.time_course(spikes, CELLS, self.duration_ms())
            height.stairs(
                counts.max(axis=1), edges_s, baseline=None, color=colour, lw=1.3, label=f"{amplitude:g}"
            )
        height.set(xlabel="Time (s)", ylabel="Spikes a cycle", ylim=(0, 1.4 * height.get_ylim()[1]))
        height.legend(title="Pulse (µA/cm²)", ncols=4, columnspacing=0.8, handlelength=1, loc="upper center")
        self.draw_activity(weakest, data, 0)
        self.draw_activity(strongest, data, -1)
        letter(
            axes, "Peak of the bump", *(f"After a pulse of {self.amplitudes[k]:g} µA/cm²" for k in (0, -1))
        )


if __name__ == "__main__":
    OscillationSequence.main()
