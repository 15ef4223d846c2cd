"""How much a read-out says about a stored value. Arrays have a row a value, and a column a trial."""

from collections.abc import Callable

import numpy as np
from scipy import stats

from dendmem.seeds import Streams

RESOLUTION_HZ = 0.99  # one spike in the read-out; rates closer than this count as equal
RELIABILITY = 0.95
SHUFFLES = 200


def bits(readouts: np.ndarray) -> float:
    """The mutual information of the stored value and the value decoded from the read-out.

    A trial is decoded as the value whose median over the other trials is nearest. Few trials inflate the
    result, so it is rescaled until shuffled read-outs give 0 and faultless ones give what they did.
    """
    values, trials = readouts.shape
    medians = np.transpose([np.median(np.delete(readouts, k, axis=1), axis=1) for k in range(trials)])
    decoded = np.abs(readouts[:, None, :] - medians).argmin(axis=1)
    rng = Streams(0).generator("shuffles")
    left = _equivocation(decoded)
    by_chance = np.mean(
        [_equivocation(rng.permutation(decoded.ravel()).reshape(values, -1)) for _ in range(SHUFFLES)]
    )
    return float(_entropy(decoded.ravel()) * max(0, 1 - left / by_chance)) if by_chance else 0.0


def levels(readouts: np.ndarray) -> float:
    """The longest chain of values in which each reads higher than the last in 95% of pairs of trials."""
    ordered = readouts[np.argsort(readouts.mean(axis=1))]
    higher = (ordered[:, None, :, None] - ordered[None, :, None, :] >= RESOLUTION_HZ).mean(axis=(2, 3))
    longest = np.ones(len(ordered))
    for k in range(1, len(ordered)):
        longest[k] += longest[:k].max(initial=0, where=higher[k, :k] >= RELIABILITY)
    return float(longest.max())


def interval(
    score: Callable[[np.ndarray], float], readouts: np.ndarray, least: float, most: float
) -> tuple[float, float, float]:
    """The score and the ends of its 95% interval, by the jackknife over trials."""
    trials = readouts.shape[1]
    measured = score(readouts)
    spread = np.std([score(np.delete(readouts, k, axis=1)) for k in range(trials)]) * np.sqrt(trials - 1)
    reach = stats.t.ppf(0.975, trials - 1) * spread
    return measured, max(least, measured - reach), min(most, measured + reach)


def _equivocation(decoded: np.ndarray) -> float:
    """The entropy of the decoded value that is left once the stored one is known."""
    return float(np.mean([_entropy(row) for row in decoded]))


def _entropy(labels: np.ndarray) -> float:
    counts = np.bincount(labels)
    shares = counts[counts > 0] / len(labels)
    return float(np.sum(shares * np.log2(1 / shares)))
