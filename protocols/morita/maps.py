"""Maps of the probability of a memory, marked where it is poor, as in Morita 2008, Figs 8 to 14."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

CONTRAST = "Contrast"
INTENSITY = "Intensity, I0"
PROBABILITY = "Probability of a memory"
_FLAWS = {  # each one's rule and marker
    "accuracy 0.9 to 0.98": ("0.9 <= accuracy < 0.98", "+"),
    "accuracy under 0.9": ("accuracy < 0.9", "x"),
    "several bumps": ("multiple > 0", "D"),
    "over half the cells": ("width > 0.5", "o"),
}


def circuit_columns(table: pd.DataFrame) -> list[str]:
    return list(table.columns[: table.columns.get_loc("intensity")])


def draw_maps(table: pd.DataFrame, figure: Figure) -> None:
    """Draw a map for each circuit. With a single intensity, the circuits' last label takes its axis."""
    labels = circuit_columns(table)
    vertical = labels.pop() if table["intensity"].nunique() == 1 and len(labels) > 1 else "intensity"
    groups = table.groupby(labels, sort=False)
    columns = min(len(groups), 3 if len(groups) in (5, 6, 9) else 4)
    rows = math.ceil(len(groups) / columns)
    figure.set_size_inches(max(2.5 * columns + 1, 6.4), 2.4 * rows + 0.9)
    for place, (values, group) in enumerate(groups, start=1):
        panel = figure.add_subplot(rows, columns, place)
        image = _draw_map(panel, group, vertical)
        details = ", ".join(map(_named, labels[1:], values[1:]))
        panel.set_title(f"{values[0].capitalize()} inhibition\n{details}".strip(), fontsize=8.5)
    figure.colorbar(image, ax=figure.axes, label=PROBABILITY, aspect=15 * rows)
    figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=len(_FLAWS))


def _draw_map(panel: Axes, table: pd.DataFrame, vertical: str) -> AxesImage:
    grid = table.pivot_table("probability", vertical, "contrast")
    image = panel.imshow(grid, origin="lower", aspect="auto", cmap="Blues", vmin=0, vmax=1)
    for flaw, (rule, marker) in _FLAWS.items():
        poor = table.query(rule)
        x = grid.columns.get_indexer(poor["contrast"])
        y = grid.index.get_indexer(poor[vertical])
        size = 11 if marker == "o" else 6
        panel.plot(x, y, marker, color="#E69F00", markerfacecolor="none", markersize=size, label=flaw)
    for axis, values in ((panel.xaxis, grid.columns), (panel.yaxis, grid.index)):
        shown = np.arange(0, len(values), math.ceil(len(values) / 7))
        axis.set_ticks(shown, [_text(value) for value in values[shown]])
    panel.set(xlabel=CONTRAST, ylabel=INTENSITY if vertical == "intensity" else _words(vertical).capitalize())
    return image


def _named(column: str, value: object) -> str:
    if isinstance(value, str):
        return value
    return f"{_words(column)} {_text(value)}{'°' if column.endswith('_deg') else ''}"


def _words(column: str) -> str:
    return column.removesuffix("_deg").replace("_", " ")


def _text(value: object) -> str:
    return value if isinstance(value, str) else f"{value:g}"
