"""Choosing the places on a published model that can act as separate switches."""

from collections.abc import Sequence

import numpy as np

from dendmem.cells.published.model import PublishedModel
from dendmem.cells.sites import Candidate, ChoiceByDrive, Region
from dendmem.errors import InputError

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

    def named(self, branches: Sequence[int]) -> list[Candidate]:
        """The far ends of these branches, in this order."""
        ends = {place.branch: place for place in reversed(self.places)}
        if len(set(branches)) < len(branches) or not set(branches) <= set(ends):
            raise InputError(
                f"{self.model.name} has the branches 0 to {len(self.model.dendrites) - 1}, which are its "
                "dendritic sections in the order of their making. Name some of those, each once."
            )
        return [ends[branch] for branch in branches]


def _along(model: PublishedModel, branch: int) -> np.ndarray:
    """Give five positions along a branch, from its far end towards the soma."""
    return np.abs(np.linspace(1, 0, 5) - model.sections[model.dendrites[branch]].end)
