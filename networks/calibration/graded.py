"""The recipe with which the cues of a staircase recruit a real cell's sites one at a time.

Each site is a switch at every rate that the cell holds: its NMDA keeps it up at the lowest, and its KIR keeps
it down at the highest. The thresholds are graded by the cue's synapses alone. Steady states give most values,
and simulation the rest, which depend on the back-propagating spikes. The margins of all its steps are
fitted, on the cells of the manual's tables.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dendmem.cells import ReconstructedCell
from dendmem.cells.calibration import BranchCalibration
from dendmem.cells.reconstructed import RESET_MV, THRESHOLD_MV
from dendmem.cells.steady.cable import Conductances
from dendmem.networks.calibration import branches
from dendmem.networks.calibration.climbing import (
    READ_MS,
    check_room,
    climb_and_hold,
    every_window_ms,
    secure_first_level,
    too_strong,
)
from dendmem.networks.calibration.cues import ensure_ignition, find_cues, guess_cues
from dendmem.networks.calibration.firing import FiringCurve, measure_firing, steady_rate_hz
from dendmem.networks.calibration.job import Job, Recipe, SiteError
from dendmem.networks.calibration.tuning import bisect
from dendmem.networks.circuit import Circuit
from dendmem.networks.electrodes import Current
from dendmem.networks.parts import Drive, Projection
from dendmem.networks.population import Population
from dendmem.networks.site_rules import OpenLoop
from dendmem.networks.staircase import CELL, self_connected
from dendmem.networks.stimuli import Periodic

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
        [run] = job.simulate([circuit], SPIKING_MS, windows_ms=every_window_ms(SPIKING_MS))
        return np.logical_not(run.up.any(axis=0))

    limit = job.key.kir_limit or math.inf
    low, high = np.outer(KIR_RANGE, found.column("kir_ms_cm2"))
    high = np.minimum(high, limit / LEAST_KIR_MARGIN)
    least = bisect(stays_down, low, high, KIR_HALVINGS, least_will_do=True)
    if (is_lifted := np.isnan(least)).any():
        needed = LEAST_KIR_MARGIN * high[is_lifted][0]
        fault = f"would need over {needed:.3g} mS/cm² of KIR to stay down under the cell's own spikes"
        error = SiteError.at(found, is_lifted, fault)
        if is_lifted.sum() > max(len(is_lifted) / 2, 1):  # then the rate is at fault, and not the branches
            raise too_strong(found, len(is_lifted), str(error))
        raise error
    margin = MORPHOLOGY_KIR_MARGIN if isinstance(cell, ReconstructedCell) else KIR_MARGIN
    return branches.with_kir(cable, found, np.minimum(margin * least, limit))


def find_tonic(cell: Any, job: Job) -> BranchCalibration:
    """Correct the tonic current along the f-I curve, until the first site alone gives the first level."""
    found: BranchCalibration = cell.calibration
    curve = FiringCurve.of(found)
    first = found.sites[0]
    wanted_pa = branches.levels_pa(curve, [first.step_pa])[1]
    wanted_hz = curve.rate_hz(wanted_pa)
    aim_hz = 1.08 * wanted_hz
    end_ms = ADAPTED_MS + READ_MS
    inputs: list[Projection | Drive] = [
        Projection(CELL, CELL, OpenLoop(), target="sites"),
        Drive(CELL, Periodic(4 * wanted_hz, 0, 100), "AMPA", 4 * first.nmda_ns + first.kir_ns / 2, target=0),
        Drive(CELL, Periodic(wanted_hz, 0, end_ms), target=0),
    ]
    low_pa, high_pa = -math.inf, math.inf
    rates_hz = {}
    for _ in range(TONIC_TRIALS):
        [run] = job.simulate([Circuit(Population(CELL, replace(cell, calibration=found), 1), inputs)], end_ms)
        rates_hz[found.tonic_pa] = rate_hz = steady_rate_hz(run, ADAPTED_MS, end_ms)
        if 0.97 <= rate_hz / wanted_hz <= 1.2:
            return found
        low_pa, high_pa = (found.tonic_pa, high_pa) if rate_hz < wanted_hz else (low_pa, found.tonic_pa)
        if high_pa - low_pa < first.step_pa / 4:
            break
        if high_pa - low_pa < math.inf:
            tonic_pa = float(np.interp(aim_hz, [rates_hz[low_pa], rates_hz[high_pa]], [low_pa, high_pa]))
        else:
            tonic_pa = found.tonic_pa + curve.current_pa(aim_hz) - curve.current_pa(rate_hz)
            tonic_pa += first.step_pa / 2 * (rate_hz < curve.rates_hz[0])
        found = replace(found, tonic_pa=tonic_pa)
    if high_pa < math.inf:
        return replace(found, tonic_pa=high_pa)
    fault = f"adds {first.step_pa:.0f} pA, and no tonic current up to {low_pa:.0f} pA gives the first level"
    raise SiteError.at(found, np.arange(len(found.sites)) == 0, fault)


def check_resistance(cell: Any, job: Job) -> BranchCalibration:
    """Check that the KIR which the sites turned out to need still leaves the input resistance as asked."""
    found: BranchCalibration = cell.calibration
    if job.key.keeps_resistance:
        at_rest = replace(branches.cable_of(cell, job, found.firing_mv), soma_mv=found.rest_mv)
        sites = [(one, Conductances(kir=added.kir)) for one, added in branches.steady_sites(at_rest, found)]
        if at_rest.input_ns() / at_rest.input_ns(sites) < 1 - branches.MOST_LOAD:
            is_heaviest = np.arange(len(sites)) == np.argmax([at_rest.input_ns([site]) for site in sites])
            fault = f"would lower its input resistance by over {branches.MOST_LOAD:.0%} in all"
            raise SiteError.at(found, is_heaviest, fault)
    return found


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
        check_resistance,
    ),
    test=climb_and_hold,
)
