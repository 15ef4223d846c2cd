"""Settling on the sites of a published model: as many of those asked for as it can hold levels with."""

from dataclasses import replace

from dendmem.cells import PublishedCell, PublishedModel
from dendmem.cells.calibration import CalibrationKey, ModelCalibration
from dendmem.cells.published.places import Candidates
from dendmem.networks.calibration.excitability import least_current, steady_rate_hz
from dendmem.networks.calibration.model_search import (
    ADAPTED_MS,
    DOWN_FALL_MV,
    READ_MS,
    UP_RISE_MV,
    ModelSearch,
    first_guess,
    rough_solver,
)
from dendmem.networks.calibration.reducing import for_searching
from dendmem.networks.calibration.search import FIRST_LEVEL_HZ, SOLVER, SiteError, cue_rates_hz
from dendmem.networks.calibration.staircase import Staircase
from dendmem.networks.calibration.workbench import Workbench, workbench
from dendmem.networks.circuit import Circuit
from dendmem.networks.electrodes import Current
from dendmem.networks.parts import Drive
from dendmem.networks.population import Population
from dendmem.progress import note

METHOD = 5  # raise it when the same inputs would give another calibration; cached ones are then redone
WANTED_STEP_HZ = 3.0
FIRST_STEP_MV = 8.0  # times the input conductance, the first step in the search for the rheobase
NEW_CHOICES = 2  # after that, a site that fails is left out and not replaced
SEARCH_MS = 150_000  # about as much is simulated before the full tree's staircase; the bar starts from it


def calibrate_model(model: PublishedModel, key: CalibrationKey) -> ModelCalibration:
    """Choose and calibrate the sites of a published model. All ranks must call it.

    If the calibration has fewer sites than the key asks for, perhaps none, its `limit` says why.
    """
    count = int(key.sites)
    named = key.branches
    made_for = key.as_saved()
    candidates = Candidates(model, key.region)
    places = candidates.named(named) if named else []
    with workbench(model.name, METHOD, made_for) as bench:
        first_level_pa, drive_ns = _excitability(model, count, bench)
        limit = f"no tonic current makes it fire at {FIRST_LEVEL_HZ:g} Hz"
        failed: set[int] = set()
        choices = 0
        if first_level_pa is not None and not named:
            places = candidates.choose(count, drive_ns)
            limit = f"only {len(places)} places on its dendrites are far enough apart and drive the soma"
        while first_level_pa is not None and places:
            try:
                guess = PublishedCell(model, first_guess(model, places, first_level_pa))
                found = _search(guess, bench, max(abs(first_level_pa), FIRST_STEP_MV * model.input_ns))
                return replace(found, made_for=made_for, limit=limit if len(places) < count else "")
            except SiteError as error:
                limit = error.describe([place.branch for place in places])
                note(f"{model.name}: {limit}; trying again.")
                left = [place for k, place in enumerate(places) if k not in error.sites]
                if error.blocks:
                    left = places[: error.sites[0]]
                elif not named and choices < NEW_CHOICES:
                    choices += 1
                    drive_ns = 1.6 * max(places[k].drive_ns for k in error.sites) if error.weak else drive_ns
                    failed |= set() if error.weak else {places[k].branch for k in error.sites}
                    others = candidates.choose(len(places), drive_ns, failed)
                    left = max(left, others if others != places else [], key=len)
                places = left
    return ModelCalibration(
        morphology=model.name,
        made_for=made_for,
        input_ns=model.input_ns,
        tonic_pa=0,
        cue_ns=0,
        sites=(),
        limit=limit,
    )


def _search(cell: PublishedCell, bench: Workbench, rheobase_pa: float) -> ModelCalibration:
    """Search on a reduced tree if there is one, and again on the full tree if that fails the task."""
    search = ModelSearch(for_searching(cell, bench), bench, rheobase_pa)
    try:
        search.run()
    except SiteError:
        if not (search.cell.reduction and search.has_tried_full_tree):
            raise
        note(f"{cell.model.name} differs too much from its reduced tree; searching on the full one.")
        search = ModelSearch(cell, bench, rheobase_pa)
        search.run()
    return search.found


def _excitability(model: PublishedModel, sites: int, bench: Workbench) -> tuple[float | None, float]:
    """Find the current that gives the bare cell its first level, and the drive that a site needs."""
    cell = for_searching(PublishedCell(model), bench)
    staircase_ms = Staircase(cue_rates_hz(sites).tolist()).duration_ms
    bench.bar.total = (SEARCH_MS * cell.compartments(0) + staircase_ms * model.segments) / SOLVER.dt
    end_ms = ADAPTED_MS + READ_MS
    rates_hz: dict[float, float] = {}

    def rate_at(pa: float) -> float:
        circuit = Circuit(Population("cell", cell, 1), Drive("cell", Current(pa / 1000, 0, end_ms)))
        [run] = bench.simulate([circuit], end_ms, [rough_solver(cell)])
        rates_hz[pa] = steady_rate_hz(run, ADAPTED_MS, end_ms)
        return rates_hz[pa]

    step_pa = FIRST_STEP_MV * model.input_ns
    first_pa = least_current(rate_at, FIRST_LEVEL_HZ, step_pa, step_pa, step_pa / 2)
    if first_pa is None:
        return None, 0.0
    more_pa = max(first_pa / 2, step_pa)
    if (gain_hz := rate_at(first_pa + more_pa) - rates_hz[first_pa]) <= 0:
        return first_pa, 0.0  # it blocks so soon that the weakest sites are the best
    return first_pa, WANTED_STEP_HZ / gain_hz * more_pa / (UP_RISE_MV + DOWN_FALL_MV)
