"""Drawing a circuit's spikes, rates and recorded variables, without a protocol."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import scipy

from dendmem.lazy import pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_LEGEND = 8
MAX_LINES = 200
MAX_BINS = 20_000
BIN_MS = 5.0
SMOOTHING_MS = 30.0  # the SD of a Gaussian; plain bins would beat against regular firing

Tables = Mapping[str, "pd.DataFrame"]
Period = tuple[float, float]


def draw_overview(
    spikes: Tables, sizes: Mapping[str, int], traces: Tables, period_ms: Period, figure: Figure
) -> None:
    """Draw the raster, the mean rates, and a panel for each recorded variable."""
    figure.set_size_inches(7.5, 3.8 + 1.3 * len(traces))
    ratios = [1.8, 1, *[1] * len(traces)]
    raster, rates, *others = figure.subplots(len(ratios), sharex=True, height_ratios=ratios)
    draw_raster(raster, spikes, sizes, period_ms)
    draw_rates(rates, spikes, sizes, period_ms)
    for axes, trace in zip(others, traces.values(), strict=True):
        draw_trace(axes, trace)
    for axes in figure.axes[:-1]:
        axes.set_xlabel("")


def draw_raster(axes: Axes, spikes: Tables, sizes: Mapping[str, int], period_ms: Period) -> None:
    """Draw a tick for each spike, with the populations one above another."""
    first = 0
    height = np.clip(110 / sum(sizes.values()), 0.5, 6)
    for name, size in sizes.items():
        axes.plot(spikes[name]["time_ms"] / 1000, first + spikes[name]["cell"], "|", ms=height)
        first += size
    axes.set(xlabel="Time (s)", ylabel="Cell", xlim=np.divide(period_ms, 1000), ylim=(-0.8, first - 0.2))
    axes.locator_params(axis="y", integer=True, min_n_ticks=1)


def draw_rates(axes: Axes, spikes: Tables, sizes: Mapping[str, int], period_ms: Period) -> None:
    """Draw each population's mean rate, smoothed."""
    edges_ms = np.linspace(*period_ms, 1 + np.clip(round(np.ptp(period_ms) / BIN_MS), 1, MAX_BINS))
    bin_ms = edges_ms[1] - edges_ms[0]
    for name, size in sizes.items():
        mean_hz = 1000 * np.histogram(spikes[name]["time_ms"], edges_ms)[0] / size / bin_ms
        smooth_hz = scipy.ndimage.gaussian_filter1d(mean_hz, SMOOTHING_MS / max(bin_ms, 1))
        axes.stairs(smooth_hz, edges_ms / 1000, baseline=None, label=name, lw=1.2)
    axes.set(xlabel="Time (s)", ylabel="Mean rate (Hz)", ylim=(0, None))
    _add_legend(axes, len(sizes))


def draw_trace(axes: Axes, trace: pd.DataFrame) -> None:
    """Draw a line for each place at which a variable was recorded, up to `MAX_LINES` of them."""
    for label, values in trace.iloc[:, :MAX_LINES].items():
        samples = values.dropna()
        axes.plot(samples.index / 1000, samples, lw=0.7, label=label)
    axes.set_xlabel("Time (s)")
    axes.set_ylabel(str(trace.columns.name), parse_math=False)
    _add_legend(axes, trace.shape[1])


def _add_legend(axes: Axes, entries: int) -> None:
    if entries <= MAX_LEGEND and axes.get_legend_handles_labels()[0]:
        for text in axes.legend(loc="upper left", bbox_to_anchor=(1, 1)).get_texts():
            text.set_parse_math(False)
