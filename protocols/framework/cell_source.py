"""The sources of a protocol's cell: their common interface, and the dissertation's cell."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure, FigureBase

from dendmem import Data, InputError, Result
from dendmem.cells import CHAPTER_2, Cell, CompartmentalCell
from dendmem.cells.compartmental import SOMA_MM2
from dendmem.errors import CalibrationError
from dendmem.networks import CorticalRegime, Record, Recording, Solver, Unstructured
from dendmem.networks.calibration.tuning import cues_for_one_level_each, weights_for_thresholds
from dendmem.networks.cortical import papers_regime
from dendmem.protocols.framework.given_cell import TREE_OPTIONS
from dendmem.protocols.framework.rate_sweep import RateSweep

if TYPE_CHECKING:
    from dendmem.protocols.framework.dendritic import DendriticProtocol

MOST_LEVELS = 20
SITE_OPTIONS = ("region", "branches", "kir_limit", "calibration", "refine")


class CellSource(ABC):
    """The cell that a protocol's options describe, and what an experiment needs to know of it.

    Attributes:
        soma_inputs_hz: Rates of input to the soma that span its range of firing.
        sweep_cue_hz: The peak rate of the cue that the soma needs while its sites' input is swept.
        pool_size: The cells of a pool, and the delay in ms, that run in a few minutes.
    """

    soma_inputs_hz: ClassVar[tuple[float, ...]]
    sweep_cue_hz: ClassVar[float]
    pool_size: ClassVar[tuple[int, float]]

    def __init__(self, options: "DendriticProtocol") -> None:
        self.options = options

    @abstractmethod
    def check(self) -> None:
        """Refuse the options that do not suit this kind of cell."""

    @abstractmethod
    def template(self) -> Cell:
        """The cell that the circuits are made of."""

    @abstractmethod
    def regime(self) -> CorticalRegime:
        """The cell with its input in the cortical regime, for a protocol that `is_cortical`."""

    @property
    @abstractmethod
    def usual_sites(self) -> int:
        """The number of sites unless the options give one."""

    @property
    def site_count(self) -> int:
        return self.options.sites_wanted

    @property
    @abstractmethod
    def cues_hz(self) -> np.ndarray:
        """The rate of the cue that recruits each site."""

    @property
    @abstractmethod
    def site_input_ns(self) -> np.ndarray:
        """Each site's input conductance."""

    @property
    @abstractmethod
    def leak_ns(self) -> float:
        """The soma's own conductance at rest."""

    @abstractmethod
    def graded_weights(
        self, thresholds_hz: Sequence[float], tuned_on: CompartmentalCell
    ) -> tuple[float, ...]:
        """Give factors on the sites' NMDA that make their up thresholds rise, to these values if possible."""

    def check_thresholds_can_be_set(self) -> None:  # noqa: B027
        """Refuse an option that would set the sites' thresholds, if they are given."""

    @abstractmethod
    def alike_weights(self) -> tuple[float, ...]:
        """Factors on the sites' NMDA with which all have the same up threshold."""

    @abstractmethod
    def random_rule(self, cells: int) -> Unstructured:
        """The rule that connects that many of these cells at random."""

    def sweep_in_place_of(self, sweep: RateSweep) -> RateSweep:
        """The sweep of the sites' input to use, given that of the options."""
        return sweep

    def thresholds(self, trials: int, soma_inputs_hz: Sequence[float], sweep: RateSweep) -> Data:
        """The thresholds of alike sites, under each of these inputs to the soma."""
        runs = [(trial, rate_hz) for trial in range(trials) for rate_hz in soma_inputs_hz]
        return sweep.under_poisson_input(self.options.template(), self.alike_weights(), runs, self.options)

    def branch_records(self, population: str, every_ms: float) -> list[Record]:
        """List the records of the voltage in the cell's branches; none unless it has a tree."""
        return []

    def branch_traces(self, recording: Recording) -> dict[str, np.ndarray]:
        """Convert what `branch_records` recorded into arrays for the run folder."""
        return {}

    def draw_levels(self, figure: Figure, levels: pd.DataFrame, delay_mv: np.ndarray) -> FigureBase:
        """Add the cell's shape at each level below a figure, if it has one. Returns the part that is left."""
        return figure

    def input_notes(self) -> list[str]:
        """List notes on how the cell's file was read."""
        return []

    def completed(self, result: Result) -> Result:
        """Add to a result what the run folder keeps about the cell."""
        return result


class PapersCell(CellSource):
    """The dissertation's cell, with the --cell options."""

    soma_inputs_hz = (30.0, 90.0, 150.0, 210.0)
    sweep_cue_hz = 0.0
    pool_size = (40, 10_000.0)

    def check(self) -> None:
        options = self.options
        options.cell.check_step(options.dt)
        if options.dendrites == "reduced":
            raise InputError("Only a --morphology or a --model is reduced. For this cell, use lumped.")
        if changed := options._changed(*TREE_OPTIONS, *SITE_OPTIONS):
            raise InputError(
                f"{changed[0]} is for a real cell. Add --morphology or --model, or leave it out."
            )

    def template(self) -> Cell:
        return self._with_its_sites(self.options.cell)

    def _with_its_sites(self, given: CompartmentalCell) -> CompartmentalCell:
        cell = (given.with_first if self.options.counts_levels else given.resized)(self.site_count)
        return cell.lumped() if self.options.dendrites == "lumped" else cell

    def regime(self) -> CorticalRegime:
        return papers_regime(self.options.cell.resized(self.site_count))

    @property
    def usual_sites(self) -> int:
        return self.options.paper_sites

    @cached_property
    def cues_hz(self) -> np.ndarray:
        """The paper's cues; for another number of sites, tuned on the default cell, which --cell perturbs."""
        options = self.options
        cues_hz = 20.0 + 5 * np.arange(self.site_count)
        if not options.counts_levels or self.site_count == options.cell.nominal_sites:
            return cues_hz
        if self.site_count > MOST_LEVELS:
            reason = f"cues are tuned for up to {MOST_LEVELS} sites of the paper's cell"
            raise CalibrationError(
                f"The {reason}, not {self.site_count}. Use fewer --sites, or give --amplitudes.",
                MOST_LEVELS,
                reason,
            )
        solver = Solver(dt=options.dt, engine=options.engine)
        return cues_for_one_level_each(self._with_its_sites(CHAPTER_2), cues_hz, solver)

    @property
    def site_input_ns(self) -> np.ndarray:
        cell = self._with_its_sites(self.options.cell)
        return np.full(self.site_count, 1000 * SOMA_MM2 * (cell.g_leak / cell.kappa + cell.g_ds))

    @property
    def leak_ns(self) -> float:
        return 1000 * SOMA_MM2 * self.options.cell.g_leak

    def graded_weights(
        self, thresholds_hz: Sequence[float], tuned_on: CompartmentalCell
    ) -> tuple[float, ...]:
        return weights_for_thresholds(
            tuned_on.resized(self.site_count), thresholds_hz, thresholds_hz, self.options.dt
        )

    def alike_weights(self) -> tuple[float, ...]:
        return (1.0,) * self.site_count

    def random_rule(self, cells: int) -> Unstructured:
        return Unstructured(self.site_count)
