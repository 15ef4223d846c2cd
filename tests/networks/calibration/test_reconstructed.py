"""Site choice against cable theory, and calibration against the task that it promises."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from commands import DENDMEM, ROOT, call, dendmem

from dendmem import DendmemError, InputError, load
from dendmem.cells import Calibration, Membrane
from dendmem.cells.anatomy import Anatomy
from dendmem.cells.morphology import SOMA, Branch, Tree
from dendmem.cells.sites import SiteChoice
from dendmem.mechanisms import hoc
from dendmem.networks import calibrated_cell
from dendmem.networks.calibration import store
from dendmem.protocols.autapse import Autapse

CELL = ROOT / "tests/data/tiny/clean.swc"
SAVED = ROOT / "tests/data/calibration_format_1.json"
ON_TREE = {"morphology": CELL, "sites": 3, "calibration": SAVED}


def star(lengths_um, diameter_um=0.8):
    rays = [np.array([[0, 0, k, diameter_um], [um, 0, k, diameter_um]]) for k, um in enumerate(lengths_um)]
    return Tree("star", 1000.0, (0, 0, 0), tuple(Branch(SOMA, "basal", points) for points in rays))


def assert_staircase(levels):
    assert list(levels["dendrites_up"]) == list(range(1, len(levels) + 1))
    assert np.diff(levels["memory_hz"], prepend=0).min() >= 1


def test_input_conductance_and_drive_are_those_of_cable_theory():
    anatomy = Anatomy.of_tree(star([300]), Membrane(d_lambda=0.01, spine_factor=1))
    [place] = SiteChoice(anatomy.nodes, anatomy.soma_node, [(0, anatomy.nodes.at(1, 1))]).places
    cell_ns = anatomy.input_ns
    lambda_um = 1e4 * np.sqrt(0.8e-4 / (4 * 150 * 5e-5))
    infinite_ns = 10 * 5e-5 * np.pi * 0.8 * lambda_um
    near = 300 * place.x / lambda_um
    far = 300 * (1 - place.x) / lambda_um
    assert place.input_ns == pytest.approx(infinite_ns * (1 / np.tanh(near) + np.tanh(far)), rel=1e-3)
    assert place.drive_ns == pytest.approx(infinite_ns / np.sinh(near), rel=1e-3)
    assert cell_ns == pytest.approx(0.5 + infinite_ns * np.tanh(near + far), rel=1e-3)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        pytest.param("--sites 9", "levels, not 9", marks=pytest.mark.slow),
        ("--branches 1 1", "each once"),
        ("--branches 99", "branches 0 to 11"),
        ("--branches 1 --sites 2", "Leave out --sites"),
        ("--refine 2", "odd"),
        ("--cell.kappa 3", "for the paper's cell"),
        ("--dt 0.25", "too long for a spike"),
        ("--sites 2 --calibration saved.json", "changed: sites"),
        ("--sites 3 --calibration saved.json --scale 1.1", "changed: tree"),
        ("--sites 3 --calibration saved.json --membrane.resistivity 100", "changed: membrane"),
        ("--sites 3 --calibration broken.json", "damaged"),
        ("--sites 3 --calibration later.json", "Upgrade"),
    ],
)
def test_bad_requests_are_refused_and_no_calibration_is_replaced(words, cause, capsys):
    shutil.copy(SAVED, "saved.json")
    Path("broken.json").write_text(SAVED.read_text().replace('"kir_ns": ', '"kir_ns": -'))
    Path("later.json").write_text(json.dumps({"format_version": 99}))
    assert dendmem("run", "autapse", "--morphology", CELL, *words.split()) == 2
    assert cause in capsys.readouterr().err
    assert Path("saved.json").read_text() == SAVED.read_text()
    assert not Path("runs").exists()
    assert not list(hoc().allsec())


def test_tree_options_need_a_tree():
    with pytest.raises(InputError, match="Add --morphology"):
        Autapse(region="basal")


@pytest.mark.parametrize(
    "change", [{}, {"dt": 0.025, "refine": 3}, {"engine": "coreneuron"}, {"dendrites": "reduced"}], ids=str
)
def test_a_calibration_of_format_1_gives_its_levels(change):
    levels = Autapse(**ON_TREE, **change).measure().table
    assert_staircase(levels)
    np.testing.assert_allclose(levels["memory_hz"], Calibration.load(SAVED).column("level_hz"), rtol=0.02)


def test_without_nmda_a_tree_holds_nothing():
    assert not Autapse(**ON_TREE).updated({"cell": {"g_nmda": 0}}).measure().table["memory_hz"].any()


@pytest.mark.xdist_group("mpi")
@pytest.mark.slow
def test_two_ranks_calibrate_together_and_a_later_run_reuses_it(monkeypatch):
    words = ["--morphology", CELL, "--branches", 5, 1, "--calibration", "new.json"]
    done = call(*DENDMEM, "run", "autapse", *words, "--ranks", 2, "--out", "two")
    assert done.returncode == 0, done.stderr
    assert_staircase(load("two").table)
    assert list(load("two").tables["sites"]["branch"]) == [5, 1]
    monkeypatch.setattr(store, "run_recipe", None)
    assert dendmem("run", "autapse", *words, "--out", "one") == 0
    assert load("one") == load("two")


def test_a_failed_calibration_says_what_limits_the_cell_and_saves_nothing():
    with pytest.raises(
        DendmemError, match=r"no level: a branch would need at least [\d.]+ mS/cm² of KIR. You can raise"
    ):
        calibrated_cell(star([200]), 1, kir_limit=1, file=Path("never.json"))
    assert not Path("never.json").exists()


@pytest.mark.skipif(not os.environ.get("DENDMEM_MORPHOLOGIES"), reason="DENDMEM_MORPHOLOGIES is not set")
@pytest.mark.slow
def test_a_real_cell_holds_its_levels():
    path = ROOT / os.environ["DENDMEM_MORPHOLOGIES"] / "bbp_bio001.h5"
    autapse = Autapse(morphology=path, sites=4, region="basal", calibration=Path("cell.json"))
    assert_staircase(autapse.measure().table)
