"""The four autapses that `compare` sets side by side, behind one interface."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dendmem.cells import CHAPTER_2, BuiltCell, Cell, ReconstructedCell, SeungCell, WangBuzsakiCell, parts
from dendmem.cells.calibration import step_pa_of
from dendmem.networks import Periodic, Pulse, Train
from dendmem.seeds import Streams

VALUES = 8
SILENCING_MV = 30.0  # times the input conductance: the current that silences a soma
ONSET_MS = 351.0  # at the phase of Champion et al. 2021, Fig 2
CUE_END_MS = 751.0


@dataclass(frozen=True)
class Contender:
    """One autapse of `compare`, with its cues, its silencing current and its time step.

    `cell(jitter_mv)` has noise of that SD on its leak's reversal potential, drawn every 0.25 ms.
    """

    cell: Callable[[float], Cell]
    sites: int
    cues: Sequence[Train]
    silencing_ua_cm2: float
    dt: float


def dendritic() -> Contender:
    cues = [Periodic(20 + 5 * k, ONSET_MS, CUE_END_MS) for k in range(VALUES)]
    return Contender(
        lambda jitter_mv: replace(CHAPTER_2, noise=jitter_mv * CHAPTER_2.g_leak),
        10,
        cues,
        SILENCING_MV * CHAPTER_2.g_leak / 10,
        0.1,
    )


def reconstructed(cell: ReconstructedCell) -> Contender:
    found = cell.calibration
    cues = [Periodic(rate_hz, ONSET_MS, CUE_END_MS) for rate_hz in found.column("cue_hz")]
    # Its sites drive the soma far harder than the paper's, so their current is cancelled as well.
    current_pa = SILENCING_MV * found.input_ns + sum(map(step_pa_of, found.sites))
    silencing_ua_cm2 = 100 * current_pa / cell.tree.soma_area_um2
    return Contender(
        lambda jitter_mv: replace(cell, noise=jitter_mv * cell.membrane.g_leak),
        VALUES,
        cues,
        silencing_ua_cm2,
        0.05,
    )


def oscillatory() -> Contender:
    return _one_compartment(WangBuzsakiCell(), np.linspace(0.05, 0.75, VALUES), 100, 0.01)


def tuned() -> Contender:
    return _one_compartment(SeungCell(), np.linspace(1.5, 4.0, VALUES), 50, 0.0025)


def _one_compartment(
    cell: WangBuzsakiCell | SeungCell, pulses: np.ndarray, pulse_ms: float, dt: float
) -> Contender:
    cues = [Pulse(amplitude, ONSET_MS, ONSET_MS + pulse_ms) for amplitude in pulses.tolist()]
    return Contender(
        lambda jitter_mv: _Noisy(cell, 1e-3 * jitter_mv * cell.g_leak),
        1,
        cues,
        SILENCING_MV * cell.g_leak,
        dt,
    )


@dataclass(frozen=True)
class _Noisy(Cell):
    """A cell with the dissertation's noise on its soma."""

    quiet: Cell
    sd_ma_cm2: float

    def build(self, weights: np.ndarray, streams: Streams) -> BuiltCell:
        built = self.quiet.build(weights, streams)
        parts.add_noise(built.soma, self.sd_ma_cm2, streams.noise_seeds(1)[0])
        return built
