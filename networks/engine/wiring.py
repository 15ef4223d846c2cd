"""The presynaptic cells of each place that a projection reaches."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dendmem.networks.connections import RingInputs, draw_inputs
from dendmem.networks.engine.bundles import has_one_sum
from dendmem.networks.engine.local_cell import LocalCell, Location
from dendmem.networks.layout import Layout
from dendmem.networks.parts import Projection
from dendmem.networks.population import REGIONS, is_named
from dendmem.networks.rules import Inputs


class PlaceInputs(NamedTuple):
    """The presynaptic cells of one place, with the factor on the weight of each, and the sum of those."""

    gids: np.ndarray
    factors: np.ndarray
    total_factor: float


class Wiring:
    """Draws one projection's inputs. It asks the rule only once if one answer tells all the others."""

    def __init__(self, layout: Layout, projection: Projection, key: str, first_source_gid: int) -> None:
        self._layout = layout
        self._projection = projection
        self._key = key
        self._first_source_gid = first_source_gid
        self._ring = RingInputs.of(layout, projection)
        self._of_all = None
        if has_one_sum(projection):
            self._of_all = self._as_gids(draw_inputs(layout, projection, 0, np.random.default_rng(0)))

    def to(self, cell: LocalCell, places: Sequence[Location]) -> list[PlaceInputs]:
        """The inputs to each of a cell's places in the target."""
        if self._of_all:
            return [self._of_all] * len(places)
        if self._ring:
            return [self._as_gids(self._ring.to(cell.cell))] * len(places)
        return [self._as_gids(inputs) for inputs in self._draw(cell, places)]

    def _draw(self, cell: LocalCell, places: Sequence[Location]) -> list[Inputs]:
        """Each site draws its own. In a region, the cell's inputs land on the sections by their lengths."""
        rng = cell.streams.generator(self._key)
        if not is_named(self._projection.target, *REGIONS):
            return [draw_inputs(self._layout, self._projection, cell.cell, rng) for _ in places]
        sources, factors = draw_inputs(self._layout, self._projection, cell.cell, rng)
        lengths_um = np.array([place.segment.sec.L for place in places])
        landed = rng.choice(len(places), len(sources), p=lengths_um / lengths_um.sum())
        return [(sources[landed == k], factors[landed == k]) for k in range(len(places))]

    def _as_gids(self, inputs: Inputs) -> PlaceInputs:
        sources, factors = inputs
        return PlaceInputs(self._first_source_gid + sources, factors, float(factors.sum()))
