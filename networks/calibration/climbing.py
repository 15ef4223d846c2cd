"""Trying a graded calibration on its task, the staircase of cues, and telling which sites fail."""

from dataclasses import replace
from typing import Any

import numpy as np

from dendmem.cells.calibration import BranchCalibration
from dendmem.networks.calibration import branches
from dendmem.networks.calibration.confirm import adjusted
from dendmem.networks.calibration.firing import FiringCurve, steady_rate_hz
from dendmem.networks.calibration.job import Faults, Job, SiteError
from dendmem.networks.recording import Recording
from dendmem.networks.staircase import (
    FIRST_CUE_HZ,
    LAST_CUE_HZ,
    LEAST_STEP_HZ,
    SOLVER,
    Staircase,
    self_connected,
)

WINDOW_MS = 50.0  # over which a site's voltage is averaged, to tell whether it is up
READ_MS = 500.0
FIRST_LEVEL_TRIALS = 8
CUE_MARGIN = 1.03
HOLD_MS = 5000.0
STEP_MARGIN = 1.3
STOPS = "under a strong cue its soma stops firing for so long that sites fall"
RETREAT = 0.85  # of the current that was too much


def every_window_ms(end_ms: float) -> list[tuple[float, float]]:
    """Cut a run into windows, in each of which a site is up or down."""
    return [(start, start + WINDOW_MS) for start in np.arange(0, end_ms - WINDOW_MS + 1e-6, WINDOW_MS)]


def check_room(cell: Any, job: Job) -> BranchCalibration:
    """Check, before the longer runs, that no site falls again when the last cue drives the soma from rest."""
    found: BranchCalibration = cell.calibration
    task = Staircase([LAST_CUE_HZ], settle_ms=0, delay_ms=READ_MS)
    windows_ms = every_window_ms(task.duration_ms)
    [run] = job.simulate([self_connected(cell) + task.drives], task.duration_ms, windows_ms=windows_ms)
    if len(found.sites) > 1 and (run.up[:-1] & ~run.up[1:]).any():
        raise too_strong(found, len(found.sites), STOPS)
    return found


def secure_first_level(cell: Any, job: Job) -> BranchCalibration:
    """Strengthen the first site until it outlasts the pause that follows a cell's first spikes."""
    found: BranchCalibration = cell.calibration
    task = Staircase([FIRST_CUE_HZ], delay_ms=READ_MS)
    is_first = np.arange(len(found.sites)) == 0
    for _ in range(FIRST_LEVEL_TRIALS):
        circuit = self_connected(replace(cell, calibration=found)) + task.drives
        [run] = job.simulate([circuit], task.duration_ms, windows_ms=every_window_ms(task.duration_ms))
        faults = _faults(run.up[-1] & is_first, is_first, run.up.sum(axis=0) > 0)
        if not np.any(faults):
            break
        found = adjusted(found, faults, job.key.kir_limit)
    return found


