"""The figure of `set-size`, in which the fitted and the predicted data have a panel each."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dendmem import Data
from dendmem.figures import letter
from dendmem.protocols.rivals.behaviour import FITTED_DATA, PREDICTED_DATA, PUBLISHED

_COLOURS = {"dendritic": "C0", "classical": "C1", "wei": "C3"}  # as in `rivals`


def draw_set_size(figure: Figure, data: Data) -> None:
    table = data.tables["precision"]
    control, fixed = (table[table["condition"] == name] for name in ("control", "fixed-inhibition"))
    titles = [f"Fitted: {FITTED_DATA}", f"Predicted: {PREDICTED_DATA}"] * bool(len(control))
    titles += ["Fixed inhibition"] * bool(len(fixed)) + ["Rates; dotted if inhibition is fixed"]
    figure.set_size_inches(3.2 * len(titles), 3.4)
    *of_sds, rates = axes = list(figure.subplots(1, len(titles), squeeze=False).flat)
    for panel, people in zip(of_sds, PUBLISHED.values() if len(control) else (), strict=False):
        _draw_sds(panel, control[control["items"].isin(people["items"])])
        panel.errorbar(
            people["items"], people["human_sd_deg"], people["sem_deg"], fmt="k*", ms=9, label="people ± SEM"
        )
    if len(fixed):
        _draw_sds(of_sds[-1], fixed)
    for panel in of_sds:
        panel.set(ylabel="Circular SD of the report (°)", ylim=(0, max(100, 1.1 * table["sd_deg"].max())))
    for (model, condition), rows in table.sort_values("items").groupby(["model", "condition"]):
        style = "o-" if condition == "control" else "o:"
        rates.plot(rows["items"], rows["peak_hz"], style, color=_COLOURS[str(model)], ms=4)
    rates.set(ylabel="Mean peak rate of a cued ring (Hz)", ylim=(0, 1.1 * max(table["peak_hz"].max(), 1)))
    for panel in axes:
        panel.set(xlabel="Items", xticks=range(1, 7), xlim=(0.6, 6.4))
    of_sds[0].legend()
    letter(axes, *titles)


def _draw_sds(panel: Axes, table: pd.DataFrame) -> None:
    for model, rows in table.sort_values("items").groupby("model"):
        colour = _COLOURS[str(model)]
        panel.plot(rows["items"], rows["sd_deg"], "o-", color=colour, ms=4, label=model)
        ends = np.asarray(rows[["low", "high"]], dtype=float).T
        panel.fill_between(rows["items"], ends[0], ends[1], color=colour, alpha=0.15, lw=0)
