"""The presynaptic cells of each place that a projection reaches."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dendmem.networks.connections import RingInputs, draw_inputs
from dendmem.networks.engine.events import on_steps
from dendmem.networks.engine.local_cell import LocalCell, Location
from dendmem.networks.engine.synapses import Synapses
from dendmem.networks.layout import Layout
from dendmem.networks.parts import Projection
from dendmem.networks.population import REGIONS, is_named
from dendmem.networks.rules import AllToAll, Inputs
from dendmem.networks.values import of_cell


class PlaceInputs(NamedTuple):
    """The presynaptic cells of one place, with a factor on the weight of each, their sum and the largest."""

    gids: np.ndarray
    factors: np.ndarray
    total_factor: float
    largest_factor: float
    is_weighted: bool  # whether a factor is neither 1 nor 0


class ReachedPlace(NamedTuple):
    """A place that a projection reaches, with the weight there of each of its receptors."""

    cell: LocalCell
    delay_ms: float
    place: Location
    weights_ns: Sequence[float]
    inputs: PlaceInputs


def has_one_sum(projection: Projection) -> bool:
    """Tell whether all of a projection's synapses have the same inputs, so that one slot can serve."""
    has_all = projection.self_connections or projection.source != projection.to
    return type(projection.rule) is AllToAll and has_all and not is_named(projection.target, *REGIONS)


class Wiring:
    """Draws one projection's inputs. It asks the rule only once if one answer tells all the others."""

    def __init__(
        self, layout: Layout, projection: Projection, key: str, first_source_gid: int, seed: int, dt: float
    ) -> None:
        self._layout = layout
        self._projection = projection
        self._key = key
        self._first_source_gid = first_source_gid
        self._streams = layout.streams(seed, projection.to)
        self._dt = dt
        self._synapses = Synapses(projection)
        self._ring = RingInputs.of(layout, projection)
        self._of_all = None
        if has_one_sum(projection):
            [self._of_all] = self._as_gids([draw_inputs(layout, projection, 0, np.random.default_rng(0))])

    def places_on(self, cells: Sequence[LocalCell]) -> list[ReachedPlace]:
        """Every place of these cells that lies in the target, with its inputs."""
        places = [cell.places(self._projection.target) for cell in cells]
        inputs = iter(self._inputs(cells, places))
        given_ms = np.array([of_cell(self._projection.delay_ms, cell.cell) for cell in cells])
        delays_ms = on_steps(given_ms, self._dt).tolist()
        reached = []
        for cell, delay_ms, own_places in zip(cells, delays_ms, places, strict=True):
            weights_ns = self._synapses.weights_ns(cell, len(own_places))
            for place, own_ns in zip(own_places, weights_ns, strict=True):
                reached.append(ReachedPlace(cell, delay_ms, place, own_ns, next(inputs)))
        return reached

    def _inputs(self, cells: Sequence[LocalCell], places: list[list[Location]]) -> list[PlaceInputs]:
        """The inputs to each place of one cell after another."""
        if self._of_all:
            return [self._of_all] * sum(map(len, places))
        if self._ring:
            turned = self._as_gids([self._ring.to(cell.cell) for cell in cells])
            return [inputs for inputs, cell_places in zip(turned, places, strict=True) for _ in cell_places]
        rngs = [replace(self._streams, cell=cell.cell).generator(self._key) for cell in cells]
        drawn = [self._draw(*arguments) for arguments in zip(cells, places, rngs, strict=True)]
        return self._as_gids([inputs for cell_inputs in drawn for inputs in cell_inputs])

    def _draw(self, cell: LocalCell, places: Sequence[Location], rng: np.random.Generator) -> list[Inputs]:
        """Draw the inputs to each place of a cell.

        Each site draws its own. In a region, the cell's inputs land on the sections by their lengths.
        """
        if not is_named(self._projection.target, *REGIONS):
            return [draw_inputs(self._layout, self._projection, cell.cell, rng) for _ in places]
        sources, factors = draw_inputs(self._layout, self._projection, cell.cell, rng)
        lengths_um = np.array([place.segment.sec.L for place in places])
        landed = rng.choice(len(places), len(sources), p=lengths_um / lengths_um.sum())
        return [(sources[landed == k], factors[landed == k]) for k in range(len(places))]

    def _as_gids(self, drawn: Sequence[Inputs]) -> list[PlaceInputs]:
        """Turn drawn inputs into `PlaceInputs`, for many places together.

        NumPy takes as long over one place's inputs as over hundreds.
        """
        if not drawn:
            return []
        sources, factors = zip(*drawn, strict=True)
        gids = self._first_source_gid + np.concatenate(sources)
        counts = np.array([*map(len, sources)])
        edges = np.append(0, np.cumsum(counts))
        closed = np.concatenate([*factors, [0.0]])  # so that the last edge is an index too
        totals = np.add.reduceat(closed, edges)[:-1] * (counts > 0)
        largest = np.maximum.reduceat(closed, edges)[:-1] * (counts > 0)
        weighted = np.logical_or.reduceat((closed != 0) & (closed != 1), edges)[:-1] & (counts > 0)
        own_gids = [gids[start:end] for start, end in pairwise(edges.tolist())]
        return list(map(PlaceInputs, own_gids, factors, totals.tolist(), largest.tolist(), weighted.tolist()))
