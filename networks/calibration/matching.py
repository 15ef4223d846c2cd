"""Fitting a reduced tree's channels, so that the cell fires at the rates of the full one.

A compartment that stands for several branches spikes as a whole, where they would one by one. Its channels
then pass another charge than theirs, which a few factors on their densities can make up for.
"""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from dendmem.cells.reduction.reduction import Reduction
from dendmem.io.run_folder import write_atomically
from dendmem.launcher import is_first_rank
from dendmem.mechanisms.build import cache_folder
from dendmem.networks.calibration.comparison import MAX_ERROR, Misses
from dendmem.networks.engine import parallel
from dendmem.progress import progress

# These are fitted on the cell of Mainen and Sejnowski 1996.
LEAK_MV = 10.0  # a shift of the leak's reversal by this counts as much as a factor of e on a density
PROBE = -0.05  # the change from which the slopes are taken
LONGEST_STEP = 0.15
RESTRAINT = 0.1  # a factor of e counts as this relative error
MOST_BAP_SLOPE = 0.1
STEPS = 10


def matched(reduction: Reduction, misses: Callable[[Reduction], Misses], key: str) -> Reduction:
    """Take steps of Broyden's method until every rate is within the limit. All ranks must call it.

    Args:
        reduction: The tree, with its channels as the full cell has them.
        misses: Gives a tree's errors.
        key: Names the cell and the tree. The cache keeps the result under it, as the next fit's start.

    Returns:
        The last tree tried, which the caller must still judge.
    """
    names = reduction.channels

    def tree_at(changes: np.ndarray) -> Reduction:
        factors = dict(zip(names, np.exp(changes[1:]).tolist(), strict=True))
        return reduction.with_channels(factors, LEAK_MV * float(changes[0]))

    changes = _remembered(key, 1 + len(names))
    first = misses(tree_at(changes))
    if _will_do(first):
        return tree_at(changes)
    with progress("Fitting the reduced tree's channels", len(changes) + STEPS) as bar:

        def measure(changes: np.ndarray) -> Misses:
            found = misses(tree_at(changes))
            bar.update(1)
            return found

        probes = changes + PROBE * np.eye(len(changes))
        slopes = np.column_stack([_slopes(first, measure(probe)) for probe in probes])
        errors = np.nan_to_num(first.of_rates)
        for _ in range(STEPS):
            step = _step(slopes, errors, changes)
            changes = changes + step
            if _will_do(found := measure(changes)):
                _remember(key, changes)
                break
            expected = errors + slopes @ step
            errors = np.where(np.isnan(found.of_rates), expected, found.of_rates)
            slopes += np.outer(errors - expected, step) / (step @ step + 1e-12)
    return tree_at(changes)


def _will_do(found: Misses) -> bool:
    return bool(np.all(np.abs(found.of_rates) <= MAX_ERROR))


def _slopes(before: Misses, probed: Misses) -> np.ndarray:
    """Of the rates' errors. They are 0 for a channel that shapes the bAP, so that it is left alone."""
    shapes_bap = np.abs((probed.of_baps - before.of_baps) / PROBE).max() > MOST_BAP_SLOPE
    return np.nan_to_num((probed.of_rates - before.of_rates) / PROBE) * (not shapes_bap)


def _step(slopes: np.ndarray, errors: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """Towards the least squares of the errors and of the restrained changes, as the first rank finds it."""
    matrix = np.vstack([slopes, RESTRAINT * np.eye(len(changes))])
    step = np.linalg.lstsq(matrix, -np.append(errors, RESTRAINT * changes), rcond=None)[0]
    step[~slopes.any(axis=0)] = 0  # and not a rounding error
    return parallel.gather(step * LONGEST_STEP / max(LONGEST_STEP, np.abs(step).max()))[0]


def _remembered(key: str, count: int) -> np.ndarray:
    changes = np.zeros(count)
    with suppress(OSError, ValueError, TypeError):  # a damaged file costs only time
        saved = np.array(json.loads(_file(key).read_bytes()), dtype=float)
        if saved.shape == changes.shape and np.all(np.abs(saved) <= STEPS * LONGEST_STEP):
            changes = saved
    return parallel.gather(changes)[0]


def _remember(key: str, changes: np.ndarray) -> None:
    if is_first_rank():
        with suppress(OSError):
            write_atomically(_file(key), json.dumps(changes.tolist()).encode())


def _file(key: str) -> Path:
    return cache_folder() / "reductions" / f"{key}.json"
