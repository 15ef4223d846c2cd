"""Reducing a calibrated cell, and measuring what that costs against the full one."""

from dataclasses import replace
from functools import cache, partial
from typing import TypeVar

import numpy as np

from dendmem.cells import PublishedCell, ReconstructedCell
from dendmem.cells.blueprint import SectionPlan, build_sections
from dendmem.cells.nodes import Nodes
from dendmem.cells.reduction.reduction import LONGEST_MS, Reduction, reduce
from dendmem.cells.sections import Sections
from dendmem.errors import InputError
from dendmem.networks.calibration.staircase import Staircase
from dendmem.networks.circuit import Circuit
from dendmem.networks.engine import parallel
from dendmem.networks.engine.session import isolated
from dendmem.networks.engine.simulator import simulate
from dendmem.networks.network import Network
from dendmem.networks.parts import Drive, Population, Record
from dendmem.networks.recording import Recording
from dendmem.networks.solver import Solver
from dendmem.networks.stimuli import Current
from dendmem.networks.wiring import AutapseWiring

C = TypeVar("C", ReconstructedCell, PublishedCell)

MAX_ERROR = 0.05
MAX_BAP_ERROR, LEAST_BAP_MV = 0.1, 10.0  # a smaller bAP's error is judged against this
REFINEMENTS = (1, 0.4, 0.1)  # of the longest piece of cable, tried in turn
# Tried first for a model, and fitted on the Allen Scnn1a cell. A passive tree's margins are too narrow.
COARSER = (2, 1.5, 1.2)
STEP_MS, SITE_MV = 800.0, 70.0
SOLVER = Solver(dt=0.05, engine="neuron")


def reduced(cell: C) -> C:
    """The same cell on a small tree that keeps its soma, its axon and its sites. All ranks must call it.

    Args:
        cell: from `calibrated_cell` or `calibrated_model`.

    Its `reduction.errors` compare it with the full cell. If they are too large, that is an `InputError`.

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
    (rates_hz, baps_mv), levels_hz = _responses(full), cell.calibration.column("level_hz")
    measured_levels_hz = cache(partial(_levels_hz, full))
    for refinement in (*(COARSER if isinstance(full, PublishedCell) else ()), *REFINEMENTS):
        reduction = reduction_of(full, refinement * LONGEST_MS)
        if max(reduction.errors.values()) > MAX_ERROR:
            continue
        small = replace(full, reduction=reduction)
        (own_hz, own_mv), held_hz = _responses(small), _levels_hz(small)
        if _error(held_hz, levels_hz, 1) > MAX_ERROR:  # the cell may have been changed since its calibration
            levels_hz = measured_levels_hz()
        errors = reduction.errors | {
            "f-I curve": _error(own_hz, rates_hz, 1),
            "memory levels": _error(held_hz, levels_hz, 1),
        }
        bap = _error(own_mv, baps_mv, LEAST_BAP_MV)
        reduction = replace(reduction, errors=errors | {"bAP at the sites": bap})
        if max(errors.values()) <= MAX_ERROR and bap <= MAX_BAP_ERROR:
            return replace(full, reduction=reduction)
    raise InputError(
        f"{cell.tree.name} cannot be reduced faithfully: {reduction.summary()} The limits are "
        f"{MAX_ERROR:.0%}, and {MAX_BAP_ERROR:.0%} for the bAP. Use --dendrites sections."
    )


def reduction_of(cell: ReconstructedCell | PublishedCell, longest_ms: float = LONGEST_MS) -> Reduction:
    """From its impedances alone. The first rank's is used by all, as processors may round differently."""
    assert cell.calibration is not None
    sites = cell.calibration.sites
    if isinstance(cell, PublishedCell):
        model = cell.model
        places = [(model.dendrites[site.branch], site.x) for site in sites]
        found = reduce(model.sections, model.nodes, model.soma, places, model.defaults, longest_ms)
    else:
        plans = cell.membrane.plans(cell.tree)
        nodes = isolated(partial(_nodes_of, tuple(plans)))
        found = reduce(plans, nodes, 0, [(1 + site.branch, site.x) for site in sites], {}, longest_ms)
    return parallel.gather(found)[0]


def _nodes_of(plans: tuple[SectionPlan, ...]) -> Nodes:
    build_sections(plans, 0, sections := Sections("Tree"))
    return Nodes.of(sections.all)


def _error(found: np.ndarray, wanted: np.ndarray, least: float) -> float:
    return float(np.max(np.abs(found - wanted) / np.maximum(wanted, least)))


def _levels_hz(cell: ReconstructedCell | PublishedCell) -> np.ndarray:
    """The rate that it holds after each cue of its staircase."""
    assert cell.calibration is not None
    task = Staircase(cell.calibration.column("cue_hz").tolist())
    network = Network(replace(cell, noise=0), AutapseWiring((1.0,) * cell.usual_sites), task.stimuli)
    [run] = simulate([network], task.duration_ms, SOLVER, windows_ms=task.windows_ms, label=None)
    return task.levels(run)["memory_hz"].to_numpy()


def _responses(cell: ReconstructedCell | PublishedCell) -> tuple[np.ndarray, np.ndarray]:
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
    runs = simulate(circuits, STEP_MS, SOLVER, label=None)
    return np.array([run.interval_rate_hz(STEP_MS / 3, STEP_MS)[0] for run in runs]), _bap_mv(runs[0])


def _bap_mv(run: Recording) -> np.ndarray:
    """The range of each site's voltage, late in the firing."""
    late = run.traces["v"][STEP_MS / 2 :]
    return (late.max() - late.min()).to_numpy(float)
