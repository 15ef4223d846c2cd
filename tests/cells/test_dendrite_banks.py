"""Lumped dendrites in banks, against the same dendrites as one point process each."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from circuits import assert_same, run
from commands import ROOT

from dendmem.cells import CHAPTER_3, ShortTerm, dendrite_banks
from dendmem.cells.compartmental import LumpedCell
from dendmem.cells.morphology import read_morphology
from dendmem.mechanisms.build import SOURCES
from dendmem.networks import (
    Change,
    Circuit,
    Drive,
    Periodic,
    Poisson,
    Population,
    Projection,
    Record,
    SiteMatrix,
    Solver,
    Unstructured,
    calibrated_cell,
    simulate,
)
from dendmem.networks.engine import builder
from dendmem.networks.engine.session import users_model

CELL = replace(CHAPTER_3, g_ampa=1.0).lumped()
RECORDED = {"ms": 150, "windows_ms": [(100, 150)], "trace_every_ms": 1}


def busy(cell=CELL):
    """Several banks of cells with different numbers of sites, and all that can reach a lumped dendrite."""
    depressing = ShortTerm(release=0.5, depression_ms=50)
    return [
        Population("E", cell, 40),
        Projection("E", "E", Unstructured(20), target="sites", plasticity=depressing),
        Drive("E", Poisson(400)),
        Drive("E", Periodic(100, 10, 60), target=[1, -1], cells=[3, 25], plasticity=depressing),
        Drive("E", Poisson(30), target="sites", cells=[39]),
        Change("NMDA", 40, scale=2, population="E", cells=[17], target=2),
        Change("KIR", 60, to=0, population="E", cells=[30, 31]),
        Change("AMPA", 20, to=0.5, population="E", target=0),
        Record("v", "E", cells=[3, 17, 39], target="sites"),
    ]


@pytest.fixture
def banks(monkeypatch):
    """The number of cells that have gone into each bank."""
    counts = {}
    add = dendrite_banks._Bank.add

    def counted(bank, *arguments):
        name = bank.synapses[0][0].hname()
        counts[name] = counts.get(name, 0) + 1
        return add(bank, *arguments)

    monkeypatch.setattr(dendrite_banks._Bank, "add", counted)
    return counts


def assert_close(banked, single):
    assert banked.spikes.equals(single.spikes)
    np.testing.assert_allclose(banked.mean_mv, single.mean_mv, atol=1e-7)
    np.testing.assert_allclose(banked.site_mv, single.site_mv, atol=1e-4)  # traces have single precision


@pytest.mark.parametrize(("dt", "noise"), [(0.25, 1.0), (0.1, 1.0), (0.1, 0.0)])
def test_banks_give_what_point_processes_do(dt, noise, banks, monkeypatch):
    parts = busy(replace(CELL, noise=noise))
    banked = run(*parts, dt=dt, **RECORDED)
    assert len(banks) > 2
    assert sum(banks.values()) == 40
    assert not users_model()
    monkeypatch.setattr(builder, "BANKED_FROM", math.inf)
    single = run(*parts, dt=dt, **RECORDED)
    assert len(single.spikes) > 200
    assert_close(banked, single)
    np.testing.assert_allclose(banked.traces["v"], single.traces["v"], atol=1e-4)


def test_both_engines_agree_on_banks():
    assert_same(*(run(*busy(), dt=0.25, engine=name, **RECORDED) for name in ("neuron", "coreneuron")))


@pytest.mark.parametrize("engine", ["neuron", "coreneuron"])
def test_a_bank_starts_each_trial_afresh(engine, banks):
    trials = [Circuit(busy(), wiring_seed=1, trial=trial) for trial in range(2)]
    options = {"solver": Solver(dt=0.25, engine=engine), "windows_ms": [(50, 100)], "label": None}
    first, second = simulate(trials, 100, **options)
    assert sum(banks.values()) == 40
    assert not first.spikes.equals(second.spikes)
    assert_same(second, simulate(trials[1:], 100, **options)[0])


def test_cells_with_no_sites_or_more_than_a_bank_holds_run_beside_the_others(banks, monkeypatch):
    counts = [0, dendrite_banks.SLOTS, dendrite_banks.SLOTS + 1, 1, 17]
    weights = np.arange(400) < np.array(counts)[:, None]
    parts = [
        Population("E", CELL, len(counts)),
        Population("input", CHAPTER_3.updated({"tonic": 60, "nominal_sites": 1}), 400),
        Projection("input", "E", SiteMatrix(weights.astype(float)), target="sites"),
    ]
    banked = run(*parts, dt=0.25, **RECORDED)
    assert list(banks.values()) == [1, 2]
    monkeypatch.setattr(builder, "BANKED_FROM", math.inf)
    assert_close(banked, run(*parts, dt=0.25, **RECORDED))


def test_varied_cells_and_a_users_own_keep_a_point_process_for_each_dendrite(banks):
    class Stronger(LumpedCell):
        def build(self, weights, streams):
            built = super().build(weights, streams)
            for site in built.sites:
                site.synapses[0][0].g_nmda *= 2
            assert any("AMPA" in process.hname() for process in built.soma.point_processes())  # the cue's
            return built

    run(
        Population("own", Stronger(), 20), Population("E", CELL, 20, varied={"g_leak": np.linspace(1, 2, 20)})
    )
    assert not banks


@pytest.mark.slow
def test_banks_beside_a_tree_whose_nodes_are_interleaved_agree_on_both_engines():
    tree = calibrated_cell(read_morphology(ROOT / "tests/data/tiny/clean.swc"), sites=2)
    parts = [Population("tree", tree, 3), *busy()]
    assert_same(*(run(*parts, dt=0.05, engine=name, **RECORDED) for name in ("neuron", "coreneuron")))


def test_python_and_the_mod_file_agree_on_the_size_of_a_bank():
    sizes = dict(re.findall(r"DEFINE (\w+) (\d+)", (SOURCES / "dm_dendrite_bank.mod").read_text()))
    assert int(sizes["ROW"]) == dendrite_banks.SLOTS
    assert int(sizes["ROOM"]) >= dendrite_banks.SLOTS + 15
