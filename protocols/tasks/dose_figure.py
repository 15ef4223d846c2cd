"""The figure of a dose-response experiment, as wide as a journal's page. It needs only the tables."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dendmem import Data
from dendmem.figures import INPUT, MEMORY, MUTED, SHADE, letter
from dendmem.protocols.tasks.dose_curves import CONTROL

_COLOURS = {"before-cue": MEMORY, "after-cue": INPUT}
_MARKERS = {"before-cue": "o", "after-cue": "s"}
_NAMES = {"before-cue": "before the cue", "after-cue": "after the cue"}
MOST_NAMED_DOSES = 12
LOG_SCALE_FROM = 4.0  # the highest dose


def draw_doses(data: Data, change: str, figure: Figure) -> None:
    """Draw the rate in time for each onset, and below it the baseline and the memory against the dose."""
    figure.set_size_inches(7.2, 5.4)
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=[1, 1.15]).flat
    onsets = list(data.table["onset"].unique())
    doses = np.unique(data.table["dose"])
    dose_label = f"{change} (× control)".replace("$", r"\$")
    in_time = list(top.subplots(1, len(onsets), sharey=True, squeeze=False).flat)
    for panel, onset in zip(in_time, onsets, strict=True):
        _draw_course(panel, data, onset, _dose_colours(doses))
    in_time[0].set(ylabel="Firing rate (Hz)", ylim=(0, 1.2 * max(data.tables["course"]["rate_hz"].max(), 1)))
    lines = in_time[0].get_legend_handles_labels()[0][::-1]
    named = np.unique(np.linspace(0, len(lines) - 1, MOST_NAMED_DOSES).round().astype(int))
    top.legend(handles=[lines[k] for k in named], title=dose_label, loc="outside right", labelspacing=0.3)

    baseline, delay, held = by_dose = list(bottom.subplots(1, 3, sharex=True, squeeze=False).flat)
    for onset in onsets:
        curves = data.tables["curves"][data.tables["curves"]["onset"] == onset]
        _draw_curve(baseline, curves, "baseline_hz", label=f"Dose {_NAMES[onset]}")
        _draw_curve(delay, curves, "uncued_hz", is_open=True)
        _draw_curve(delay, curves, "memory_hz")
        _draw_curve(held, curves, "held_percent")
    baseline.plot([], [], "o--", color=MUTED, mfc="w", lw=0.9, label="Without a cue")
    _draw_half_doses(held, data)
    for panel in by_dose:
        panel.set_xlabel(dose_label)
        if doses[-1] >= LOG_SCALE_FROM:
            _use_log_scale(panel, doses)
    for panel in baseline, delay:
        panel.set(ylabel="Firing rate (Hz)", ylim=(0, 1.1 * max(panel.get_ylim()[1], 1)))
    trials = data.table["trial"].nunique()
    spread = f"Means of {trials} trials, with 95% intervals" if trials > 1 else "One trial"
    handles = [*baseline.get_legend_handles_labels()[0], *held.get_legend_handles_labels()[0][:1]]
    bottom.legend(handles=handles, title=spread, loc="outside lower center", ncols=4)
    titles = [f"Dose {_NAMES[onset]}" for onset in onsets]
    letter([*in_time, *by_dose], *titles, "Baseline", "End of the delay", "Cued less uncued")


def _use_log_scale(panel: Axes, doses: np.ndarray) -> None:
    """Make the dose's axis logarithmic from the least dose above 0 on, with plain numbers as its ticks."""
    least = doses[doses > 0][0]
    panel.set_xscale("symlog", linthresh=least, linscale=0.4)
    multiples = (1, 2, 5) if doses[-1] / least <= 50 else (1,)
    ticks = np.outer(10.0 ** np.arange(np.floor(np.log10(least)), 4), multiples).ravel()
    panel.set_xticks([*doses[doses == 0], *ticks[(least <= ticks) & (ticks <= doses[-1])]])
    panel.xaxis.set_major_formatter("{x:g}")


def _dose_colours(doses: np.ndarray) -> dict[float, object]:
    """Black for the control, and lighter colours the further a dose is from it."""
    colours: dict[float, object] = {CONTROL: "k"}
    below = doses[doses < CONTROL][::-1]
    above = doses[doses > CONTROL]
    colours |= zip(below, colormaps["viridis"](np.linspace(0.2, 0.93, len(below))), strict=True)
    colours |= zip(above, colormaps["RdPu"](np.linspace(0.7, 0.3, len(above))), strict=True)
    return colours


def _draw_course(panel: Axes, data: Data, onset: str, colours: dict[float, object]) -> None:
    periods_ms = data.tables["periods"].set_index("period")
    cue_ms = periods_ms.loc["cue", "start_ms"]
    periods_s = (periods_ms - cue_ms) / 1000
    course = data.tables["course"]
    for dose, rows in course[course["onset"] == onset].groupby("dose"):
        times_s = (rows["time_ms"] - cue_ms) / 1000
        panel.plot(
            times_s, rows["rate_hz"], color=colours[dose], label=f"{dose:g}", zorder=2 + (dose == CONTROL)
        )
    panel.axvspan(*periods_s.loc["cue"], color=SHADE, lw=0)
    above = panel.get_xaxis_transform()
    panel.text(periods_s.loc["cue"].mean(), 0.86, "cue", transform=above, ha="center", size=8)
    panel.plot(
        periods_s.loc[onset], [0.97] * 2, transform=above, color=_COLOURS[onset], lw=3, solid_capstyle="butt"
    )
    end_s = periods_s.loc[onset].max()
    panel.text(end_s, 0.89, "dose", transform=above, ha="right", size=8, color=_COLOURS[onset])
    panel.set(xlabel="Time from the cue's onset (s)", xlim=(-cue_ms / 1000, end_s))


def _draw_curve(
    panel: Axes, curves: pd.DataFrame, measure: str, *, label: str | None = None, is_open: bool = False
) -> None:
    rows = curves[curves["measure"] == measure]
    onset = rows["onset"].iloc[0]
    colour = _COLOURS[onset]
    panel.fill_between(rows["dose"], rows["low"], rows["high"], color=colour, alpha=0.18, lw=0)
    style: dict[str, Any] = {"ls": "--", "lw": 0.9, "mfc": "w", "mew": 0.8} if is_open else {}
    panel.plot(rows["dose"], rows["mean"], marker=_MARKERS[onset], ms=3.2, color=colour, label=label, **style)


def _draw_half_doses(panel: Axes, data: Data) -> None:
    panel.set_ylabel("Memory (% of control)")
    if data.tables["curves"].query("measure == 'held_percent'")["mean"].isna().all():
        panel.text(0.5, 0.5, "No clear memory\nin the control", transform=panel.transAxes, ha="center")
        panel.set_ylim(0, 100)
        return
    panel.axhline(50, color=MUTED, lw=0.6, ls=":", zorder=0)
    for row in data.tables["half_doses"].dropna(subset="half_dose").itertuples():
        panel.plot([row.low, row.high], [50, 50], color="k", lw=1)
        panel.plot(row.half_dose, 50, "D", color="k", ms=3.5, label="Half is lost")
        panel.annotate(
            f"{row.half_dose:.2f}" if row.half_dose >= 0.1 else f"{row.half_dose:.2g}",
            (row.half_dose, 50),
            (-4, 4) if row.side == "below" else (4, 4),
            textcoords="offset points",
            ha="right" if row.side == "below" else "left",
            size=8,
            color=_COLOURS[row.onset],
        )
