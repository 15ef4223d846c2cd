"""How much a read-out says about a stored value. Arrays have a row a value, and a column a trial."""

from collections.abc import Callable

import numpy as np

RESOLUTION_HZ = 0.99  # one spike in the read-out; rates closer than this count as equal
RELIABILITY = 0.95
RESAMPLES = 400


def bits(readouts: np.ndarray) -> float:
    """The mutual information of the stored value and the one whose median read-out is nearest.

    It carries the correction of Miller and Madow for the few trials.
    """
    values = len(readouts)
    distances = np.abs(readouts[:, :, None] - np.median(readouts, axis=1))
    counts = np.array([np.bincount(row, minlength=values) for row in distances.argmin(axis=2)])
    information = _entropy(counts.sum(axis=0)) + _entropy(counts.sum(axis=1)) - _entropy(counts)
    return float(np.clip(information, 0, np.log2(values)))


def levels(readouts: np.ndarray) -> float:
    """The longest chain of values in which each reads higher than the last in 95% of pairs of trials."""
    ordered = readouts[np.argsort(readouts.mean(axis=1))]
    higher = (ordered[:, None, :, None] - ordered[None, :, None, :] >= RESOLUTION_HZ).mean(axis=(2, 3))
    longest = np.ones(len(ordered))
    for k in range(1, len(ordered)):
        longest[k] += longest[:k].max(initial=0, where=higher[k, :k] >= RELIABILITY)
    return float(longest.max())


def interval(
    score: Callable[[np.ndarray], float], readouts: np.ndarray, rng: np.random.Generator
) -> tuple[float, float, float]:
    """The score and the ends of its 95% interval, from resampling each value's trials."""
    picks = rng.integers(readouts.shape[1], size=(RESAMPLES, *readouts.shape))
    low, high = np.percentile(
        [score(np.take_along_axis(readouts, pick, axis=1)) for pick in picks], [2.5, 97.5]
    )
    measured = score(readouts)
    return measured, min(low, measured), max(high, measured)


def _entropy(counts: np.ndarray) -> float:
    seen, total = counts[counts > 0], counts.sum()
    return float(-np.sum(seen / total * np.log2(seen / total)) + (len(seen) - 1) / (2 * total * np.log(2)))
