"""Currents and clamps at any place and in any shape, against a passive cell's equations."""

import numpy as np
import pytest
from circuits import run, trace

from dendmem import InputError
from dendmem.cells import CHAPTER_2, PointNeuron
from dendmem.cells.compartmental import SOMA_MM2
from dendmem.networks import Clamp, Current, Drive, OrnsteinUhlenbeck, Population, Pulse, Record, SpikeTimes

ENGINES = pytest.mark.parametrize("engine", ["arrays", "neuron", "coreneuron"])
CELL = CHAPTER_2.updated({"g_kir": 0, "tonic": 0, "nominal_sites": 2, "g_ds": 0.1}).lumped()
LEAK_NS, AXIAL_NS = 1000 * SOMA_MM2 * np.array([0.5, 0.1])
CONDUCTANCES_NS = np.diag([LEAK_NS + 2 * AXIAL_NS, *[LEAK_NS / 2 + AXIAL_NS] * 2])
CONDUCTANCES_NS[0, 1:] = CONDUCTANCES_NS[1:, 0] = -AXIAL_NS
POINT = Population("E", PointNeuron(), 2)


@ENGINES
@pytest.mark.parametrize(
    ("target", "injected_pa"), [(1, [0, 0, 4]), ("sites", [0, 4, 4]), ("dendrites", [0, 4, 4])]
)
def test_a_current_at_a_target_gives_the_voltages_of_ohms_law(target, injected_pa, engine):
    parts = Population("E", CELL, 1), Drive("E", Current(0.004), target=target)
    recording = run(*parts, ms=300, trace_every_ms=300, engine=engine)
    expected_mv = -80 + np.linalg.solve(CONDUCTANCES_NS, injected_pa)
    np.testing.assert_allclose([*recording.soma_mv[-1], *recording.site_mv[-1]], expected_mv, atol=1e-3)


@ENGINES
def test_a_clamp_at_a_site_passes_the_current_of_its_input_conductance_and_leaves_the_soma_free(engine):
    parts = Population("E", CELL, 1), Drive("E", Clamp([20, 320], [-30, 1000]), target=0)
    held_pa = trace(*parts, Record("Clamp.i", "E", target=0), ms=330, engine=engine)
    assert held_pa[319] == pytest.approx(50 / np.linalg.inv(CONDUCTANCES_NS)[1, 1], rel=1e-4)
    assert not held_pa[:20.0].any() and not held_pa[321.0:].any()
    assert len(run(*parts, Drive("E", Current(0.03)), engine=engine).spikes.query("time_ms > 30")) > 1


@ENGINES
def test_a_ramped_clamp_passes_the_capacitive_and_the_leak_current_and_a_synapses(engine):
    clamp = Drive("E", Clamp([10, 50, 70], [[-70, -70], [-30, -90], [1000, 1000]], ramps=True))
    records = Record("Clamp.i", "E"), Record("AMPA.i", "E"), Record("v", "E")
    recording = run(
        POINT, clamp, Drive("E", SpikeTimes([55]), "AMPA", 10), *records, ms=69, dt=0.01, engine=engine
    )
    traces = recording.traces
    np.testing.assert_allclose(traces["v"].loc[[30, 60]], [[-50, -80], [-30, -90]], atol=0.01)
    np.testing.assert_allclose(
        traces["Clamp.i"].loc[30], [500 * 1 + 25 * 20, 500 * -0.5 + 25 * -10], rtol=1e-3
    )
    np.testing.assert_allclose(traces["Clamp.i"].loc[57], traces["AMPA.i"].loc[57] + [1000, -500], rtol=1e-3)
    assert recording.spikes.empty


@pytest.mark.parametrize("dt", [0.25, 0.01])
def test_a_waveform_gives_the_response_of_an_rc_circuit(dt):
    at_ms = np.arange(0, 200, 0.1)
    omega = 2 * np.pi / 30
    sine = Current(np.outer(np.sin(omega * at_ms), [0.1, -0.2]), at_ms=at_ms)
    voltages = run(POINT, Drive("E", sine), Record("v", "E"), ms=199, dt=dt).traces["v"]
    t = voltages.index.to_numpy()
    shape = (np.sin(omega * t) - 20 * omega * (np.cos(omega * t) - np.exp(-t / 20))) / (1 + (20 * omega) ** 2)
    np.testing.assert_allclose(voltages, -70 + np.outer(shape, [100, -200]) / 25, atol=0.002)


def test_a_waveform_that_is_briefer_than_a_step_keeps_its_charge():
    cells = Population("E", PointNeuron(leak_ns=1e-6), 1)
    voltage = trace(
        cells, Drive("E", Current([0, 100, 0], at_ms=[5.01, 5.03, 5.07])), Record("v", "E"), dt=0.25
    )
    assert voltage[10] - voltage[0] == pytest.approx(100 * 0.03 / 0.5, rel=1e-4)


def test_each_site_has_a_noisy_current_of_its_own():
    parts = Population("E", CELL, 1), Drive("E", OrnsteinUhlenbeck(0, 0.002, 2), target="sites")
    voltages = run(*parts, Record("v", "E", target="sites"), ms=3000, dt=0.25).traces["v"]
    assert voltages.std().min() > 0.5
    assert abs(voltages.corr().iloc[0, 1]) < 0.3


@pytest.mark.parametrize(
    ("part", "words"),
    [
        (Drive("E", Pulse(1), target=0), "For another target, use a Current"),
        (Drive("E", Current([0, 1], at_ms=[5, 4])), "rising times, and a value for each"),
        (Drive("E", Current([0, 1], 3, at_ms=[4, 5])), "Leave out start_ms and stop_ms"),
        (Drive("E", Current(1), target=2), "only 2"),
        ([Drive("E", Clamp([0], [-70])), Record("Clamp.i", "E", target=0)], "no Clamp at its site 0"),
        (
            [Drive("E", Clamp([0], [mv]), target=place) for mv, place in ((0, 1), (9, "basal"))],
            "held at both",
        ),
    ],
)
def test_a_faulty_electrode_is_named(part, words):
    with pytest.raises(InputError, match=words):
        run(Population("E", CELL, 1), part)
