"""The one read-out of `rivals`, and which ring did better."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from dendmem import analysis
from dendmem.analysis.intervals import difference_interval, jackknife_interval, mean_interval, share_interval
from dendmem.circular import offset
from dendmem.protocols.rivals.bump import bump_of, smoothed
from dendmem.protocols.rivals.trials import BASELINE_MS, CUE_MS, ONSET_MS, STRONG, WEAK, Setting

COLUMNS = ["model", "test", "setting", "measure", "value", "low", "high"]
READOUT_MS = 500.0
SETTLE_MS = 250.0  # after the cue, before diffusion and intervals count
HELD_HZ = 8.0  # by which a bump must rise over the ring's floor
HELD_DEG = 30.0  # within which of its item it must lie
PROFILE_DEG = np.arange(-180, 180, 2.5)
# Whether more of a measure is better. For the others there is no better, only nearer to the data.
MORE_IS_BETTER = {
    "held": True,
    "distractor_held": False,
    "peak_gain_hz": True,
    "error_deg": False,
    "sd_deg": False,
    "shift_deg": False,
    "diffusion_deg2_per_s": False,
}

Interval = tuple[float, float, float]
UNKNOWN: Interval = (np.nan, np.nan, np.nan)


def read_out(setting: Setting, spikes: analysis.Spikes) -> dict[str, pd.DataFrame]:
    """Score one ring in one setting: give the measures, a row for each trial, and curves for the figure."""
    trials, profile_hz = _trials(setting, spikes)
    tables = {"trials": trials, "profile": pd.DataFrame({"angle_deg": PROFILE_DEG, "rate_hz": profile_hz})}
    measures = list(_measures(setting, spikes, trials))
    if "diffusion" in setting.tests and (trials["has_bump"].sum() > 1):
        kept = spikes.where(trial=trials["trial"][trials["has_bump"]])
        wandering = analysis.diffusion(kept, setting.onset_ms + CUE_MS + SETTLE_MS, setting.end_ms)
        tables["variance"] = wandering.drop(columns=kept.trials.columns, errors="ignore")
        tables["variance"]["delay_ms"] += SETTLE_MS
        coefficient = tuple(tables["variance"].loc[0, ["diffusion_deg2_per_s", "low", "high"]])
        measures.append(("diffusion", "diffusion_deg2_per_s", coefficient))
    elif "diffusion" in setting.tests:
        measures.append(("diffusion", "diffusion_deg2_per_s", UNKNOWN))
    rows = [(test, measure, *interval) for test, measure, interval in measures]
    return {"rivals": pd.DataFrame(rows, columns=["test", *COLUMNS[3:]]), **tables}


def _trials(setting: Setting, spikes: analysis.Spikes) -> tuple[pd.DataFrame, np.ndarray]:
    """Tabulate each trial's bump, and give the mean profile of the final rates around the cue."""
    readout_ms = (setting.end_ms - READOUT_MS, setting.end_ms)
    final_hz = 1000 * spikes.counts(*readout_ms)[:, 0] / READOUT_MS
    baseline_hz = 1000 * spikes.counts(ONSET_MS - BASELINE_MS, ONSET_MS)[:, 0].mean(axis=1) / BASELINE_MS
    cvs = analysis.cv(spikes, setting.onset_ms + CUE_MS + SETTLE_MS)["cv"].to_numpy().reshape(final_hz.shape)
    rows = []
    profiles_hz = []
    for trial, rates_hz, cv in zip(spikes.trials.itertuples(), final_hz, cvs, strict=True):
        cue_deg = trial.cue_deg
        highest = bump_of(rates_hz)
        is_inside = smoothed(rates_hz) > (highest.peak_hz + highest.floor_hz) / 2
        rows.append(
            {
                "held": np.mean(
                    [_has_bump_at(angle_deg, rates_hz) for angle_deg in setting.angles_deg(cue_deg)]
                ),
                "distractor_held": bool(setting.distractor_deg) and _has_bump_at(trial.other_deg, rates_hz),
                "has_bump": highest.peak_hz >= highest.floor_hz + HELD_HZ,
                "peak_hz": highest.peak_hz,
                "width_deg": highest.width_deg,
                "cv": pd.Series(cv[is_inside]).mean(),
            }
        )
        away_deg = offset(spikes.angles_deg, cue_deg, 360)
        profiles_hz.append(np.interp(PROFILE_DEG, away_deg, smoothed(rates_hz), period=360))
    table = spikes.trials.join(pd.DataFrame(rows)).assign(baseline_hz=baseline_hz)
    table["error_deg"] = analysis.decode(spikes, *readout_ms)["error_deg"]
    if setting.items == 1 and not setting.distractor_deg:  # then the ring as a whole must point to the cue
        table["held"] *= table["error_deg"].abs() <= HELD_DEG
    return table, np.mean(profiles_hz, axis=0)


