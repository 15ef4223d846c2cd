"""The recipe with which the cues of a staircase recruit a real cell's sites one at a time.

Each site is a switch at every rate that the cell holds: its NMDA keeps it up at the lowest, and its KIR keeps
it down at the highest. The thresholds are graded by the cue's synapses alone. Steady states give most values,
and simulation the rest, which depend on the back-propagating spikes. The margins here and in `branches` are
fitted, on the cells of the manual's tables.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dendmem.cells import ReconstructedCell
from dendmem.cells.calibration import BranchCalibration
from dendmem.cells.real_sites import CUE_DECAY_MS, CUE_RISE_MS, CUE_SPIKE_MS
from dendmem.cells.reconstructed import RESET_MV, THRESHOLD_MV
from dendmem.cells.steady.cable import Conductances, SteadyCable
from dendmem.networks.calibration import branches
from dendmem.networks.calibration.confirm import adjusted
from dendmem.networks.calibration.firing import FiringCurve, measure_firing, steady_rate_hz
from dendmem.networks.calibration.job import Faults, Job, Recipe, SiteError
from dendmem.networks.calibration.tuning import bisect
from dendmem.networks.circuit import Circuit
from dendmem.networks.electrodes import Current
from dendmem.networks.parts import Drive, Projection
from dendmem.networks.population import Population
from dendmem.networks.recording import Recording
from dendmem.networks.site_rules import OpenLoop
from dendmem.networks.staircase import (
    CELL,
    FIRST_CUE_HZ,
    LAST_CUE_HZ,
    LEAST_STEP_HZ,
    SOLVER,
    Staircase,
    self_connected,
)
from dendmem.networks.stimuli import Periodic, SpikeTimes

WINDOW_MS = 50.0  # over which a site's voltage is averaged, to tell whether it is up
THRESHOLD_RISE_MV = 3.0  # the most, after each spike of a morphology's soma

KIR_RANGE = (1 / branches.UP_MARGIN, 24.0)  # over what the steady state asks for
KIR_HALVINGS = 5
KIR_MARGIN = 1.4
MORPHOLOGY_KIR_MARGIN = 2.2  # its spike lasts a few steps, so what that does to a site changes with the step
LEAST_KIR_MARGIN = 1.15  # where the limit allows no more
SPIKING_MS = 400.0
DRIVEN_SHARE = 0.7  # of all the steps; sites that rise in the trial add to it

TONIC_TRIALS = 6
ADAPTED_MS = 1000.0
READ_MS = 500.0
IGNITES_IN_MS = 300.0

CUE_SHARE = 0.65  # a first guess of its share in what lifts a site; the cell's spikes do the rest
SPIKES_SHARES = (0.35, 0.65)  # what those may do. The burst that begins a level adds most to a slow rate.
SLOW_AND_FAST_HZ = (30.0, 80.0)
WORTH_RAISING = 1.15
FIRST_CUE_SHARE = 1.1
FLIPS_BELOW = 0.4  # of the way to the cue before; less than half, as bursts only ever lower a threshold
RAMPS = 3
RAMP_RANGE = 1.4  # beyond the rates at which the second and last sites should flip
RAMP_MS = 1200.0  # in which the cue's rate grows by e
CENTRED = 1.1

CUE_MARGIN = 1.05
HOLD_MS = 5000.0
STEP_MARGIN = 1.3
STOPS = "under a strong cue its soma stops firing for so long that sites fall"
RETREAT = 0.85  # of the current that was too much


def set_soma(cell: Any, job: Job) -> BranchCalibration:
    """Give a morphology's soma the adaptation with which a rather weak site adds the wanted step to its rate.

    Each spike's shunt and raised threshold then cost a charge of about that site's current over that rate.
    """
    found: BranchCalibration = cell.calibration
    if not isinstance(cell, ReconstructedCell):
        return found
    cable = branches.cable_of(cell, job, (THRESHOLD_MV + RESET_MV) / 2)
    spike_pa = branches.usual_step_pa(cable, job) * 1000 / (branches.STEP_HZ * cell.membrane.adaptation_ms)
    rise_mv = min(THRESHOLD_RISE_MV, spike_pa / 2 / found.input_ns)
    adaptation_ns = (spike_pa - rise_mv * found.input_ns) / (THRESHOLD_MV - RESET_MV)
    return replace(found, adaptation_ns=adaptation_ns, threshold_rise_mv=rise_mv)


def find_kir(cell: Any, job: Job) -> BranchCalibration:
    """Find the least KIR that keeps each site down while the cell starts from rest to fire fast."""
    found: BranchCalibration = cell.calibration
    cable = branches.cable_of(cell, job, found.firing_mv)

    def stays_down(kir: np.ndarray, *_: np.ndarray) -> np.ndarray:
        trial = branches.with_kir(cable, found, kir)
        drive = Drive(CELL, Current(DRIVEN_SHARE * found.column("step_pa").sum() / 1000))
        circuit = self_connected(replace(cell, calibration=trial)) + drive
        [run] = job.simulate([circuit], SPIKING_MS, windows_ms=_windows_ms(SPIKING_MS))
        return np.logical_not(run.up.any(axis=0))

    limit = job.key.kir_limit or math.inf
    low, high = np.outer(KIR_RANGE, found.column("kir_ms_cm2"))
    high = np.minimum(high, limit / LEAST_KIR_MARGIN)
    least = bisect(stays_down, low, high, KIR_HALVINGS, least_will_do=True)
    if (is_lifted := np.isnan(least)).any():
        fault = f"is lifted by the cell's own spikes with {high[is_lifted][0]:.3g} mS/cm² of KIR"
        raise SiteError.at(found, is_lifted, fault)
    margin = MORPHOLOGY_KIR_MARGIN if isinstance(cell, ReconstructedCell) else KIR_MARGIN
    return branches.with_kir(cable, found, np.minimum(margin * least, limit))


def find_tonic(cell: Any, job: Job) -> BranchCalibration:
    """Correct the tonic current along the f-I curve, until the first site alone gives the first level."""
    found: BranchCalibration = cell.calibration
    curve = FiringCurve.of(found)
    first = found.sites[0]
    wanted_pa = branches.levels_pa(curve, [first.step_pa])[1]
    wanted_hz = curve.rate_hz(wanted_pa)
    end_ms = ADAPTED_MS + READ_MS
    inputs: list[Projection | Drive] = [
        Projection(CELL, CELL, OpenLoop(), target="sites"),
        Drive(CELL, Periodic(4 * wanted_hz, 0, 100), "AMPA", 4 * first.nmda_ns + first.kir_ns / 2, target=0),
        Drive(CELL, Periodic(wanted_hz, 0, end_ms), target=0),
    ]
    low, high = (0.0, -math.inf), (math.inf, math.inf)  # a rate and its current, to either side
    for _ in range(TONIC_TRIALS):
        [run] = job.simulate([Circuit(Population(CELL, replace(cell, calibration=found), 1), inputs)], end_ms)
        rate_hz = steady_rate_hz(run, ADAPTED_MS, end_ms)
        if 0.97 <= rate_hz / wanted_hz <= 1.2:
            return found
        low, high = (
            ((rate_hz, found.tonic_pa), high) if rate_hz < wanted_hz else (low, (rate_hz, found.tonic_pa))
        )
        if high[1] - low[1] < first.step_pa / 4:
            break
        if high[1] - low[1] < math.inf:
            tonic_pa = float(np.interp(1.08 * wanted_hz, *zip(low, high, strict=True)))
        else:
            tonic_pa = found.tonic_pa + curve.current_pa(1.08 * wanted_hz) - curve.current_pa(rate_hz)
            tonic_pa += first.step_pa / 2 * (rate_hz < curve.rates_hz[0])
        found = replace(found, tonic_pa=tonic_pa)
    if high[1] < math.inf:
        return replace(found, tonic_pa=high[1])
    fault = f"adds {first.step_pa:.0f} pA, and no tonic current up to {low[1]:.0f} pA gives the first level"
    raise SiteError.at(found, np.arange(len(found.sites)) == 0, fault)


def guess_cues(cell: Any, job: Job) -> BranchCalibration:
    """Weigh each site's cue by the steady conductance that lifts it, and the soma's by all their steps.

    The first cue must lift its site unaided, as the cell may be silent. It has no earlier cue to stay above.
    """
    found: BranchCalibration = cell.calibration
    sites = branches.steady_sites(branches.cable_of(cell, job, found.firing_mv), found)
    sites[0] = sites[0][0], sites[0][1]._replace(nmda_ns=0)
    lifting_ns = np.array([one.threshold_ns(added, Conductances(ampa_ns=1), up=True) for one, added in sites])
    shares = np.append(FIRST_CUE_SHARE, [CUE_SHARE] * (len(sites) - 1))
    at_soma_ns = found.column("step_pa").sum() / -found.firing_mv
    return replace(
        found.with_columns(cue_ns=1000 * shares * lifting_ns / (_flips_hz(found) * CUE_SPIKE_MS)),
        cue_ns=float(1000 * at_soma_ns / (LAST_CUE_HZ * CUE_SPIKE_MS)),
    )


def check_room(cell: Any, job: Job) -> BranchCalibration:
    """Check, before the longer runs, that no site falls again when the last cue drives the soma from rest."""
    found: BranchCalibration = cell.calibration
    task = Staircase([LAST_CUE_HZ], settle_ms=0, delay_ms=READ_MS)
    windows_ms = _windows_ms(task.duration_ms)
    [run] = job.simulate([self_connected(cell) + task.drives], task.duration_ms, windows_ms=windows_ms)
    if len(found.sites) > 1 and (run.up[:-1] & ~run.up[1:]).any():
        raise _too_strong(found, len(found.sites), STOPS)
    return found


def find_cues(cell: Any, job: Job) -> BranchCalibration:
    """Correct each later site's cue weight until a slowly rising cue lifts it between two of the task's.

    A site that the cell's own spikes take too much of the way gets more KIR, for its cue to overcome.
    """
    found: BranchCalibration = cell.calibration
    if len(found.sites) == 1:
        return found
    cable = branches.cable_of(cell, job, found.firing_mv)
    unaided_per_kir = found.column("cue_ns") / CUE_SHARE / found.column("kir_ms_cm2")
    rates_before_hz = FiringCurve.of(found).rate_hz(_levels_pa(found)[:-1])
    spikes_share = np.interp(rates_before_hz, SLOW_AND_FAST_HZ, SPIKES_SHARES)
    ramps = 0
    for _ in range(2 * RAMPS):
        factors = _flips_on_ramp_hz(replace(cell, calibration=found), job) / _flips_hz(found)
        factors[0] = 1
        cue_ns = factors * found.column("cue_ns")
        kir = found.column("kir_ms_cm2")
        spikes_kir = kir - cue_ns / unaided_per_kir  # the part of the KIR that the spikes overcome
        more_kir = np.minimum(spikes_kir / spikes_share, job.key.kir_limit or math.inf)
        is_raised = more_kir > WORTH_RAISING * kir
        found = found.with_columns(cue_ns=cue_ns + is_raised * (more_kir - kir) * unaided_per_kir)
        if is_raised.any():
            found = _with_more_kir(cable, found, np.where(is_raised, more_kir, kir))
            found = ensure_ignition(replace(cell, calibration=found), job)
        elif (ramps := ramps + 1) == RAMPS or np.abs(np.log(factors)).max() < math.log(CENTRED):
            break
    return found


def _flips_on_ramp_hz(cell: Any, job: Job) -> np.ndarray:
    """Set the first level, and then find the rate at which a slowly rising cue lifts each site."""
    wanted_hz = _flips_hz(cell.calibration)
    first_hz = wanted_hz[1] / RAMP_RANGE
    length_ms = RAMP_MS * math.log(RAMP_RANGE * wanted_hz[-1] / first_hz)
    spikes = np.arange(first_hz * RAMP_MS / 1000 * math.expm1(length_ms / RAMP_MS))
    ramp = SpikeTimes(Staircase.burst_ms + RAMP_MS * np.log1p(1000 * spikes / (first_hz * RAMP_MS)))
    drives = [Drive(CELL, Periodic(FIRST_CUE_HZ, 0, IGNITES_IN_MS)), Drive(CELL, ramp)]
    end_ms = Staircase.burst_ms + length_ms
    [run] = job.simulate([self_connected(cell) + drives], end_ms, windows_ms=_windows_ms(end_ms))
    flips_ms = np.where(run.up.any(axis=0), WINDOW_MS * run.up.argmax(axis=0), end_ms + RAMP_MS / 2)
    on_ramp_ms = np.maximum(flips_ms - Staircase.burst_ms - CUE_RISE_MS - CUE_DECAY_MS, 0)
    return first_hz * np.exp(on_ramp_ms / RAMP_MS)


def _with_more_kir(cable: SteadyCable, found: BranchCalibration, kir: np.ndarray) -> BranchCalibration:
    """Solve again for these densities, keeping what simulation has added to the tonic current."""
    correction_pa = found.tonic_pa - branches.with_kir(cable, found, found.column("kir_ms_cm2")).tonic_pa
    solved = branches.with_kir(cable, found, kir)
    return replace(solved, tonic_pa=solved.tonic_pa + correction_pa)


def ensure_ignition(cell: Any, job: Job) -> BranchCalibration:
    """Raise the tonic current until the first cue fires the cell in time, as a silent one gets no NMDA."""
    found: BranchCalibration = cell.calibration
    cue = Drive(CELL, Periodic(FIRST_CUE_HZ, 0, IGNITES_IN_MS))
    for trial in range(TONIC_TRIALS):
        [run] = job.simulate([self_connected(replace(cell, calibration=found)) + cue], IGNITES_IN_MS)
        if len(run.spikes):
            break
        found = replace(found, tonic_pa=found.tonic_pa + (trial + 1) * found.sites[0].step_pa / 8)
    return found


def secure_first_level(cell: Any, job: Job) -> BranchCalibration:
    """Strengthen the first site until it outlasts the pause that follows a cell's first spikes."""
    found: BranchCalibration = cell.calibration
    task = Staircase([FIRST_CUE_HZ], delay_ms=READ_MS)
    is_first = np.arange(len(found.sites)) == 0
    for _ in range(TONIC_TRIALS):
        circuit = self_connected(replace(cell, calibration=found)) + task.drives
        [run] = job.simulate([circuit], task.duration_ms, windows_ms=_windows_ms(task.duration_ms))
        faults = _faults(run.up[-1] & is_first, is_first, run.up.any(axis=0))
        if not np.any(faults):
            break
        found = adjusted(found, faults, job.key.kir_limit)
    return found


