"""Cell templates: frozen descriptions that the simulator turns into NEURON objects."""

from dendmem.cells.base import BuiltCell, Cell, Site
from dendmem.cells.compartmental import CHAPTER_2, CHAPTER_3, CompartmentalCell

__all__ = ["CHAPTER_2", "CHAPTER_3", "BuiltCell", "Cell", "CompartmentalCell", "Site"]
