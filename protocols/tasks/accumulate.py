"""Pulses of evidence add up in a population of dendritic cells, and the sum is held through a gap."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.cells import CHAPTER_2
from dendmem.claims import FITTED
from dendmem.figures import MEMORY, MUTED, letter, panels, shades
from dendmem.networks import Autaptic, Circuit, Drive, Periodic, Poisson, Population, Projection, simulate
from dendmem.parameters import all_distinct, with_default
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.framework.spiking import SpikingProtocol

CELL = replace(CHAPTER_2, g_nmda=11.5, nmda_falloff=0.0)  # each dendrite is like the paper's tenth
CONDITIONS = {"control": CELL, "no-kir": replace(CELL, g_kir=0.0)}
SETTLE_MS = 200.0
PULSE_MS = 100.0
READOUT_MS = 500.0
BIN_MS = 100.0
PULSE_SOMA_HZ = 40.0


@dataclass(frozen=True, kw_only=True)
class Accumulate(SpikingProtocol):
    """A dendritic population counts pulses of evidence (after the discussion in Xu 2024, 2.4).

    Each cell is an autapse with equal dendrites. A pulse makes the somata fire, and gives each dendrite a
    chance of a strong input, which switches it on for good. The chance and the weight were fitted by trial.
    """

    name: ClassVar[str] = "accumulate"

    dt: float = with_default(SpikingProtocol, "dt", 0.125)
    pulses: tuple[int, ...] = parameter((1, 2, 3, 4, 6, 8, 10), "Numbers of pulses", at_least=0, at_most=1000)
    trials: int = parameter(3, "Of each number", at_least=1, at_most=10_000)
    cells: int = parameter(24, "Cells of the population", at_least=1)
    interval_ms: float = parameter(300.0, "From one pulse to the next", "ms", at_least=PULSE_MS)
    gap_ms: float = parameter(2000.0, "Time between the two read-outs", "ms", at_least=READOUT_MS)
    inputs: float = parameter(
        0.12, "Mean number of strong inputs to a dendrite in a pulse; fitted", at_least=0, at_most=100
    )
    weight_ns: float = parameter(8.0, "Their AMPA weight; fitted", "nS", at_least=0)

    def check(self) -> None:
        all_distinct(self)

    @property
    def first_readout_ms(self) -> float:
        """The start of the first read-out, in ms. All runs have their last pulse at the same time."""
        return SETTLE_MS + max(self.pulses) * self.interval_ms + READOUT_MS

    def circuit(self, trial: int, condition: str, pulses: int) -> Circuit:
        circuit = Circuit(
            Population("E", CONDITIONS[condition], self.cells),
            Projection("E", "E", Autaptic(), target="sites"),
            trial=trial * (max(self.pulses) + 1) + pulses,  # each run has its own input
        )
        for onset_ms in SETTLE_MS + self.interval_ms * np.arange(max(self.pulses) - pulses, max(self.pulses)):
            strong = Poisson(1000 * self.inputs / PULSE_MS, onset_ms, onset_ms + PULSE_MS, target="sites")
            circuit += Drive("E", Periodic(PULSE_SOMA_HZ, onset_ms, onset_ms + PULSE_MS))
            circuit += Drive("E", strong, "AMPA", self.weight_ns)
        return circuit

    def measure(self) -> Data:
        runs = [
            (trial, name, count)
            for trial in range(self.trials)
            for name in CONDITIONS
            for count in self.pulses
        ]
        starts_ms = self.first_readout_ms, self.first_readout_ms + self.gap_ms
        end_ms = starts_ms[1] + READOUT_MS
        recordings = simulate([self.circuit(*run) for run in runs], end_ms, self)
        table = pd.DataFrame(runs, columns=["trial", "condition", "pulses"])
        table["before_gap_hz"], table["memory_hz"] = (
            [recording.interval_rate_hz(start, start + READOUT_MS).mean() for recording in recordings]
            for start in starts_ms
        )
        edges_ms = np.arange(0, end_ms + 1e-6, BIN_MS)
        counts = np.array(
            [np.histogram(recording.spikes["time_ms"], edges_ms)[0] for recording in recordings]
        )
        return Data(
            {"accumulation": table},
            {
                f"{name}_{count}_trial{trial}": r.spikes.labelled(trial=trial, condition=name, pulses=count)
                for (trial, name, count), r in zip(runs, recordings, strict=True)
            },
            {"time_ms": edges_ms[1:] - BIN_MS / 2, "rate_hz": 1000 * counts.T / BIN_MS / self.cells},
        )

    def summarise(self, data: Data) -> str:
        means = data.table.pivot_table("memory_hz", "pulses", "condition").reset_index()
        return "Mean rate after the gap, in Hz:\n" + super().summarise(Data({"means": means}))

    @unless_silent("memory_hz")
    def claims(self, data: Data) -> list[Claim]:
        source = "Our own, with fitted weights"
        control, no_kir = (data.table[data.table["condition"] == name] for name in CONDITIONS)
        rank = control["pulses"].corr(control["memory_hz"], method="spearman")
        change = 100 * (control["memory_hz"] / control["before_gap_hz"] - 1).abs()
        spread_hz = np.ptp(no_kir.groupby("pulses")["memory_hz"].mean())
        return [
            Claim.at_least(
                "The held rate rises with the number of pulses (Spearman)", source, rank, 0.9, kind=FITTED
            ),
            Claim.at_most(
                "It hardly changes in the gap", source, change.max(skipna=False), 10, "%", kind=FITTED
            ),
            Claim.at_most(
                "Without KIR the rate does not tell the number", source, spread_hz, 1, "Hz", kind=FITTED
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        *courses, held = axes = panels(figure, 1, 3, sharey=True)
        table = data.table
        counts = sorted(self.pulses)
        for panel, name, colour in zip(courses, CONDITIONS, (MEMORY, MUTED), strict=True):
            rows = table[table["condition"] == name]
            for count, shade in zip(counts, shades(len(counts)), strict=True):
                rate_hz = data.traces["rate_hz"][:, rows.index[rows["pulses"] == count]].mean(axis=1)
                panel.plot(data.traces["time_ms"] / 1000, rate_hz, color=shade, lw=0.9, label=f"{count}")
            panel.axvspan(SETTLE_MS / 1000, (self.first_readout_ms - READOUT_MS) / 1000, color="0.92", lw=0)
            panel.set_xlabel("Time (s); pulses come in the shaded part")
            held.plot(rows["pulses"], rows["memory_hz"], ".", color=colour)
            held.plot(rows.groupby("pulses")["memory_hz"].mean(), color=colour, label=name)
        courses[0].set(ylabel="Mean rate (Hz)", ylim=(0, None))
        courses[1].legend(title="Pulses", ncols=4, loc="lower right", columnspacing=0.8, handlelength=1)
        held.set_xlabel("Pulses")
        held.legend()
        letter(axes, "With KIR", "Without KIR", "After the gap")


if __name__ == "__main__":
    Accumulate.main()
