"""A run starts in the state that a long wait under the tonic current would give."""

from dataclasses import replace

import numpy as np
import pytest
from circuits import assert_same, run
from commands import ROOT

from dendmem.cells import CHAPTER_2, CHAPTER_3, Interneuron, PointNeuron, PublishedCell, read_model
from dendmem.cells.calibration import ModelCalibration, ModelSite
from dendmem.cells.morphology import read_morphology
from dendmem.cells.rest import RestingStar
from dendmem.networks import Change, Circuit, Population, Solver, calibrated_cell, reduced, simulate

DATA = ROOT / "tests/data"


def tree(**changes):
    cell = calibrated_cell(
        read_morphology(DATA / "tiny/clean.swc"), 3, file=DATA / "calibration_format_1.json"
    )
    return replace(cell, calibration=replace(cell.calibration, **changes))


def with_spines():
    return tree(made_for={"spines": True}, tonic_pa=0.2 * tree().calibration.tonic_pa)


def published(tonic_pa):
    """The synthetic model, whose soma adapts, with KIR at one site."""
    site = ModelSite(branch=3, x=0.5, input_ns=1, drive_ns=1, nmda_ns=20, kir_ns=10, cue_hz=20)
    found = ModelCalibration(
        morphology="synthetic", made_for={}, input_ns=10, tonic_pa=tonic_pa, cue_ns=1, sites=(site,)
    )
    return PublishedCell(read_model("synthetic"), found)


QUIET = {
    "the paper's": lambda: CHAPTER_2,
    "lumped": CHAPTER_2.lumped,
    "strongly coupled": lambda: replace(CHAPTER_3, noise=0, g_spread=0, g_ds=0.05, g_kir=2).lumped(),
    "point": lambda: Interneuron(tonic_pa=350),
    "tree": tree,
    "spines": with_spines,
    "reduced": lambda: reduced(tree()),
    "published": lambda: published(100),
}


@pytest.mark.parametrize("kind", QUIET)
def test_no_voltage_moves_in_a_cell_without_input(kind):
    cells = 12 if kind == "lumped" else 1
    recording = run(Population("E", QUIET[kind](), cells), ms=300, dt=0.1, trace_every_ms=0.5)
    assert recording.spikes.empty
    assert np.ptp(np.hstack([recording.soma_mv, recording.site_mv]), axis=0).max() < 0.01


UNEQUAL = {
    "the paper's": replace(CHAPTER_3, noise=0),
    "strongly coupled": replace(CHAPTER_3, noise=0, g_ds=0.05, g_kir=2),
    "some without KIR": replace(CHAPTER_2, g_spread=8),
}


@pytest.mark.parametrize("kind", UNEQUAL)
@pytest.mark.parametrize(("lumped", "cells"), [(False, 2), (True, 1), (True, 20)])
def test_each_of_unequal_dendrites_starts_from_its_own_rest(kind, lumped, cells):
    cell = UNEQUAL[kind].lumped() if lumped else UNEQUAL[kind]
    recording = run(Population("E", cell, cells), ms=50, dt=0.1, trace_every_ms=5)
    assert np.ptp(recording.site_mv[0]) > 0.1
    assert np.ptp(np.hstack([recording.soma_mv, recording.site_mv]), axis=0).max() < 1e-4


def test_unequal_dendrites_that_are_bistable_through_kir_alone_start_down():
    kir = np.linspace(20, 120, 21)
    _, found_mv = RestingStar(g_leak=0.5, e_leak=-80, coupling=1, g_kir=kir).down_state_mv(0, load=0)
    v = np.arange(-90, 0, 0.005)[:, None]
    outward = 0.5 * (v + 80) + v + kir * (v + 90) / (1 + np.exp(0.1 * (v + 100))) > 0
    assert {1, 3} <= set(np.diff(outward, axis=0).sum(axis=0))
    np.testing.assert_allclose(found_mv, v[outward.argmax(axis=0), 0], atol=0.006)


FIRING = {
    "the paper's": lambda: replace(CHAPTER_2, tonic=22),
    "point": lambda: PointNeuron(tonic_pa=900, adaptation_ns=5, adaptation_ms=200),
    "tree": lambda: tree(tonic_pa=2 * tree().calibration.tonic_pa),
    "published": lambda: published(600),
}


@pytest.mark.parametrize("kind", FIRING)
def test_a_cell_that_its_tonic_current_fires_starts_adapted(kind):
    dt = 0.025 if kind == "published" else 0.1  # at a longer step its intervals are irregular
    times_ms = run(Population("E", FIRING[kind](), 1), ms=500, dt=dt).spikes["time_ms"].to_numpy()
    intervals_ms = np.diff(times_ms)
    assert len(intervals_ms) > 4
    np.testing.assert_allclose(intervals_ms, intervals_ms[-1], rtol=0.03)
    assert times_ms[0] < 1.03 * intervals_ms[-1]


def test_each_varied_cell_has_its_own_rest_and_a_given_voltage_is_kept():
    recording = run(
        Population("I", Interneuron(), 2, varied={"tonic_pa": [100, 300]}),
        Population("E", CHAPTER_2, 2, varied={"v_init": [-75, -60]}),
        ms=1,
        trace_every_ms=1,
    )
    np.testing.assert_allclose(recording.soma_mv[0], [-65, -55, -75, -60], atol=1e-4)


def test_a_drug_at_0_ms_acts_on_the_cell_at_rest_as_a_later_one_does():
    cells = Population("E", published(100), 1)
    early, late = (
        run(cells, Change("KIR", at_ms, scale=0.1), ms=at_ms + 50, trace_every_ms=1).site_mv[-51:, 0]
        for at_ms in (0, 100)
    )
    assert np.ptp(early) > 2
    np.testing.assert_allclose(early, late, atol=0.01)


@pytest.mark.slow
@pytest.mark.xdist_group("mpi")
def test_the_start_is_the_same_on_both_engines_and_on_two_ranks():
    circuit = Circuit([Population(kind, FIRING[kind](), 2) for kind in FIRING])
    [expected] = simulate([circuit], 150, Solver(dt=0.1, engine="neuron"), label=None)
    [found] = simulate([circuit], 150, Solver(dt=0.1, engine="coreneuron"), label=None, ranks=2)
    assert all(len(expected[kind].spikes) for kind in FIRING)
    assert_same(expected, found)
