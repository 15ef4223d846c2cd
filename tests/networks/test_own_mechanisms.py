"""Channels and receptors from the user's mod files, against their closed forms."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from circuits import assert_same, run, solver_for
from commands import ROOT
from hoc_cells import STICK, model_file

from dendmem import InputError
from dendmem.cells import CHAPTER_2, Interneuron, PointNeuron, PublishedCell, Receptor, read_model
from dendmem.cells.compartmental import SOMA_MM2
from dendmem.cells.morphology import read_morphology
from dendmem.networks import (
    AllToAll,
    Change,
    Channel,
    Circuit,
    Clamp,
    Current,
    Drive,
    Matrix,
    Periodic,
    Poisson,
    Population,
    Projection,
    Record,
    SpikeTimes,
    Unstructured,
    calibrated_cell,
    rerun,
    simulate,
)

pytestmark = pytest.mark.xdist_group("own mechanisms")

LEAK = """
NEURON { SUFFIX madeup  USEION k READ ek WRITE ik  RANGE gbar, half  GLOBAL gain }
PARAMETER { gbar = 1e-5 (S/cm2)  gain = 1  ek = -70 (mV) }
ASSIGNED { v (mV)  ik (mA/cm2)  half }
BREAKPOINT { half = gbar/2  ik = gain*gbar*(v - ek) }
"""
SYNAPSE = """
NEURON { POINT_PROCESS Alpha  NONSPECIFIC_CURRENT i  RANGE tau, e, g }
PARAMETER { tau = 2 (ms)  e = 0 (mV) }
ASSIGNED { v (mV)  i (nA)  g (nS) }
STATE { a (uS)  b (uS) }
INITIAL { a = 0  b = 0 }
BREAKPOINT { SOLVE states METHOD cnexp  g = 1000*b  i = b*(v - e) }
DERIVATIVE states { a' = -a/tau  b' = (exp(1)*a - b)/tau }
NET_RECEIVE(weight (uS)) { a = a + weight }
"""
KINDS = pytest.mark.parametrize("kind", ["point", "paper", pytest.param("published", marks=pytest.mark.slow)])
PASSIVE = CHAPTER_2.updated({"g_kir": 0, "tonic": 0})


@pytest.fixture(autouse=True)
def mod_files(in_scratch_folder):
    Path("my mods").mkdir()
    Path("my mods/leak.mod").write_text(LEAK)
    Path("my mods/synapse.mod").write_text(SYNAPSE)


def leak(target="soma", **values):
    return Channel("my mods/leak.mod", "E", target=target, values={"ek": -100} | values)


def alpha(**values):
    return Receptor.from_mod("my mods/synapse.mod", values=values)


def with_both(*parts, **options):
    """Each run has both mechanisms, so that one compiled library and one child process serve all."""
    idle = Population("idle", Interneuron(), 1), Drive("idle", SpikeTimes([]), alpha(), 1)
    return run(*parts, *idle, replace(leak(), population="idle"), **options)


def cell_of(kind):
    """A cell and the area of its soma, in cm²."""
    if kind == "published":
        return PublishedCell(read_model(model_file(STICK))), np.pi * 20e-4**2
    return {"point": (PointNeuron(), 5e-4), "paper": (PASSIVE, SOMA_MM2 / 100)}[kind]


@KINDS
def test_a_leak_channel_passes_its_ohmic_current(kind):
    cell, area_cm2 = cell_of(kind)

    def holding_pa(gbar):
        parts = leak(gbar=gbar, ek=-77), Drive("E", Clamp([0], [-60])), Record("Clamp.i", "E")
        return with_both(Population("E", cell, 2), *parts, ms=150).traces["Clamp.i"].iloc[-1].to_numpy()

    expected_pa = np.array([1e-4, 3e-4]) * area_cm2 * (-60 + 77) * 1e9
    np.testing.assert_allclose(holding_pa([1e-4, 3e-4]) - holding_pa(0), expected_pa, rtol=1e-3)


def test_cells_with_a_channel_start_from_their_new_rest():
    cells = Population("E", PointNeuron(adaptation_ns=1), 2, varied={"gbar_madeup": [5e-5, 15e-5]})
    soma_mv = with_both(cells, leak(), Record("v", "E")).traces["v"]
    np.testing.assert_allclose(
        soma_mv, np.tile([-85, -92.5], (101, 1)), atol=0.01
    )  # the leak is 5e-5 at -70 mV
    sites = Projection("E", "E", Unstructured(3), target="sites")
    parts = (
        Population("E", PASSIVE.lumped(), 8),
        sites,
        leak("sites", gbar=5e-5),
        Record("v", "E", target="sites"),
    )
    recording = with_both(*parts)["E"]
    assert recording.sites.groupby("cell").size().nunique() > 1
    np.testing.assert_allclose(recording.traces["v"], -90, atol=0.2)
    assert np.ptp(recording.traces["v"].to_numpy(), axis=0).max() < 0.01


@KINDS
def test_a_synapse_gives_its_alpha_function(kind):
    parts = Drive("E", SpikeTimes([5]), alpha(tau=4, e=-10), [2, 6]), Drive("E", Clamp([0], [-60]))
    records = Record("Alpha.g", "E"), Record("Alpha.i", "E")
    traces = with_both(Population("E", cell_of(kind)[0], 2), *parts, *records, ms=40, dt=0.005).traces
    age = np.maximum(traces["Alpha.g"].index.to_numpy() - 5, 0)[:, None] / 4
    np.testing.assert_allclose(traces["Alpha.g"], [2, 6] * age * np.exp(1 - age), atol=0.02)
    np.testing.assert_allclose(traces["Alpha.i"], -50 * traces["Alpha.g"], rtol=1e-3, atol=1e-6)


def test_changes_records_and_varied_reach_their_variables():
    traces = with_both(
        Population("E", PointNeuron(), 2, varied={"Alpha.tau": [1, 3]}),
        Population("S", Interneuron(tonic_pa=3000), 2),
        leak(gbar=2e-5),
        Projection("S", "E", AllToAll(), alpha(), 1),
        Change("gbar_madeup", 50, scale=3, population="E"),
        Change("Alpha.tau", 200, to=6, population="E", cells=0),
        Change("Alpha", 100, scale=0.5),
        Change("S->E", 300, to=4),
        [Record(variable, "E", every_ms=0.1) for variable in ("half_madeup", "Alpha.tau", "Alpha.g")],
        ms=400,
    ).traces
    np.testing.assert_allclose(traces["half_madeup"].loc[[40, 60]], [[1e-5] * 2, [3e-5] * 2])
    assert traces["Alpha.tau"].loc[[190, 210]].to_numpy().tolist() == [[1, 3], [6, 3]]
    means = np.array([traces["Alpha.g"].loc[end - 50 : end].mean() for end in (100, 200, 300, 400)])
    np.testing.assert_allclose(means / means[0, 0], [[1, 3], [0.5, 1.5], [3, 1.5], [12, 6]], rtol=0.03)


@pytest.mark.slow
def test_they_give_the_same_on_both_engines_two_ranks_and_from_a_folder_without_the_files():
    tree = calibrated_cell(read_morphology(ROOT / "tests/data/tiny/clean.swc"), sites=2)
    circuit = Circuit(
        Population("E", tree, 3),
        leak("dendrites", gbar=[0, 1e-5, 2e-5]),
        Drive("E", Poisson(300), alpha(), 3),
        Drive("E", Periodic(20), target="sites"),
        Projection("E", "E", AllToAll(), alpha(tau=5), 0.1, target="sites"),
        Change("Alpha", 50, scale=2),
        Record("NMDA.s", "E", target="sites"),
    )
    [first] = simulate([circuit], 200, solver_for("neuron"), windows_ms=[(100, 200)])
    assert first.spike_counts(0, 200).min() > 3
    shutil.rmtree("my mods")
    folder = first.save("run")
    assert_same(first, rerun(folder, engine="coreneuron"))
    assert_same(first, rerun(folder, ranks=2))


CELLS = Population("E", PointNeuron(), 2)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        (lambda: leak(gmax=1), "leak.mod has no parameter 'gmax'. It takes: gbar, gain, ek, celsius"),
        (lambda: leak(gbar=-1), "gbar is -1"),
        (lambda: leak(half=1), "no parameter 'half'"),
        (lambda: leak(gain=[1, 2]), "gain is one number for all cells"),
        (lambda: leak(gbar=[1, 2, 3]), "3 values of gbar for 2 cells"),
        (lambda: leak(gain=2), "NEURON has one gain_madeup for all cells"),
        (lambda: leak("dendrites"), 'no sections in "dendrites"'),
        (lambda: [leak(), leak(None)], "Two channels put leak.mod on one section"),
        (lambda: Channel("my mods/leak.mod", "E"), "reads ek, which the cell lacks"),
        (lambda: Channel("my mods/synapse.mod", "E"), "use Receptor.from_mod"),
        (lambda: Channel("absent.mod", "E"), "absent.mod"),
        (lambda: Receptor.from_mod("my mods/leak.mod"), "use Channel"),
        (lambda: alpha(taus=1), "no parameter 'taus'"),
        (lambda: replace(alpha(), decay_ms=9), "would ignore decay_ms"),
        (lambda: Population("X", PointNeuron(), 1, varied={"gbar_madeup": [1]}), "no number 'gbar_madeup'"),
        (lambda: [leak(), Change("gmax_madeup", 1, scale=0)], "no such thing"),
        (lambda: [Drive("E", Poisson(1), alpha(), 1), Record("Alpha.x", "E")], "has none"),
        (
            lambda: [Drive("E", Poisson(1), alpha(), 1), Change("Alpha.g", 1, to=0)],
            "computes it at each step",
        ),
    ],
)
def test_a_fault_is_named_before_the_run(parts, words):
    with pytest.raises(InputError, match=words):
        with_both(CELLS, parts(), ms=1e6)


def test_a_temperature_is_asked_for_and_a_file_that_does_not_compile_is_named():
    Path("warm.mod").write_text("NEURON { SUFFIX warm }\nASSIGNED { celsius x }\nINITIAL { x = celsius + ) }")
    with pytest.raises(InputError, match=r"warm\.mod depends on the temperature"):
        run(CELLS, Channel("warm.mod", "E"))
    with pytest.raises(InputError, match=r"(?s)mechanism warm did not compile.*line 3"):
        run(CELLS, Channel("warm.mod", "E", values={"celsius": 34}))


HABITS = {
    "tabled": """NEURON { SUFFIX tabled  USEION ca READ eca, cai  RANGE half, inf }
        PARAMETER { half = -70  slope = 5 }  ASSIGNED { v  eca  cai  inf }
        BREAKPOINT { rates(v) }
        PROCEDURE rates(v) { TABLE inf FROM -100 TO 50 WITH 150  inf = 1/(1 + exp((half - v)/slope)) }
        COMMENT
        INCLUDE "tabled.mod"
        ENDCOMMENT""",
    "pool": "NEURON { SUFFIX pool  USEION ca WRITE cai }  STATE { cai }  INITIAL { cai = 1e-4 }",
    "pulse": """NEURON { POINT_PROCESS Pulse  RANGE g, tau }  PARAMETER { tau = 5 }  ASSIGNED { g (nS) }
        INITIAL { g = 0  if (tau > 50) { tau = 50 } }
        NET_RECEIVE(weight (nS)) { g = weight*(1 - flag)  if (flag == 0) { net_send(tau, 1) } }""",
}


@pytest.mark.slow
def test_the_habits_of_published_mod_files_give_no_wrong_number():
    for name, text in HABITS.items():
        Path(f"{name}.mod").write_text(text)
    pulse = Receptor.from_mod("pulse.mod", values={"tau": 8})
    parts = [
        Population("E", PointNeuron(), 2, varied={"half_tabled": [-80, -60]}),
        Population("S", Interneuron(), 2),
        Drive("S", Current(20, 5, 5.3)),
        Projection("S", "E", Matrix([[1, 0], [1, 0.1]]), pulse, 3),
        [Record(variable, "E") for variable in ("inf_tabled", "eca", "Pulse.g")],
    ]
    for slope in (10, 20):
        tabled = Channel("tabled.mod", "E", values={"slope": slope, "eca": 60})
        traces = run(*parts, tabled, ms=20).traces
        np.testing.assert_allclose(
            traces["inf_tabled"].loc[10], 1 / (1 + np.exp(np.array([-10, 10]) / slope)), rtol=1e-5
        )
        assert traces["eca"].loc[10].tolist() == [60, 60]
        np.testing.assert_allclose(traces["Pulse.g"].loc[[13, 15]], [[3, 3.3], [0, 0]], rtol=1e-6)
    with pytest.raises(InputError, match="could leave it stuck open"):
        run(*parts, tabled, Change("Pulse", 7, scale=0))
    with pytest.raises(InputError, match="through a Nernst potential"):
        run(*parts, tabled, Channel("pool.mod", "E"))
    with pytest.raises(InputError, match="the value of eca would be lost"):
        run(*parts, tabled, Channel("pool.mod", "E", values={"celsius": 34}))
