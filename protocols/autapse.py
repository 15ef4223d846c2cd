"""Graded memory in one cell: each stronger burst recruits one more dendrite, and the rate keeps count."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.claims import EXTENSION, REGRESSION, TREND, ours
from dendmem.figures import INPUT, MEMORY, SHADE, letter, shades
from dendmem.networks import Autaptic, Circuit, Drive, Population, Projection, simulate
from dendmem.networks.staircase import READOUT_MS, Staircase
from dendmem.protocols.framework.dendritic import DendriticProtocol
from dendmem.protocols.framework.silence import unless_silent
from dendmem.seeds import PAPERS_POPULATION as CELLS

MAX_SAMPLES = 20_000
BRANCH_EVERY = 10  # of the sites' samples


@dataclass(frozen=True, kw_only=True)
class Autapse(DendriticProtocol):
    """One self-connected cell holds graded levels of firing (Xu 2024, Fig 2.2C).

    The soma receives regular bursts of rising rate, each followed by a delay without input. With
    --sites, the paper's cell has that many of its series of dendrites. Its tonic current then changes too,
    so that the soma keeps its rest, and the bursts are tuned by a few Hz where one would recruit none or two.
    """

    name: ClassVar[str] = "autapse"
    counts_levels: ClassVar[bool] = True
    presets: ClassVar[dict[str, dict[str, Any]]] = {"synthetic": {"morphology": "synthetic"}}

    amplitudes: tuple[float, ...] | None = parameter(
        None, "Rate of each burst; by default one for each site", "Hz", at_least=0, at_most=2000
    )
    burst_ms: float = parameter(400.0, "Duration of a burst", "ms", at_least=1)
    delay_ms: float = parameter(800.0, "Time without input after each burst", "ms", at_least=READOUT_MS)
    hold_ms: float = parameter(0.0, "Time added to the last delay", "ms", at_least=0)
    weight: float = parameter(1.0, "Factor on the NMDA conductance of every site", at_least=0)

    @property
    def bursts_hz(self) -> tuple[float, ...]:
        return self.amplitudes or tuple(self.source.cues_hz.tolist())

    @property
    def task(self) -> Staircase:
        return Staircase(self.bursts_hz, self.burst_ms, self.delay_ms, self.hold_ms)

    @property
    def is_random(self) -> bool:
        return self.cell.is_random

    def measure(self) -> Data:
        task = self.task
        every_ms = np.ceil(task.duration_ms / MAX_SAMPLES)
        circuit = Circuit(
            Population(CELLS, self.template(), 1),
            Projection(CELLS, CELLS, Autaptic([self.weight] * self.site_count), target="sites"),
            [Drive(CELLS, burst) for burst in task.stimuli],
            self.source.branch_records(CELLS, BRANCH_EVERY * every_ms),
        )
        [recording] = simulate(
            [circuit], task.duration_ms, self, windows_ms=task.windows_ms, trace_every_ms=every_ms
        )
        traces = {
            "time_ms": recording.time_ms,
            "soma_mv": recording.soma_mv,
            "site_mv": recording.site_mv,
            "delay_mv": recording.mean_mv,
            **self.source.branch_traces(recording),
        }
        return Data({"levels": task.levels(recording)}, {"autapse": recording.spikes}, traces)

    @unless_silent("memory_hz")
    def claims(self, data: Data) -> list[Claim]:
        if self.is_preset("synthetic"):
            return self._claims_on_a_tree(data.table)
        source = "Xu 2024, Fig 2.2C"
        levels = data.table
        # benchmarks/stored_values.py remakes these rates.
        rates = [12.6, 17.6, 20.8, 23.5, 25.8, 28.0, 30.0, 31.9, 33.7, 35.5]
        held = replace(self, amplitudes=self.bursts_hz[:5], hold_ms=60_000).measure().table.iloc[-1]
        no_nmda = replace(self, cell=replace(self.cell, g_nmda=0)).measure().table
        no_kir = replace(self, cell=replace(self.cell, g_kir=0)).measure().table
        return [
            Claim.matches(
                "Each burst recruits one more dendrite",
                source,
                levels["dendrites_up"],
                range(1, 11),
                kind=TREND,
            ),
            Claim.at_least(
                "The delay rate rises with each", source, np.diff(levels["memory_hz"]), 1, "Hz", kind=TREND
            ),
            Claim.matches(
                "The delay rates are those stored from a separate integration",
                ours(source),
                levels["memory_hz"],
                rates,
                "Hz",
                percent=3,
                kind=REGRESSION,
            ),
            Claim.matches(
                "Level 5 stands after 60 s",
                ours(source),
                held[["dendrites_up", "memory_hz"]],
                [5, rates[4]],
                percent=3,
                kind=REGRESSION,
            ),
            Claim.matches(
                "Without NMDA nothing persists", source, no_nmda["memory_hz"].max(), 0, "Hz", kind=EXTENSION
            ),
            Claim.matches(
                "Without KIR there is one level only",
                source,
                no_kir["dendrites_up"].nunique(),
                1,
                kind=EXTENSION,
            ),
        ]

    def _claims_on_a_tree(self, levels: pd.DataFrame) -> list[Claim]:
        source = "After Xu 2024, Fig 2.2C"
        counts = range(1, self.site_count + 1)
        finer = replace(self, dt=self.dt / 2, refine=3).measure().table
        steps_hz = np.diff(levels["memory_hz"], prepend=0)
        return [
            Claim.matches(
                "On a branched tree each burst recruits one more site",
                source,
                levels["dendrites_up"],
                counts,
                kind=EXTENSION,
            ),
            Claim.at_least(
                "Each level is faster than the one before", source, steps_hz.min(), 1, "Hz", kind=EXTENSION
            ),
            Claim.matches(
                "So it is with half the step and three times the segments",
                source,
                finer["dendrites_up"],
                counts,
                kind=EXTENSION,
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        figure.set_size_inches(8.5, 6)
        top = self.source.draw_levels(figure, data.table, data.traces["delay_mv"])
        axes = top.subplot_mosaic("AE;BE;CE;DE", height_ratios=[1, 2.4, 1.4, 1.6], width_ratios=[2.6, 1])
        cue, dendrites, soma, rate, levels = (axes[key] for key in "ABCDE")
        time_s = data.traces["time_ms"] / 1000
        colours = shades(self.site_count)
        task = Staircase(data.table["input_hz"].tolist(), self.burst_ms, self.delay_ms, self.hold_ms)
        cue.bar(task.onsets_ms / 1000, task.bursts_hz, self.burst_ms / 1000, align="edge", color=INPUT)
        for site, (voltage, colour) in enumerate(zip(data.traces["site_mv"].T, colours, strict=True)):
            dendrites.plot(time_s, voltage, color=colour, lw=0.7)
            if len(later := np.flatnonzero(data.table["dendrites_up"] > site)) and self.site_count <= 20:
                at_s = (task.onsets_ms[later[0]] + self.burst_ms / 2) / 1000
                dendrites.text(
                    at_s,
                    0.98,
                    str(site + 1),
                    transform=dendrites.get_xaxis_transform(),
                    ha="center",
                    va="top",
                    size=8,
                )
        dendrites.set_ylim(top=data.traces["site_mv"].max() + 20)
        soma.plot(time_s, data.traces["soma_mv"], color="0.2", lw=0.25)
        spikes_ms = data.spikes["autapse"]["time_ms"].to_numpy()
        rate.plot(spikes_ms[1:] / 1000, 1000 / np.diff(spikes_ms), ".", color=MEMORY, ms=2)
        labels = "Rate (Hz)", "Voltage (mV)", "Voltage (mV)", "1 / interval (Hz)"
        for panel, label in zip((cue, dendrites, soma, rate), labels, strict=True):
            panel.set(xlim=(0, time_s[-1]), ylabel=label)
            for onset_ms in task.onsets_ms:
                panel.axvspan(onset_ms / 1000, (onset_ms + self.burst_ms) / 1000, color=SHADE, lw=0, zorder=0)
        top_hz = 1.25 * max(*task.bursts_hz, *data.table["memory_hz"], 1)  # cuts off a burst's first interval
        rate.set(xlabel="Time (s)", ylim=(0, top_hz))
        levels.plot(data.table["input_hz"], data.table["memory_hz"], "o-", color=MEMORY)
        for row in data.table.itertuples():
            levels.annotate(
                row.dendrites_up,
                (row.input_hz, row.memory_hz),
                (-4, 5),
                textcoords="offset points",
                ha="center",
            )
        levels.set(
            xlabel="Burst rate (Hz)",
            ylabel="Delay rate (Hz)",
            ylim=(0, 1.12 * data.table["memory_hz"].max() + 1),
        )
        levels.margins(x=0.12)
        letter(
            [cue, dendrites, soma, rate, levels],
            "Cues, shaded below",
            "Dendrites, numbered where they go up",
            "The soma",
            "Firing of the soma",
            "Memory, dendrites up",
        )


if __name__ == "__main__":
    Autapse.main()
