"""What the ring and the sequence share: structured weights, and the bump that a local pulse leaves."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from matplotlib.axes import Axes

from dendmem import Data, parameter
from dendmem.cells import WangBuzsakiCell
from dendmem.networks import Recording, SiteMatrix, simulate
from dendmem.protocols.champion.base import OscillationProtocol, pulsed_circuit

CELLS = 100  # the weights are not divided by the number of cells, so they suit this one only


@dataclass(frozen=True, kw_only=True)
class BumpProtocol(OscillationProtocol):
    """A hundred cells with weights A + B·cos(...), on which `cell.weight` is a factor."""

    steady_weights: ClassVar[tuple[float, float]]  # A and B of the network without oscillation

    cell: WangBuzsakiCell = WangBuzsakiCell(weight=1.0)
    amplitudes: tuple[float, ...] = parameter(
        (0.1, 0.2, 0.3), "Peak of each pulse, into a network at rest", "µA/cm²", at_least=-10, at_most=10
    )
    centre: float = parameter(50.0, "Cell on which a pulse is centred", at_least=0, at_most=CELLS - 1)
    a: float = parameter(-0.54, "Uniform part A of the weights", "µA/cm²", at_least=-10, at_most=10)
    b: float = parameter(0.909, "Amplitude B of their cosine", "µA/cm²", at_least=-10, at_most=10)

    @abstractmethod
    def weight(self, offset: np.ndarray) -> np.ndarray:
        """The weight from cell j to cell i, given i - j."""

    @abstractmethod
    def profile(self) -> np.ndarray:
        """The share of a pulse's peak that each cell receives."""

    def without_oscillation(self) -> Self:
        """The paper's control, with the drive of Table 3."""
        a, b = self.steady_weights
        return replace(self, cell=replace(self.cell, tonic=4.01, psi=0.0), a=a, b=b)

    def record(self, series: Sequence[Sequence[float]]) -> list[Recording]:
        """One run from rest for each series of successive pulses."""
        rule = SiteMatrix(self.weight(np.subtract.outer(np.arange(CELLS), np.arange(CELLS))))
        inputs = [[peak * self.profile() for peak in peaks] for peaks in series]
        circuits = [pulsed_circuit(self.cell, rule, self.pulses(amplitudes), CELLS) for amplitudes in inputs]
        return simulate(circuits, self.duration_ms(max(map(len, series))), self)

    def draw_activity(self, panel: Axes, data: Data, run: int) -> None:
        """Draw the spikes per cycle over time and cells, on one colour scale for all runs."""
        courses = [self.time_course(spikes, CELLS, self.duration_ms()) for spikes in data.spikes.values()]
        edges_s, counts = courses[run]
        top = max(1, *(counts.max() for _, counts in courses))
        mesh = panel.pcolormesh(
            edges_s, np.arange(CELLS + 1) - 0.5, counts.T, vmin=0, vmax=top, cmap="magma_r"
        )
        panel.figure.colorbar(mesh, ax=panel, label="Spikes a cycle")
        panel.set(xlabel="Time (s)", ylabel="Cell")
