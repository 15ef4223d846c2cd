"""Reducing a calibrated cell, and measuring what that costs against the full one."""

from dataclasses import replace
from functools import cache, partial
from typing import TypeVar

import numpy as np

from dendmem.cells import PublishedCell, ReconstructedCell
from dendmem.cells.calibration import CorticalCalibration
from dendmem.cells.nodes import Nodes
from dendmem.cells.reduction.reduction import LONGEST_MS, Reduction, reduce
from dendmem.errors import InputError
from dendmem.networks.calibration.search import SOLVER
from dendmem.networks.calibration.staircase import Staircase, self_connected
from dendmem.networks.calibration.workbench import Workbench
from dendmem.networks.circuit import Circuit
from dendmem.networks.electrodes import Current
from dendmem.networks.engine import parallel
from dendmem.networks.engine.simulator import simulate
from dendmem.networks.interventions import Record
from dendmem.networks.parts import Drive
from dendmem.networks.population import Population
from dendmem.networks.recording import Recording

C = TypeVar("C", ReconstructedCell, PublishedCell)

MAX_ERROR = 0.05
MAX_BAP_ERROR = 0.1
LEAST_BAP_MV = 10.0  # a smaller bAP's error is judged against this
REFINEMENTS = (1, 0.4, 0.1)  # of the longest piece of cable, tried in turn
# Tried first for a model, and fitted on the Allen Scnn1a cell. A passive tree's margins are too narrow.
COARSER = (2, 1.5, 1.2)
# Kept besides for a model's dendritic channels, tried in turn. The first is fitted on Hay's cell.
ACTIVE_NODES = (30, 20, 25, 35, 40, 50, 60, 80)
REDUCED_FROM_SEGMENTS = 200
MOST_KEPT = 0.6  # of a model's segments, if a reduced tree is to be worth searching on
BAP = "bAP at the sites"
STEP_MS = 800.0
SITE_MV = 70.0


def reduced(cell: C) -> C:
    """Put a cell on a small tree that keeps its soma, its axon and its sites. All ranks must call it.

    Args:
        cell: What `calibrated_cell` or `calibrated_model` returned.

    Returns:
        The reduced cell. Its `reduction.errors` compare it with the full one; if they would be too large,
        that is an `InputError`.

    >>> fast = reduced(calibrated_model("synthetic"))  # doctest: +SKIP
    """
    if not isinstance(cell, ReconstructedCell | PublishedCell) or cell.calibration is None:
        raise InputError("Only a calibrated tree or model can be reduced. The paper's cell has `lumped()`.")
    if isinstance(cell, PublishedCell) and cell.model.links:
        raise InputError(
            f"{cell.model.name} has POINTERs or connections to itself, which a reduced tree would lose. "
            "Use --dendrites sections."
        )
    full: C = replace(cell, reduction=None)
    responses = _responses(full)
    levels_hz = cell.calibration.column("level_hz")
    measured_levels_hz = cache(partial(_levels_hz, full))
    for refinement, active in _trees_to_try(full):
        reduction = reduction_of(full, refinement * LONGEST_MS, active)
        if not _is_within_limits(reduction.errors):
            continue
        small = replace(full, reduction=reduction)
        reduction = replace(reduction, errors=reduction.errors | _firing_errors(small, responses))
        if not _is_within_limits(reduction.errors):
            continue
        if isinstance(cell.calibration, CorticalCalibration):  # whose levels need a whole noisy pool
            return replace(full, reduction=reduction)
        held_hz = _levels_hz(small)
        if _error(held_hz, levels_hz, 1) > MAX_ERROR:  # the cell may have been changed since its calibration
            levels_hz = measured_levels_hz()
        errors = reduction.errors | {"memory levels": _error(held_hz, levels_hz, 1)}
        reduction = replace(reduction, errors=errors)
        if _is_within_limits(errors):
            return replace(full, reduction=reduction)
    raise InputError(
        f"{cell.tree.name} cannot be reduced faithfully: {reduction.summary()} The limits are "
        f"{MAX_ERROR:.0%}, and {MAX_BAP_ERROR:.0%} for the bAP. Use --dendrites sections."
    )