def climb_and_hold(cell: Any, job: Job) -> tuple[BranchCalibration, Faults | None]:
    """Run the staircase, and note its levels. Then set the first and the last from rest, and hold them.

    A second staircase has stronger cues. The burst with which a level begins can lift the next site, and a
    shorter time step makes that likelier. On a morphology it takes half steps.
    """
    found: BranchCalibration = cell.calibration
    count = len(found.sites)
    task = Staircase(found.column("cue_hz").tolist())
    read_ms = [(task.settle_ms - READ_MS, task.settle_ms), *task.windows_ms]
    stronger = replace(cell, calibration=found.with_columns(cue_ns=CUE_MARGIN * found.column("cue_ns")))
    circuits = [self_connected(one) + task.drives for one in (cell, stronger)]
    finer = replace(SOLVER, dt=SOLVER.dt / 2) if isinstance(cell, ReconstructedCell) else SOLVER
    runs = job.simulate(
        circuits,
        task.duration_ms,
        [SOLVER, finer],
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
            is_near_block = _levels_pa(found)[right] > FiringCurve.of(found).share_pa(branches.RANGES[0])
            if is_near_block and right > 1 and (faults.fallen | faults.late).any():
                raise _too_strong(found, right, STOPS)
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
            raise _too_strong(found, level, STOPS)
        if np.any(faults):
            return found, faults
    return _with_levels(found, runs[0], read_ms, is_recruited), None


def _flips_hz(found: BranchCalibration) -> np.ndarray:
    """Give the rate of the cue at which each site should go up."""
    gap = (LAST_CUE_HZ / FIRST_CUE_HZ) ** (1 / max(len(found.sites) - 1, 2))
    return found.column("cue_hz") / gap**FLIPS_BELOW


def _windows_ms(end_ms: float) -> list[tuple[float, float]]:
    return [(start, start + WINDOW_MS) for start in np.arange(0, end_ms - WINDOW_MS + 1e-6, WINDOW_MS)]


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
        raise _too_strong(found, level, f"site {level} slows the soma, {causes}")
    if (is_weak := steps_hz < STEP_MARGIN * LEAST_STEP_HZ).any():
        raise SiteError.at(
            found, is_weak, f"drives the soma too weakly to add {LEAST_STEP_HZ:g} Hz to its rate"
        )


def _levels_pa(found: BranchCalibration) -> np.ndarray:
    return branches.levels_pa(FiringCurve.of(found), found.column("step_pa").tolist())


def _too_strong(found: BranchCalibration, level: int, reason: str) -> SiteError:
    """Make the error of a level whose current the soma cannot take."""
    levels_pa = _levels_pa(found)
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


GRADED = Recipe(
    method=6,
    empty=BranchCalibration,
    preparing=(set_soma, measure_firing),
    placing=(
        branches.choose_sites,
        find_kir,
        find_tonic,
        guess_cues,
        ensure_ignition,
        check_room,
        find_cues,
        secure_first_level,
    ),
    test=climb_and_hold,
)
