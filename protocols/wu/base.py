"""What the analysis and the simulation of the recognition memory share."""

from dataclasses import dataclass

import pandas as pd
from matplotlib.axes import Axes

from dendmem import parameter
from dendmem.figures import shades
from dendmem.parameters import all_distinct
from dendmem.protocols.framework.base import Protocol

LEFT = 0.01  # the least share of capacity that a claim of a loss accepts
SIZE = "synapses_per_dendrite"


@dataclass(frozen=True, kw_only=True)
class RecognitionProtocol(Protocol):
    """Capacity at a fixed number of synapses, for each dendrite size and pattern density."""

    synapses_per_dendrite: tuple[int, ...] = parameter(
        (256,), "Sizes of a dendrite, K", at_least=8, at_most=8192
    )
    densities: tuple[float, ...] = parameter(
        (0.015,), "Shares of the axons that a pattern activates, f_A", at_least=0.001, at_most=0.25
    )
    tolerance: float = parameter(
        0.01, "Highest rate of false alarms, and of misses", at_least=0.001, at_most=0.1
    )

    def check(self) -> None:
        all_distinct(self)


def against_size(panel: Axes, curves: dict[str, pd.DataFrame], column: str, label: str, legend: str) -> None:
    """Draw one line for each of `curves`, over a logarithmic axis of dendrite size."""
    for (name, rows), colour in zip(curves.items(), shades(len(curves)), strict=True):
        panel.plot(SIZE, column, "o-", data=rows.sort_values(SIZE), color=colour, label=name, markersize=3)
    panel.set(xscale="log", xlabel="Synapses a dendrite", ylabel=label)
    panel.xaxis.set_major_formatter("{x:,.0f}")
    panel.tick_params(axis="x", which="minor", labelbottom=False)
    panel.legend(title=legend, ncols=3, columnspacing=0.8, handlelength=1.2)
