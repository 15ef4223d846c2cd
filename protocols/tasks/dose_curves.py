"""From the trials of a dose-response experiment to its curves, and the doses that halve the memory."""

import numpy as np
import pandas as pd

from dendmem import Data
from dendmem.analysis.intervals import mean_interval

CONTROL = 1.0
MEASURES = ("baseline_hz", "memory_hz", "uncued_hz", "held_hz")
LEAST_MEMORY_HZ = 1.0
LEAST_TESTED_TRIALS = 3  # with two, the interval of even a clear memory often takes in 0
HALF_DOSE_NUMBERS = ("half_dose", "low", "high", "held_at", "lost_at")


def curves(doses: pd.DataFrame) -> pd.DataFrame:
    """Give each measure's mean and 95% interval over trials, for each onset and dose.

    `held_percent` is `held_hz` in percent of the control's mean, and is empty if that is no memory.
    """
    rows = []
    for onset, trials in doses.groupby("onset", sort=False):
        control_hz = _control_hz(trials["held_hz"][trials["dose"] == CONTROL].to_numpy())
        for dose, alike in trials.assign(held_percent=100 * trials["held_hz"] / control_hz).groupby("dose"):
            rows += [(onset, dose, name, *mean_interval(alike[name])) for name in (*MEASURES, "held_percent")]
    return pd.DataFrame(rows, columns=["onset", "dose", "measure", "mean", "low", "high"])


def half_doses(doses: pd.DataFrame) -> pd.DataFrame:
    """Find the dose nearest to the control at which half the memory is lost, for each onset and side of 1."""
    rows = []
    for onset, trials in doses.groupby("onset", sort=False):
        held_hz = trials.pivot(index="dose", columns="trial", values="held_hz").sort_index()
        for side, outwards in ("below", held_hz.loc[:CONTROL].iloc[::-1]), ("above", held_hz.loc[CONTROL:]):
            if len(outwards) > 1:
                found = _half_dose(outwards.index.to_numpy(), outwards.to_numpy())
                rows.append({"onset": onset, "side": side, **found})
    table = pd.DataFrame(rows, columns=["onset", "side", *HALF_DOSE_NUMBERS, "remark"])
    return table.astype(dict.fromkeys(HALF_DOSE_NUMBERS, float))


def _control_hz(held_hz: np.ndarray) -> float:
    """Give the mean memory of the control's trials, or NaN if it is small or could be chance."""
    mean_hz, low_hz, high_hz = mean_interval(held_hz)
    could_be_chance = len(held_hz) >= LEAST_TESTED_TRIALS and low_hz <= 0 <= high_hz
    return np.nan if abs(mean_hz) < LEAST_MEMORY_HZ or could_be_chance else mean_hz


def _half_dose(doses: np.ndarray, held_hz: np.ndarray) -> dict[str, float | str]:
    """Interpolate the first dose, from the control outwards, at which the mean memory is half the control's.

    A trial's margin is its memory less half its own control's. The interval spans the doses at which that of
    the mean margin takes in 0, as in Fieller's method, so it allows for the pairing and the control's error.

    Args:
        doses: The control, and then those on one side of it.
        held_hz: The memory, with a row for each dose and a column for each trial.
    """
    control_hz = _control_hz(held_hz[0])
    if np.isnan(control_hz):
        return {"remark": "there is no clear memory at dose 1"}
    margins = (held_hz - held_hz[0] / 2) / control_hz
    mean, least, most = np.transpose([mean_interval(trials) for trials in margins])
    if np.all(mean > 0):
        return {"held_at": doses[-1], "remark": f"over half is left at every dose as far as {doses[-1]:g}"}
    lost = int(np.argmax(mean <= 0))
    near = first_zero(doses, least)
    far = first_zero(doses, most)
    remarks = []
    if np.isnan(near):
        remarks.append("one trial gives no interval")
    elif np.isnan(far):
        remarks.append(f"the interval reaches past {doses[-1]:g}")
    if len(regained := doses[lost:][mean[lost:] > 0]):
        remarks.append(f"over half is back at {regained[0]:g}")
    low, high = (far, near) if doses[-1] < CONTROL else (near, far)
    return {
        "half_dose": first_zero(doses, mean),
        "low": low,
        "high": high,
        "held_at": doses[lost - 1],
        "lost_at": doses[lost],
        "remark": "; ".join(remarks),
    }


def first_zero(doses: np.ndarray, values: np.ndarray) -> float:
    """Interpolate the dose at which values first fall to 0; NaN if they never do."""
    if not np.any(values <= 0):
        return np.nan
    k = int(np.argmax(values <= 0))
    return float(np.interp(0, values[[k, k - 1]], doses[[k, k - 1]]) if k else doses[0])


def summary(data: Data) -> str:
    """Give the mean rates as a table, and the half doses in words."""
    means = data.table.groupby(["onset", "dose"], sort=False)[list(MEASURES)].mean().reset_index()
    lines = [
        "Means over trials. held_hz is memory_hz less uncued_hz, the rate of the same run without a cue.",
        means.to_string(index=False, formatters={"dose": "{:g}".format}, float_format="{:.1f}".format),
        "The dose at which half the memory is lost:" if len(data.tables["half_doses"]) else "",
    ]
    for row in data.tables["half_doses"].itertuples():
        found = "none"
        if not np.isnan(row.half_dose):
            ends = " to ".join("?" if np.isnan(end) else f"{end:.3g}" for end in (row.low, row.high))
            interval = "" if ends == "? to ?" else f" (95%: {ends})"
            found = f"{row.half_dose:.3g}{interval}, between the doses {row.held_at:g} and {row.lost_at:g}"
        lines.append(f"  {row.onset}, {row.side} 1: {'; '.join(filter(None, [found, row.remark]))}")
    return "\n".join(lines).rstrip()
