"""Noise leaves a memory alone, wears it down, or drops it, depending on where it lies in the band."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.claims import EXTENSION, TREND
from dendmem.figures import letter, panels, shades
from dendmem.parameters import distinct, with_default
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.rate.ring_base import PREPRINT, PREPRINT_RING, RingProtocol, tidy

SAMPLES = 200
TRIALS_DRAWN = 10
PEAK_CELLS = 10  # the peak is the mean of the highest rates


@dataclass(frozen=True, kw_only=True)
class RingDrift(RingProtocol):
    """The amplitude of a memory under noise (Xu 2024, Fig 2.5B)."""

    name: ClassVar[str] = "ring-drift"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "preprint": {
            "ring": replace(PREPRINT_RING, up_hz=4.4, down_hz=1.6),
            "delay_ms": 10_000,
            "noise_factors": (1,),
            "amplitudes": (3, 8, 16),
            "trials": 400,
        }
    }

    delay_ms: float = with_default(RingProtocol, "delay_ms", 9000.0)
    noise_hz: float = with_default(RingProtocol, "noise_hz", 10.0)
    noise_factors: tuple[float, ...] = parameter(
        (0.2, 1.0, 1.5), "Factors on noise_hz; a panel for each", at_least=0, at_most=100
    )
    amplitudes: tuple[float, ...] = parameter(
        (8.0, 26.0, 80.0), "Peaks of the cue", "Hz", at_least=0, at_most=1e6
    )
    trials: int = parameter(5, "Repeats of each condition", at_least=1, at_most=1000)

    def check(self) -> None:
        super().check()
        distinct("amplitudes", self.amplitudes)
        distinct("noise_factors", self.noise_factors)

    def measure(self) -> Data:
        times_ms = np.linspace(0, self.end_ms, SAMPLES + 1)
        conditions = [(self.ring, self.cue(amplitude)) for amplitude in self.amplitudes]
        noises_hz = self.noise_hz * np.array(self.noise_factors)
        peak_hz = []
        dendritic_hz = []
        for noise_hz in noises_hz:
            for activity in replace(self, noise_hz=noise_hz).repeat(conditions, self.trials, times_ms):
                peak_hz.append(np.sort(activity.rate_hz)[..., -PEAK_CELLS:].mean(axis=-1))
                dendritic_hz.append(self.dendritic_hz(activity, self.location))
        axes = {"noise_hz": noises_hz, "trial": range(self.trials), "amplitude": self.amplitudes}
        drift = tidy(
            {**axes, "time_ms": times_ms}, peak_hz=np.array(peak_hz), dendritic_hz=np.array(dendritic_hz)
        )
        last = drift[drift["time_ms"] == times_ms[-1]].groupby(["noise_hz", "amplitude"], as_index=False)
        quiet_hz = self.dendritic_hz(replace(self, noise_hz=0).trial(conditions), self.location)[:, 0]
        quiet = pd.DataFrame({"amplitude": self.amplitudes, "noiseless_hz": quiet_hz})
        medians = last[["peak_hz", "dendritic_hz"]].median().merge(quiet, how="left")
        return Data({"final": medians, "drift": drift})

    def summarise(self, data: Data) -> str:
        return "Medians at the end of the delay:\n" + super().summarise(data)

    @unless_silent("noiseless_hz")
    def claims(self, data: Data) -> list[Claim]:
        source = "Xu 2024, Fig 2.5B"
        table = data.table
        if self.is_preset("preprint"):
            claim = "After 10 s of noise the peaks keep the cues' order"
            steps_hz = np.diff(table["peak_hz"])
            return [Claim.at_least(claim, f"After {PREPRINT}, Fig 6B", steps_hz, 0.5, "Hz", kind=EXTENSION)]
        low, middle, high = (100 * table["dendritic_hz"] / table["noiseless_hz"]).to_numpy().reshape(3, 3)
        return [
            Claim.between("Noise of SD 2 keeps all three memories", source, low, 90, 110, "%", kind=TREND),
            Claim.at_most("SD 10 drops the weakest", source, middle[0], 25, "%", kind=TREND),
            Claim.between(
                "SD 10 wears the strongest down to a lower level", source, middle[2], 50, 90, "%", kind=TREND
            ),
            Claim.at_most("SD 15 erases all", source, high, 25, "%", kind=TREND),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        by_noise = data.tables["drift"].groupby("noise_hz")
        columns = min(len(by_noise), 3)
        axes = panels(figure, -(-len(by_noise) // columns), columns, sharey=True)
        colours = dict(zip(sorted(self.amplitudes), shades(len(self.amplitudes)), strict=True))
        for panel, (_, table) in zip(axes, by_noise, strict=False):
            drawn = table[(table["time_ms"] >= self.cue_ms) & (table["trial"] < TRIALS_DRAWN)]
            for (amplitude, trial), rows in drawn.groupby(["amplitude", "trial"]):
                label = None if trial else f"{amplitude:g}"
                panel.plot(
                    rows["time_ms"] / 1000, rows["peak_hz"], color=colours[amplitude], lw=0.7, label=label
                )
            panel.set(
                xlabel="Time (s)", ylim=(0, 1.4 * data.table[["peak_hz", "noiseless_hz"]].max(axis=None) + 1)
            )
        axes[0].set(ylabel="Peak of the memory (Hz)")
        axes[0].legend(title="Cue (Hz)", ncols=4, loc="upper right")
        letter(axes, *(f"Noise SD {noise_hz:g} Hz" for noise_hz, _ in by_noise))


if __name__ == "__main__":
    RingDrift.main()
