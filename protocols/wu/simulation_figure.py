"""The figure of `recognition-simulation`: the best condition in detail, then all of them compared."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dendmem import Data
from dendmem.figures import INPUT, MEMORY, MUTED, letter, panels
from dendmem.protocols.wu.base import SIZE, against_size

_CONDITIONS = ("density", SIZE, "burst_trials", "background", "redundancy", "wiring")
_COMPARED = {
    "capacity": "Capacity (patterns)",
    "dendrites_used": "Dendrites that learn a pattern",
    "synapses_used": "Synapses that learn a pattern",
}


def varied(table: pd.DataFrame) -> list[str]:
    """The columns in which the conditions differ."""
    return [column for column in _CONDITIONS if table[column].nunique() > 1]


def draw_simulation(data: Data, figure: Figure, tolerance: float) -> None:
    table = data.table
    traces, misses, queue, *comparisons = axes = panels(figure, 1 + (len(table) > 1), 3)
    best = table.loc[table["capacity"].idxmax()]
    responses, ages = (
        data.tables[name][data.tables[name]["condition"] == best["condition"]]
        for name in ("responses", "ages")
    )
    for column, colour in (("stored", INPUT), ("new", MEMORY)):
        traces.plot("age", column, ".", data=responses, color=colour, markersize=0.6, label=column.title())
    traces.axhline(best["recognition_threshold"], color="black", linestyle="--", label="Threshold")
    traces.set(xlabel="Age (patterns)", ylabel="Response (dendrites)")
    for panel in (traces, misses):
        panel.locator_params(axis="x", nbins=4)
    traces.set_ylim(top=1.2 * traces.get_ylim()[1])
    traces.legend(ncols=3, markerscale=10, columnspacing=0.8, handlelength=1.4, loc="upper center")

    misses.plot(responses["age"], 100 * responses["miss_rate"], color=INPUT)
    misses.axhline(100 * tolerance, color=MUTED, linestyle="--")
    misses.axvline(best["capacity"], color=MUTED, linestyle="--")
    misses.set(xlabel="Age (patterns)", ylabel="Mean miss rate up to that age (%)", ylim=(0, 400 * tolerance))

    queue.bar("age", "strong_synapses", data=ages, color=INPUT)
    queue.set(xlabel="Age (learning events)", ylabel="Strong synapses a dendrite")
    queue.locator_params(axis="x", integer=True)

    for panel, (column, label) in zip(comparisons, _COMPARED.items(), strict=False):
        _compare(panel, table, column, label)
    if comparisons:
        condition = ", ".join(f"{column.replace('_', ' ')} {best[column]}" for column in varied(table))
        figure.suptitle(f"A to C: {condition}", fontsize="medium")
    titles = ("Capacity", "Dendrite usage", "Synapse usage")
    letter(axes, "Old-new tests", f"Capacity: {best['capacity']:,} patterns", "The age queue", *titles)


def _compare(panel: Axes, table: pd.DataFrame, column: str, label: str) -> None:
    """Draw a measure as lines over dendrite size if that is varied, or else as a bar for each condition."""
    others = [name for name in varied(table) if name != SIZE] or ["density"]
    names = table[others].astype(str).agg(", ".join, axis=1)
    legend = ", ".join(others).replace("_", " ")
    if SIZE in varied(table):
        curves = {str(name): rows for name, rows in table.groupby(names, sort=False)}
        against_size(panel, curves, column, label, legend.capitalize())
        panel.set_ylim(0, 1.3 * max(table[column].max(), 1))
    else:
        panel.barh(names, table[column], color=INPUT)
        panel.set(xlabel=label, ylabel=legend.capitalize())
        panel.invert_yaxis()
