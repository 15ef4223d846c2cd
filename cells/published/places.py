"""Choosing the places on a published model that can act as separate switches."""

import numpy as np

from dendmem.cells.published.model import PublishedModel
from dendmem.cells.sites import ChoiceByDrive, Region

MAX_CANDIDATES = 3000


class Candidates(ChoiceByDrive):
    """Several places along each dendritic section of a published model."""

    def __init__(self, model: PublishedModel, region: Region = "all") -> None:
        self.model = model
        nodes = model.nodes
        branches = [k for k, branch in enumerate(model.tree.branches) if region in ("all", branch.region)]
        spots = [
            (branch, node)
            for branch in branches
            for node in dict.fromkeys(nodes.at(model.dendrites[branch], x) for x in _along(model, branch))
        ]
        if len(spots) > MAX_CANDIDATES:
            spots = list(dict(reversed(spots)).items())[-MAX_CANDIDATES:]
        super().__init__(nodes, nodes.at(model.soma, 0.5), spots)


def _along(model: PublishedModel, branch: int) -> np.ndarray:
    """Give five positions along a branch, from its far end towards the soma."""
    return np.abs(np.linspace(1, 0, 5) - model.sections[model.dendrites[branch]].end)
