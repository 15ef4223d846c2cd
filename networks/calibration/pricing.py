"""Measuring what a calibration does to the resting cell, as a patch electrode would."""

from dataclasses import replace
from functools import partial

import numpy as np

from dendmem.cells import Calibration, Cell, PublishedCell, ReconstructedCell
from dendmem.cells.price import Price, RestingCell
from dendmem.networks.calibration.tuning import bisect
from dendmem.networks.circuit import Circuit
from dendmem.networks.electrodes import Current
from dendmem.networks.engine.side_by_side import SideBySide
from dendmem.networks.engine.simulator import simulate
from dendmem.networks.parts import Drive
from dendmem.networks.population import Population
from dendmem.networks.solver import Solver
from dendmem.units import MS_CM2_PER_NS_UM2

SOLVER = Solver(dt=0.1, engine="neuron")
SMALL_STEP_PA = 10.0
SETTLE_MS = 400.0
STEP_MS = 300.0
SAMPLE_MS = 0.2
THRESHOLD_MV = -50.0  # only for a first guess of the rheobase
RHEOBASE_RANGE = 8.0  # a factor to either side of that guess
HALVINGS = 6  # which leave 7%


def priced(cell: PublishedCell | ReconstructedCell, cores: SideBySide) -> Calibration:
    """Measure how calibration changes the resting cell, and return the calibration with that price.

    All ranks must call it.
    """
    found = cell.calibration
    assert found is not None
    without_current = replace(found, tonic_pa=0.0)
    cells: list[Cell] = [_as_given(cell), replace(cell, calibration=without_current, reduction=None)]  # type: ignore[arg-type]
    before, after = cores.call([partial(_at_rest, version) for version in cells])
    anatomy = cell.anatomy
    areas_um2 = [
        getattr(site, "area_um2", None)
        or anatomy.area_um2(site.branch, site.x, getattr(site, "length_um", None))
        for site in found.sites
    ]

    def densities(name: str) -> tuple[float, ...]:
        conductances_ns = [getattr(site, name, 0.0) for site in found.sites]
        return tuple((MS_CM2_PER_NS_UM2 * np.divide(conductances_ns, areas_um2)).tolist())

    price = Price(
        before, after, found.tonic_pa, densities("nmda_ns"), densities("kir_ns"), densities("gaba_b_ns")
    )
    return replace(found, price=price)


def _as_given(cell: PublishedCell | ReconstructedCell) -> Cell:
    if isinstance(cell, PublishedCell):
        return PublishedCell(cell.model)
    return replace(cell, calibration=replace(cell.calibration, tonic_pa=0.0, sites=()), reduction=None)


def _at_rest(cell: Cell) -> RestingCell:
    """Measure a cell's resting potential, input resistance, time constant and rheobase.

    The time constant is the time in which the remainder of the response to a small step falls from 1/e to
    1/e² of its peak.
    """
    alone = Circuit(Population("cell", cell, 1))

    def stepped(pa: float, start_ms: float) -> Circuit:
        return alone + Drive("cell", Current(pa / 1000, start_ms))

    circuits = [stepped(sign * SMALL_STEP_PA, SETTLE_MS) for sign in (1, -1)]
    up, down = simulate(circuits, SETTLE_MS + STEP_MS, SOLVER, trace_every_ms=SAMPLE_MS, label=None)
    if up.spike_counts(SETTLE_MS / 2, SETTLE_MS + STEP_MS)[0]:  # it fires by itself, or all but
        return RestingCell(None, None, None, 0.0)
    onset = round(SETTLE_MS / SAMPLE_MS)
    rest_mv = float(up.soma_mv[onset - 1, 0])
    response_mv = (up.soma_mv - down.soma_mv)[onset:, 0] / 2
    input_mohm = float(1000 * response_mv[-1] / SMALL_STEP_PA)
    first, second = (np.argmax(response_mv >= (1 - np.exp(-k)) * response_mv.max()) for k in (1, 2))

    def fires(pa: np.ndarray, *_: np.ndarray) -> np.ndarray:
        [run] = simulate([stepped(pa[0], SETTLE_MS / 2)], SETTLE_MS / 2 + STEP_MS, SOLVER, label=None)
        return run.spike_counts(SETTLE_MS / 2, run.duration_ms) > 0

    guess_pa = np.array([1000 * max(THRESHOLD_MV - rest_mv, 5) / abs(input_mohm)])
    [rheobase_pa] = bisect(fires, guess_pa / RHEOBASE_RANGE, guess_pa * RHEOBASE_RANGE, HALVINGS)
    time_constant_ms = float(SAMPLE_MS * (second - first))
    return RestingCell(
        rest_mv, input_mohm, time_constant_ms, None if np.isnan(rheobase_pa) else float(rheobase_pa)
    )
