"""The figure of a sweep."""

from collections.abc import Mapping, Sequence

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from dendmem.figures import panels, shades

ROUNDING = 1e-6  # a relative difference that says nothing
_REPEATS = ("seed", "trial")
_LABELS = ("trial", "cell", "dendrite")  # columns that number the rows, and whose mean says nothing


def draw_sweep(
    table: pd.DataFrame, protocol: str, varied: Sequence[str], units: Mapping[str, str], figure: Figure
) -> None:
    """Draw the table's last measures against the first option, with a line for each value of the others."""
    mpl.rcParams["text.parse_math"] = False  # the labels are the user's text; `render` restores it
    across, *others = [option for option in varied if option not in _REPEATS] or varied
    measures = [name for name in table.select_dtypes("number") if name not in (*_LABELS, *varied)][-2:]
    means = table.groupby(list(varied), sort=False, as_index=False)[measures].mean()
    is_numeric = pd.api.types.is_numeric_dtype(means[across])
    lines = list(means.groupby(others, sort=False)) if others else [((), means)]
    for panel, measure in zip(panels(figure, 1, max(1, len(measures))), measures, strict=False):
        for colour, (key, rows) in zip(shades(len(lines)), lines, strict=True):
            values = rows.groupby(across, sort=is_numeric)[measure]
            label = ", ".join(f"{option} {value}" for option, value in zip(others, key, strict=True))
            mean = values.mean()
            panel.errorbar(mean.index, mean, values.sem().fillna(0), fmt="o-", color=colour, label=label)
        low, high = panel.get_ylim()
        if high - low < ROUNDING * abs(high):  # which would fill the panel, and look like an effect
            panel.set_ylim(*sorted([0.9 * low, 1.1 * high]))
        unit = units.get(across.replace("-", "_"))
        panel.set(xlabel=f"{across} ({unit})" if unit else across, ylabel=f"Mean of {measure}")
        if others and len(lines) <= 12:
            panel.legend()
    repeats = [f"{name}s" for name in _REPEATS if name in varied and name not in (across, *others)]
    figure.suptitle(protocol + (f", ± SEM over {' and '.join(repeats)}" if repeats else ""))
