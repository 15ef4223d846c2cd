"""A ring of spiking cells remembers where a cue was, and how strong."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, InputError, parameter
from dendmem.cells import CHAPTER_2, CompartmentalCell
from dendmem.cells.receptors import PlainExponential
from dendmem.circular import centre, distance
from dendmem.claims import EXTENSION
from dendmem.figures import INPUT, MEMORY, letter, panels, shades
from dendmem.networks import (
    AllToAll,
    Circuit,
    Drive,
    NearestNeighbours,
    Periodic,
    Population,
    Projection,
    SiteRule,
    simulate,
)
from dendmem.networks.engine.limits import check_size
from dendmem.parameters import with_default
from dendmem.protocols.framework.dendritic import DendriticProtocol
from dendmem.protocols.framework.silence import unless_silent
from dendmem.seeds import PAPERS_POPULATION as CELLS

RING_CELL = replace(CHAPTER_2, g_nmda=15.0, nmda_falloff=0.0)
SETTLE_MS = 200.0
READOUT_MS = 500.0
INHIBITION = PlainExponential(name="GABA-A", reversal_mv=-80, decay_ms=10)
NOMINAL_HZ = 10.0  # the mean rate at which the strength of that inhibition is given


@dataclass(frozen=True, kw_only=True)
class Ring(DendriticProtocol):
    """A spiking ring holds the location and amplitude of a cue (after Xu 2024, Fig 2.4).

    Each cell has a dendrite for itself and one for each near neighbour, with up thresholds that
    rise with distance. The weights are tuned on the default cell, so --cell options perturb a
    tuned ring; --cell.noise adds noise.
    """

    name: ClassVar[str] = "ring"
    sites_on_trees: ClassVar[int] = 7

    dt: float = with_default(DendriticProtocol, "dt", 0.1)
    cells: int = parameter(72, "Cells on the ring", at_least=3)
    trials: int = parameter(
        1, "Repeats of each amplitude; they differ only with noise", at_least=1, at_most=10_000
    )
    amplitudes: tuple[float, ...] = parameter(
        (15.0, 35.0, 40.0, 50.0, 60.0, 70.0, 80.0, 100.0),
        "Peak rates of the cue; rounding decides whether one of exactly threshold_hz is held",
        "Hz",
        at_least=0,
        at_most=2000,
    )
    location: float | None = parameter(None, "The cue's centre; by default the middle", "cells", at_least=0)
    width: float = parameter(5.0, "SD of the cue's Gaussian", "cells", above=0)
    cue_ms: float = parameter(1000.0, "Duration of the cue", "ms", at_least=1)
    delay_ms: float = parameter(
        3000.0, "Time from the cue's end to that of the read-out", "ms", at_least=READOUT_MS
    )
    threshold_hz: float = parameter(
        30.0, "Up threshold of a cell's dendrite for itself", "Hz", above=0, at_most=500
    )
    threshold_step_hz: float = parameter(
        7.5, "Its rise with each cell of distance", "Hz", at_least=0, at_most=500
    )
    inhibition: float = parameter(0.0, "Recurrent inhibition at a mean rate of 10 Hz", "× leak", at_least=0)
    second_amplitude: float = parameter(0.0, "Peak rate of a second cue", "Hz", at_least=0, at_most=2000)
    second_location: float | None = parameter(None, "Its centre; by default opposite", "cells", at_least=0)
    second_onset_ms: float = parameter(0.0, "Its onset, after that of the first", "ms", at_least=0)
    cell: CompartmentalCell = RING_CELL

    def check(self) -> None:
        super().check()
        if self._changed("threshold_hz", "threshold_step_hz"):
            self.source.check_thresholds_can_be_set()
        if self.sites_wanted > self.cells:
            raise InputError(
                f"{self.sites_wanted} sites need as many cells, not {self.cells}. Lower --sites."
            )
        for place in (self.location, self.second_location):
            if place is not None and place >= self.cells:
                raise InputError(f"The location {place:g} is not on the ring. Give one below {self.cells}.")
        if self.second_onset_ms > self.delay_ms - READOUT_MS:
            raise InputError(
                "The second cue would last into the read-out. Start it earlier, or raise delay_ms."
            )

    @property
    def cue_cell(self) -> float:
        return self.cells // 2 if self.location is None else self.location

    @property
    def paper_sites(self) -> int:
        return 11

    def rule(self) -> SiteRule:
        """Tune the ring's connections.

        Returns:
            The rule that gives each cell a site for each near neighbour, with thresholds that rise with
            distance.
        """
        distances = np.abs(NearestNeighbours.offsets(self.site_count))
        thresholds_hz = self.threshold_hz + self.threshold_step_hz * distances
        return NearestNeighbours(self.source.graded_weights(thresholds_hz.tolist(), RING_CELL))

    def _at_rest(self) -> Circuit:
        cell = self.template()
        check_size(self.cells * (cell.compartments(self.site_count) + (self.cells if self.inhibition else 0)))
        ring = Circuit(
            Population(CELLS, cell, self.cells), Projection(CELLS, CELLS, self.rule(), target="sites")
        )
        if not self.inhibition:
            return ring
        spikes_per_decay = self.cells * NOMINAL_HZ * INHIBITION.decay_ms / 1000
        weight_ns = self.inhibition * self.source.leak_ns / spikes_per_decay
        return ring + Projection(CELLS, CELLS, AllToAll(), INHIBITION, weight_ns)

    def cue(self, peak_hz: float, location: float, onset_ms: float) -> Periodic:
        away = distance(np.arange(self.cells), location, self.cells)
        rates = peak_hz * np.exp(-(away**2) / (2 * self.width**2))
        return Periodic(np.where(rates * self.cue_ms >= 1000, rates, 0), onset_ms, onset_ms + self.cue_ms)

    @property
    def is_random(self) -> bool:
        return self.cell.is_random

    def measure(self) -> Data:
        ring = self._at_rest()
        opposite = self.cue_cell + self.cells / 2 if self.second_location is None else self.second_location
        second = self.cue(self.second_amplitude, opposite, SETTLE_MS + self.second_onset_ms)
        runs = [(trial, peak) for trial in range(self.trials) for peak in dict.fromkeys(self.amplitudes)]
        circuits = [
            ring.in_trial(trial)
            + Drive(CELLS, self.cue(peak, self.cue_cell, SETTLE_MS))
            + Drive(CELLS, second)
            for trial, peak in runs
        ]
        end = SETTLE_MS + self.cue_ms + self.delay_ms
        window = (end - READOUT_MS, end)
        memory = []
        spikes = {}
        for (trial, peak), recording in zip(
            runs, simulate(circuits, end, self, windows_ms=[window]), strict=True
        ):
            rows = {"trial": trial, "amplitude": peak, "cell": np.arange(self.cells)}
            memory.append(
                pd.DataFrame(rows).assign(
                    memory_hz=recording.interval_rate_hz(*window), dendrites_up=recording.sites_up()
                )
            )
            spikes[f"amplitude{peak:g}_trial{trial}"] = recording.spikes.labelled(
                amplitude=peak, cue_deg=360 * self.cue_cell / self.cells
            )
        bumps = pd.DataFrame(
            {
                "trial": trial,
                "amplitude": peak,
                "peak_hz": table["memory_hz"].max(),
                "active_cells": (table["memory_hz"] > 0).sum(),
                "centre": centre(table["memory_hz"].to_numpy()),
            }
            for (trial, peak), table in zip(runs, memory, strict=True)
        )
        return Data({"memory": pd.concat(memory, ignore_index=True), "bumps": bumps}, spikes)

    def summarise(self, data: Data) -> str:
        return super().summarise(Data({"bumps": data.tables["bumps"]}))

    @unless_silent("peak_hz")
    def claims(self, data: Data) -> list[Claim]:
        claims = []
        source = "After Xu 2024, Fig 2.4"
        seam = replace(self, location=self.cells - 1.5)
        for place, ring, bumps in (
            ("", self, data.tables["bumps"]),
            (" across the seam", seam, seam.measure().tables["bumps"]),
        ):
            held = bumps[bumps["peak_hz"] > 0]
            distinct = np.sum(np.diff([0, *np.sort(held["peak_hz"])]) >= 1)
            error = distance(held["centre"].to_numpy(), ring.cue_cell, self.cells)
            claims += [
                Claim.at_least(
                    f"Amplitudes 1 Hz or more apart are held for 3 s{place}",
                    source,
                    distinct,
                    6,
                    kind=EXTENSION,
                ),
                Claim.at_most(
                    f"Each bump stays at its cue{place}", source, error.round(2), 1, "cells", kind=EXTENSION
                ),
            ]
        return claims

    def draw(self, data: Data, figure: Figure) -> None:
        raster, profiles, peaks = axes = panels(figure, 1, 3)
        strongest = max(self.amplitudes)
        spikes = data.spikes[f"amplitude{strongest:g}_trial0"]
        raster.axvspan(SETTLE_MS / 1000, (SETTLE_MS + self.cue_ms) / 1000, color=INPUT, alpha=0.15, lw=0)
        raster.plot(spikes["time_ms"] / 1000, spikes["cell"], "k.", ms=1)
        end_s = (SETTLE_MS + self.cue_ms + self.delay_ms) / 1000
        raster.set(xlabel="Time (s)", ylabel="Cell", xlim=(0, end_s), ylim=(-1, self.cells))
        means = data.table.pivot_table("memory_hz", "cell", "amplitude")
        for colour, amplitude in zip(shades(means.shape[1]), means, strict=True):
            profiles.plot(means[amplitude], color=colour, label=f"{amplitude:g}")
        profiles.set(xlabel="Cell", ylabel="Memory (Hz)")
        profiles.legend(title="Cue (Hz)", handlelength=1)
        bumps = data.tables["bumps"]
        peaks.plot(bumps.groupby("amplitude")["peak_hz"].mean(), color=MEMORY)
        peaks.plot(bumps["amplitude"], bumps["peak_hz"], "o", color=MEMORY)
        peaks.set(xlabel="Peak of the cue (Hz)", ylabel="Peak of the memory (Hz)")
        letter(
            axes,
            f"A cue of {strongest:g} Hz (shaded)",
            f"{self.delay_ms / 1000:g} s after the cue",
            "Amplitude held",
        )


if __name__ == "__main__":
    Ring.main()
