"""Building this rank's share of some circuits as NEURON objects."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import accumulate
from typing import Any, TypeVar

import numpy as np

from dendmem.cells.compartmental import LumpedCell
from dendmem.cells.dendrite_banks import BankedSites, BankingContext
from dendmem.cells.parts import BuildContext, hoc_class
from dendmem.errors import InputError
from dendmem.mechanisms import hoc
from dendmem.networks.circuit import Circuit, errors_naming, layout_of
from dendmem.networks.connections import draw_sites
from dendmem.networks.engine import parallel
from dendmem.networks.engine.bundles import Bundles, is_bundled
from dendmem.networks.engine.connector import Connector
from dendmem.networks.engine.events import on_steps
from dendmem.networks.engine.local_cell import LocalCell
from dendmem.networks.engine.synapses import Synapses
from dendmem.networks.engine.wiring import ReachedPlace, Wiring
from dendmem.networks.parts import Projection
from dendmem.networks.population import Population
from dendmem.networks.rules import Inputs
from dendmem.networks.site_rules import NO_SOURCE
from dendmem.networks.solver import Solver
from dendmem.networks.values import of_cell
from dendmem.seeds import Streams

T = TypeVar("T")

CHUNK_CELLS = 128
BANKED_FROM = 100  # lumped dendrites of one population


class Model:
    """The cells and their connections.

    The cells are dealt round the ranks in turn, or with `a_circuit_a_rank` whole circuits are.
    """

    def __init__(self, circuits: Sequence[Circuit], solver: Solver, a_circuit_a_rank: bool = False) -> None:
        self.h = hoc()
        self.pc = parallel.context()
        self.circuits = circuits
        self.seed = solver.seed
        self.dt = solver.dt
        self.a_circuit_a_rank = a_circuit_a_rank
        self.first_gids = [0, *accumulate(circuit.size for circuit in circuits)]
        self.cells: list[LocalCell] = []
        self.handlers: list[Any] = []  # of its initialisation
        self._connector = Connector()
        self._bundles: list[Any] = []
        self._groups: dict[tuple[int, str], list[LocalCell]] = {}

    def build(self) -> None:
        for index, circuit in enumerate(self.circuits):
            for projection in layout_of(circuit).projections:
                with errors_naming(projection):
                    self._check_delays(projection)
            for population in layout_of(circuit).sized.values():
                self._groups[index, population.name] = self._make_cells(index, population)
        self._register_cells()
        for index, circuit in enumerate(self.circuits):  # only now: a local source must be registered first
            layout = layout_of(circuit)
            for projection in layout.site_projections.values():
                with errors_naming(projection):
                    self._connect_sites(index, projection)
            for key, projection in layout.added_projections:
                with errors_naming(projection):
                    connect = self._connect_in_bundles if is_bundled(layout, projection) else self._connect
                    connect(index, key, projection)
        self._connector.flush()

    def group(self, circuit: int, population: str) -> list[LocalCell]:
        """List the cells of a population that live on this rank."""
        return self._groups[circuit, population]

    def close(self) -> None:
        """Free the model's NEURON objects, in the order that NEURON needs."""
        self.pc.gid_clear()
        self.handlers.clear()
        self._connector.close()
        self._bundles.clear()
        for cell in self.cells:
            cell.projected.clear()
            cell.driven.clear()
            vars(cell.built).clear()  # even if a traceback still refers to it
        self.cells.clear()

    def _first_gid(self, circuit: int, population: str) -> int:
        return self.first_gids[circuit] + self.circuits[circuit].cells_of[population].start

    def _local_indices(self, circuit: int, population: Population) -> range:
        rank = self.pc.id()
        ranks = self.pc.nhost()
        if self.a_circuit_a_rank:
            return range(population.size if circuit % ranks == rank else 0)
        return range((rank - self._first_gid(circuit, population.name)) % ranks, population.size, ranks)

    def _make_cells(self, index: int, population: Population) -> list[LocalCell]:
        first = self._first_gid(index, population.name)
        shared = layout_of(self.circuits[index]).streams(self.seed, population.name)
        made_before = len(self.cells)
        with self._contexts(population, shared) as context_of:
            for indices in _in_chunks(self._local_indices(index, population)):
                sites = self._draw_sites(index, population, indices)
                with errors_naming(population):
                    for k, (gids, weights) in zip(indices, sites, strict=True):
                        context = context_of(cell=k)
                        built = population.cell_at(k).build(weights, context)
                        self.cells.append(LocalCell(first + k, index, population, k, gids, built))
        return self.cells[made_before:]

    def _draw_sites(self, index: int, population: Population, cells: Sequence[int]) -> list[Inputs]:
        """Draw the presynaptic gid and the factor on NMDA of each site of some cells."""
        layout = layout_of(self.circuits[index])
        owner = layout.site_projections.get(population.name)
        with errors_naming(owner or population):
            drawn = draw_sites(layout, self.seed, population.name, cells)
        first = self._first_gid(index, owner.source) if owner else 0
        if first == 0:  # the indices are the gids
            return drawn
        return [
            (np.where(sources == NO_SOURCE, NO_SOURCE, first + sources), factors)
            for sources, factors in drawn
        ]

    def _register_cells(self) -> None:
        """Register the cells with the ParallelContext as sources of spikes."""
        rank = self.pc.id()
        set_gid2node = self.pc.set_gid2node  # NEURON takes longer to find a method than to call it
        register = self.pc.cell
        for cell in self.cells:
            set_gid2node(cell.gid, rank)
            register(cell.gid, hoc_class("NetCon")(cell.built.spike, None))

    @contextmanager
    def _contexts(self, population: Population, streams: Streams) -> Iterator[Callable[..., BuildContext]]:
        """Yield a function that gives the build context of a `cell`, while its population is built."""
        values: dict[str, Any] = {"fixed_dt": self.dt, **vars(streams)}
        if isinstance(population.cell, LumpedCell) and is_banked(population):
            banks = population.cell.new_banks()
            yield partial(BankingContext, banks=banks, **values)
            banks.finish()
        else:
            yield partial(BuildContext, **values)

    def _check_delays(self, projection: Projection) -> None:
        """Refuse a delay of one step between ranks, on which NEURON would abort."""
        shortest_ms = float(np.min(projection.delay_ms))
        if self.pc.nhost() > 1 and not self.a_circuit_a_rank and round(shortest_ms / self.dt) < 2:
            raise InputError(
                f"Its delay of {shortest_ms:g} ms is one step, and between ranks it must be two. "
                f"Use a dt of {shortest_ms / 2:g} ms, or one rank."
            )

    def _connect_sites(self, index: int, projection: Projection) -> None:
        synapses = Synapses(projection)
        for cell in self.group(index, projection.to):
            delay_ms = on_steps(of_cell(projection.delay_ms, cell.cell), self.dt)
            gids = cell.sources.tolist()
            sites = cell.built.sites
            if isinstance(sites, BankedSites):
                [first] = synapses.own(sites[0])
                self._connector.add(first, gids, [first.weight] * len(gids), delay_ms, a_slot_each=True)
                continue
            for gid, site in zip(gids, sites, strict=True):
                for synapse in synapses.own(site) if gid != NO_SOURCE else ():
                    self._connector.add(synapse, (gid,), (synapse.weight,), delay_ms)

    def _connect(self, index: int, key: str, projection: Projection) -> None:
        synapses = Synapses(projection)
        for chunk in self._reached(index, key, projection):
            for cell, delay_ms, place, weights_ns, inputs in chunk:
                gids = inputs.gids.tolist()
                for synapse in synapses.at(
                    cell, place, weights_ns, inputs.total_factor, inputs.largest_factor, inputs.is_weighted
                ):
                    self._connector.add(synapse, gids, (synapse.weight * inputs.factors).tolist(), delay_ms)

    def _connect_in_bundles(self, index: int, key: str, projection: Projection) -> None:
        synapses = Synapses(projection)
        bundles = Bundles(self._connector, projection)
        for chunk in self._reached(index, key, projection):
            slots = [bundles.slots_for(reached) for reached in chunk]
            for (cell, _, place, weights_ns, inputs), own_slots in zip(chunk, slots, strict=True):
                segments = place.segments
                for slot, weight_ns in zip(own_slots, weights_ns, strict=True):
                    for segment in segments:
                        synapse = slot.synapse(segment, weight_ns / len(segments))
                        synapses.register(
                            cell, slot.receptor, place, synapse, inputs.total_factor, inputs.is_weighted
                        )
        self._bundles += bundles.finish()

    def _reached(self, index: int, key: str, projection: Projection) -> Iterator[list[ReachedPlace]]:
        """The places that a projection reaches, for one chunk of cells at a time."""
        first_source_gid = self._first_gid(index, projection.source)
        layout = layout_of(self.circuits[index])
        wiring = Wiring(layout, projection, key, first_source_gid, self.seed, self.dt)
        return map(wiring.places_on, _in_chunks(self.group(index, projection.to)))


def _in_chunks(cells: Sequence[T]) -> Iterator[Sequence[T]]:
    """Yield a few cells at a time, for which each stage of the work is done before the next.

    If seeding, drawing and building take turns at every cell, each is up to twice as slow, because their code
    does not fit in the processor's cache together.
    """
    for start in range(0, len(cells), CHUNK_CELLS):
        yield cells[start : start + CHUNK_CELLS]


def is_banked(population: Population) -> bool:
    """Tell whether a population's lumped dendrites go into banks.

    A cell of the user's never uses banks, as it might expect a point process for each dendrite.
    """
    are_alike = type(population.cell) is LumpedCell and not population.varied
    return are_alike and population.size * population.sites >= BANKED_FROM
