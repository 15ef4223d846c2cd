"""A run and the user's own model leave each other alone."""

import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import pytest
from circuits import network
from commands import call

from dendmem import DendmemError, InputError
from dendmem.cells import CHAPTER_2, Cell, CompartmentalCell
from dendmem.mechanisms import hoc
from dendmem.networks import Autaptic, Periodic, Solver, simulate
from dendmem.networks.engine.choice import chooses_coreneuron


def spikes(cue_hz=40, cell=CHAPTER_2, **solver):
    circuit = network(cell, Autaptic(), [Periodic(cue_hz, 100, 500)])
    return simulate([circuit], 1000, Solver(dt=0.1, **solver), label=None)[0].spikes["time_ms"].tolist()


def test_the_users_settings_change_nothing_and_come_back():
    h = hoc()
    right = spikes()
    theirs = {"dt": 0.013, "secondorder": 2, "t": 7, "e_dm_kir": -70, "e_DmNMDA": -20, "celsius": 35}
    before = {name: getattr(h, name) for name in theirs}
    try:
        for name, value in theirs.items():
            setattr(h, name, value)
        h.ParallelContext().optimize_node_order(1)
        assert spikes() == right
        assert h.ParallelContext().optimize_node_order() == 1
        assert {name: getattr(h, name) for name in theirs} == theirs
    finally:
        h.ParallelContext().optimize_node_order(0)
        for name, value in before.items():
            setattr(h, name, value)


def test_a_paused_model_and_its_handler_are_neither_run_nor_obeyed():
    h = hoc()
    right = spikes()
    pc = h.ParallelContext()
    mine = h.Section(name="mine").insert("pas")
    pc.set_gid2node(7, 0)
    pc.cell(7, h.NetCon(mine(0.5)._ref_v, None, sec=mine))
    h.finitialize(-33)
    h.fadvance()
    handler = h.FInitializeHandler(lambda: [setattr(section, "v", -20) for section in h.allsec()])
    before = h.t, mine.v
    try:
        assert spikes() == right
        assert (h.t, mine.v) == before
        assert pc.gid_exists(7)
    finally:
        pc.gid_clear()
        del handler


def test_runs_from_two_threads_are_right():
    rates = (25, 40, 30, 45)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(spikes, rates)) == [spikes(rate) for rate in rates]


def test_a_subclass_is_not_lumped_without_its_build():
    class WithoutNMDA(CompartmentalCell):
        def build(self, weights, streams):
            return super().build(0 * weights, streams)

    with pytest.raises(InputError, match="own `build`"):
        WithoutNMDA().lumped()


def test_a_timed_event_keeps_auto_on_neuron_and_is_refused_on_coreneuron():
    @dataclass(frozen=True)
    class Shunted(Cell):
        def build(self, weights, streams):
            built = CHAPTER_2.build(weights, streams)
            h = hoc()
            leak = built.soma.pas
            built.parts.append(
                h.FInitializeHandler(lambda: h.CVode().event(700, lambda: setattr(leak, "g", 1)))
            )
            return built

    assert not chooses_coreneuron("auto", 1e12, [Shunted()])
    assert 600 < max(spikes(cell=Shunted())) < 700 < max(spikes())
    with pytest.raises(DendmemError, match=r"CVode\.event"):
        spikes(cell=Shunted(), engine="coreneuron")


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["neuron", "coreneuron"])
def test_ctrl_c_ends_a_run_of_hours(engine):
    script = f"""
import signal
from dendmem.cells import CHAPTER_2
from dendmem.networks import *
signal.signal(signal.SIGINT, signal.default_int_handler)
for cells, duration_ms in (1, 1), (1000, 1e7):
    simulate([Circuit(Population("E", CHAPTER_2, cells))], duration_ms, Solver(engine="{engine}"))
    print("ready", flush=True)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as job:
        try:
            assert "ready\n" in job.stdout
            time.sleep(5)
            job.send_signal(signal.SIGINT)
            assert job.wait(60) == -signal.SIGINT
        finally:
            job.kill()


EXTRA_LEAK = """NEURON { SUFFIX extraleak  NONSPECIFIC_CURRENT i  GLOBAL e }
PARAMETER { e = 0 }
ASSIGNED { v i }
BREAKPOINT { i = 5e-5 * (v - e) }
"""
WITH_EXTRA_LEAK = """
import glob
import neuron
from dendmem.cells import PointNeuron
from dendmem.networks import *

class Leaky(PointNeuron):
    def build(self, weights, streams):
        built = super().build(weights, streams)
        built.soma.sec.insert("extraleak")
        return built

{load}
neuron.h.e_extraleak = -90
[run] = simulate([Circuit(Population("E", Leaky(), 2))], 200, trace_every_ms=200, ranks=2, label=None)
print(*run.soma_mv[-1])
"""


@pytest.mark.slow
@pytest.mark.xdist_group("mpi")
def test_the_mechanisms_and_globals_of_a_script_reach_the_ranks():
    Path("channels").mkdir()
    Path("channels/extraleak.mod").write_text(EXTRA_LEAK)
    subprocess.run(
        [Path(sys.executable).with_name("nrnivmodl")], cwd="channels", check=True, capture_output=True
    )
    for load in (
        'neuron.load_mechanisms("channels")',
        'neuron.h.nrn_load_dll(glob.glob("channels/*/libnrnmech.*")[0])',
    ):
        done = call(sys.executable, "-c", WITH_EXTRA_LEAK.format(load=load))
        assert done.returncode == 0, done.stderr
        assert [*map(float, done.stdout.split()[-2:])] == pytest.approx([-80, -80], abs=0.01)
