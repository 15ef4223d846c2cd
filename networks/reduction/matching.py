"""Fitting a reduced tree's channels, so that the cell fires at the rates of the full one.

A compartment that stands for several branches spikes as a whole, where they would one by one. Its channels
then pass another charge than theirs, which a few factors on their densities can make up for. The bAP that
reaches a site differs a little too, which moves its threshold; a factor on its cue makes up for that.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from dendmem.cells.reduction.reduction import Reduction
from dendmem.io.json_cache import JsonCache
from dendmem.mechanisms.build import cache_folder
from dendmem.networks.engine import parallel
from dendmem.networks.reduction.comparison import MAX_ERROR, Misses
from dendmem.progress import progress

# These are fitted on the cell of Mainen and Sejnowski 1996.
LEAK_MV = 10.0  # a shift of the leak's reversal by this counts as much as a factor of e on a density
PROBE = -0.05  # the change from which the slopes are taken
LONGEST_STEP = 0.15
RESTRAINT = 0.1  # a factor of e counts as this relative error
MOST_BAP_SLOPE = 0.1
CUE_STEP = 0.05  # of the logarithm of a cue's weight
CUE_TRIES = 3  # before the slopes are taken
STEPS = 10


class _Changes(NamedTuple):
    """The fitted changes to a reduced tree.

    `channels` has the shift of the leak's reversal, then the logarithms of the factors on the densities.
    `cues` has the logarithms of the factors on the cues.
    """

    channels: np.ndarray
    cues: np.ndarray

    def applied_to(self, reduction: Reduction) -> Reduction:
        factors = dict(zip(reduction.channels, np.exp(self.channels[1:]).tolist(), strict=True))
        tree = reduction.with_channels(factors, LEAK_MV * float(self.channels[0]))
        return tree.with_cues(np.exp(self.cues).tolist()) if self.cues.any() else tree

    def after(self, found: Misses, step: np.ndarray | float = 0.0) -> "_Changes":
        """Add a step to the channels, weaken the cue of each early site, and strengthen each late one's."""
        return _Changes(self.channels + step, self.cues - CUE_STEP * found.early)


def matched(reduction: Reduction, misses: Callable[[Reduction], Misses], key: str) -> Reduction:
    """Take steps of Broyden's method until every rate is within the limit. All ranks must call it.

    Args:
        reduction: The tree, with its channels as the full cell has them.
        misses: Gives a tree's errors.
        key: Names the cell and the tree. The cache keeps the result under it, as the next fit's start.

    Returns:
        The last tree tried, which the caller must still judge.
    """
    cache = JsonCache(cache_folder() / "reductions" / f"{key}.json", parallel.gather)
    changes = _first_changes(cache, reduction)
    found = misses(changes.applied_to(reduction))
    if _will_do(found):
        return changes.applied_to(reduction)
    with progress("Fitting the reduced tree's channels", CUE_TRIES + len(changes.channels) + STEPS) as bar:

        def measure(changes: _Changes) -> Misses:
            found = misses(changes.applied_to(reduction))
            bar.update(1)
            return found

        for _ in range(CUE_TRIES):
            if np.any(found.early):
                changes = changes.after(found)
                found = measure(changes)
        probes = changes.channels + PROBE * np.eye(len(changes.channels))
        slopes = np.column_stack([_slopes(found, measure(_Changes(probe, changes.cues))) for probe in probes])
        errors = np.nan_to_num(found.of_rates)
        for _ in range(STEPS):
            step = _step(slopes, errors, changes.channels)
            changes = changes.after(found, step)
            if _will_do(found := measure(changes)):
                cache.save(np.concatenate(changes).tolist())
                break
            expected = errors + slopes @ step
            errors = np.where(np.isnan(found.of_rates), expected, found.of_rates)
            slopes += np.outer(errors - expected, step) / (step @ step + 1e-12)
    return changes.applied_to(reduction)


def _will_do(found: Misses) -> bool:
    return bool(np.all(np.abs(found.of_rates) <= MAX_ERROR))


def _slopes(before: Misses, probed: Misses) -> np.ndarray:
    """Estimate the slopes of the rates' errors with respect to one channel.

    The slopes are 0 for a channel that shapes the bAP, so that the fit leaves it alone.
    """
    shapes_bap = np.abs((probed.of_baps - before.of_baps) / PROBE).max() > MOST_BAP_SLOPE
    return np.nan_to_num((probed.of_rates - before.of_rates) / PROBE) * (not shapes_bap)


def _step(slopes: np.ndarray, errors: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """Find a step towards small errors and restrained changes. All ranks use the first rank's step.

    The limit is on the greatest error, so the errors are cubed, which lets the greatest count for most.
    """

    def residuals(step: np.ndarray) -> np.ndarray:
        shares_of_limit = (errors + slopes @ step) / MAX_ERROR
        return np.append(MAX_ERROR * shares_of_limit**3, RESTRAINT * (changes + step))

    bounds = (-LONGEST_STEP, LONGEST_STEP)
    step = scipy.optimize.least_squares(residuals, np.zeros(len(changes)), bounds=bounds).x
    step[~slopes.any(axis=0)] = 0  # and not a rounding error
    return parallel.gather(step)[0]


def _first_changes(cache: JsonCache, reduction: Reduction) -> _Changes:
    """Load the changes that the last fit found, if they suit this tree; otherwise start from none."""
    channels = 1 + len(reduction.channels)
    changes = np.zeros(channels + len(reduction.sites))
    saved = cache.load(lambda content: np.array(content, dtype=float))
    if saved is not None and saved.shape == changes.shape and np.all(np.abs(saved) <= STEPS * LONGEST_STEP):
        changes = saved
    return _Changes(*np.split(changes, [channels]))
