"""Weighing the cue's synapses, so that each cue of the staircase lifts one more site."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dendmem.cells.calibration import BranchCalibration
from dendmem.cells.real_sites import CUE_DECAY_MS, CUE_RISE_MS, CUE_SPIKE_MS
from dendmem.cells.steady.cable import Conductances, SteadyCable
from dendmem.networks.calibration import branches
from dendmem.networks.calibration.climbing import WINDOW_MS, every_window_ms
from dendmem.networks.calibration.firing import FiringCurve
from dendmem.networks.calibration.job import Job
from dendmem.networks.parts import Drive
from dendmem.networks.staircase import CELL, FIRST_CUE_HZ, LAST_CUE_HZ, Staircase, self_connected
from dendmem.networks.stimuli import Periodic, SpikeTimes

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

IGNITES_IN_MS = 300.0
IGNITION_TRIALS = 6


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


def ensure_ignition(cell: Any, job: Job) -> BranchCalibration:
    """Raise the tonic current until the first cue fires the cell in time, as a silent one gets no NMDA."""
    found: BranchCalibration = cell.calibration
    cue = Drive(CELL, Periodic(FIRST_CUE_HZ, 0, IGNITES_IN_MS))
    for trial in range(IGNITION_TRIALS):
        [run] = job.simulate([self_connected(replace(cell, calibration=found)) + cue], IGNITES_IN_MS)
        if len(run.spikes):
            break
        found = replace(found, tonic_pa=found.tonic_pa + (trial + 1) * found.sites[0].step_pa / 8)
    return found


def find_cues(cell: Any, job: Job) -> BranchCalibration:
    """Correct each later site's cue weight until a slowly rising cue lifts it between two of the task's.

    A site that the cell's own spikes take too much of the way gets more KIR, for its cue to overcome. Once
    a site has failed, all get the margin of a slow rate.
    """
    found: BranchCalibration = cell.calibration
    if len(found.sites) == 1:
        return found
    cable = branches.cable_of(cell, job, found.firing_mv)
    unaided_per_kir = found.column("cue_ns") / CUE_SHARE / found.column("kir_ms_cm2")
    rates_before_hz = FiringCurve.of(found).rate_hz(branches.planned_pa(found)[:-1])
    spikes_share = (
        SPIKES_SHARES[0] if job.failed else np.interp(rates_before_hz, SLOW_AND_FAST_HZ, SPIKES_SHARES)
    )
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


def _flips_hz(found: BranchCalibration) -> np.ndarray:
    """Give the rate of the cue at which each site should go up."""
    gap = (LAST_CUE_HZ / FIRST_CUE_HZ) ** (1 / max(len(found.sites) - 1, 2))
    return found.column("cue_hz") / gap**FLIPS_BELOW


def _flips_on_ramp_hz(cell: Any, job: Job) -> np.ndarray:
    """Set the first level, and then find the rate at which a slowly rising cue lifts each site."""
    wanted_hz = _flips_hz(cell.calibration)
    first_hz = wanted_hz[1] / RAMP_RANGE
    length_ms = RAMP_MS * math.log(RAMP_RANGE * wanted_hz[-1] / first_hz)
    spikes = np.arange(first_hz * RAMP_MS / 1000 * math.expm1(length_ms / RAMP_MS))
    ramp = SpikeTimes(Staircase.burst_ms + RAMP_MS * np.log1p(1000 * spikes / (first_hz * RAMP_MS)))
    drives = [Drive(CELL, Periodic(FIRST_CUE_HZ, 0, IGNITES_IN_MS)), Drive(CELL, ramp)]
    end_ms = Staircase.burst_ms + length_ms
    [run] = job.simulate([self_connected(cell) + drives], end_ms, windows_ms=every_window_ms(end_ms))
    flips_ms = np.where(run.up.any(axis=0), WINDOW_MS * run.up.argmax(axis=0), end_ms + RAMP_MS / 2)
    on_ramp_ms = np.maximum(flips_ms - Staircase.burst_ms - CUE_RISE_MS - CUE_DECAY_MS, 0)
    return first_hz * np.exp(on_ramp_ms / RAMP_MS)


def _with_more_kir(cable: SteadyCable, found: BranchCalibration, kir: np.ndarray) -> BranchCalibration:
    """Solve again for these densities, keeping what simulation has added to the tonic current."""
    correction_pa = found.tonic_pa - branches.with_kir(cable, found, found.column("kir_ms_cm2")).tonic_pa
    solved = branches.with_kir(cable, found, kir)
    return replace(solved, tonic_pa=solved.tonic_pa + correction_pa)
