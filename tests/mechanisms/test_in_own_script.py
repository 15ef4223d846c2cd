"""The mod files on sections of a user's own, under each of NEURON's solvers, against closed forms."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from dendmem.cells import CHAPTER_2, parts
from dendmem.mechanisms import hoc

AREA_UM2 = 1000  # 10 pF, and 1 nS for each 1e-4 S/cm²
SOLVERS = [{}, {"later_dt": 0.1}, {"later_dt": 0.005}, {"secondorder": 2}, {"cvode": True}]


@pytest.fixture
def h():
    yield (h := hoc())
    h.CVode().active(False)
    h.dt = 0.025
    h.secondorder = 0
    h.e_dm_kir = -90
    h.e_DmNMDA = 0


def patch(h, cm=1, g_ns=0.5, e=-80):
    section = h.Section().insert("pas")
    section.diam = 10
    section.L = AREA_UM2 / 10 / math.pi
    section.cm = cm
    section.g_pas = g_ns * 1e-4
    section.e_pas = e
    return section


def run(h, until_ms, events=(), later_dt=0.025, secondorder=0, cvode=False):
    h.dt = 0.025
    h.secondorder = secondorder
    h.CVode().active(cvode)
    h.finitialize(-70)
    h.dt = later_dt
    for connection, time_ms in events:
        connection.event(time_ms)
    while h.t < until_ms - 1e-6:
        h.CVode().solve(until_ms) if cvode else h.fadvance()


def inlet(h, synapse, weight):
    connection = h.NetCon(None, synapse)
    connection.weight[0] = weight
    return connection


@pytest.mark.parametrize("solver", SOLVERS, ids=str)
def test_receptors_and_kir_follow_a_separate_integrator(h, solver):
    section = patch(h).insert("dm_kir").insert("dm_probe")
    nmda = h.DmNMDA(section(0.5))
    ampa = h.DmAMPA(section(0.5))
    nmda.gmax = 0.02
    nmda.mg = 1.5
    nmda.e = 5
    ampa.gmax = 0.01
    section.gmax_dm_kir = 5e-4
    run(h, 80, [(inlet(h, nmda, 0.5), 0), (inlet(h, ampa, 0.5), 0)], **solver)

    def change(t, y):
        v = y[0]
        current = 0.5 * (v + 80) + 5 * math.exp(-t / 2) * v + 5 * (v + 90) / (1 + math.exp(0.1 * (v + 100)))
        current += 10 * math.exp(-t / 100) * (v - 5) / (1 + 0.15 * 1.5 * math.exp(-0.08 * v))
        return -current / 10, v

    v, integral = solve_ivp(change, (0, 80), [-70, 0], rtol=1e-9).y[:, -1]
    assert v > -30
    assert section.v == pytest.approx(v, abs=0.3)
    assert section.v_integral_dm_probe / 80 == pytest.approx(integral / 80, abs=0.5)


@pytest.mark.parametrize("solver", SOLVERS, ids=str)
@pytest.mark.parametrize("cm", [0.5, 10])
def test_the_interval_between_spikes_has_its_closed_form(h, solver, cm):
    section = patch(h, cm, g_ns=0.5 * cm, e=-40)
    spike = h.DmSpike(section(0.5))
    times = h.Vector()
    outlet = h.NetCon(spike, None)
    v = h.Vector().record(section(0.5)._ref_v)
    outlet.record(times)
    run(h, 200, **solver)
    np.testing.assert_allclose(np.diff(times), 3 + 20 * math.log(4), atol=0.25)
    assert (v.min(), v.max()) == pytest.approx((-80, 30), abs=0.5)


@pytest.mark.parametrize("kind", ["DmAMPA", "DmNMDA"])
def test_a_strong_synapse_neither_shrinks_nor_overshoots(h, kind):
    section = patch(h)
    synapse = getattr(h, kind)(section(0.5))
    v = h.Vector().record(section(0.5)._ref_v)
    synapse.gmax = 10
    strong = inlet(h, synapse, 3)
    run(h, 1.05, [(strong, 0), (strong, 0.5), (strong, 1)])
    assert synapse.s == pytest.approx(3, rel=0.05)
    assert -1 < v.max() <= 0


def test_noise_is_independent_by_default(h):
    sections = [patch(h, e=-70).insert("dm_noise") for _ in range(2)]
    for section in sections:
        section.sd_dm_noise = 1e-4
    traces = [h.Vector().record(section(0.5)._ref_v) for section in sections]
    run(h, 500)
    assert abs(np.corrcoef(np.diff(traces))[0, 1]) < 0.1


def test_reversals_follow_the_global_unless_an_instance_has_its_own(h):
    sections = [patch(h, g_ns=0).insert("dm_kir") for _ in range(2)]
    for section in sections:
        section.gmax_dm_kir = 0.01
    nmda = h.DmNMDA(sections[0](0.5))
    h.e_dm_kir = -75
    sections[1](0.5).dm_kir.e = -85
    h.e_DmNMDA = 7
    run(h, 100)
    assert [sections[0].v, sections[1].v, nmda.e] == pytest.approx([-75, -85, 7], abs=0.01)


def test_a_cell_in_the_users_session_owns_named_sections(h):
    cell = CHAPTER_2.instantiate()
    names = [section.name().partition(".")[2] for section in cell.soma.sec.wholetree()]
    assert sorted(names) == [*(f"dend[{k}]" for k in range(10)), "soma"]
    source = h.NetStim()
    source.start = 0
    source.interval = 10
    source.number = 100
    connections = cell.sites[0].connect(source)
    run(h, 500, cvode=True)
    assert connections and cell.sites[0].voltage[0] > -20 > -70 > cell.sites[1].voltage[0]


@pytest.mark.parametrize("rise_ms", [0, 10])
def test_the_simulators_linear_synapse_is_neurons_own(h, rise_ms):
    sections = patch(h), patch(h)
    theirs = parts.linear_synapse(sections[0](0.5), rise_ms, 45, -10)
    ours = parts.linear_synapse(sections[1](0.5), rise_ms, 45, -10, fixed_dt=0.025)
    run(h, 60, [(inlet(h, synapse, 0.001), ms) for synapse in (ours, theirs) for ms in (5, 20)])
    assert (ours.hname()[:2], theirs.hname()[:3]) == ("Dm", "Exp")
    assert sections[1].v == pytest.approx(sections[0].v, abs=1e-6)
    assert sections[1].v > -50
