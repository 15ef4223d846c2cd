"""Many cells, all connected, hold their levels through noise in input, weights and oscillation."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.cells import WangBuzsakiCell
from dendmem.cells.base import DELAY_MS
from dendmem.claims import FITTED, TREND, Kind
from dendmem.figures import INPUT, MEMORY, MUTED, letter, panels
from dendmem.networks import FullyConnected, simulate
from dendmem.protocols.champion.base import OscillationProtocol, pulsed_circuit, source

RASTER_CELLS = 10
SMALL = {"cells": 100, "amplitudes": (0.1125, 0.125, 0.1375, 0.175, -0.175)}
S1 = {"cells": 100, "pulse_ms": 50.0, "aligned": True}
# With spread phases a cell feels the mean charge, of which a 30 ms synapse loses 3% during the delay.
S1B_WEIGHT = WangBuzsakiCell.weight * float(np.exp(DELAY_MS / 30))
VARIANTS: dict[str, tuple[str, dict[str, Any]]] = {  # each preset's figure and settings
    "input-noise": ("4C", SMALL | {"cell": {"noise": 0.05}}),
    "weight-noise": ("4D", SMALL | {"weight_spread": 0.055 * 1000**0.5 / 5.5}),
    "fast-aligned": (
        "S1A",
        S1 | {"amplitudes": (0.05, 0.15, 0.3), "interval_ms": 2000, "cell": {"tau_syn": 30}},
    ),
    "fast-spread": (
        "S1B",
        S1
        | {
            "amplitudes": (0.03125,) * 6,
            "cell": {"tau_syn": 30, "phase_concentration": 0, "weight": S1B_WEIGHT},
        },
    ),
    "von-mises": (
        "S1C",
        S1 | {"amplitudes": (0.075,) * 6, "cell": {"tau_syn": 80, "phase_concentration": 1}},
    ),
    "spread-phases": ("S2A", SMALL | {"cell": {"phase_concentration": 0}}),
    "noisy-oscillation": ("S2B", SMALL | {"cell": {"psi_noise": 0.01, "phase_noise": 0.025}}),
}


@dataclass(frozen=True, kw_only=True)
class OscillationNetwork(OscillationProtocol):
    """An all-to-all network adds up pulses despite noise (Champion et al. 2021, Figs 4, S1 and S2).

    The presets add each kind of noise to a network of 100 cells; `--cells 1000` gives the paper's size.
    """

    name: ClassVar[str] = "oscillation-network"
    presets: ClassVar[dict[str, dict[str, Any]]] = {name: changes for name, (_, changes) in VARIANTS.items()}

    cells: int = parameter(1000, "Number of cells", at_least=1)
    amplitudes: tuple[float, ...] = parameter(
        (0.1125, 0.125), "Successive pulses into all cells", "µA/cm²", at_least=-10, at_most=10
    )
    weight_spread: float = parameter(
        0.0, "SD of the sum of a cell's weights, as a fraction of its mean", at_least=0, at_most=10
    )

    @property
    def is_random(self) -> bool:
        return super().is_random or self.weight_spread > 0

    def measure(self) -> Data:
        stimuli = self.pulses(self.amplitudes)
        circuit = pulsed_circuit(self.cell, FullyConnected(self.weight_spread), stimuli, self.cells)
        [recording] = simulate([circuit], self.duration_ms(len(stimuli)), self)
        levels = [
            {
                "pulse": k,
                "amplitude": amplitude,
                **self.level(recording, k),
                "sd_over_cells": self.held_counts(recording, k).mean(axis=0).std(),
            }
            for k, amplitude in enumerate(self.amplitudes)
        ]
        return Data({"levels": pd.DataFrame(levels)}, {"network": recording.spikes})

    def claims(self, data: Data) -> list[Claim]:
        figure = next((figure for name, (figure, _) in VARIANTS.items() if self.is_preset(name)), "4B")
        where = source(figure)
        levels = data.table["spikes_per_cycle"]
        unit = "spikes a cycle"
        if figure == "S1A":
            held = levels.max() if any(map(len, data.spikes.values())) else np.nan  # the pulses must act
            return [
                Claim.matches("Fast synapses cannot bridge aligned troughs", where, held, 0, unit, kind=TREND)
            ]
        kind: Kind = FITTED if figure == "S1B" else TREND  # its weight makes up for the synaptic delay
        steps = np.diff(levels, prepend=0) * np.sign(self.amplitudes)
        return [
            Claim.at_least(
                "Pulses leave graded levels",
                where,
                np.sum(steps > 0.5),
                min(3, len(steps)),
                "steps",
                kind=kind,
            ),
            Claim.at_most(
                "Each holds to within a spike",
                where,
                data.table["range_per_cycle"][levels > 0].max(),
                0.99,
                unit,
                kind=kind,
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        course, raster = axes = panels(figure, 1, 2)
        figure.set_size_inches(9, 3.2)
        spikes = data.spikes["network"]
        stop_ms = self.duration_ms(len(self.amplitudes))
        edges_s, counts = self.time_course(spikes, self.cells, stop_ms)
        low, high = np.percentile(counts, [10, 90], axis=1)
        course.stairs(high, edges_s, baseline=low, fill=True, color=MUTED, alpha=0.3, label="80% of cells")
        course.stairs(counts.mean(axis=1), edges_s, baseline=None, color=MEMORY, lw=1.3, label="Mean")
        for k, onset_ms in enumerate(self.onsets_ms(len(self.amplitudes))):
            span_s = onset_ms / 1000, (onset_ms + self.pulse_ms) / 1000
            course.axvspan(*span_s, ymax=0.88, color=INPUT, alpha=0.2, lw=0, label=None if k else "Pulses")
        course.set(xlabel="Time (s)", ylabel="Spikes a cycle", ylim=(0, 1.25 * high.max() + 1))
        course.legend(ncols=3, loc="upper left")
        start_ms = stop_ms - 4 * self.cell.period_ms
        shown = spikes[(spikes["cell"] < RASTER_CELLS) & (spikes["time_ms"] > start_ms)]
        raster.plot(shown["time_ms"] / 1000, shown["cell"], "|", color="black", ms=8)
        raster.set(xlabel="Time (s)", ylabel="Cell", xlim=(start_ms / 1000, stop_ms / 1000))
        raster.set(ylim=(-0.5, RASTER_CELLS - 0.5))
        letter(axes, "Firing of the network", "Spikes in the last four cycles")


if __name__ == "__main__":
    OscillationNetwork.main()
