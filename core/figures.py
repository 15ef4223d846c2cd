"""The look of every figure, kept apart from pyplot and from the user's own settings.

The many child processes that draw nothing would spend much of their start on importing matplotlib, so what
they import loads it only to draw.
"""

from __future__ import annotations

import io
import string
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from cycler import cycler

from dendmem.errors import InputError
from dendmem.io.run_folder import write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("pdf", "svg", "png")
INPUT = "#0072B2"
MEMORY = "#D55E00"
MUTED = "#8c8c8c"
SHADE = "0.9"  # behind a cue or a bistable range

_STYLE = {
    "font.size": 9,
    "pdf.fonttype": 42,  # so that a drawing program can edit the text
    "svg.fonttype": "none",
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=[INPUT, MEMORY, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]),
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.title_fontsize": 8,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "image.interpolation": "nearest",
}

_STYLING = threading.RLock()  # matplotlib's style is global


def render(draw: Callable[[Figure], None], file_format: str = "png") -> bytes:
    """Render what `draw` puts on an empty figure, and return the file's bytes."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with _STYLING, style.context(["default", _STYLE]):
        figure = Figure(figsize=(7, 4), layout="constrained")
        draw(figure)
        buffer = io.BytesIO()
        figure.savefig(buffer, format=file_format, dpi=200)
    return buffer.getvalue()


def save_figure(draw: Callable[[Figure], None], path: Path, *, overwrite: bool) -> Path:
    """Write what `draw` puts on an empty figure, in the format that the file's name ends in."""
    if (file_format := path.suffix.lower().removeprefix(".")) not in FORMATS or path.is_dir():
        raise InputError(f"{path} is no name for a figure. Give a file that ends in .pdf, .svg or .png.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or allow it to be overwritten.")
    write_atomically(path, render(draw, file_format))
    return path


def axes_or_new(given: Axes | None) -> Axes:
    """The axes that a user gave, or else those of a new pyplot figure."""
    if given is not None:
        return given
    from matplotlib import pyplot  # only here, as it chooses a window system

    return pyplot.figure(layout="constrained").add_subplot()


def panels(figure: Figure, rows: int, columns: int, **shared: bool) -> list[Axes]:
    """A grid of axes in reading order, on a figure sized to hold them."""
    figure.set_size_inches(max(3.4 * columns, 4.8), 2.6 * rows + 0.4)
    return list(figure.subplots(rows, columns, squeeze=False, **shared).flat)  # type: ignore[call-overload]


def letter(axes: list[Axes], *titles: str) -> None:
    """Title the panels, with A, B, C before the titles."""
    for panel, name, title in zip(axes, string.ascii_uppercase, titles, strict=False):
        panel.set_title(f"({name})  {title}", parse_math=False)


def shades(count: int) -> np.ndarray:
    """Colours for a series whose members have an order, from dark to light."""
    from matplotlib import colormaps

    return colormaps["viridis"](np.linspace(0, 0.88, count))
