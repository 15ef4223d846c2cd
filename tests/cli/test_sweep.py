import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from commands import DENDMEM, ROOT, call, dendmem

from dendmem.protocols.autapse import Autapse

GRID = ["sweep", "autapse", "--vary", "cell.g-kir=8,9", "--vary", "seed=1..2", "--cell.noise", "1"]
GRID += ["--amplitudes", "30", "--dt", "0.2", "--engine", "coreneuron"]


def finished(folder):
    return {path.parent.name: path.stat().st_mtime_ns for path in Path(folder).glob("runs/point*/run.json")}


@pytest.mark.xdist_group("mpi")
@pytest.mark.slow
def test_killed_and_resumed_on_two_ranks_equals_left_alone():
    assert dendmem(*GRID, "--out", "alone") == 0
    table = pd.read_csv("alone/sweep.csv")
    assert list(table) == ["cell.g-kir", "seed", "input_hz", "dendrites_up", "memory_hz", "point"]
    last = Autapse(amplitudes=(30,), dt=0.2, seed=2).updated({"cell": {"g_kir": 9, "noise": 1}}).measure()
    assert list(table.iloc[-1, :-1]) == pytest.approx([9, 2, *last.table.iloc[0]], rel=1e-12)
    assert table["memory_hz"].nunique() > 2

    victim = subprocess.Popen([*DENDMEM, *GRID, "--out", "killed"], stdout=subprocess.DEVNULL)
    while not finished("killed") and victim.poll() is None:
        time.sleep(0.01)
    os.kill(victim.pid, signal.SIGKILL)
    victim.wait()
    before = finished("killed")
    assert 0 < len(before) < 4
    assert not Path("killed/sweep.csv").exists()
    done = call(*DENDMEM, *GRID, "--out", "killed", "--ranks", 2)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count(" finished (") == 4 - len(before)
    assert before.items() <= finished("killed").items()
    assert Path("killed/sweep.csv").read_text() == Path("alone/sweep.csv").read_text()


def test_a_failed_point_is_recorded_and_the_rest_go_on(capsys):
    words = [
        "sweep",
        "autapse",
        "--vary",
        "cell.tonic=-1e9,17.2",
        "--amplitudes",
        20,
        "--dt",
        0.1,
        "--out",
        "s",
    ]
    assert dendmem(*words) == 1
    assert "blew up" in pd.read_csv("s/failures.csv")["error"][0]
    assert list(pd.read_csv("s/sweep.csv")["cell.tonic"]) == [17.2]
    assert [pd.read_csv(f"s/{name}.csv")["point"][0] for name in ("failures", "sweep")] == [
        "point0",
        "point1",
    ]
    assert Path("s/figure.png").exists()
    assert dendmem("figure", "s", "--out", "s.svg") == 0
    assert "cell.tonic (nA/mm²)" in Path("s.svg").read_text()
    capsys.readouterr()
    assert dendmem(*words, "--seed", 1) == 2
    assert "other parameters (seed was " in capsys.readouterr().err


def test_a_changed_input_file_is_not_mixed_with_old_results(capsys):
    words = ["sweep", "rate-pattern", "--input", "p.csv", "--vary", "peak=10,20", "--out", "s"]
    Path("p.csv").write_text("1,2,3,4")
    assert dendmem(*words) == 0
    Path("p.csv").write_text("4,3,2,1")
    assert dendmem(*words) == 2
    said = capsys.readouterr().err
    assert "p.csv" in said and "has changed" in said and "Repeat" not in said


@pytest.mark.slow
def test_nor_is_a_change_in_a_file_that_a_model_names(capsys):
    shutil.copy(ROOT / "tests/data/models/cell.hoc", ".")
    Path("m.toml").write_text('hoc = "cell.hoc"\ntemplate = "Star"\narguments = [4]\nafter = ["more"]\n')
    words = ["sweep", "steps", "--model", "m.toml", "--vary", "amplitudes=0.3", "--out", "s"]
    words += ["--dt", 0.05, "--start-ms", 20, "--step-ms", 50]
    original = Path("cell.hoc").read_text()
    for resistivity, status in (100, 0), (100, 0), (120, 2):
        Path("cell.hoc").write_text(f"{original}\nproc more() {{ $o1.soma Ra = {resistivity} }}\n")
        assert dendmem(*words) == status
    assert "m.toml" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--vary g-kir=1,2", "Did you mean --cell.g-kir"),
        ("--vary dt", "lacks a name or a value"),
        ("--vary dt=0.1,,0.2", "lacks a name or a value"),
        ("--vary dt=0.1,fast", "At dt=fast"),
        ("--vary cell.g-kir=8,-1", "at least 0"),
        ("--vary dt=0.1 --vary dt=0.2", "varied twice"),
        ("--vary seed=0..99999999", "limit"),
        ("", "--vary"),
    ],
)
def test_a_bad_grid_exits_2_and_writes_nothing(words, cause, capsys):
    assert dendmem("sweep", "autapse", *words.split(), "--out", "s") == 2
    assert cause in capsys.readouterr().err
    assert not list(Path().iterdir())


PROTOCOL = """
from dataclasses import dataclass
import pandas as pd
from dendmem import Data, parameter
from dendmem.protocols import Protocol

@dataclass(frozen=True, kw_only=True)
class Mine(Protocol):
    name = "mine"
    x: float = parameter(1.0, "A weight")
    def measure(self):
        from my_parts import cue
        return Data({"t": pd.DataFrame({"cue_hz": [self.x * cue.RATE_HZ]})})
    def draw(self, data, figure):
        figure.add_subplot()
"""


@pytest.mark.parametrize("edited", ["mine.py", "my_parts/cue.py"])
def test_a_protocol_imports_its_neighbours_and_an_edit_of_either_is_not_mixed_in(edited, capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    Path("study/my_parts").mkdir(parents=True)
    Path("study/mine.py").write_text(PROTOCOL)
    Path("study/my_parts/cue.py").write_text("RATE_HZ = 40\n")
    command = ["sweep", "study/mine.py", "--vary", "x=1,2", "--out", "out"]
    assert dendmem(*command) == dendmem(*command) == 0
    assert list(pd.read_csv("out/sweep.csv")["cue_hz"]) == [40, 80]
    Path("study", edited).write_text(Path("study", edited).read_text() + "RATE_HZ = 100\n")
    assert dendmem(*command) == 2
    assert f"{edited} has been edited" in capsys.readouterr().err


@pytest.mark.xdist_group("mpi")
@pytest.mark.slow
def test_the_tasks_of_a_plain_srun_share_a_sweep_and_a_run_names_the_remedy():
    def tasks(*words):
        environments = [os.environ | {"SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": rank} for rank in "01"]
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        started = [subprocess.Popen([*DENDMEM, *words], env=own, **output) for own in environments]
        return [(task.communicate(timeout=200)[0], task.returncode) for task in started]

    ended = tasks(
        "sweep", "autapse", "--vary", "cell.g-kir=8,9", "--amplitudes", "30", "--dt", "0.25", "--out", "kir"
    )
    assert [status for _, status in ended] == [0, 0]
    assert len(pd.read_csv("kir/sweep.csv")) == 2
    said = tasks("run", "autapse")[0][0]
    assert "--mpi=pmix` with Open MPI" in said and "--mpi=pmi2` with MPICH" in said
