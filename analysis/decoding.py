"""The angle that a population holds, and how it wanders and is biased."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from dendmem.analysis.intervals import jackknife_interval, mean_interval
from dendmem.analysis.reading import read_spikes
from dendmem.analysis.spikes import Labels, Spikes, check_all_cells, with_labels
from dendmem.circular import offset
from dendmem.errors import InputError

PREVIOUS = "previous_deg"
NO_DIRECTION = 1e-9  # the amplitude, in Hz, of activity that is the same all round


def decode(
    spikes: Any,
    start_ms: float | None = None,
    stop_ms: float | None = None,
    *,
    bin_ms: float | None = None,
    by: Labels = None,
) -> pd.DataFrame:
    """Give the angle and the amplitude of the population's activity.

    They are the phase and the amplitude of a cosine that is fitted to the rates against the cells' preferred
    angles. For cells that lie evenly round a ring, that phase is the direction of the population vector.

    Args:
        spikes: Anything that `read_spikes` takes or gives.
        start_ms: The start of the period, in ms; by default that of the trial.
        stop_ms: Its end, in ms; by default that of the trial.
        bin_ms: The width of a time bin, in ms; by default the period is one bin.
        by: Labels of the trials that come first in the table, and whose values `plot` tells apart.

    Returns:
        A row for each trial and bin: `trial`, its middle `time_ms`, `decoded_deg` from 0 to 360,
        `amplitude_hz`, the number of `silent_cells`, and the trial's labels. If one is `cue_deg`, `error_deg`
        is the decoded angle's signed distance from it. A bin without spikes has no angle.
    """
    spikes = read_spikes(spikes)
    names = spikes.label_names(by)
    table = _decoded(spikes, start_ms, stop_ms, bin_ms)
    labels = spikes.trials.loc[spikes.trials.index.repeat(len(table) // len(spikes.trials))]
    return with_labels(table, labels, names)


def _decoded(
    spikes: Spikes, start_ms: float | None, stop_ms: float | None, bin_ms: float | None = None
) -> pd.DataFrame:
    check_all_cells(spikes, "Decoding an angle")
    radians = np.radians(spikes.angles_deg)
    design = np.column_stack([np.ones(len(radians)), np.cos(radians), np.sin(radians)])
    if np.linalg.matrix_rank(design) < 3:
        raise InputError("An angle needs cells with three or more preferred angles. Give more `cells`.")
    edges_ms = spikes.edges_ms(start_ms, stop_ms, bin_ms)
    counts = spikes.counts(start_ms, stop_ms, bin_ms).reshape(-1, len(radians))
    _, cosine, sine = np.linalg.pinv(design) @ counts.T * 1000 / (edges_ms[1] - edges_ms[0])
    amplitudes_hz = np.hypot(cosine, sine)
    angles_deg = np.degrees(np.arctan2(sine, cosine)).round(9) % 360
    bins = len(edges_ms) - 1
    table = pd.DataFrame(
        {
            "trial": np.repeat(spikes.trials["trial"].to_numpy(), bins),
            "time_ms": np.tile((edges_ms[:-1] + edges_ms[1:]) / 2, len(spikes.trials)),
            "decoded_deg": np.where(amplitudes_hz > NO_DIRECTION, angles_deg, np.nan),
            "amplitude_hz": amplitudes_hz,
            "silent_cells": (counts == 0).sum(axis=1),
        }
    )
    if "cue_deg" in spikes.trials:
        table["error_deg"] = offset(table["decoded_deg"], np.repeat(_angles_of(spikes, "cue_deg"), bins), 360)
    return table


def diffusion(
    spikes: Any, start_ms: float, stop_ms: float, *, bin_ms: float = 250.0, by: Labels = None
) -> pd.DataFrame:
    """Give the variance of the decoded angle over trials against the delay, and the diffusion coefficient.

    The coefficient D is half the slope of a straight line, variance = constant + 2·D·t. The constant takes up
    the noise of the read-out. The angle is measured from the label `cue_deg`, or without it from the first
    bin's. A trial with a bin that has no angle is left out.

    Args:
        spikes: Anything that `read_spikes` takes or gives, with two trials or more.
        start_ms: The start of the delay, in ms.
        stop_ms: Its end, in ms.
        bin_ms: The width of a time bin, in ms.
        by: Labels of the trials, for each value of which there is a separate fit.

    Returns:
        A row for each bin: `delay_ms` from `start_ms` to its middle, `variance_deg2`, the `trials` that were
        used, the `lost_trials` that were not, and the mean number of `silent_cells`. Every row has D as
        `diffusion_deg2_per_s`, with the ends `low` and `high` of its 95% interval, by a jackknife over
        trials. The labels of `by` come first, and any others that have one value in each group last.
    """
    spikes = read_spikes(spikes)
    decoded = _decoded(spikes, start_ms, stop_ms, bin_ms)
    if len(spikes.trials) < 2 or decoded["time_ms"].nunique() < 3:
        raise InputError("Diffusion needs two trials and three bins. Give more trials, or a shorter bin_ms.")
    return _for_each_group(spikes, by, decoded, lambda rows: _diffusion(rows, start_ms))


def _diffusion(decoded: pd.DataFrame, start_ms: float) -> pd.DataFrame:
    delays_ms = decoded["time_ms"].unique() - start_ms
    has_cues = "error_deg" in decoded
    paths_deg = decoded["error_deg" if has_cues else "decoded_deg"].to_numpy().reshape(-1, len(delays_ms))
    paths_deg = np.unwrap(paths_deg[np.isfinite(paths_deg).all(axis=1)], period=360)
    if not has_cues:
        paths_deg -= paths_deg[:, :1]
    fitted = slice(0 if has_cues else 1, None)  # the first bin, measured from itself, has no noise

    def coefficient(rows_deg: np.ndarray) -> float:
        variances = rows_deg.var(axis=0, ddof=1)
        return float(np.polyfit(delays_ms[fitted] / 1000, variances[fitted], 1)[0] / 2)

    value, low, high = jackknife_interval(coefficient, paths_deg)
    return pd.DataFrame(
        {
            "delay_ms": delays_ms,
            "variance_deg2": pd.DataFrame(paths_deg).var(),
            "trials": len(paths_deg),
            "lost_trials": decoded["trial"].nunique() - len(paths_deg),
            "silent_cells": decoded.groupby("time_ms")["silent_cells"].mean().to_numpy(),
            "diffusion_deg2_per_s": value,
            "low": low,
            "high": high,
        }
    )


def bias(
    spikes: Any,
    start_ms: float,
    stop_ms: float,
    *,
    towards: str = "distractor_deg",
    bin_deg: float = 30.0,
    by: Labels = None,
) -> pd.DataFrame:
    """Give the error of the decoded angle towards another stimulus, against that one's distance from the cue.

    Args:
        spikes: Anything that `read_spikes` takes or gives. Its trials need the label `cue_deg`.
        start_ms: The start of the read-out, in ms.
        stop_ms: Its end, in ms.
        towards: The label with the other stimulus's angle. "previous_deg" gives the serial bias; unless the
            trials have that label, it is the cue of the trial whose number is lower by one, whether or
            not `where` has kept that trial.
        bin_deg: Distances are rounded to a multiple of this, in degrees.
        by: Labels of the trials, for each value of which there is a separate curve.

    Returns:
        A row for each `distance_deg`: the mean `bias_deg`, which is positive for attraction, the ends `low`
        and `high` of its 95% interval, the `trials` that had an angle, the `lost_trials` that had none, and
        the mean number of `silent_cells`. Trials without the other stimulus, or with it on the cue or exactly
        opposite, have no direction and are left out.
    """
    spikes = read_spikes(spikes)
    if not isinstance(bin_deg, Real) or not 0 < bin_deg <= 180:
        raise InputError(f"bin_deg is {bin_deg!r}. Give an angle above 0 and at most 180.")
    cues_deg = _angles_of(spikes, "cue_deg")
    if towards == PREVIOUS and PREVIOUS not in spikes.trials:
        others_deg = _previous_deg(spikes)
    else:
        others_deg = _angles_of(spikes, towards)
    away_deg = offset(others_deg, cues_deg, 360).round(9)
    decoded = _decoded(spikes, start_ms, stop_ms)
    decoded["bias_deg"] = np.sign(away_deg) * decoded["error_deg"]
    decoded["distance_deg"] = np.minimum(bin_deg * np.floor(np.abs(away_deg) / bin_deg + 0.5), 180)
    return _for_each_group(spikes, by, decoded[np.abs(away_deg) % 180 > 0], _bias)


def _bias(decoded: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (
            distance_deg,
            *mean_interval(trials["bias_deg"]),
            trials["bias_deg"].count(),
            trials["bias_deg"].isna().sum(),
            trials["silent_cells"].mean(),
        )
        for distance_deg, trials in decoded.groupby("distance_deg")
    ]
    columns = ["distance_deg", "bias_deg", "low", "high", "trials", "lost_trials", "silent_cells"]
    return pd.DataFrame(rows, columns=columns)


def _for_each_group(
    spikes: Spikes, by: Labels, decoded: pd.DataFrame, analyse: Callable[[pd.DataFrame], pd.DataFrame]
) -> pd.DataFrame:
    """Analyse the decoded angles of each group of trials, and keep the labels that no group mixes."""
    groups = [spikes.trials.iloc[positions] for _, positions in spikes.groups(by)]
    shared = [name for name in spikes.trials if all(len(set(map(str, rows[name]))) == 1 for rows in groups)]
    tables = []
    for trials in groups:
        table = analyse(decoded[decoded["trial"].isin(trials["trial"])])
        tables.append(with_labels(table, trials[shared].iloc[[0] * len(table)], spikes.label_names(by)))
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def _previous_deg(spikes: Spikes) -> np.ndarray:
    if spikes.previous_deg is None or not spikes.trials["trial"].isin(spikes.previous_deg.index).any():
        raise InputError(
            "No trial's number is one above another's, so the trial before is not known. Give `read_spikes` "
            f"the label {PREVIOUS!r}."
        )
    return spikes.previous_deg.reindex(spikes.trials["trial"]).to_numpy(float, na_value=np.nan)


def _angles_of(spikes: Spikes, label: str) -> np.ndarray:
    spikes.label_names(label)
    try:
        return spikes.trials[label].to_numpy(float, na_value=np.nan)
    except (ValueError, TypeError):
        raise InputError(f"The trials' label {label!r} is not a number. Give angles in degrees.") from None
