"""`Network` and the wirings are the circuits that they stand for."""

import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest
from circuits import assert_same, network

from dendmem.cells import CHAPTER_2, CHAPTER_3, WangBuzsakiCell
from dendmem.networks import (
    AllToAllWiring,
    AutapseWiring,
    Autaptic,
    Circuit,
    Drive,
    FullyConnected,
    MatrixWiring,
    NearestNeighbours,
    Network,
    OpenLoop,
    Periodic,
    Poisson,
    Population,
    Pulse,
    RingWiring,
    SiteMatrix,
    Solver,
    Unconnected,
    Unstructured,
    UnstructuredWiring,
    Wiring,
    simulate,
)
from dendmem.protocols import find

INPUT = [Poisson(150, 0, 150), Poisson(60, 0, 150, target="sites")]
WEIGHTS = np.array([[0, 2.0, 0], [1, 0, 0], [1, 1, 1]])


@dataclass(frozen=True)
class Chain(Wiring):
    shape = (3, 2)

    def inputs(self, cell, rng):
        return np.full(2, cell - 1), np.ones(2)


@pytest.mark.parametrize(
    ("cell", "wiring", "rule"),
    [
        (CHAPTER_3, AutapseWiring((1, 2), 3), Autaptic([1, 2])),
        (CHAPTER_3, Unconnected((1, 2), 3), OpenLoop([1, 2])),
        (CHAPTER_3, RingWiring(3, (1, 2)), NearestNeighbours([1, 2])),
        (CHAPTER_3, UnstructuredWiring(3, 2), Unstructured(2)),
        (WangBuzsakiCell(), AllToAllWiring(3, 0.2), FullyConnected(0.2)),
        (WangBuzsakiCell(), MatrixWiring(WEIGHTS), SiteMatrix(WEIGHTS)),
    ],
)
def test_a_network_runs_as_the_circuit_with_its_rule(cell, wiring, rule):
    trains = INPUT if cell is CHAPTER_3 else [Pulse(1, 0, 150)]
    old = pickle.loads(pickle.dumps(Network(cell, wiring, trains, trial=2)))
    runs = simulate(
        [old, network(cell, rule, trains, cells=3, trial=2)], 150, Solver(dt=0.025), trace_every_ms=5
    )
    assert len(runs[0].spikes) > 10
    assert_same(*runs)


def test_a_users_own_wiring_serves_as_a_populations_cells():
    population = Population("E", CHAPTER_2, Chain())
    [recording] = simulate([Circuit(population, Drive("E", Periodic(40, 0, 50)))], 50)
    assert list(recording.sites["source"]) == [-1, -1, 0, 0, 1, 1]
    assert (population.size, population.sites, population.wiring) == (3, 2, Chain())


def test_a_networks_inhibition_lowers_the_rate():
    ring = Network(replace(CHAPTER_2, tonic=25), RingWiring(5, (0.0,)))
    free, inhibited = simulate([ring, replace(ring, inhibition=0.2)], 1000)
    assert 0 < len(inhibited.spikes) < 0.8 * len(free.spikes)


def test_a_subclass_that_overrides_a_released_method_is_still_obeyed():
    class Cut(find("pattern")):
        def cell_and_wiring(self, cells):
            cell, wiring = super().cell_and_wiring(cells)
            return cell, Unconnected((1.0,) * wiring.shape[1], cells)

    table = Cut(cells=4, trials=1, cue_ms=10, delay_ms=300, dt=0.25).measure().tables["dendrites"]
    assert len(table) == 16
    assert (table["source"] == -1).all()
