"""Sweeps from Python. A worker takes a second to start, so each test asks several things of one sweep."""

import importlib
import json
import shutil
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import ROOT, call, dendmem

from dendmem import DendmemError, InputError, load
from dendmem.cells import CHAPTER_2
from dendmem.networks.engine.parallel import mpiexec
from dendmem.protocols import find, sweep
from dendmem.protocols.sweeps import snapshot
from dendmem.protocols.sweeps.snapshot import Snapshot


@pytest.fixture(autouse=True)
def without_the_mechanisms_of_other_tests(monkeypatch):
    monkeypatch.setattr(snapshot, "_neuron_settings", lambda: snapshot._FRESH_NEURON)


def defined(code, name="f"):
    """Define a function as a notebook's cell does, without a file."""
    names = {"__name__": "__main__"}
    exec(code, names)
    return names[name]


def test_values_keep_their_types_a_failure_keeps_the_rest_and_the_folder_opens(caplog):
    def measure(label, thing, trial):
        if label == "NA" and thing is None:
            raise ValueError("no such corner")
        return {"echo": label, "size": len(str(thing)) / 7, "late_ms": trial or None, "up": np.True_}

    things = [None, (1, 2), CHAPTER_2]
    table = sweep(measure, {"label": ["007", "NA"], "thing": things}, trials=2, out="out")
    assert list(table) == ["label", "thing", "trial", "echo", "size", "late_ms", "up"]
    assert list(table["label"]) == list(table["echo"]) == ["007"] * 6 + ["NA"] * 4
    assert list(table["thing"][:6:2]) == things and list(table["trial"]) == [0, 1] * 5
    assert list(table["size"]) == [len(str(thing)) / 7 for thing in table["thing"]]
    assert table["late_ms"].mean() == 1 and table["up"].dtype == bool
    assert "2 of 12 points failed" in caplog.text and "label=NA, thing=None, trial=0" in caplog.text
    assert ["no such corner" in failure["error"] for failure in table.attrs["failures"]] == [True, True]
    assert list(load("out").table["label"]) == list(table["label"])
    assert dendmem("figure", "out", "--out", "f.svg") == dendmem("view", "out", "--out", "v.html") == 0
    assert "SEM over trials" in Path("f.svg").read_text()


def test_a_functions_sweep_of_format_2_opens():
    table = load(ROOT / "tests/data/sweep_format_2").table
    assert table.to_numpy().tolist() == [["007", 0.5, 0, 1.0, "point0"]]


ORIGINAL = """
import functools, numpy as np
GAINS = {"a": np.arange(2000.0), "b": {"x", "y"}}
class Cell:
    leak = 1
    def __init__(self): self._tau = 20
    @functools.cached_property
    def rate(self): return self.leak / self._tau
@functools.cache
def helper(x): return x + 5
def make(offset):
    return lambda dose, trial, power=2: {"y": [helper(dose) * GAINS["a"] + offset + cell.rate for _ in "a"]}
cell = Cell()
f = make(3)
"""
EDITS = [("+ offset", "- offset"), ("make(3)", "make(4)"), ("x + 5", "x + 6"), ("power=2", "power=3")]
EDITS += [("leak = 1", "leak = 2"), ("= 20", "= 21"), ('"y"}', '"z"}'), ("f = ", "GAINS['a'][999] = 0\nf = ")]


@pytest.mark.parametrize(("old", "new"), EDITS)
def test_whatever_a_function_uses_enters_its_digests_and_nothing_else(old, new):
    digests = Snapshot({"f": defined(ORIGINAL)}).digests
    assert Snapshot({"f": defined(ORIGINAL.replace(old, new))}).digests != digests
    assert Snapshot({"f": defined(f"# moved\nunused = 1\n{ORIGINAL}f(1, 0)")}).digests == digests


STUDY = """
from pathlib import Path
from dendmem.io.text import read_text
def f(dose, trial):
    import lab_helper
    with open("calls.txt", "a") as calls:
        calls.write("x")
    return {"y": lab_helper.scaled(dose) + float(read_text(Path("leak.mod"), 1))}
"""


@pytest.mark.slow
def test_resuming_never_mixes_code_values_or_files(monkeypatch, request):
    monkeypatch.syspath_prepend(Path.cwd())
    request.addfinalizer(partial(sys.modules.pop, "lab_helper"))
    source = "import threading\nLOCK = threading.Lock()\nGAIN = 1\ndef scaled(x): return GAIN * x\n"
    Path("lab_helper.py").write_text(source)
    Path("leak.mod").write_text("0")
    helper = importlib.import_module("lab_helper")
    helper.GAIN = 10  # which a fresh import lacks

    def run(code=STUDY, out="out"):
        return list(sweep(defined(code), {"dose": [1, 2]}, out=out)["y"])

    assert run() == run() == [10, 20] and Path("calls.txt").read_text() == "xx"
    with pytest.raises(InputError, match="The function has changed"):
        run(STUDY.replace(") + ", ") - "))
    helper.GAIN = 11
    with pytest.raises(InputError, match=r"lab_helper\.GAIN has changed"):
        run()
    helper.GAIN = 10
    shutil.rmtree("out/runs/point1")
    Path("leak.mod").write_text("0.5")
    assert run() == [10.5, 20.5] and list(load("out/outdated/point0").table["y"]) == [10]
    assert set(json.loads(Path("out/provenance/point1.json").read_text())["files"]) == {
        "lab_helper.py",
        "leak.mod",
    }

    Path("lab_helper.py").write_text(source.replace("GAIN * x", "GAIN * x * x"))
    with pytest.raises(DendmemError, match="reload it"):
        run(out="other")
    importlib.reload(helper)
    assert run(out="other") == [1.5, 4.5]  # a sweep that finished nothing has left its folder free


