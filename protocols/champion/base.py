"""What the spiking protocols of Champion et al. share: the cell, its pulses, and counting by cycle."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from dendmem import InputError, parameter
from dendmem.cells import Cell, WangBuzsakiCell
from dendmem.networks import Circuit, Drive, Population, Projection, Pulse, Recording, SiteRule, Solver
from dendmem.networks.stimuli import PerCell
from dendmem.parameters import with_default
from dendmem.protocols.framework.spiking import SpikingProtocol
from dendmem.seeds import PAPERS_POPULATION as CELLS

FIRST_ONSET_MS = 100.0


def source(figure: str) -> str:
    return f"Champion et al. 2021, Fig {figure}"


def spikes_by_pulse(recordings: Sequence[Recording], amplitudes: Sequence[float]) -> dict[str, pd.DataFrame]:
    """The spikes of runs that each had one pulse, labelled with its amplitude."""
    return {
        f"pulse_{k}": recording.spikes.labelled(amplitude=amplitude)
        for k, (recording, amplitude) in enumerate(zip(recordings, amplitudes, strict=True))
    }


def pulsed_circuit(cell: Cell, rule: SiteRule, pulses: Sequence[Pulse] = (), cells: int = 1) -> Circuit:
    """Cells that a rule connects to one another, with pulses of current."""
    return Circuit(
        Population(CELLS, cell, cells),
        Projection(CELLS, CELLS, rule, target="sites"),
        [Drive(CELLS, pulse) for pulse in pulses],
    )


@dataclass(frozen=True, kw_only=True)
class OscillationProtocol(SpikingProtocol):
    """Wang-Buzsáki cells that receive pulses of current. A level is read in the second half of a delay."""

    dt: float = with_default(Solver, "dt", 0.025)
    cell: WangBuzsakiCell = field(default=WangBuzsakiCell())
    pulse_ms: float = parameter(100.0, "Duration of a pulse", "ms", above=0)
    interval_ms: float = parameter(
        1000.0, "Time from a pulse's onset to the next, or to the end", "ms", above=0, at_most=1e6
    )
    aligned: bool = parameter(False, "Whether each pulse waits for the next peak of the drive")

    @property
    def is_random(self) -> bool:
        cell = self.cell
        return bool(cell.noise or cell.psi_noise or cell.phase_noise) or cell.phase_concentration is not None

    def check(self) -> None:
        self.cell.check_step(self.dt)
        needed_ms = max(2 * (self.pulse_ms + self.aligned * self.cell.period_ms), 6 * self.cell.period_ms)
        if self.interval_ms < needed_ms:
            raise InputError(
                f"interval_ms is {self.interval_ms:g}, but its second half must follow the pulse and span "
                f"three cycles. Use {np.ceil(needed_ms):g} or more."
            )

    def onsets_ms(self, count: int) -> np.ndarray:
        onsets = FIRST_ONSET_MS + self.interval_ms * np.arange(count)
        peak_ms = self.cell.period_ms / 2 if self.cell.psi < 0 else 0
        return onsets + self.aligned * ((peak_ms - onsets) % self.cell.period_ms)

    def pulses(self, amplitudes: Sequence[PerCell], share: float = 1.0) -> list[Pulse]:
        """Successive pulses, each lasting a share of `pulse_ms`."""
        onsets = self.onsets_ms(len(amplitudes))
        return [Pulse(a, t, t + share * self.pulse_ms) for a, t in zip(amplitudes, onsets, strict=True)]

    def duration_ms(self, pulse_count: int = 1) -> float:
        return FIRST_ONSET_MS + pulse_count * self.interval_ms

    def cycle_counts(self, spikes: pd.DataFrame, cells: int, start_ms: float, stop_ms: float) -> np.ndarray:
        """Each cell's spikes (columns) in each whole cycle (rows) between two times."""
        period_ms = self.cell.period_ms
        edges_ms = period_ms * np.arange(np.ceil(start_ms / period_ms), stop_ms // period_ms + 1)
        return np.histogram2d(spikes["time_ms"], spikes["cell"], [edges_ms, np.arange(cells + 1)])[0]

    def held_counts(self, recording: Recording, pulse: int = 0) -> np.ndarray:
        """Count each cell's spikes per cycle in the second half of the interval that a pulse begins."""
        stop_ms = self.duration_ms(pulse + 1)
        return self.cycle_counts(recording.spikes, recording.size, stop_ms - self.interval_ms / 2, stop_ms)

    def level(self, recording: Recording, pulse: int = 0) -> dict[str, float]:
        """The cells' mean spikes a cycle after a pulse, its range over the cycles, and their mean rate."""
        counts = self.held_counts(recording, pulse).mean(axis=1)
        return {
            "spikes_per_cycle": counts.mean(),
            "range_per_cycle": np.ptp(counts),
            "memory_hz": 1000 * counts.mean() / self.cell.period_ms,
        }

    def time_course(self, spikes: pd.DataFrame, cells: int, stop_ms: float) -> tuple[np.ndarray, np.ndarray]:
        """The edges of all cycles of a run in seconds, and `cycle_counts` in them."""
        counts = self.cycle_counts(spikes, cells, 0, stop_ms)
        return np.arange(len(counts) + 1) * self.cell.period_ms / 1000, counts
