"""This rank's share of some circuits, as NEURON objects."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from dendmem.cells.compartmental import LumpedCell
from dendmem.cells.dendrite_banks import BankingContext, DendriteBanks
from dendmem.cells.parts import BuildContext, hoc_class
from dendmem.mechanisms import hoc
from dendmem.networks.circuit import Circuit, errors_naming, layout_of
from dendmem.networks.connections import draw_sites
from dendmem.networks.engine import parallel
from dendmem.networks.engine.bundles import Bundles, is_bundled
from dendmem.networks.engine.choice import is_users
from dendmem.networks.engine.connector import Connector
from dendmem.networks.engine.events import on_steps
from dendmem.networks.engine.local_cell import LocalCell, Location
from dendmem.networks.engine.synapses import Synapses
from dendmem.networks.engine.wiring import PlaceInputs, Wiring
from dendmem.networks.parts import Projection
from dendmem.networks.population import Population
from dendmem.networks.site_rules import NO_SOURCE
from dendmem.networks.solver import Solver
from dendmem.networks.values import of_cell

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
        self._connector = Connector()
        self._bundles: list[Any] = []
        self._groups: dict[tuple[int, str], list[LocalCell]] = {}

    def build(self) -> None:
        for index, circuit in enumerate(self.circuits):
            for population in layout_of(circuit).sized.values():
                self._groups[index, population.name] = list(self._make_cells(index, population))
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
        """Those of a population's cells that live on this rank."""
        return self._groups[circuit, population]

    def close(self) -> None:
        """Leave nothing behind, in the order that NEURON needs."""
        self.pc.gid_clear()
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

    def _make_cells(self, index: int, population: Population) -> Iterator[LocalCell]:
        layout = layout_of(self.circuits[index])
        first = self._first_gid(index, population.name)
        owner = layout.site_projections.get(population.name)
        first_source = self._first_gid(index, owner.source) if owner else 0
        rank = self.pc.id()
        set_gid2node = self.pc.set_gid2node  # NEURON takes longer to find a method than to call it
        register = self.pc.cell
        context = self._context_maker(population)
        for k in self._local_indices(index, population):
            streams = layout.streams(self.seed, population.name, k)
            with errors_naming(owner or population):
                sources, weights = draw_sites(layout, streams)
            with errors_naming(population):
                built = population.cell_at(k).build(weights, context(**vars(streams)))
            gids = np.where(sources == NO_SOURCE, NO_SOURCE, first_source + sources)
            self.cells.append(LocalCell(first + k, index, population, k, streams, gids, built))
            set_gid2node(first + k, rank)
            register(first + k, hoc_class("NetCon")(built.spike, None))
            yield self.cells[-1]

    def _context_maker(self, population: Population) -> Callable[..., BuildContext]:
        """It takes the fields of a cell's streams."""
        values: dict[str, Any] = {"fixed_dt": self.dt, "is_stock": not is_users(population.cell)}
        if is_banked(population):
            return partial(BankingContext, banks=DendriteBanks(), **values)
        return partial(BuildContext, **values)

    def _connect_sites(self, index: int, projection: Projection) -> None:
        synapses = Synapses(projection)
        for cell in self.group(index, projection.to):
            delay_ms = on_steps(of_cell(projection.delay_ms, cell.cell), self.dt)
            for gid, site in zip(cell.sources.tolist(), cell.built.sites, strict=True):
                for synapse in synapses.own(site) if gid != NO_SOURCE else ():
                    self._connector.add(synapse, (gid,), (synapse.weight,), delay_ms)

    def _connect(self, index: int, key: str, projection: Projection) -> None:
        synapses = Synapses(projection)
        for cell, delay_ms, place, weights_ns, inputs in self._places(index, key, projection, synapses):
            gids = inputs.gids.tolist()
            for synapse in synapses.at(cell, place, weights_ns, inputs.total_factor):
                self._connector.add(synapse, gids, (synapse.weight * inputs.factors).tolist(), delay_ms)

    def _connect_in_bundles(self, index: int, key: str, projection: Projection) -> None:
        synapses = Synapses(projection)
        bundles = Bundles(self._connector, projection)
        for cell, delay_ms, place, weights_ns, inputs in self._places(index, key, projection, synapses):
            for (receptor, _), weight_ns in zip(synapses.receptors, weights_ns, strict=True):
                bundle = bundles.with_slot(receptor, delay_ms, place.segment, inputs.gids, inputs.factors)
                synapse = bundle.synapse(place.segment, weight_ns)
                synapses.register(cell, receptor, place, synapse, inputs.total_factor)
        self._bundles += bundles.finish()

    def _places(
        self, index: int, key: str, projection: Projection, synapses: Synapses
    ) -> Iterator[tuple[LocalCell, float, Location, Sequence[float], PlaceInputs]]:
        """Each place that a projection reaches: its cell, its delay, itself, its weights and its inputs."""
        layout = layout_of(self.circuits[index])
        wiring = Wiring(layout, projection, key, self._first_gid(index, projection.source))
        for cell in self.group(index, projection.to):
            delay_ms = on_steps(of_cell(projection.delay_ms, cell.cell), self.dt)
            places = cell.places(projection.target)
            weights_ns = synapses.weights_ns(cell, len(places))
            for own in zip(places, weights_ns, wiring.to(cell, places), strict=True):
                yield cell, delay_ms, *own


def is_banked(population: Population) -> bool:
    """Whether its dendrites go into banks. A cell of the user's might expect a point process for each."""
    are_alike = type(population.cell) is LumpedCell and not population.varied
    return are_alike and population.size * population.sites >= BANKED_FROM
