"""A saved circuit run, and a recording in a notebook."""

import json
from dataclasses import replace
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from circuits import assert_same, run
from commands import ROOT
from commands import dendmem as command
from nbclient import NotebookClient

import dendmem
from dendmem import InputError
from dendmem.cells import CHAPTER_2, Interneuron
from dendmem.cells.morphology import read_morphology
from dendmem.networks import (
    Autaptic,
    Circuit,
    Drive,
    Periodic,
    Poisson,
    Population,
    Projection,
    Record,
    Solver,
    Train,
    calibrated_cell,
    calibrated_model,
    load_circuit,
    reduced,
    rerun,
    simulate,
)

NOTEBOOK = [
    """
%matplotlib inline
import matplotlib.pyplot as plt
from dendmem.cells import *
from dendmem.networks import *

circuit = Circuit(
    Population("E", CHAPTER_2, 4),
    Projection("E", "E", Autaptic(), target="sites"),
    Drive("E", Periodic(40, 100, 400)),
    Record("v", "E", target=0, cells=0),
)
[run] = simulate([circuit], 600, ranks=2)
run
""",
    """
figure, (left, right) = plt.subplots(1, 2)
assert run.plot_spikes(ax=left) is left and run.plot_trace("v", ax=right) is right
assert left.get_xlabel() and right.lines
""",
    "run.save('saved')\nassert rerun('saved').spikes.equals(run.spikes)",
    "run.save('saved')",
    """
import time
from dendmem.progress import progress

with progress("Waiting", 30) as bar:
    for _ in range(30):
        time.sleep(0.1)
        bar.update()
""",
]


def test_a_folder_has_the_settings_and_all_that_was_recorded():
    circuit = Circuit(
        Population("E", CHAPTER_2, 2), Drive("E", Poisson(37.5), "AMPA", 1), Record("KIR.g", "E", target=0)
    )
    circuit += Projection("E", "E", Autaptic(), target="sites")
    [recording] = simulate(
        [circuit], 50, Solver(dt=0.125, seed=4321), windows_ms=[(20, 50)], trace_every_ms=1
    )
    result = dendmem.load(recording.save("run"))
    assert (result.parameters["seed"], result.parameters["dt"]) == (4321, 0.125)
    assert result.versions["dendmem"] == dendmem.__version__
    np.testing.assert_array_equal(result.traces["site_mv"], recording.site_mv)
    np.testing.assert_allclose(result.tables["windows"]["mean_mv"], recording.mean_mv[0])
    assert len(result.tables["recorded"]) == 2 * 51
    assert len(result.tables["connections"]) == 20
    assert load_circuit("run") == circuit


@pytest.mark.parametrize("kind", ["tree", "reduced", pytest.param("model", marks=pytest.mark.slow)])
def test_a_real_cell_is_run_again_from_the_folder_alone(kind):
    if kind == "model":
        cell = calibrated_model("synthetic", sites=3)
    else:
        cell = calibrated_cell(read_morphology(ROOT / "tests/data/tiny/clean.swc"), sites=2)
    cell = replace(reduced(cell) if kind == "reduced" else cell, noise=0.5)
    parts = (
        Population("E", cell, 1),
        Projection("E", "E", Autaptic(), target="sites"),
        Drive("E", Periodic(90)),
    )
    recording = run(*parts, ms=200, trace_every_ms=1)
    assert len(recording.spikes) > 1
    assert_same(recording, rerun(recording.save("run")))


class Mine(Train):
    def times_ms(self, cell, rng):
        return np.array([1.0])


def test_what_cannot_be_run_again_still_opens_and_says_why():
    run(Population("I", Interneuron(), 1), Drive("I", Mine()), ms=5).save("mine")
    assert dendmem.load("mine").parameters["duration_ms"] == 5
    with pytest.raises(InputError, match="has a Mine, which is your own code"):
        rerun("mine")
    with pytest.raises(InputError, match="holds no circuit"):
        rerun(ROOT / "tests/data/run_format_1")


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    "named", ["os:system", "dendmem.networks.engine.launch:launch", "dendmem.cells.base:np"]
)
def test_a_folder_cannot_name_code_to_call(named, version):
    run(Population("I", Interneuron(), 1), ms=5).save("run")
    saved = Path("run/circuit.json")
    edits = {"format_version": version, "parts": [{"class": named, ".command": "true"}]}
    saved.write_text(json.dumps(json.loads(saved.read_text()) | edits))
    with pytest.raises(InputError, match="is no part of a circuit"):
        rerun("run")


@pytest.mark.slow
@pytest.mark.xdist_group("mpi")
def test_a_notebook_builds_runs_plots_and_saves_a_circuit():
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code) for code in NOTEBOOK])
    NotebookClient(notebook, allow_errors=True, timeout=200).execute()
    shown, plotted, saved, saved_again, waited = (cell.outputs for cell in notebook.cells)
    assert "image/png" in shown[-1].data
    assert [output.output_type for output in plotted] == ["display_data"]
    assert [output for output in saved if output.output_type == "error"] == []
    assert "overwrite=True" in saved_again[-1].evalue
    assert "".join(output.text for output in waited).count("Waiting") >= 3


def test_a_circuit_that_a_released_version_saved_runs_as_it_did(caplog):
    """That version integrated the leak to first order, which made some spikes a step or two late."""
    folder = ROOT / "tests/data/circuit_format_1"
    recording = rerun(folder)
    assert "saved by dendmem 0.1.0" in caplog.text
    for name, spikes in dendmem.load(folder).spikes.items():
        assert len(spikes) > 3
        assert recording[name].spikes["cell"].equals(spikes["cell"])
        np.testing.assert_allclose(recording[name].spikes["time_ms"], spikes["time_ms"], atol=0.25)


def test_a_long_recording_goes_to_hdf5_and_opens_as_a_short_one_does(monkeypatch):
    records = Record("v", "I"), Record("v", "I", cells=1, every_ms=0.5), Record("AMPA.g", "I", cells=0)
    [recording] = simulate([Circuit(Population("I", Interneuron(tonic_pa=500), 2), records)], 30)
    short = dendmem.load(recording.save("short")).tables["recorded"]
    monkeypatch.setattr("dendmem.networks.recording.MAX_CSV_SAMPLES", 10)
    stored = short.copy()
    stored.loc[[12, 24], "value"] = 30  # its version put a spike's peak in the sample after it
    for folder, expected in (recording.save("long"), short), (ROOT / "tests/data/run_format_2", stored):
        assert [path.name for path in folder.glob("recorded*")] == ["recorded.h5"]
        long = dendmem.load(folder).tables["recorded"]
        pd.testing.assert_frame_equal(long.astype(short.dtypes), expected, atol=1e-4)
    assert (
        command("view", "long", "--out", "page.html") == command("figure", "long", "--out", "long.svg") == 0
    )