def _has_bump_at(angle_deg: float, rates_hz: np.ndarray) -> bool:
    """Whether a peak near this angle rises well over the floor, to half of the ring's highest."""
    near = bump_of(rates_hz, angle_deg, HELD_DEG)
    return near.peak_hz >= max(near.floor_hz + HELD_HZ, bump_of(rates_hz).peak_hz / 2)


def _measures(
    setting: Setting, spikes: analysis.Spikes, trials: pd.DataFrame
) -> Iterator[tuple[str, str, Interval]]:
    """Yield the test, the name and the interval of each measure.

    A bump's rate, width and precision are taken from the trials that end with a bump.
    """
    test = setting.tests[0]
    with_bump = trials[trials["has_bump"]]
    yield test, "held", share_interval(trials["held"])
    if test == "amplitude":
        for measure in ("peak_hz", "width_deg", "cv"):
            yield test, measure, mean_interval(with_bump[measure])
        yield test, "baseline_hz", mean_interval(trials["baseline_hz"])
        errors_deg = with_bump["error_deg"].to_numpy()
        yield (
            "diffusion",
            "sd_deg",
            jackknife_interval(lambda sample: float(np.std(sample, ddof=1)), errors_deg),
        )
    elif test == "serial":  # as in the human data, which leave out large errors
        held = trials["trial"][trials["held"] > 0]
        yield test, "bias_deg", _bias(setting, spikes.where(trial=held)) if len(held) else UNKNOWN
    elif test == "distractor":
        yield test, "shift_deg", _bias(setting, spikes)
        if setting.distractor_deg > 2 * HELD_DEG:
            yield test, "distractor_held", share_interval(trials["distractor_held"])
    elif test == "mistuning":
        yield test, "error_deg", mean_interval(trials["error_deg"].abs())


def _bias(setting: Setting, spikes: analysis.Spikes) -> Interval:
    table = analysis.bias(spikes, setting.end_ms - READOUT_MS, setting.end_ms, towards="other_deg")
    [row] = table.itertuples()
    return row.bias_deg, row.low, row.high


def amplitude_gains(trials: pd.DataFrame) -> pd.DataFrame:
    """Tabulate how much higher each ring's bump peaks after the strong cue than after the weak one."""
    rows = []
    for model, ring_trials in trials.groupby("model", sort=False):
        strong, weak = (
            ring_trials["peak_hz"][ring_trials["has_bump"] & (ring_trials["setting"] == cue.name)]
            for cue in (STRONG, WEAK)
        )
        rows.append((model, "amplitude", "strong - weak", "peak_gain_hz", *difference_interval(strong, weak)))
    return pd.DataFrame(rows, columns=COLUMNS)


def with_verdicts(table: pd.DataFrame, first: str) -> pd.DataFrame:
    """Add how the first ring did against each other: better or worse if their intervals do not overlap."""
    first_rows = {
        (row.test, row.setting, row.measure): row for row in table[table["model"] == first].itertuples()
    }

    def verdict(row: Any) -> str:
        if row.model == first or row.measure not in MORE_IS_BETTER:
            return ""
        ours = first_rows[row.test, row.setting, row.measure]
        if not (ours.low > row.high or ours.high < row.low):
            return "not settled"
        return "better" if (ours.low > row.high) == MORE_IS_BETTER[row.measure] else "worse"

    return table.assign(**{f"{first}_is": [verdict(row) for row in table.itertuples()]})
