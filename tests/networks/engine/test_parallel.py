import sys
from pathlib import Path

import libsonata
import pytest
from commands import DENDMEM, ROOT, call

import dendmem
from dendmem.launcher import environment_without_launcher
from dendmem.mechanisms.build import wheel_home
from dendmem.networks.engine.parallel import libmpi, mpiexec
from dendmem.protocols.autapse import Autapse

pytestmark = pytest.mark.xdist_group("mpi")
SMALL = ["--cells", 7, "--trials", 3, "--cue-ms", 300, "--delay-ms", 300, "--dt", 0.25, "--sites", 5]


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "dendrites"), [("neuron", "lumped"), ("coreneuron", "sections")])
def test_one_and_two_ranks_give_identical_runs(engine, dendrites):
    script = [
        sys.executable,
        ROOT / "protocols" / "pattern.py",
        *SMALL,
        "--engine",
        engine,
        "--dendrites",
        dendrites,
    ]
    runs = {
        "one": script,
        "two": [mpiexec(), "-n", 2, *script] if dendrites == "sections" else [*script, "--ranks", 2],
    }
    for name, command in runs.items():
        done = call(*command, "--out", name)
        assert done.returncode == 0, done.stderr
        assert done.stdout.count("Saved in") == 1
    one = dendmem.load("one")
    assert one.parameters["cell"]["noise"] > 0
    assert all(len(spikes) > 50 for spikes in one.spikes.values())
    assert one == dendmem.load("two")


@pytest.mark.slow
def test_a_rank_may_have_no_cell():
    words = ["--amplitudes", 30, "--dt", 0.1, "--engine", "coreneuron", "--ranks", 2]
    done = call(*DENDMEM, "run", "autapse", *words, "--out", "a")
    assert done.returncode == 0, done.stderr
    assert list(dendmem.load("a").table["dendrites_up"]) == [3]


def test_an_error_on_one_rank_ends_all_with_that_error():
    Path("faulty.py").write_text(
        "from dendmem.cells import CHAPTER_2\n"
        "from dendmem.networks import *\n"
        "class Faulty(Autaptic):\n"
        "    def inputs(self, cell, shape, rng):\n"
        "        assert cell == 0, 'the second cell is at fault'\n"
        "        return super().inputs(cell, shape, rng)\n"
        "faulty = Projection('E', 'E', Faulty(), target='sites')\n"
        "simulate([Circuit(Population('E', CHAPTER_2, 2), faulty)], 100)\n"
    )
    done = call(mpiexec(), "-n", 2, sys.executable, "faulty.py")
    assert done.returncode == 1
    assert "the second cell is at fault" in done.stderr


@pytest.mark.parametrize("flags", [["--dt", 9], ["--input", "absent.csv"]])
def test_bad_input_under_mpi_is_said_once(flags):
    done = call(mpiexec(), "-n", 2, *DENDMEM, "run", "pattern", *flags)
    assert done.returncode == 2
    assert done.stderr.count("error: ") == 1


def test_a_missing_libmpi_is_an_error_and_not_two_runs():
    done = call(mpiexec(), "-n", 2, *DENDMEM, "run", "autapse", MPI_LIB_NRN_PATH="no-libmpi.so")
    assert done.returncode == 1
    assert "libmpi was not found" in done.stderr
    assert not Path("runs").exists()


def ranks_of(*commands):
    """Each list of words is the arguments of one rank's Python."""
    words = [word for command in commands for word in (":", "-n", 1, sys.executable, *command)]
    return call(mpiexec(), *words[1:])


@pytest.mark.slow
@pytest.mark.parametrize("stop", ["raise ValueError('my reason')", "sys.exit('my reason')"])
@pytest.mark.parametrize("runs_before", [0, 1])
def test_a_rank_that_stops_before_or_between_runs_ends_the_others(stop, runs_before):
    start = "import sys\nfrom dendmem.cells import CHAPTER_2\nfrom dendmem.networks import *\n"
    run = "simulate([Circuit(Population('E', CHAPTER_2, 2))], 10)\n"
    done = ranks_of(["-c", start + 2 * run], ["-c", start + runs_before * run + stop])
    assert done.returncode != 0
    assert "my reason" in done.stderr


@pytest.mark.slow
def test_ranks_save_once_and_must_agree_on_the_parameters():
    script = "from dendmem.protocols.autapse import Autapse\n"
    script += "Autapse(amplitudes=({},), dt=0.25).run().save('{}')"
    assert ranks_of(*[["-c", script.format(20, "same")]] * 2).returncode == 0
    assert list(dendmem.load("same").table["dendrites_up"]) == [1]
    done = ranks_of(["-c", script.format(20, "other")], ["-c", script.format(40, "other")])
    assert "different parameters" in done.stderr
    assert [path.name for path in Path().iterdir()] == ["same"]


@pytest.mark.slow
def test_run_starts_ranks_from_python_even_in_an_interactive_slurm_shell(monkeypatch):
    for name, value in {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", "SLURM_PTY_PORT": "1"}.items():
        monkeypatch.setenv(name, value)
    assert environment_without_launcher()["SLURM_OVERLAP"] == "1"
    protocol = Autapse(amplitudes=(20, 40), dt=0.25)
    assert protocol.run(ranks=2).table.equals(protocol.run().table)


def test_shares_are_gathered_whole_in_small_pieces():
    script = "from dendmem.networks.engine import parallel as p\np.GATHER_BYTES = 100\n"
    script += "share = lambda rank: list(range(1000 * rank))\n"
    script += "assert p.gather(share(p.context().id())) == [share(0), share(1)]"
    done = ranks_of(["-c", script], ["-c", script])
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2])
def test_coreneuron_runs_from_a_path_with_a_space_where_mpi_is_set_up(ranks):
    Path("a space").symlink_to(wheel_home())
    words = ["--amplitudes", 30, "--dt", 0.25, "--engine", "coreneuron", "--ranks", ranks, "--out", "a"]
    places = {"NRNHOME": Path("a space").absolute(), "MPI_LIB_NRN_PATH": libmpi()}
    places["NRN_CORENRN_MPI_LIB"] = Path("a space/lib/libcorenrnmpi_mpich.so").absolute()
    done = call(*DENDMEM, "run", "autapse", *words, **places)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_a_run_that_the_ranks_wrote_in_shares_loads_as_any_other():
    for name, words in {"whole": [], "shares": ["--shares", "--ranks", 2]}.items():
        done = call(*DENDMEM, "run", "pattern", *SMALL, *words, "--out", name)
        assert done.returncode == 0, done.stderr
    whole = dendmem.load("whole")
    joined = dendmem.load("shares")
    for name, table in (whole.tables | whole.spikes).items():
        assert table.equals((joined.tables | joined.spikes)[name])
    assert sorted(path.name for path in Path().iterdir()) == ["shares", "whole"]
    assert joined.spikes["trial0"].origin == whole.spikes["trial0"].origin
    assert len(libsonata.SpikeReader("shares/spikes.h5")["trial0"].get()) == len(whole.spikes["trial0"])
