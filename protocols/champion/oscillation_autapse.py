"""An oscillation turns an all-or-none autapse into one that holds whole numbers of spikes a cycle."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.claims import REGRESSION, TREND, ours
from dendmem.figures import MEMORY, letter, panels, shades
from dendmem.networks import Autaptic, simulate
from dendmem.parameters import with_default
from dendmem.protocols.champion.base import OscillationProtocol, pulsed_circuit, source, spikes_by_pulse
from dendmem.protocols.framework.silence import unless_silent


@dataclass(frozen=True, kw_only=True)
class OscillationAutapse(OscillationProtocol):
    """An autapse with oscillatory drive holds graded levels of firing (Champion et al. 2021, Fig 2).

    Each amplitude is one pulse into a cell at rest.
    """

    name: ClassVar[str] = "oscillation-autapse"

    amplitudes: tuple[float, ...] = parameter(
        (0.05, 0.2, 0.3, 0.45, 0.6), "Current of each pulse", "µA/cm²", at_least=-10, at_most=10
    )
    interval_ms: float = with_default(OscillationProtocol, "interval_ms", 2900.0)

    def measure(self) -> Data:
        circuits = [pulsed_circuit(self.cell, Autaptic(), self.pulses([a])) for a in self.amplitudes]
        recordings = simulate(circuits, self.duration_ms(), self, trace_every_ms=self.duration_ms() / 20_000)
        levels = [{"amplitude": a, **self.level(r)} for a, r in zip(self.amplitudes, recordings, strict=True)]
        return Data(
            {"levels": pd.DataFrame(levels)},
            spikes_by_pulse(recordings, self.amplitudes),
            {"time_ms": recordings[0].time_ms, "soma_mv": np.hstack([r.soma_mv for r in recordings])},
        )

    @unless_silent("memory_hz")
    def claims(self, data: Data) -> list[Claim]:
        steady = replace(self.cell, weight=1.0, tonic=4.005, psi=0.0)
        weak = (0.011, 0.015, 0.0175, 0.13625, 0.2)
        all_or_none = replace(self, cell=steady, amplitudes=weak, interval_ms=5000).measure().table
        slow, fast = (replace(self, cell=replace(self.cell, omega=w)).measure().table for w in (0.03, 0.2))
        return [
            Claim.at_least(
                "Each stronger pulse leaves a higher level",
                source("2D-F"),
                np.diff(data.table["spikes_per_cycle"]),
                1,
                kind=TREND,
            ),
            Claim.matches(
                "The five levels are those stored from a separate integration",
                ours(source("2D-F")),
                data.table["spikes_per_cycle"],
                # benchmarks/stored_values.py remakes these levels.
                [1, 3, 4, 5, 7],
                "spikes a cycle",
                kind=REGRESSION,
            ),
            Claim.matches(
                "Every cycle has the same count",
                source("2D-F"),
                data.table["range_per_cycle"].max(),
                0,
                kind=TREND,
            ),
            Claim.at_least(
                "The pulses span more levels at each slower oscillation (ω = 0.2, 0.05, 0.03)",
                source("2D-F"),
                np.diff([np.ptp(table["spikes_per_cycle"]) for table in (fast, data.table, slow)]),
                1,
                "levels more",
                kind=TREND,
            ),
            Claim.matches(
                "Without the oscillation the cell is silent or fires fast",
                ours(source("2B")),
                all_or_none["memory_hz"],
                # benchmarks/stored_values.py remakes these rates.
                [0, 118, 118, 118, 118],
                "Hz",
                percent=5,
                kind=REGRESSION,
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        voltage, course, levels = axes = panels(figure, 1, 3)
        time_ms = data.traces["time_ms"]
        colours = shades(len(self.amplitudes))
        last = time_ms > time_ms[-1] - 3 * self.cell.period_ms
        for k, (spikes, colour) in enumerate(zip(data.spikes.values(), colours, strict=True)):
            trace_mv = data.traces["soma_mv"][:, k].copy()
            trace_mv[np.searchsorted(time_ms[:-1], spikes["time_ms"])] = 10  # samples miss a spike's peak
            voltage.plot(time_ms[last] / 1000, trace_mv[last] + 100 * k, color=colour, lw=0.7)
            edges_s, counts = self.time_course(spikes, 1, self.duration_ms())
            course.stairs(counts[:, 0], edges_s, baseline=None, color=colour, lw=1.3)
        voltage.set_yticks(100 * np.arange(len(colours)) - 60, [f"{a:g}" for a in self.amplitudes])
        voltage.set(xlabel="Time (s)", ylabel="Pulse (µA/cm²); traces 100 mV apart")
        course.set(xlabel="Time (s)", ylabel="Spikes a cycle")
        levels.plot("amplitude", "spikes_per_cycle", "o", data=data.table, color=MEMORY)
        levels.set(xlabel="Pulse (µA/cm²)", ylabel="Spikes a cycle", ylim=course.get_ylim())
        letter(axes, "Voltage in the last three cycles", "Firing after each pulse", "Memory against input")


if __name__ == "__main__":
    OscillationAutapse.main()
