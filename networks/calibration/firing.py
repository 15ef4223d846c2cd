"""Measuring a cell's f-I curve, and its soma's mean potential while it fires."""

from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from dendmem.cells.calibration import BranchCalibration
from dendmem.networks.calibration.job import Job
from dendmem.networks.circuit import Circuit
from dendmem.networks.electrodes import Current
from dendmem.networks.parts import Drive
from dendmem.networks.population import Population
from dendmem.networks.recording import Recording
from dendmem.networks.staircase import CELL, SOLVER

# Pairs of currents, as what they would move a passive soma by, to try until the rate is high or falls.
STEPS_MV = ((0, 10), (17, 27), (42, 65), (100, 155), (240, 370))
REFINEMENTS = 3
ADAPTED_MS = 300.0
END_MS = 700.0
HIGHEST_HZ = 200.0
BLOCKED = 0.8  # of the highest rate so far
USUAL_HZ = 30.0  # at which the soma's mean potential is taken


class FiringCurve(NamedTuple):
    """A cell's rising rates from the least current that fires it, continued past the last that was measured.

    The sites' KIR puts off depolarisation block, so a cell with sites may well get there.
    """

    currents_pa: np.ndarray
    rates_hz: np.ndarray

    @classmethod
    def of(cls, found: BranchCalibration) -> Self:
        currents_pa, rates_hz = np.array([found.firing_pa, found.firing_hz])
        span_pa = np.ptp(currents_pa)
        upper_half_hz = rates_hz[-1] - np.interp(currents_pa[-1] - span_pa / 2, currents_pa, rates_hz)
        return cls(
            np.append(currents_pa, currents_pa[-1] + span_pa),
            np.append(rates_hz, rates_hz[-1] + upper_half_hz),
        )

    def share_pa(self, share: float) -> float:
        """Give the current at this share of the range that was measured."""
        return float(self.currents_pa[0] + share * (self.currents_pa[-2] - self.currents_pa[0]))

    def rate_hz(self, current_pa: Any) -> Any:
        return np.interp(current_pa, self.currents_pa, self.rates_hz, left=0)

    def current_pa(self, rate_hz: float) -> float:
        return float(np.interp(rate_hz, self.rates_hz, self.currents_pa))


def steady_rate_hz(recording: Recording, start_ms: float, stop_ms: float) -> float:
    """Measure the rate as the inverse mean interval, capped if the spikes die out or come in a burst."""
    most_hz = 1000 * (recording.spike_counts(start_ms, stop_ms)[0] + 1) / (stop_ms - start_ms)
    return float(min(recording.interval_rate_hz(start_ms, stop_ms)[0], most_hz))


def measure_firing(cell: Any, job: Job) -> BranchCalibration:
    """Give the bare cell steps of current, and then more where it starts to fire and its rate jumps most."""
    measured: dict[float, tuple[float, float]] = {}

    def measure(*currents_pa: float) -> tuple[np.ndarray, np.ndarray]:
        circuits = [Circuit(Population(CELL, cell, 1), Drive(CELL, Current(pa / 1000))) for pa in currents_pa]
        runs = job.simulate(circuits, END_MS, trace_every_ms=SOLVER.dt)
        for pa, run in zip(currents_pa, runs, strict=True):
            mean_mv = float(run.soma_mv[run.time_ms >= ADAPTED_MS].mean())
            measured[pa] = steady_rate_hz(run, ADAPTED_MS, END_MS), mean_mv
        return np.array(sorted(measured)), np.array([measured[pa][0] for pa in sorted(measured)])

    for pair_mv in STEPS_MV:
        currents_pa, rates_hz = measure(*(mv * cell.calibration.input_ns for mv in pair_mv))
        if rates_hz[-1] >= HIGHEST_HZ or rates_hz[-1] < BLOCKED * rates_hz.max():
            break
    for _ in range(REFINEMENTS if rates_hz.any() else 0):
        jumps_hz = np.abs(np.diff(rates_hz))
        if not rates_hz[0]:
            jumps_hz[np.argmax(rates_hz > 0) - 1] = np.inf
        currents_pa, rates_hz = measure(*(currents_pa[k : k + 2].mean() for k in np.argsort(-jumps_hz)[:2]))
    highest_hz = np.maximum.accumulate(rates_hz)
    is_kept = (np.diff(highest_hz, prepend=0) > 0) & (np.cumsum(rates_hz < BLOCKED * highest_hz) == 0)
    usual_pa = currents_pa[np.where(is_kept, np.abs(rates_hz - USUAL_HZ), np.inf).argmin()]
    return replace(
        cell.calibration,
        firing_pa=tuple(currents_pa[is_kept].tolist()),
        firing_hz=tuple(rates_hz[is_kept].tolist()),
        firing_mv=measured[usual_pa][1],
        rest_mv=measured[0][1],
    )
