"""The map of switches, against a separate solver's values and against simulation in NEURON."""

from pathlib import Path

import numpy as np
import pytest
from commands import dendmem

from dendmem import load
from dendmem.cells import read_model
from dendmem.cells.sections import Sections
from dendmem.mechanisms import hoc
from dendmem.protocols.switches import Switches

STICK = "1 1 0 0 0 10 -1\n2 3 10 0 0 0.4 1\n3 3 210 0 0 0.4 2\n"
TWO_STEMS = STICK + "4 3 -10 0 0 0.4 1\n5 3 -210 0 0 0.4 4\n"
FORK = STICK + "4 3 210 200 0 0.4 3\n5 3 210 -200 0 0.4 3\n"
WITH_CHANNELS = """
create soma, dend[3]
connect dend[0](0), soma(1)
connect dend[1](0), dend[0](1)
connect dend[2](1), dend[0](1)
soma { L = 20  diam = 20 }
dend[0] { L = 80  diam = 1.5  nseg = 5 }
for k = 1, 2 dend[k] { L = 100 + 60 * k  nseg = 31  diam = 0.7 }
forall { Ra = 150  insert hh  gnabar_hh = 0  gkbar_hh = 0.0006  gl_hh = 1e-4  el_hh = -75 }
"""


def switches(swc, **options):
    Path("cell.swc").write_text(swc)
    return Switches(morphology=Path("cell.swc"), densities=(0,), **options).measure()


@pytest.mark.parametrize(
    ("kir", "soma_mv", "ampa", "expected"),
    [
        (0, -80, 0, (0.1469, 0.1078, 147.8)),
        (5, -70, 0, (0.1033, 0.0863, 128.6)),
        (50, -55, 0, (0.600, 0.0648, 353.7)),
        (50, -55, 0.04, (0.2132, 0.0563, 280.1)),
    ],
)
def test_a_stick_has_the_values_of_a_separate_solver(kir, soma_mv, ampa, expected):
    [row] = switches(STICK, kir=kir, soma_mv=soma_mv, ampa=ampa).table.itertuples()
    assert (row.up_ns_um, row.down_ns_um, row.step_pa) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("length_um", [600, 800, 1200])
def test_a_long_branch_has_the_values_of_an_endless_cable(length_um):
    """A state lasts while its front can stand at the soma, as the rule of equal areas tells."""
    v = np.linspace(-90, 0, 9001)
    outward = np.pi * 0.4 * ((v + 90) / (1 + np.exp(0.1 * (v + 100))) + 1e-3 * (v + 80))
    inward = -v * (1 / (1 + 0.15 * np.exp(-0.08 * v)) + 0.04)
    upwards, downwards = np.flatnonzero(v > -55), np.flatnonzero(v <= -55)[::-1]
    up_ns_um = (outward[downwards].cumsum() / inward[downwards].cumsum()).max()
    down_ns_um = (outward[upwards].cumsum() / inward[upwards].cumsum()).min()
    net = outward - np.sqrt(up_ns_um * down_ns_um) * inward
    axial_ns_um = 1e5 * np.pi * 0.2**2 / 150
    areas = -net[upwards].cumsum(), net[downwards].cumsum()
    step_pa = sum(np.sqrt(2 * axial_ns_um * 0.01 * area.max()) for area in areas)
    swc = f"1 1 0 0 0 10 -1\n2 3 10 0 0 0.2 1\n3 3 {10 + length_um} 0 0 0.2 2\n"
    [row] = switches(swc, kir=100).table.itertuples()
    assert (row.up_ns_um, row.down_ns_um) == pytest.approx((up_ns_um, down_ns_um), rel=0.01)
    assert row.step_pa == pytest.approx(step_pa, rel=0.03)


def test_the_least_kir_gives_the_window_that_was_named():
    least_kir = switches(STICK, window=3).table["least_kir"].item()
    assert switches(STICK, kir=least_kir).table["window"].item() == pytest.approx(3, rel=0.01)


def tip_mv_in_neuron(model, row, nmda_ns_um, at_first):
    """The NMDA starts as a factor `at_first` of its value, and slowly approaches that."""
    h = hoc()
    sections = Sections("Test")
    kept = model.build(sections)
    kept.append(clamp := h.SEClamp(sections.all[model.soma](0.5)))
    clamp.dur1, clamp.amp1, clamp.rs = 1e9, -55, 1e-4
    index = model.dendrites[row.branch]
    branch = sections.all[index]
    receptors = []
    for segment in branch.insert("dm_kir"):
        segment.gmax_dm_kir = 0.05
        for kind, share in ((h.DmNMDA, 1), (h.DmAMPA, 0.04)):
            receptors.append(receptor := kind(segment))
            receptor.gmax = share * nmda_ns_um * branch.L / branch.nseg / 1000
            receptor.tau = 1e12
    h.dt = 0.1
    h.finitialize(-90 if at_first < 1 else -10)
    for factor in np.append(np.geomspace(at_first, 1, 20), np.ones(10)):
        for receptor in receptors:
            receptor.s = factor
        for _ in range(100):
            h.fadvance()
    return branch(1 - model.sections[index].end).v


@pytest.mark.slow
def test_neuron_finds_the_thresholds_of_a_model_with_its_own_channels():
    Path("cell.hoc").write_text(WITH_CHANNELS)
    Path("cell.toml").write_text('hoc = "cell.hoc"')
    table = Switches(model=Path("cell.toml"), kir=50, densities=(0,)).measure().table
    model = read_model("cell.toml")
    assert len(table) == 2 and table["window"].min() > 1.3
    for row in table.itertuples():
        for threshold, at_first in ((row.up_ns_um, 0.7), (row.down_ns_um, 1.5)):
            below, above = (tip_mv_in_neuron(model, row, by * threshold, at_first) for by in (0.99, 1.01))
            assert below < -60 and above > -40

    Path("cell.hoc").write_text(WITH_CHANNELS.replace("0.0006", "0"))
    passive = Switches(model=Path("cell.toml"), kir=50, densities=(0,)).measure().table
    assert (table["down_ns_um"] > 1.1 * passive["down_ns_um"]).all()


@pytest.mark.parametrize(("swc", "independent"), [(TWO_STEMS, 2), (FORK, 1)])
def test_two_switches_are_independent_only_if_one_does_not_lift_the_other(swc, independent):
    counts = switches(swc, kir=35).tables["counts"]
    assert counts.to_numpy().tolist() == [[0, 0, 0], [35, 2, independent]]


def test_none_is_an_answer_and_without_magnesium_and_kir_there_is_no_hysteresis(capsys):
    Path("cell.swc").write_text(FORK)
    assert (
        dendmem(
            "run", "switches", "--morphology", "cell.swc", "--kir", 0, "--magnesium-mm", 0, "--out", "run"
        )
        == 0
    )
    assert "none" in capsys.readouterr().out
    np.testing.assert_allclose(load("run").table[["window", "step_pa"]], [[1, 0]] * 2, atol=1e-3)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--morphology cell.swc --region apical", "no apical branch"),
        ("--morphology cell.swc --model synthetic", "either"),
        ("--model synthetic --scale 2", "Leave out --scale"),
        ("--window 1", "window"),
    ],
)
def test_bad_requests_are_refused(words, cause, capsys):
    Path("cell.swc").write_text(STICK)
    assert dendmem("run", "switches", *words.split()) == 2
    assert cause in capsys.readouterr().err
