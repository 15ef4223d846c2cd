"""A real cell in a bath of a GABA-B agonist, which opens KIR all over its soma and dendrites."""

from dataclasses import dataclass, replace

import numpy as np

from dendmem.cells.base import BuiltCell, Cell
from dendmem.mechanisms.foreign import Needs
from dendmem.seeds import Streams


@dataclass(frozen=True)
class InAgonist(Cell):
    """A cell with `kir` mS/cm² of KIR added to what it has."""

    cell: Cell
    kir: float

    def build(self, weights: np.ndarray, streams: Streams) -> BuiltCell:
        built = self.cell.build(weights, streams)
        assert built.sections is not None
        for section in (*built.sections.soma, *built.sections.dend, *built.sections.apic):
            for segment in section.insert("dm_kir"):
                segment.gmax_dm_kir += self.kir / 1000
        return built

    @property
    def usual_sites(self) -> int:
        return self.cell.usual_sites

    @property
    def needs(self) -> Needs:
        return self.cell.needs

    def at_rest(self) -> "InAgonist | None":
        resting = self.cell.at_rest()
        return None if resting is None else replace(self, cell=resting)

    def compartments(self, sites: int) -> int:
        return self.cell.compartments(sites)

    def check_step(self, dt: float) -> None:
        self.cell.check_step(dt)
