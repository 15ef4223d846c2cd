"""Reconstructed neurons: reading them into one validated tree, and drawing it."""

from dendmem.cells.morphology.drawing import draw_tree
from dendmem.cells.morphology.reading import read_morphology
from dendmem.cells.morphology.synthetic import synthetic_pyramidal
from dendmem.cells.morphology.tree import SOMA, Branch, Tree

__all__ = ["SOMA", "Branch", "Tree", "draw_tree", "read_morphology", "synthetic_pyramidal"]
