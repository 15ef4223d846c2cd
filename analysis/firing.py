"""How fast and how irregularly cells fire."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from dendmem.analysis.reading import read_spikes
from dendmem.analysis.spikes import Labels, Spikes, check_all_cells, check_rows, with_labels

LEAST_SPIKES = 3  # for a CV, which needs two intervals


def rates(
    spikes: Any,
    start_ms: float | None = None,
    stop_ms: float | None = None,
    *,
    bin_ms: float = 50.0,
    by: Labels = None,
) -> pd.DataFrame:
    """Give the population's firing rate against time, averaged over cells and trials.

    Args:
        spikes: Anything that `read_spikes` takes or gives.
        start_ms: The start of the period, in ms; by default that of the trial.
        stop_ms: Its end, in ms; by default that of the trial.
        bin_ms: The width of a time bin, in ms.
        by: Labels of the trials, for each value of which there is a separate average.

    Returns:
        A row for each bin: any labels, its middle `time_ms`, `rate_hz`, the standard error over the trials
        `sem_hz`, and `silent_cells`, the number of cells without a spike in that bin of any trial.
    """
    spikes = read_spikes(spikes)
    check_all_cells(spikes, "The population's rate")
    counts = spikes.counts(start_ms, stop_ms, bin_ms)
    middles_ms = spikes.edges_ms(start_ms, stop_ms, bin_ms)[:-1] + bin_ms / 2
    tables = []
    for labels, trials in spikes.groups(by):
        by_trial = pd.DataFrame(1000 * counts[trials].mean(axis=2) / bin_ms)
        columns = {
            "time_ms": middles_ms,
            "rate_hz": by_trial.mean(),
            "sem_hz": by_trial.sem(),
            "silent_cells": (counts[trials].sum(axis=0) == 0).sum(axis=1),
        }
        tables.append(pd.DataFrame(labels | columns))
    return pd.concat(tables, ignore_index=True)


def tuning_curves(spikes: Any, start_ms: float, stop_ms: float, *, by: Labels = "cue_deg") -> pd.DataFrame:
    """Give each cell's mean rate in a period, for each value of a label of the trials.

    Args:
        spikes: Anything that `read_spikes` takes or gives.
        start_ms: The start of the period, in ms.
        stop_ms: Its end, in ms.
        by: The label, or several.

    Returns:
        A row for each value and cell: the labels, `cell`, `rate_hz`, the standard error over the trials
        `sem_hz`, the number of `trials`, and whether the cell was `silent` in all of them.
    """
    spikes = read_spikes(spikes)
    tables = []
    for labels, trials, mean, variance in _count_statistics(spikes, start_ms, stop_ms, by):
        hz_per_spike = 1000 / (stop_ms - start_ms)
        columns = {
            "cell": spikes.cells,
            "rate_hz": hz_per_spike * mean,
            "sem_hz": hz_per_spike * np.sqrt(variance / trials),
            "trials": trials,
            "silent": mean == 0,
        }
        tables.append(pd.DataFrame(labels | columns))
    return pd.concat(tables, ignore_index=True)


def cv(
    spikes: Any, start_ms: float | None = None, stop_ms: float | None = None, *, by: Labels = None
) -> pd.DataFrame:
    """Give the coefficient of variation of the interspike intervals: their SD over their mean.

    It is 0 for regular firing and 1 for a Poisson process. The SD divides by the number of intervals, as
    Elephant's does, so the CV of a few intervals comes out too low. A drifting rate raises it.

    Args:
        spikes: Anything that `read_spikes` takes or gives.
        start_ms: The start of the period, in ms; by default that of the trial.
        stop_ms: Its end, in ms; by default that of the trial.
        by: Labels of the trials that come first in the table, and whose values `plot` tells apart.

    Returns:
        A row for each trial and cell: `trial`, `cell`, the number of `spikes`, `cv`, whether the cell was
        `silent`, and the trial's labels. With fewer than three spikes the CV is empty.
    """
    spikes = read_spikes(spikes)
    names = spikes.label_names(by)
    check_rows(len(spikes.trials) * len(spikes.cells))
    if not math.isfinite(spikes.duration_ms):  # intervals need no more than a period that holds every spike
        times_ms = spikes.table["time_ms"].to_numpy()
        start_ms = float(times_ms.min(initial=0)) if start_ms is None else start_ms
        stop_ms = float(times_ms.max(initial=start_ms)) + 1 if stop_ms is None else stop_ms
    rows = spikes.between(*spikes.edges_ms(start_ms, stop_ms))
    keys = [rows["trial"], rows["cell"]]
    intervals_ms = rows["time_ms"].groupby(keys).diff().groupby(keys)
    every = pd.MultiIndex.from_product([spikes.trials["trial"], spikes.cells], names=["trial", "cell"])
    counts = intervals_ms.size().reindex(every, fill_value=0)
    ratios = (intervals_ms.std(ddof=0) / intervals_ms.mean()).reindex(every)
    columns = {"spikes": counts, "cv": ratios.where(counts >= LEAST_SPIKES), "silent": counts == 0}
    labels = spikes.trials.loc[spikes.trials.index.repeat(len(spikes.cells))]
    return with_labels(pd.DataFrame(columns).reset_index(), labels, names)


def fano_factor(
    spikes: Any, start_ms: float, stop_ms: float, *, by: Labels = None, unbiased: bool = False
) -> pd.DataFrame:
    """Give each cell's Fano factor: the variance of its spike count over trials, divided by the mean count.

    Args:
        spikes: Anything that `read_spikes` takes or gives.
        start_ms: The start of the counting window, in ms.
        stop_ms: Its end, in ms.
        by: Labels of the trials, such as the cue. Only trials with the same labels are compared.
        unbiased: Whether the variance of n trials divides by n - 1, so that a Poisson process gives 1 however
            few they are. By default it divides by n, as Elephant's does.

    Returns:
        A row for each group of trials and cell: any labels, `cell`, the number of `trials`, `mean_count`,
        `fano`, and whether the cell was `silent`. For a silent cell or a single trial, `fano` is empty.
    """
    spikes = read_spikes(spikes)
    tables = []
    for labels, trials, mean, variance in _count_statistics(spikes, start_ms, stop_ms, by):
        share = 1 if unbiased else (trials - 1) / trials
        columns = {
            "cell": spikes.cells,
            "trials": trials,
            "mean_count": mean,
            "fano": share * variance / np.where(mean > 0, mean, np.nan),
            "silent": mean == 0,
        }
        tables.append(pd.DataFrame(labels | columns))
    return pd.concat(tables, ignore_index=True)


def _count_statistics(
    spikes: Spikes, start_ms: float, stop_ms: float, by: Labels
) -> Iterator[tuple[dict[str, Any], int, np.ndarray, np.ndarray]]:
    """Yield each group's labels, its number of trials, and each cell's mean count and unbiased variance.

    Only the counts above zero are held, so that many cells in many trials fit in memory.
    """
    groups = list(spikes.groups(by))
    check_rows(len(groups) * len(spikes.cells))
    rows = spikes.between(*spikes.edges_ms(start_ms, stop_ms))
    counts = rows.groupby(["trial", "cell"]).size().reset_index(name="count")
    for labels, positions in groups:
        trials = len(positions)
        fired = counts[counts["trial"].isin(spikes.trials["trial"].iloc[positions])]
        cells = np.searchsorted(spikes.cells, fired["cell"])
        sums = np.bincount(cells, fired["count"], len(spikes.cells))
        squares = np.bincount(cells, fired["count"] ** 2, len(spikes.cells))
        variance = (trials * squares - sums**2) / (trials * (trials - 1) or np.nan)
        yield labels, trials, sums / trials, variance
