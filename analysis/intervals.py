"""Confidence intervals over trials."""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.typing import ArrayLike

CONFIDENCE = 0.95


def mean_interval(values: ArrayLike) -> tuple[float, float, float]:
    """Give the mean of the finite values and Student's 95% interval, with NaN where values are too few."""
    finite = np.asarray(values, dtype=float)
    finite = finite[np.isfinite(finite)]
    if len(finite) < 2:
        return float(finite[0]) if len(finite) else np.nan, np.nan, np.nan
    return _around(float(finite.mean()), float(scipy.stats.sem(finite)), len(finite))


def share_interval(shares: ArrayLike) -> tuple[float, float, float]:
    """The mean of some trials' successes, each from 0 to 1, and Wilson's 95% interval for it."""
    share = float(np.asarray(shares).mean())
    spread = scipy.stats.norm.ppf((1 + CONFIDENCE) / 2) ** 2 / np.size(shares)
    half_width = np.sqrt(spread * share * (1 - share) + spread**2 / 4)
    low, high = np.clip(
        (share + spread / 2 + np.array([-half_width, half_width])) / (1 + spread), 0, 1
    ).round(12)
    return share, float(low), float(high)


def jackknife_interval(
    statistic: Callable[[np.ndarray], float], rows: np.ndarray
) -> tuple[float, float, float]:
    """A statistic of some trials, one in each row, and its 95% interval from leaving out each in turn."""
    count = len(rows)
    if count < 3:
        return statistic(rows) if count == 2 else np.nan, np.nan, np.nan
    left_out = [statistic(np.delete(rows, trial, axis=0)) for trial in range(count)]
    return _around(statistic(rows), float(np.sqrt(count - 1) * np.std(left_out)), count)


def _around(value: float, standard_error: float, count: int) -> tuple[float, float, float]:
    low, high = value + standard_error * np.array(scipy.stats.t.interval(CONFIDENCE, count - 1))
    return value, float(low), float(high)
