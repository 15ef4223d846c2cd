"""Mistuned by 5%, the oscillatory autapse still holds its levels, and the tuned linear one does not."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.cells import Cell, SeungCell
from dendmem.claims import FITTED, REGRESSION, TREND, ours
from dendmem.figures import INPUT, letter, shades
from dendmem.networks import Autaptic, Pulse, Recording, Solver, simulate
from dendmem.protocols.champion.base import OscillationProtocol, pulsed_circuit, source
from dendmem.protocols.framework.silence import unless_silent


@dataclass(frozen=True, kw_only=True)
class OscillationIntegrator(OscillationProtocol):
    """The oscillatory and the Seung autapse add up pulses, tuned and mistuned (Champion et al. 2021, Fig 3).

    The Seung autapse's pulses last half as long.
    """

    name: ClassVar[str] = "oscillation-integrator"

    amplitudes: tuple[float, ...] = parameter(
        (0.2, 0.1125, 0.15, -0.225, 0.225, -0.225, -0.1125, 0.15, -0.15, 0.1125),
        "Successive pulses into the oscillatory autapse",
        "µA/cm²",
        at_least=-10,
        at_most=10,
    )
    factors: tuple[float, ...] = parameter(
        (0.95, 1.0, 1.05), "Factors on the recurrent weight", at_least=0, at_most=10
    )
    seung: SeungCell = field(default=SeungCell())
    seung_amplitudes: tuple[float, ...] = parameter(
        (2.0, 0.75, 1.0, -1.5, 1.5, -1.5, -0.75, 1.0, -1.0, 0.75),
        "Successive pulses into the Seung autapse",
        "µA/cm²",
        at_least=-10,
        at_most=100,
    )
    seung_dt: float = parameter(0.002, "Time step of the Seung autapse", "ms", at_least=0.0001, at_most=0.01)

    def measure(self) -> Data:
        seung_solver = Solver(dt=self.seung_dt, seed=self.seed, engine=self.engine)
        oscillatory = self._run(self.cell, self.pulses(self.amplitudes), self)
        seung = self._run(self.seung, self.pulses(self.seung_amplitudes, share=0.5), seung_solver)
        levels = [
            {"factor": factor, "pulse": k, "amplitude": amplitude, **self.level(recording, k)}
            for factor, recording in oscillatory.items()
            for k, amplitude in enumerate(self.amplitudes)
        ]
        rates = [
            {"factor": factor, "pulse": k, "amplitude": amplitude, **self._rates(recording, k)}
            for factor, recording in seung.items()
            for k, amplitude in enumerate(self.seung_amplitudes)
        ]
        runs = {"oscillatory": oscillatory, "seung": seung}
        spikes = {
            f"{name}_{factor}": r.spikes.labelled(model=name, factor=factor)
            for name, run in runs.items()
            for factor, r in run.items()
        }
        return Data({"levels": pd.DataFrame(levels), "seung": pd.DataFrame(rates)}, spikes)

    def _run(self, cell: Cell, stimuli: list[Pulse], solver: Solver) -> dict[float, Recording]:
        circuits = [pulsed_circuit(cell, Autaptic([factor]), stimuli) for factor in self.factors]
        recordings = simulate(circuits, self.duration_ms(len(stimuli)), solver)
        return dict(zip(self.factors, recordings, strict=True))

    def _rates(self, recording: Recording, pulse: int) -> dict[str, float]:
        """The rate soon after a pulse, and before the next."""
        windows_ms = self.duration_ms(pulse) + self.interval_ms * np.array([[0.15, 0.45], [0.7, 1.0]])
        early, late = (recording.interval_rate_hz(*window)[0] for window in windows_ms)
        return {"early_hz": early, "memory_hz": late}

    def summarise(self, data: Data) -> str:
        parts = {
            "levels": ("Spikes a cycle", "spikes_per_cycle"),
            "seung": ("Seung autapse, Hz", "memory_hz"),
        }
        return "\n".join(
            f"{title}:\n{data.tables[name].pivot(index='factor', columns='pulse', values=column).round(1)}"
            for name, (title, column) in parts.items()
        )

    @unless_silent("spikes_per_cycle")
    def claims(self, data: Data) -> list[Claim]:
        weak, tuned, strong = (
            rows["spikes_per_cycle"].to_numpy() for _, rows in data.table.groupby("factor")
        )
        leaky, linear, runaway = (rows for _, rows in data.tables["seung"].groupby("factor"))
        a = source("3A")
        c = source("3C")
        unit = "spikes a cycle"
        steps = np.diff(tuned, prepend=0) * np.sign(self.amplitudes)
        return [
            Claim.at_least("Each pulse moves the level its own way", a, steps, 1, unit, kind=TREND),
            Claim.matches(
                "The levels are those stored from a separate integration",
                ours(a),
                tuned,
                # benchmarks/stored_values.py remakes these levels.
                [3, 4, 5, 4, 6, 4, 3, 4, 2, 4],
                unit,
                kind=REGRESSION,
            ),
            Claim.matches(
                "Tuned or 5% off, no level changes from cycle to cycle",
                a,
                data.table.groupby("factor")["range_per_cycle"].max(),
                [0, 0, 0],
                unit,
                kind=TREND,
            ),
            Claim.at_most(
                "Mistuning has a negligible effect on the levels reached",
                a,
                [np.abs(levels - tuned).max() for levels in (weak, strong)],
                1,
                unit,
                kind=TREND,
            ).known_not_to_reproduce(
                # benchmarks/stored_values.py remakes this finding.
                "The levels hold, but the weight changes the step that a pulse makes. A separate "
                "Runge-Kutta integration without a synaptic delay finds the same."
            ),
            Claim.at_most(
                "The tuned Seung autapse holds its rate between pulses",
                c,
                (linear["memory_hz"] - linear["early_hz"]).abs().max(),
                3,
                "Hz",
                kind=FITTED,
            ),
            Claim.between(
                "It fires after every pulse, unsaturated", c, linear["memory_hz"], 20, 90, "Hz", kind=FITTED
            ),
            Claim.matches("5% weaker, it decays", c, leaky["memory_hz"].iloc[5:].max(), 0, "Hz", kind=TREND),
            Claim.at_least(
                "5% stronger, it runs away", c, runaway["memory_hz"].iloc[2:].min(), 125, "Hz", kind=FITTED
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        figure.set_size_inches(9, 4.4)
        axes = figure.subplot_mosaic("AB;CD", sharex=True, height_ratios=[1, 3])
        for key, amplitudes, share in (("A", self.amplitudes, 1), ("B", self.seung_amplitudes, 0.5)):
            onsets_s = self.onsets_ms(len(amplitudes)) / 1000
            axes[key].bar(onsets_s, amplitudes, share * self.pulse_ms / 1000, align="edge", color=INPUT)
            axes[key].set(ylabel="Pulse (µA/cm²)")
        stop_ms = self.duration_ms(len(self.amplitudes))
        for factor, colour in zip(self.factors, shades(len(self.factors)), strict=True):
            edges_s, counts = self.time_course(data.spikes[f"oscillatory_{factor}"], 1, stop_ms)
            axes["C"].stairs(counts[:, 0], edges_s, baseline=None, color=colour, lw=1.3, label=f"{factor:g}")
            spikes_ms = data.spikes[f"seung_{factor}"]["time_ms"].to_numpy()
            axes["D"].plot(spikes_ms[1:] / 1000, 1000 / np.diff(spikes_ms), ".", color=colour, ms=2)
        axes["C"].set(xlabel="Time (s)", ylabel="Spikes a cycle")
        axes["C"].legend(title="Factor on the weight")
        axes["D"].set(xlabel="Time (s)", ylabel="1 / interval (Hz)", ylim=(0, None))
        letter(list(axes.values()), "Input", "Input", "Oscillatory autapse", "Seung autapse")


if __name__ == "__main__":
    OscillationIntegrator.main()