def climb_and_hold(cell: Any, job: Job) -> tuple[BranchCalibration, Faults | None]:
    """Run the staircase, and note its levels. Then set the first and the last from rest, and hold them.

    A second staircase has stronger cues and half the time step. The burst with which a level begins can lift
    the next site, and a shorter step makes that likelier.
    """
    found: BranchCalibration = cell.calibration
    count = len(found.sites)
    task = Staircase(found.column("cue_hz").tolist())
    read_ms = [(task.settle_ms - READ_MS, task.settle_ms), *task.windows_ms]
    stronger = replace(cell, calibration=found.with_columns(cue_ns=CUE_MARGIN * found.column("cue_ns")))
    circuits = [self_connected(one) + task.drives for one in (cell, stronger)]
    runs = job.simulate(
        circuits,
        task.duration_ms,
        [SOLVER, replace(SOLVER, dt=SOLVER.dt / 2)],
        windows_ms=[*read_ms, *_cue_ends_ms(task)],
        trace_every_ms=1,
    )
    is_recruited = np.arange(count) < np.arange(count + 1)[:, None]
    for run in runs:
        is_wrong = (run.up[: count + 1] != is_recruited).any(axis=1)
        right = int(np.append(is_wrong, True).argmax())  # what follows the first fault may be its consequence
        _check_steps(found, np.array([steady_rate_hz(run, *window) for window in read_ms[:right]]))
        if is_wrong.any():
            faults = _faults(run.up[right], is_recruited[right], np.diag(run.up[count + 1 :]))
            is_near_block = branches.planned_pa(found)[right] > FiringCurve.of(found).share_pa(
                branches.RANGES[0]
            )
            if is_near_block and right > 1 and (faults.fallen | faults.late).any():
                raise too_strong(found, right, STOPS)
            return found, faults

    levels = sorted({1, count})
    holds = [Staircase([task.bursts_hz[level - 1]], hold_ms=HOLD_MS) for level in levels]
    circuits = [self_connected(cell) + hold.drives for hold in holds]
    windows_ms = [*_cue_ends_ms(holds[0]), *holds[0].windows_ms]
    for level, held in zip(
        levels, job.simulate(circuits, holds[0].duration_ms, windows_ms=windows_ms), strict=True
    ):
        faults = _faults(held.up[1], is_recruited[level], held.up[0])
        if level > 1 and faults.fallen.any():
            raise too_strong(found, level, STOPS)
        if np.any(faults):
            return found, faults
    return _with_levels(found, runs[0], read_ms, is_recruited), None


def _cue_ends_ms(task: Staircase) -> list[tuple[float, float]]:
    return [(end, end + WINDOW_MS) for end in task.onsets_ms + task.burst_ms]


def _faults(is_up: np.ndarray, is_recruited: np.ndarray, was_lifted: np.ndarray) -> Faults:
    is_missing = is_recruited & ~is_up
    return Faults(is_up & ~is_recruited, is_missing & ~was_lifted, is_missing & was_lifted)


def _check_steps(found: BranchCalibration, rates_hz: np.ndarray) -> None:
    """Raise `SiteError` unless each site raises the rate. `rates_hz` begins with that at rest."""
    steps_hz = np.full(len(found.sites), np.inf)
    steps_hz[: max(len(rates_hz) - 1, 0)] = np.diff(rates_hz)
    if (slows := steps_hz < -LEAST_STEP_HZ).any():
        level = int(slows.argmax()) + 1
        causes = "as depolarisation block or spikes lower than `spike_threshold` would"
        raise too_strong(found, level, f"site {level} slows the soma, {causes}")
    if (is_weak := steps_hz < STEP_MARGIN * LEAST_STEP_HZ).any():
        raise SiteError.at(
            found, is_weak, f"drives the soma too weakly to add {LEAST_STEP_HZ:g} Hz to its rate"
        )


def too_strong(found: BranchCalibration, level: int, reason: str) -> SiteError:
    """Make the error of a level whose current the soma cannot take."""
    levels_pa = branches.planned_pa(found)
    return SiteError(reason, most_pa=float(levels_pa[0] + RETREAT * (levels_pa[level] - levels_pa[0])))


def _with_levels(
    found: BranchCalibration, run: Recording, read_ms: list[tuple[float, float]], is_recruited: np.ndarray
) -> BranchCalibration:
    """Note each level's rate and somatic potential, and the voltage midway between each site's states."""
    mean_mv = run.mean_mv[: len(read_ms)]
    lowest_up = np.min(mean_mv, axis=0, where=is_recruited, initial=np.inf)
    highest_down = np.max(mean_mv, axis=0, where=~is_recruited, initial=-np.inf)
    soma_mv = [float(np.median(run.soma_mv[round(start) : round(stop)])) for start, stop in read_ms[1:]]
    found = found.with_columns(
        level_hz=np.round([run.interval_rate_hz(*window)[0] for window in read_ms[1:]], 2),
        up_mv=((lowest_up + highest_down) / 2).round(1),
        soma_mv=np.round(soma_mv, 1),
    )
    return replace(found, rest_hz=round(steady_rate_hz(run, *read_ms[0]), 2))
