"""Taking a model of dendmem's own cells back to where it began, for another trial."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dendmem.networks.circuit import layout_of
from dendmem.networks.engine.builder import Model
from dendmem.networks.engine.local_cell import LocalCell, kind_of
from dendmem.networks.engine.pointers import Pointers


class Restart:
    """Resets a model's voltages and seeds for another trial; the mechanisms reset their own states.

    A `Restart` must be made before the first run.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        sections = [section for cell in model.cells for section in cell.built.soma.sec.wholetree()]
        self._voltages = Pointers([segment._ref_v for section in sections for segment in section.allseg()])
        self._initial_mv = self._voltages.read()
        self._noisy = [(cell, generators) for cell in model.cells if (generators := dict(_generators(cell)))]
        self._seeds = Pointers(
            [pointer for _, generators in self._noisy for pair in generators.values() for pointer in pair]
        )

    def apply(self) -> None:
        """Restore the initial voltages, and seed the noise for the trials that the circuits now have."""
        model = self._model
        self._voltages.write(self._initial_mv)
        seeds = []
        for cell, generators in self._noisy:
            streams = layout_of(model.circuits[cell.circuit]).streams(
                model.seed, cell.population.name, cell.cell
            )
            drawn = streams.noise_seeds(1 + len(cell.built.sites))
            seeds += [drawn[k] for k in generators]
        self._seeds.write(np.ravel(seeds))


def _generators(cell: LocalCell) -> Iterator[tuple[int, list[Any]]]:
    """Yield the index of each noise source's seeds, and pointers to them.

    The soma's index is 0, and the sites' follow.
    """
    soma = cell.built.soma
    if hasattr(soma, "dm_noise"):
        yield 0, _seeds_of(soma.dm_noise)
    yield from (
        (0, _seeds_of(process)) for process in soma.point_processes() if kind_of(process) == "DmCurrent"
    )
    for k, place in enumerate(cell.places("sites"), start=1):
        if place.is_lumped:
            dendrite = cell.built.sites[k - 1].synapses[0][0]
            if dendrite.sd:
                yield k, [place.pointer(dendrite, name) for name in ("first_x", "first_y")]
        elif place.segment != soma and hasattr(place.segment, "dm_noise"):
            yield k, _seeds_of(place.segment.dm_noise)


def _seeds_of(mechanism: Any) -> list[Any]:
    return [mechanism._ref_first_x, mechanism._ref_first_y]
