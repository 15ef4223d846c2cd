"""The weights at which a cell's sites flip at wanted input rates."""

from collections.abc import Sequence

import numpy as np

from dendmem.cells import Cell
from dendmem.errors import InputError
from dendmem.networks.network import Network
from dendmem.networks.simulator import simulate
from dendmem.networks.solver import Solver
from dendmem.networks.stimuli import Periodic
from dendmem.networks.wiring import Unconnected
from dendmem.progress import progress

SETTLE_MS = 200.0
HOLD_MS = 1400.0  # a threshold is a first passage, so it depends on this; it is the paper's dwell
WEIGHT_RANGE = (1 / 4, 4)
HALVINGS = 11  # which leave 0.14% of the weight, or about 0.2 Hz


def weights_for_thresholds(cell: Cell, thresholds_hz: Sequence[float]) -> tuple[float, ...]:
    """For each site, the least weight at which it goes up when it and the soma get its rate.

    Each site is tried alone, on its own copy of the cell, and found by bisection.
    """
    sites, end = len(thresholds_hz), SETTLE_MS + HOLD_MS
    low, high = (np.full(sites, bound) for bound in WEIGHT_RANGE)
    stimuli = [
        [Periodic(rate, SETTLE_MS, end), Periodic(rate, SETTLE_MS, end, target=k)]
        for k, rate in enumerate(thresholds_hz)
    ]
    with progress("Tuning the weights", HALVINGS) as bar:
        for _ in range(HALVINGS):
            middle = np.sqrt(low * high)
            copies = [Network(cell, Unconnected(tuple(middle)), trains) for trains in stimuli]
            recordings = simulate(copies, end, Solver(dt=0.1), windows_ms=[(end - 200, end)], label=None)
            up = np.array([recording.up[0, k] for k, recording in enumerate(recordings)])
            low, high = np.where(up, low, middle), np.where(up, middle, high)
            bar.update()
    for k in np.flatnonzero((low == WEIGHT_RANGE[0]) | (high == WEIGHT_RANGE[1])).tolist():
        raise InputError(
            f"No weight from {WEIGHT_RANGE[0]} to {WEIGHT_RANGE[1]} makes site {k + 1} flip at "
            f"{thresholds_hz[k]:g} Hz. Choose thresholds nearer the default ones."
        )
    return tuple(high.tolist())