def for_searching(cell: PublishedCell, bench: Workbench) -> PublishedCell:
    """A large cell on a reduced tree, if one has its impedances and, given sites, fires as it does."""
    if cell.model.segments < REDUCED_FROM_SEGMENTS or cell.model.links:
        return cell
    reduction = reduction_of(cell, LONGEST_MS, ACTIVE_NODES[0])
    if reduction.segments > MOST_KEPT * cell.model.segments or not _is_within_limits(reduction.errors):
        return cell
    small = replace(cell, reduction=reduction)
    errors = _firing_errors(small, _responses(cell, bench)) if cell.usual_sites else {}
    return small if _is_within_limits(errors) else cell


def _is_within_limits(errors: dict[str, float]) -> bool:
    return all(error <= (MAX_BAP_ERROR if name == BAP else MAX_ERROR) for name, error in errors.items())


def _firing_errors(
    small: ReconstructedCell | PublishedCell, wanted: tuple[np.ndarray, np.ndarray]
) -> dict[str, float]:
    rates_hz, baps_mv = _responses(small)
    return {"f-I curve": _error(rates_hz, wanted[0], 1), BAP: _error(baps_mv, wanted[1], LEAST_BAP_MV)}


def _trees_to_try(cell: ReconstructedCell | PublishedCell) -> list[tuple[float, int]]:
    if isinstance(cell, ReconstructedCell):
        return [(refinement, 0) for refinement in REFINEMENTS]
    return [
        *((refinement, 0) for refinement in (*COARSER, *REFINEMENTS)),
        *((1, count) for count in ACTIVE_NODES),
    ]


def reduction_of(
    cell: ReconstructedCell | PublishedCell, longest_ms: float = LONGEST_MS, active: int = 0
) -> Reduction:
    """From its impedances alone. The first rank's is used by all, as processors may round differently."""
    sites = cell.calibration.sites if cell.calibration else ()
    if isinstance(cell, PublishedCell):
        model = cell.model
        places = [(model.dendrites[site.branch], site.x) for site in sites]
        found = reduce(model.sections, model.nodes, model.soma, places, model.defaults, longest_ms, active)
    else:
        plans = cell.membrane.plans(cell.tree)
        nodes = Nodes.of_plans(plans)
        found = reduce(plans, nodes, 0, [(1 + site.branch, site.x) for site in sites], {}, longest_ms)
    return parallel.gather(found)[0]


def _error(found: np.ndarray, wanted: np.ndarray, least: float) -> float:
    return float(np.max(np.abs(found - wanted) / np.maximum(wanted, least)))


def _levels_hz(cell: ReconstructedCell | PublishedCell) -> np.ndarray:
    """The rate that it holds after each cue of its staircase."""
    assert cell.calibration is not None
    task = Staircase(cell.calibration.column("cue_hz").tolist())
    circuit = self_connected(replace(cell, noise=0)) + task.drives
    [run] = simulate([circuit], task.duration_ms, SOLVER, windows_ms=task.windows_ms, label=None)
    return task.levels(run)["memory_hz"].to_numpy()


def _responses(
    cell: ReconstructedCell | PublishedCell, bench: Workbench | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Rates under the current that 2 to all of the sites would give, and the height of a bAP at each site."""
    assert cell.calibration is not None
    site_na = SITE_MV * cell.calibration.column("drive_ns").mean() / 1000
    counts = sorted({2, 1 + cell.usual_sites // 2, max(cell.usual_sites, 2)})
    circuits = [
        Circuit(
            Population("cell", replace(cell, noise=0), 1),
            Drive("cell", Current(count * site_na, 0, STEP_MS)),
            Record("v", "cell", target="sites", every_ms=0.1),
        )
        for count in counts
    ]
    if bench:
        runs = bench.simulate(circuits, STEP_MS, [SOLVER] * len(circuits))
    else:
        runs = simulate(circuits, STEP_MS, SOLVER, label=None)
    return np.array([run.interval_rate_hz(STEP_MS / 3, STEP_MS)[0] for run in runs]), _bap_mv(runs[0])


def _bap_mv(run: Recording) -> np.ndarray:
    """The range of each site's voltage, late in the firing."""
    late = run.traces["v"][STEP_MS / 2 :]
    return (late.max() - late.min()).to_numpy(float)
