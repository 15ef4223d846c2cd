"""What the dissertation's spiking protocols share: the paper's cell, a tree or a published model."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import ClassVar, Literal

from dendmem import Result, parameter
from dendmem.cells import CHAPTER_2, Cell, CompartmentalCell
from dendmem.protocols.framework.cell_source import CellSource, PapersCell
from dendmem.protocols.framework.given_cell import GivenCell
from dendmem.protocols.framework.real_cells import Morphology, Published
from dendmem.protocols.framework.spiking import SpikingProtocol


@dataclass(frozen=True, kw_only=True)
class DendriticProtocol(GivenCell, SpikingProtocol):
    """A protocol on cells with bistable dendrites; `template()` gives the cell that its options describe.

    >>> find("autapse")(sites=4).template().usual_sites
    4
    """

    incidental: ClassVar[tuple[str, ...]] = ("seed", "engine", "arrays", "dendrites")
    sites_on_trees: ClassVar[int] = 8
    is_cortical: ClassVar[bool] = False  # whether a real cell is calibrated for the cortical regime
    counts_levels: ClassVar[bool] = False  # whether each of the paper's dendrites must stay one level

    sites: int | None = parameter(
        None, "Dendrites of a cell; by default the paper's, or about 8 on a tree", at_least=1, at_most=1000
    )
    dendrites: Literal["sections", "lumped", "reduced"] = parameter(
        "sections",
        "lumped makes each one equation, and a spine on a tree; reduced shrinks a tree or a model",
    )
    branches: tuple[int, ...] | None = parameter(
        None, "The branches that carry sites, in the order of recruitment", at_least=0
    )
    kir_limit: float | None = parameter(
        None,
        "The most KIR at a real cell's sites. It gets as many as that allows: up to --sites, or else while "
        "its input resistance stays within 10%",
        "mS/cm²",
        above=0,
    )
    calibration: Path | None = parameter(None, "File that keeps the calibration; by default in the cache")
    refine: int = parameter(1, "Odd factor on the segments, after calibration", at_least=1, at_most=27)
    cell: CompartmentalCell = CHAPTER_2

    @cached_property
    def source(self) -> CellSource:
        """The source of the cell, which also knows such things as the cue that recruits each site."""
        if self.model:
            return Published(self)
        return Morphology(self) if self.morphology else PapersCell(self)

    @property
    def paper_sites(self) -> int:
        """The number of dendrites that the paper's cell has in this protocol."""
        return self.cell.nominal_sites

    @property
    def sites_wanted(self) -> int:
        """The number of sites that the options ask for."""
        return len(self.branches) if self.branches else self.sites or self.source.usual_sites

    @property
    def site_count(self) -> int:
        """The number of sites that the cell has. A real cell may hold fewer than its default."""
        return self.source.site_count

    def check(self) -> None:
        self.source.check()

    def template(self) -> Cell:
        """Give the cell that the options describe, calibrating it if need be.

        Returns:
            The cell of which the protocol's circuits are made.
        """
        return self.source.template()

    def _input_notes(self) -> list[str]:
        return self.source.input_notes()

    def _completed(self, result: Result) -> Result:
        return self.source.completed(result)
