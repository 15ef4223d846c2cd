"""Searching for the conductances, or the cues, at which a cell's sites flip as wanted."""

from collections.abc import Callable, Sequence

import numpy as np

from dendmem.cells import Cell
from dendmem.errors import CalibrationError, InputError
from dendmem.networks.circuit import Circuit
from dendmem.networks.engine.simulator import simulate
from dendmem.networks.parts import Drive, Projection
from dendmem.networks.population import Population
from dendmem.networks.site_rules import OpenLoop
from dendmem.networks.solver import Solver
from dendmem.networks.staircase import CELL, Staircase, self_connected
from dendmem.networks.stimuli import Periodic
from dendmem.progress import progress

SETTLE_MS = 200.0
DWELL_MS = 1400.0  # a threshold is a first passage, so it depends on the dwell; this is the paper's
WEIGHT_RANGE = (1 / 8, 8)
HALVINGS = 12  # which leave 0.1% of the weight, or about 0.2 Hz
# Groups that are tried in turn, of shifts in Hz: of the cue before the one that fails, and of that one.
CUE_SHIFTS_HZ = (
    [(0, -1), (0, 1)],
    [(0, -2), (0, 2), (-1, 0), (1, 0)],
    [(before, shift) for before in (-2, -1, 1, 2) for shift in (-2, -1, 1)],
)


def bisect(
    enough: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray],
    low: np.ndarray,
    high: np.ndarray,
    halvings: int,
    *,
    least_will_do: bool = False,
) -> np.ndarray:
    """Find, for several positive quantities at once, the least that are `enough(middle, low, high)`.

    A quantity comes back as NaN if no value was enough, and unless `least_will_do` also if every one was.
    """
    first_low = low
    first_high = high
    for _ in range(halvings):
        middle = np.sqrt(low * high)
        passed = enough(middle, low, high)
        low = np.where(passed, low, middle)
        high = np.where(passed, middle, high)
    return np.where(((low == first_low) & (not least_will_do)) | (high == first_high), np.nan, high)


def weights_for_thresholds(
    cell: Cell,
    thresholds_hz: Sequence[float],
    cues_hz: Sequence[float],
    dt: float = 0.1,
    dwell_ms: float = DWELL_MS,
) -> tuple[float, ...]:
    """Find the least weight at which each site goes up when it gets its rate, and the soma its cue.

    Each site is tried alone, on its own copy of the cell.
    """
    end_ms = SETTLE_MS + dwell_ms
    stimuli = [
        [
            Drive(CELL, Periodic(cue_hz, SETTLE_MS, end_ms)),
            Drive(CELL, Periodic(rate_hz, SETTLE_MS, end_ms), target=k),
        ]
        for k, (rate_hz, cue_hz) in enumerate(zip(thresholds_hz, cues_hz, strict=True))
    ]

    def goes_up(weights: np.ndarray, *_: np.ndarray) -> np.ndarray:
        alone = Circuit(Population(CELL, cell, 1), Projection(CELL, CELL, OpenLoop(weights), target="sites"))
        copies = [alone + drives for drives in stimuli]
        recordings = simulate(copies, end_ms, Solver(dt=dt), windows_ms=[(end_ms - 200, end_ms)], label=None)
        bar.update()
        return np.diag([recording.up[0] for recording in recordings])

    with progress("Tuning the weights", HALVINGS) as bar:
        low, high = (np.full(len(stimuli), bound) for bound in WEIGHT_RANGE)
        weights = bisect(goes_up, low, high, HALVINGS)
    if failed := np.flatnonzero(np.isnan(weights)).tolist():
        k = failed[0]
        raise InputError(
            f"No weight from {WEIGHT_RANGE[0]} to {WEIGHT_RANGE[1]} makes site {k + 1} flip at "
            f"{thresholds_hz[k]:g} Hz. Choose thresholds nearer the default ones."
        )
    return tuple(weights.tolist())


def cues_for_one_level_each(cell: Cell, cues_hz: np.ndarray, solver: Solver) -> np.ndarray:
    """Shift those cues of a staircase that recruit no site of a self-connected cell, or two.

    What a regular cue recruits depends on where it falls between the cell's own spikes, so any change to the
    cell can upset one. Raises `CalibrationError` if no small shift helps.
    """

    def levels_climbed(candidates_hz: list[np.ndarray]) -> list[int]:
        tasks = [Staircase(rates_hz.tolist()) for rates_hz in candidates_hz]
        circuits = [self_connected(cell) + task.drives for task in tasks]
        runs = simulate(circuits, tasks[0].duration_ms, solver, windows_ms=tasks[0].windows_ms, label=None)
        return [int(np.cumprod(run.up.sum(axis=1) == 1 + np.arange(len(cues_hz))).sum()) for run in runs]

    with progress("Tuning the cues", len(cues_hz)) as bar:
        [climbed] = levels_climbed([cues_hz])
        bar.update(climbed)
        while climbed < len(cues_hz):
            for shifts_hz in CUE_SHIFTS_HZ:
                places = np.arange(len(cues_hz)) == [[climbed - 1], [climbed]]
                candidates_hz = list(cues_hz + np.array(shifts_hz) @ places)
                reached = levels_climbed(candidates_hz)
                if max(reached) > climbed:
                    break
            else:
                reason = f"no cue near {cues_hz[climbed]:g} Hz recruits site {climbed + 1} alone"
                raise CalibrationError(
                    f"The cell climbs {climbed} levels: {reason}. Use fewer --sites, or give --amplitudes.",
                    climbed,
                    reason,
                )
            bar.update(max(reached) - climbed)
            cues_hz = candidates_hz[int(np.argmax(reached))]
            climbed = max(reached)
    return cues_hz
