"""Measuring how far a cell on a reduced tree is from the same cell on its full one."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dendmem.cells import PublishedCell, ReconstructedCell
from dendmem.cells.calibration import CorticalCalibration, step_pa_of
from dendmem.cells.reduction.reduction import Reduction
from dendmem.networks.circuit import Circuit
from dendmem.networks.electrodes import Current
from dendmem.networks.engine.simulator import simulate
from dendmem.networks.interventions import Record
from dendmem.networks.parts import Drive
from dendmem.networks.population import Population
from dendmem.networks.staircase import SOLVER, Staircase, self_connected

RealCell = ReconstructedCell | PublishedCell

MAX_ERROR = 0.05
MAX_BAP_ERROR = 0.1
LEAST_BAP_MV = 10.0  # a smaller bAP's error is judged against this
F_I_CURVE = "f-I curve"
BAP = "bAP at the sites"
LEVELS = "memory levels"
STEP_MS = 800.0


class Responses(NamedTuple):
    """A cell's firing rates, and the height of the back-propagating spike (bAP) at each site.

    The rates are those under the currents that two to all of the sites would give.
    """

    rates_hz: np.ndarray
    baps_mv: np.ndarray


class Levels(NamedTuple):
    """The firing rate and the number of up sites that a cell holds after each cue of its staircase."""

    rates_hz: np.ndarray
    sites_up: np.ndarray


class Misses(NamedTuple):
    """A reduced cell's signed relative errors; NaN for a level at which the wrong sites are up.

    `early` is 1 for each site that went up before its cue, and -1 for each that was not up after it.
    """

    of_rates: np.ndarray
    of_baps: np.ndarray
    early: np.ndarray | float = 0.0


def failures(reduction: Reduction) -> set[str]:
    """Name the errors of a reduction that are past their limits."""
    limits = {name: MAX_BAP_ERROR if name == BAP else MAX_ERROR for name in reduction.errors}
    return {name for name, error in reduction.errors.items() if not error <= limits[name]}


class Comparison:
    """Judges reduced trees against one calibrated cell, whose own runs are made once, when first needed."""

    def __init__(self, full: RealCell) -> None:
        assert full.calibration is not None
        self._full = replace(full, noise=0)
        self._calibration = full.calibration

    def with_firing_errors(self, reduction: Reduction) -> Reduction:
        """Add the errors of the f-I curve and the bAPs to a reduction, unless it has failed already."""
        if failures(reduction):
            return reduction
        found = self._response_errors(replace(self._full, reduction=reduction))
        errors = {F_I_CURVE: _largest(found.of_rates), BAP: _largest(found.of_baps)}
        return replace(reduction, errors=reduction.errors | errors)

    def with_all_errors(self, reduction: Reduction) -> Reduction:
        """Add the errors of the f-I curve, the bAPs and the memory levels to a reduction.

        The levels are skipped if the reduction has failed by then, or if they need a whole noisy pool.
        """
        reduction = self.with_firing_errors(reduction)
        if failures(reduction) or isinstance(self._calibration, CorticalCalibration):
            return reduction
        held_hz = levels_of(replace(self._full, reduction=reduction)).rates_hz
        error = _largest(_relative(held_hz, self._calibration.column("level_hz")))
        if error > MAX_ERROR:  # the cell may have been changed since its calibration
            error = _largest(_relative(held_hz, self._levels.rates_hz))
        return replace(reduction, errors=reduction.errors | {LEVELS: error})

    def misses(self, reduction: Reduction) -> Misses:
        """Measure the error of each rate of the f-I curve, of each level, and of each site's bAP."""
        small = replace(self._full, reduction=reduction)
        firing = self._response_errors(small)
        if isinstance(self._calibration, CorticalCalibration):
            return firing
        held = levels_of(small)
        of_levels = _relative(held.rates_hz, self._levels.rates_hz)
        surplus = held.sites_up - self._levels.sites_up
        of_levels[surplus != 0] = np.nan
        early = np.append(0, surplus[:-1] > 0) - (surplus < 0)
        return Misses(np.append(firing.of_rates, of_levels), firing.of_baps, early)

    def _response_errors(self, small: RealCell) -> Misses:
        found = self._responses_of(small)
        return Misses(
            _relative(found.rates_hz, self._responses.rates_hz),
            _relative(found.baps_mv, self._responses.baps_mv, LEAST_BAP_MV),
        )

    @cached_property
    def _responses(self) -> Responses:
        return self._responses_of(self._full)

    @cached_property
    def _levels(self) -> Levels:
        return levels_of(self._full)

    def _responses_of(self, cell: RealCell) -> Responses:
        site_na = np.mean([step_pa_of(site) for site in self._calibration.sites]) / 1000
        counts = sorted({2, 1 + cell.usual_sites // 2, max(cell.usual_sites, 2)})
        circuits = [
            Circuit(
                Population("cell", cell, 1),
                Drive("cell", Current(count * site_na, 0, STEP_MS)),
                Record("v", "cell", target="sites", every_ms=0.1),
            )
            for count in counts
        ]
        runs = simulate(circuits, STEP_MS, SOLVER, label=_label(cell))
        rates_hz = np.array([run.interval_rate_hz(STEP_MS / 3, STEP_MS)[0] for run in runs])
        late = runs[0].traces["v"][STEP_MS / 2 :]
        return Responses(rates_hz, (late.max() - late.min()).to_numpy(float))


def levels_of(cell: RealCell) -> Levels:
    assert cell.calibration is not None
    task = Staircase(cell.calibration.column("cue_hz").tolist())
    circuit = self_connected(cell) + task.drives
    [run] = simulate([circuit], task.duration_ms, SOLVER, windows_ms=task.windows_ms, label=_label(cell))
    table = task.levels(run)
    return Levels(table["memory_hz"].to_numpy(), table["dendrites_up"].to_numpy())


def _label(cell: RealCell) -> str | None:
    """Name the progress bar of a run. Only the full cell's runs have one, as they are few and long."""
    return None if cell.reduction else "Running the full cell for comparison"


def _relative(found: np.ndarray, wanted: np.ndarray, least: float = 1.0) -> np.ndarray:
    return (found - wanted) / np.maximum(wanted, least)


def _largest(errors: np.ndarray) -> float:
    return float(np.abs(errors).max())
