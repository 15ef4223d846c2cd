"""The classical model of spatial working memory: a bump attractor of spiking point neurons."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, analysis, parameter
from dendmem.claims import FITTED, REGRESSION, Kind
from dendmem.figures import SHADE, letter, panels, shades
from dendmem.networks import Recording, simulate
from dendmem.parameters import all_distinct, with_default
from dendmem.protocols.framework.spiking import SpikingProtocol
from dendmem.protocols.rivals.bump import bump_of, smoothed
from dendmem.protocols.rivals.classical_ring import ClassicalRing

BASELINE_MS = (250.0, 750.0)
CUE_MS = (750.0, 1000.0)
CUE_DEG = 180.0
SETTLE_MS = 500.0  # after the cue, before intervals count
READOUT_MS = 1000.0
# The peak in Hz and the width in degrees that a separate implementation in Brian2 gave, at a step of 0.1 ms.
# benchmarks/stored_values.py remakes them. Those for "compte" are its mean of five trials, which vary.
EXPECTED = {"murray": (48.0, 53.0), "compte": (19.9, 102.0)}


@dataclass(frozen=True, kw_only=True)
class CompteRing(SpikingProtocol):
    """The ring of Compte et al. 2000 holds the place of a cue in a bump of activity, but not its strength.

    It has 2,048 pyramidal cells and 512 interneurons, all connected, by default with the values of Murray et
    al. 2012. A cue of 250 ms is followed by the delay, whose last second is read out.
    """

    name: ClassVar[str] = "compte-ring"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "compte": {"ring": {"values": "compte"}},
        "facilitating": {"ring": {"facilitation": True}},
    }

    dt: float = with_default(SpikingProtocol, "dt", 0.25)
    ring: ClassicalRing = ClassicalRing()
    amplitudes: tuple[float, ...] = parameter(
        (375.0, 750.0), "Peaks of the cue", "pA", at_least=0, at_most=10_000
    )
    trials: int = parameter(1, "Of each amplitude", at_least=1, at_most=10_000)
    delay_ms: float = parameter(
        3000.0, "From the cue's end to that of the read-out", "ms", at_least=READOUT_MS
    )

    def check(self) -> None:
        all_distinct(self)

    @property
    def end_ms(self) -> float:
        return CUE_MS[1] + self.delay_ms

    def measure(self) -> Data:
        resting = self.ring.circuit()
        runs = [(trial, peak_pa) for trial in range(self.trials) for peak_pa in self.amplitudes]
        circuits = [
            resting.in_trial(trial) + self.ring.cue(peak_pa, CUE_DEG, *CUE_MS) for trial, peak_pa in runs
        ]
        rows = []
        spikes: dict[str, pd.DataFrame] = {}
        for (trial, peak_pa), recording in zip(runs, simulate(circuits, self.end_ms, self), strict=True):
            name = f"{peak_pa:.10g}_trial{trial}"
            labels = {"cue_deg": CUE_DEG, "spikes": f"{name}_E"}
            rows.append({"trial": trial, "amplitude": peak_pa} | self._read_out(recording["E"]) | labels)
            spikes |= {
                f"{name}_{population}": recording[population].spikes.labelled(
                    amplitude=peak_pa, cue_deg=CUE_DEG
                )
                for population in "EI"
            }
        return Data({"bump": pd.DataFrame(rows)}, spikes)

    def _read_out(self, ring: Recording) -> dict[str, float]:
        """Measure the baseline and the bump. The CV is the mean over the cells within the bump's width."""
        readout_ms = (self.end_ms - READOUT_MS, self.end_ms)
        rates_hz = ring.rate_hz(*readout_ms)
        bump = bump_of(rates_hz)
        is_inside = smoothed(rates_hz) > (bump.peak_hz + bump.floor_hz) / 2
        return {
            "baseline_hz": ring.rate_hz(*BASELINE_MS).mean(),
            "peak_hz": bump.peak_hz,
            "width_deg": bump.width_deg,
            "cv": analysis.cv(ring, CUE_MS[1] + SETTLE_MS)["cv"][is_inside].mean(),
            "decoded_deg": analysis.decode(ring, *readout_ms)["decoded_deg"].item(),
        }

    def summarise(self, data: Data) -> str:
        return super().summarise(Data({"bump": data.table.drop(columns="spikes")}))

    def claims(self, data: Data) -> list[Claim]:
        source = "Our own values for Compte et al. 2000, from a separate implementation"
        kind: Kind = FITTED if self.ring.facilitation or self.ring.values == "compte" else REGRESSION
        peak_hz, width_deg = EXPECTED[self.ring.values]
        weak, strong = (rows.mean(numeric_only=True) for _, rows in data.table.groupby("amplitude"))
        change = 100 * abs(strong["peak_hz"] / weak["peak_hz"] - 1)
        width = Claim.matches(
            "The bump has its width", source, weak["width_deg"], width_deg, "°", percent=25, kind=kind
        )
        if self.ring.facilitation:
            width = width.known_not_to_reproduce(
                "The facilitating AMPA widens the bump. 5% less NMDA gives back its rate, but not its width."
            )
        claims = [
            Claim.matches(
                "The bump has its rate", source, weak["peak_hz"], peak_hz, "Hz", percent=15, kind=kind
            ),
            width,
            Claim.at_most("The baseline is low", source, data.table["baseline_hz"], 3, "Hz", kind=kind),
        ]
        doubled = Claim.at_most("Doubling the cue hardly moves the peak", source, change, 10, "%", kind=kind)
        return [*claims, doubled] if self.ring.values == "murray" else claims

    def draw(self, data: Data, figure: Figure) -> None:
        raster, profile = axes = panels(figure, 1, 2)
        figure.set_size_inches(9, 3.2)
        cells = self.ring.cells
        first = data.table[data.table["trial"] == 0]
        spikes = data.spikes[first["spikes"].iloc[0]]
        raster.axvspan(CUE_MS[0] / 1000, CUE_MS[1] / 1000, color=SHADE, lw=0)
        raster.plot(spikes["time_ms"] / 1000, 360 * spikes["cell"] / cells, ".", color="k", ms=0.7, mew=0)
        raster.set(
            xlabel="Time (s)", ylabel="Preferred angle (°)", xlim=(0, self.end_ms / 1000), ylim=(0, 360)
        )
        raster.set_yticks(range(0, 361, 90))
        for colour, run in zip(shades(len(first)), first.itertuples(), strict=True):
            ring = analysis.read_spikes(data.spikes[run.spikes], cells=cells)
            rates_hz = 1000 * np.ravel(ring.counts(self.end_ms - READOUT_MS, self.end_ms)) / READOUT_MS
            profile.plot(ring.angles_deg, smoothed(rates_hz), color=colour, label=f"{run.amplitude:g}")
        profile.set(
            xlabel="Preferred angle (°)", ylabel="Firing rate (Hz)", xticks=range(0, 361, 90), ylim=(0, None)
        )
        profile.legend(title="Cue (pA)")
        letter(axes, "Pyramidal cells' spikes; the cue is shaded", "The last second of the delay")


if __name__ == "__main__":
    CompteRing.main()
