"""The autapse's task: bursts to the soma, each followed by a delay in which the level is read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dendmem.cells import Cell
from dendmem.lazy import pd
from dendmem.networks.circuit import Circuit
from dendmem.networks.parts import Drive, Projection
from dendmem.networks.population import Population
from dendmem.networks.recording import Recording
from dendmem.networks.site_rules import Autaptic
from dendmem.networks.solver import Solver
from dendmem.networks.stimuli import Periodic
from dendmem.seeds import PAPERS_POPULATION as CELL

READOUT_MS = 500.0  # the end of each delay

# The task for which a real cell is calibrated.
SOLVER = Solver(dt=0.05, engine="neuron")
FIRST_CUE_HZ = 15.0
LAST_CUE_HZ = 90.0
FIRST_LEVEL_HZ = 12.0
LEAST_STEP_HZ = 1.0


def cue_rates_hz(sites: int) -> np.ndarray:
    """Give the rate of the cue that is to recruit each site of a real cell."""
    return np.geomspace(FIRST_CUE_HZ, LAST_CUE_HZ, sites).round(1)


def self_connected(cell: Cell, weights: np.ndarray | None = None) -> Circuit:
    """Make a circuit of one cell with an autapse on each of its sites."""
    return Circuit(Population(CELL, cell, 1), Projection(CELL, CELL, Autaptic(weights), target="sites"))


@dataclass(frozen=True)
class Staircase:
    """The timing of Xu 2024, 2.2.1. `hold_ms` is added to the last delay."""

    bursts_hz: Sequence[float]
    burst_ms: float = 400.0
    delay_ms: float = 800.0
    hold_ms: float = 0.0
    settle_ms: float = 1200.0

    @property
    def onsets_ms(self) -> np.ndarray:
        return self.settle_ms + (self.burst_ms + self.delay_ms) * np.arange(len(self.bursts_hz))

    @property
    def stimuli(self) -> list[Periodic]:
        return [
            Periodic(hz, t, t + self.burst_ms) for hz, t in zip(self.bursts_hz, self.onsets_ms, strict=True)
        ]

    @property
    def drives(self) -> list[Drive]:
        return [Drive(CELL, burst) for burst in self.stimuli]

    @property
    def windows_ms(self) -> list[tuple[float, float]]:
        ends = self.onsets_ms + self.burst_ms + self.delay_ms
        ends[-1] += self.hold_ms
        return [(end - READOUT_MS, end) for end in ends]

    @property
    def duration_ms(self) -> float:
        return self.windows_ms[-1][1]

    def levels(self, recording: Recording) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "input_hz": self.bursts_hz,
                "dendrites_up": recording.up.sum(axis=1),
                "memory_hz": [recording.interval_rate_hz(*window)[0] for window in self.windows_ms],
            }
        )
