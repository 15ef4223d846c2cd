"""The figure of `delay-task`."""

import numpy as np
from matplotlib.figure import Figure

from dendmem import Data
from dendmem.circular import offset
from dendmem.figures import INPUT, MEMORY, letter, shades

_COLOURS = {"control": "k", "distractor": INPUT, "gated": "#CC79A7", "erase": MEMORY, "nmda-block": "#009E73"}


def draw_delay_task(
    figure: Figure, data: Data, cells: int, cue_ms: tuple[float, float], end_ms: float
) -> None:
    figure.set_size_inches(12, 5.8)
    top, bottom = figure.subfigures(2, 1, squeeze=False).flat
    trials = data.table
    course = data.tables["course"]
    strongest = trials[(trials["amplitude"] == trials["amplitude"].max()) & (trials["trial"] == 0)]
    rasters = list(top.subplots(1, len(strongest), sharey=True, squeeze=False).flat)
    angle, by_amplitude, by_delay, held = lower = list(bottom.subplots(1, 4, squeeze=False).flat)
    for panel, run in zip(rasters, strongest.itertuples(), strict=True):
        spikes = data.spikes[f"{run.condition}_{run.amplitude:g}_trial0_E"]
        away_deg = (360 * spikes["cell"] / cells - run.cue_deg + 90) % 360 - 90
        panel.plot(spikes["time_ms"] / 1000, away_deg, ".", color=_COLOURS[run.condition], ms=1.5, mew=0)
        rows = course[(course["condition"] == run.condition) & (course["amplitude"] == run.amplitude)]
        decoded_deg = offset(rows["error_deg"], 90, 360) + 90
        angle.plot(rows["time_ms"] / 1000, decoded_deg, ".", color=_COLOURS[run.condition], ms=3, alpha=0.7)
    for panel in (*rasters, angle):
        panel.axvspan(cue_ms[0] / 1000, cue_ms[1] / 1000, color="0.88", lw=0)
        panel.set(xlabel="Time (s)", xlim=(0, end_ms / 1000), ylim=(-90, 270), yticks=range(-90, 271, 90))
    rasters[0].set_ylabel("Cell's angle from the cue (°)")
    angle.set_ylabel("Decoded angle from the cue (°)")

    control = trials[trials["condition"] == "control"].assign(error_deg=lambda rows: rows["error_deg"].abs())
    for panel, column, label in (
        (by_amplitude, "error_deg", "Error (°)"),
        (held, "memory_hz", "Rate at the cue (Hz)"),
    ):
        panel.plot(control["amplitude"], control[column], ".", color="0.6")
        panel.plot(control.groupby("amplitude")[column].median(), "o-", color="k")
        panel.set(
            xlabel="Peak of the cue (Hz)", ylabel=label, ylim=(0, 1.1 * np.nanmax([1, *control[column]]))
        )
    delays = course[(course["condition"] == "control") & (course["time_ms"] > cue_ms[1])].groupby("amplitude")
    for colour, (amplitude, rows) in zip(shades(delays.ngroups), delays, strict=True):
        errors = rows["error_deg"].abs().groupby((rows["time_ms"] - cue_ms[1]) / 1000).median()
        by_delay.plot(errors, color=colour, label=f"{amplitude:g}")
    by_delay.set(xlabel="Delay (s)", ylabel="Median error (°)", ylim=(0, 1.5 * by_delay.get_ylim()[1]))
    if delays.ngroups:
        by_delay.legend(title="Cue (Hz)", ncols=2)
    titles = [
        f"{name}; the cue is shaded" if k == 0 else name for k, name in enumerate(strongest["condition"])
    ]
    letter(
        [*rasters, *lower],
        *titles,
        "All trials, coloured as above",
        "Control: error",
        "Control: error in time",
        "Control: amplitude",
    )
