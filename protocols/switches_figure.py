"""The figure of `switches`."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from dendmem import Data
from dendmem.cells.morphology import Tree, draw_tree
from dendmem.cells.price import MEASURED_KIR, PUBLISHED_KIR
from dendmem.figures import INPUT, MEMORY, MUTED, SHADE, letter

LINEAR_BELOW = 0.1  # mS/cm², so that the axis of densities can show 0
PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


def draw_switches(figure: Figure, tree: Tree, data: Data, kir: float, window: float) -> None:
    figure.set_size_inches(12, 4.6)
    windows, needs, counts = axes = list(figure.subplots(1, 3, squeeze=False, width_ratios=[1, 1, 1.35]).flat)
    branches = data.table.set_index("branch")
    widest = Normalize(1, max(window, branches["window"].max()))
    _draw_values(windows, tree, branches["window"], widest, "viridis", "Up threshold / down threshold")
    _draw_values(needs, tree, branches["least_kir"].clip(1), LogNorm(1, 1000), "viridis_r", "KIR (mS/cm²)")
    _draw_counts(counts, data.tables["counts"], len(branches))
    letter(
        axes,
        f"Window at {kir:g} mS/cm² of KIR",
        f"Least KIR for a window of {window:g}",
        f"Branches with a window of {window:g} or more",
    )


def _draw_values(
    panel: Axes, tree: Tree, values: pd.Series, norm: Normalize, colours: str, label: str
) -> None:
    """Draw the tree in grey, and over it the branches that have a value."""
    draw_tree(panel, tree)
    paths = [tree.branches[branch].points[:, :2] for branch in values.index]
    lines = LineCollection(paths, array=values.to_numpy(), cmap=colours, norm=norm, linewidths=1.8)
    panel.add_collection(lines)
    panel.figure.colorbar(lines, ax=panel, label=label, location="bottom", shrink=0.8, format=PLAIN)


def _draw_counts(panel: Axes, counts: pd.DataFrame, tips: int) -> None:
    panel.axvspan(0, MEASURED_KIR, color=SHADE, lw=0, label="inferred from recordings")
    panel.plot(
        counts["kir"],
        counts["switches"],
        "o-",
        color=INPUT,
        ms=9,
        mfc="none",
        label="switches",
        clip_on=False,
    )
    panel.plot(
        counts["kir"], counts["independent"], "s--", color=MEMORY, ms=4, label="independent", clip_on=False
    )
    for (source, density), side in zip(
        PUBLISHED_KIR.items(), ("right", "right", "left", "right"), strict=True
    ):
        panel.axvline(density, color=MUTED, lw=0.6, ls=":")
        panel.text(density, tips, source, rotation=90, ha=side, va="top", size=7, color="0.35")
    panel.set_xscale("symlog", linthresh=LINEAR_BELOW, linscale=0.4)
    panel.set(
        xlabel="Density of KIR (mS/cm²); dotted: published models", ylabel=f"Terminal branches, of {tips}"
    )
    panel.set(xlim=(0, 1.3 * np.max([*counts["kir"], *PUBLISHED_KIR.values()])), ylim=(0, 1.02 * tips))
    panel.xaxis.set_major_formatter(PLAIN)
    panel.yaxis.set_major_locator(MaxNLocator(integer=True))
    panel.legend(loc="lower left", bbox_to_anchor=(0, 0.1), frameon=True)