def test_points_share_no_state_and_what_cannot_be_a_table_is_named():
    seen = []
    shared = np.random.default_rng(1)

    def measure(case, trial):
        seen.append(case)
        return {
            "table": lambda: pd.DataFrame({"cell": [4, 4], "n": len(seen)}).groupby("cell").sum(),
            "columns": lambda: {"cell": np.arange(2), "n": len(seen)},
            "number": lambda: 3.0,
            "objects": lambda: {"n": CHAPTER_2},
            "random": lambda: {"n": shared.normal()},
            "exit": sys.exit,
        }[case]()

    table = sweep(measure, {"case": ["number", "objects", "table", "random", "exit", "columns"]})
    assert table[["cell", "n"]].to_numpy().tolist() == [[4, 2], [0, 1], [1, 1]]
    causes = ["returned 3.0", "neither all numbers", "the same numbers", "SystemExit"]
    for cause, failure in zip(causes, table.attrs["failures"], strict=True):
        assert cause in failure["error"]
    assert not seen and not list(Path().iterdir())


@pytest.mark.slow
def test_a_protocol_by_name_or_as_an_object_gives_its_own_table():
    kind = find("rate-autapse")

    @dataclass(frozen=True, kw_only=True)
    class Seeded(kind):
        seed: int = 5

    expected = kind(sites=4).measure().table
    named = sweep("rate-autapse", {"sites": np.arange(3, 5)}, out="out")
    own = sweep(Seeded(sites=4), trials=2)
    for rows in named.query("sites == 4"), own.query("trial == 1 and seed == 6"):
        pd.testing.assert_frame_equal(rows[list(expected)].reset_index(drop=True), expected)
    assert dendmem("sweep", "rate-autapse", "--vary", "sites=3,4", "--out", "out") == 0
    assert not Path("out/outdated").exists()
    with pytest.raises(InputError, match="given by name"):
        sweep(kind, {"sites": [3, 4]}, out="out")


@pytest.mark.parametrize(
    ("function", "arguments", "cause"),
    [
        (lambda dose: {}, {"vary": {"dose": [1]}}, "called with dose, trial"),
        (lambda dose, trial: {}, {"vary": {"dose": "high"}}, "Give a list"),
        (lambda dose, trial: {}, {"vary": {"dose": []}}, "Give a list"),
        (lambda dose, trial: {}, {"vary": {"dose": [1, 1]}}, "twice"),
        (lambda trial: {}, {"trials": 0}, "at least 1"),
        (lambda trial: {}, {"trials": 10**9}, "limit"),
        (lambda trial: {}, {"ranks": 0}, "must be 1 to"),
        ({"y": 1}, {}, "without calling it"),
        ("autapse", {"vary": {"cell.gkir": [1]}}, "Did you mean 'g_kir'"),
        ("autapse", {"vary": {"seed": [1]}, "trials": 2}, "Leave out `trials`"),
        ("autapse", {}, "Nothing is varied"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(function, arguments, cause):
    with pytest.raises(InputError, match=cause):
        sweep(function, **arguments, out="out")
    assert not list(Path().iterdir())


SCRIPT = """
import functools, os, signal, sys
from dendmem.cells import CHAPTER_2
from dendmem.launcher import launched_rank
from dendmem.mechanisms import hoc
from dendmem.networks import Circuit, Drive, Poisson, Population, simulate
from dendmem.protocols import sweep

@functools.cache
def cells():
    return Population("E", CHAPTER_2, 2)

def response(input_hz, trial):
    if trial == 1 and "KILL" in os.environ:
        os.kill(os.getppid(), signal.SIGKILL)
        os._exit(1)
    [run] = simulate([Circuit(cells(), Drive("E", Poisson(input_hz)), trial=trial)], 300)
    return {"sum_ms": run["E"].spikes["time_ms"].sum(), "celsius": hoc().celsius}

if __name__ == "__main__":
    hoc().celsius = 30
    table = sweep(response, {"input_hz": [80]}, trials=3, **eval(sys.argv[1]))
    table.to_csv(f"rank{launched_rank()}.csv")
"""


@pytest.mark.xdist_group("mpi")
@pytest.mark.slow
def test_a_script_that_simulates_resumes_after_a_kill_and_runs_under_mpiexec():
    Path("study.py").write_text(SCRIPT)
    response = defined(SCRIPT.partition("if __name__")[0], "response")
    expected = [response(80, trial)["sum_ms"] for trial in range(3)]
    assert len(set(expected)) == 3
    assert call(sys.executable, "study.py", "dict(out='out')", KILL=1).returncode == -9
    first = Path("out/runs/point0/run.json").stat().st_mtime_ns
    for launcher, arguments in ((), "dict(out='out', ranks=2)"), ((mpiexec(), "-n", 2), "{}"):
        done = call(*launcher, sys.executable, "study.py", arguments)
        assert done.returncode == 0, done.stderr
        for rank in range(2 if launcher else 1):
            table = pd.read_csv(f"rank{rank}.csv")
            assert list(table["sum_ms"]) == pytest.approx(expected, rel=1e-12)
            assert set(table["celsius"]) == {30}
    assert Path("out/runs/point0/run.json").stat().st_mtime_ns == first
    assert not list(Path().glob(".partial*"))
