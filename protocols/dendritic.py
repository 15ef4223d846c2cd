"""What the dissertation's spiking protocols share: the cell with bistable dendrites."""

from dataclasses import dataclass

from dendmem.cells import CHAPTER_2, Cell, CompartmentalCell
from dendmem.parameters import parameter
from dendmem.protocols.spiking import SpikingProtocol


@dataclass(frozen=True, kw_only=True)
class DendriticProtocol(SpikingProtocol):
    sites: int | None = parameter(
        None, "Dendrites of a cell; by default the paper's", at_least=1, at_most=1000
    )
    cell: CompartmentalCell = CHAPTER_2

    @property
    def site_count(self) -> int:
        return self.sites or self.cell.nominal_sites

    def check(self) -> None:
        self.cell.check_step(self.dt)

    def template(self) -> Cell:
        """The cell that the networks are made of."""
        return self.cell.resized(self.site_count)
