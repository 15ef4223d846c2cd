"""Cell templates: frozen descriptions that the simulator turns into NEURON objects."""

from dendmem.cells.base import BuiltCell, Cell, Site
from dendmem.cells.cable import Membrane
from dendmem.cells.calibration import Calibration
from dendmem.cells.compartmental import CHAPTER_2, CHAPTER_3, CompartmentalCell
from dendmem.cells.oscillatory import SeungCell, WangBuzsakiCell
from dendmem.cells.point_neuron import Interneuron, PointNeuron
from dendmem.cells.published.cell import PublishedCell
from dendmem.cells.published.model import PublishedModel
from dendmem.cells.published.reading import read_model
from dendmem.cells.receptors import TWO_STAGE_NMDA, Receptor, ShortTerm
from dendmem.cells.reconstructed import ReconstructedCell

__all__ = [
    "CHAPTER_2",
    "CHAPTER_3",
    "TWO_STAGE_NMDA",
    "BuiltCell",
    "Calibration",
    "Cell",
    "CompartmentalCell",
    "Interneuron",
    "Membrane",
    "PointNeuron",
    "PublishedCell",
    "PublishedModel",
    "Receptor",
    "ReconstructedCell",
    "SeungCell",
    "ShortTerm",
    "Site",
    "WangBuzsakiCell",
    "read_model",
]
