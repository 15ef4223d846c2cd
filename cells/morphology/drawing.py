"""Drawing a tree as seen along z."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dendmem.cells.morphology.tree import Tree
from dendmem.figures import INPUT, MUTED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_LABELS = 400

_LABEL_PT = (12.5, 7)  # the room that a number takes
_TURNS = np.radians([0, 40, -40, 80, -80, 120, -120])


def draw_tree(
    axes: Axes, tree: Tree, *, scale_bar: bool = True, title: bool = False, label_tips: bool = False
) -> None:
    """Draw grey dendrites and soma in the x-y plane, in µm, underneath whatever else is on the axes.

    Args:
        axes: matplotlib's.
        tree: the cell.
        scale_bar: whether to draw one, in µm.
        title: whether to show the tree's name.
        label_tips: whether to write each tip's branch index, if there are at most 400.

    >>> from matplotlib.figure import Figure
    >>> draw_tree(Figure().subplots(), synthetic_pyramidal(), label_tips=True)
    """
    from matplotlib.collections import LineCollection
    from matplotlib.patches import Circle

    steps = np.concatenate([np.stack([b.points[:-1], b.points[1:]], axis=1) for b in tree.branches])
    widths_pt = np.clip(0.7 * steps[:, :, 3].mean(axis=1), 0.35, 4)
    lines = list(steps[:, :, :2])
    axes.add_collection(
        LineCollection(lines, linewidths=widths_pt, colors=MUTED, capstyle="round", zorder=0.5)
    )
    axes.add_patch(Circle(tree.soma_centre_um[:2], tree.soma_diameter_um / 2, color=MUTED, lw=0, zorder=0.6))
    if scale_bar:
        _scale_bar(axes, steps[:, :, :2].reshape(-1, 2), tree.soma_diameter_um)
    if title:
        axes.set_title(tree.name, parse_math=False)
    if label_tips and len(tree.tips) <= MAX_LABELS:
        _label_tips(axes, tree)
    axes.autoscale_view()
    axes.set_aspect("equal")
    axes.set_axis_off()


def _scale_bar(axes: Axes, places_um: np.ndarray, least_extent_um: float) -> None:
    """Draw a bar of a round length, at most a quarter of the cell's extent, below its lower left corner."""
    extent = max(np.ptp(places_um, axis=0).max(), least_extent_um)
    decade = 10 ** np.floor(np.log10(extent / 4))
    length = max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= extent / 4)
    left, y = places_um.min(axis=0) - [0, 0.06 * extent]
    axes.plot([left, left + length], [y, y], color="black", lw=1.2, solid_capstyle="butt")
    axes.annotate(
        f"{length:g} µm",
        (left + length / 2, y),
        (0, -3),
        textcoords="offset points",
        ha="center",
        va="top",
        size=8,
    )


def _label_tips(axes: Axes, tree: Tree) -> None:
    """Put each number just beyond its tip or, if another is there, in the nearest free place, with a line."""
    um_per_pt = np.divide(axes.dataLim.size, axes.bbox.size).max() * axes.figure.dpi / 72
    reach_pt, turn = (grid.ravel() for grid in np.meshgrid(range(7, 70, 5), _TURNS, indexing="ij"))
    taken_pt = np.empty((0, 2))
    for k in tree.tips:
        tip = tree.branches[k].position_um(1)[:2]
        dx, dy = tip - tree.branches[k].position_um(0.8)[:2]
        angle = np.arctan2(dy, dx) + turn
        offsets_pt = (reach_pt * np.array([np.cos(angle), np.sin(angle)])).T
        places_pt = tip / um_per_pt + offsets_pt
        best = (np.abs(places_pt[:, None] - taken_pt) < _LABEL_PT).all(axis=2).any(axis=1).argmin()
        taken_pt = np.vstack([taken_pt, places_pt[best]])
        axes.annotate(
            str(k),
            tuple(tip),
            tuple(offsets_pt[best]),
            textcoords="offset points",
            ha="center",
            va="center",
            size=6,
            color=INPUT,
            bbox={"pad": 0, "color": "none"},
            arrowprops={"arrowstyle": "-", "lw": 0.3, "color": INPUT, "shrinkA": 0, "shrinkB": 0},
        )
