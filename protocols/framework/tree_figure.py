"""A real cell's shape: as arrays for the run folder, and drawn with its sites coloured by voltage."""

import numpy as np
import pandas as pd
from matplotlib.figure import FigureBase

from dendmem.cells import Calibration
from dendmem.cells.morphology import Tree, draw_tree

MAX_PANELS = 12


def tree_arrays(tree: Tree, found: Calibration) -> dict[str, np.ndarray]:
    """Give the cell's shape as arrays for the run folder.

    `tree_um` has a branch's index, x, y and diameter for each point; `places_um` has the x and y of the soma
    and of each site.
    """
    points = [np.insert(branch.points[:, [0, 1, 3]], 0, k, axis=1) for k, branch in enumerate(tree.branches)]
    sites = [tree.branches[site.branch].position_um(site.x)[:2] for site in found.sites]
    return {"tree_um": np.concatenate(points), "places_um": np.array([tree.soma_centre_um[:2], *sites])}


def draw_levels(
    figure: FigureBase, tree: Tree, found: Calibration, levels: pd.DataFrame, delay_mv: np.ndarray
) -> None:
    """Draw the tree at each level of memory, with its sites coloured by voltage.

    `delay_mv` has a row for each level. Of many levels, an even selection is drawn.
    """
    shown = np.unique(np.linspace(0, len(levels) - 1, MAX_PANELS).round().astype(int))
    columns = max(4, (len(shown) + 1) // 2)
    axes = list(figure.subplots(-(-len(shown) // columns), columns, squeeze=False).flat)
    x, y = tree_arrays(tree, found)["places_um"][1:].T
    for panel, k in zip(axes, shown, strict=False):
        draw_tree(panel, tree, scale_bar=k == 0)
        marks = panel.scatter(x, y, 28, delay_mv[k], cmap="viridis", vmin=-90, vmax=0, ec="k", lw=0.4)
        panel.set_title(f"{levels['dendrites_up'][k]} up, {levels['memory_hz'][k]:.1f} Hz", loc="center")
    for number, place in enumerate(zip(x, y, strict=True), start=1):
        axes[0].annotate(str(number), place, (3, 3), textcoords="offset points", size=7)
    for panel in axes[len(shown) :]:
        panel.set_axis_off()
    figure.colorbar(marks, ax=axes, label="Site's mean voltage (mV)", shrink=0.7, aspect=25)
    figure.suptitle(f"(F)  {tree.name} after each burst", x=0.07, ha="left", size=9.5, parse_math=False)
