"""NEURON against closed forms and against a separate integrator of the printed equations."""

from dataclasses import replace

import euler
import numpy as np
import pytest
from circuits import network, run

from dendmem.cells import CHAPTER_2, CHAPTER_3, Interneuron, Receptor
from dendmem.cells.compartmental import SOMA_MM2
from dendmem.errors import InputError
from dendmem.networks import (
    Autaptic,
    Drive,
    OpenLoop,
    Periodic,
    Poisson,
    Population,
    SiteRule,
    Solver,
    SpikeTimes,
    Unstructured,
    simulate,
)
from dendmem.networks.calibration.tuning import weights_for_thresholds
from dendmem.seeds import Streams

QUIET_3 = replace(CHAPTER_3, noise=0, g_spread=0)
PASSIVE = replace(CHAPTER_2, g_kir=0, g_nmda=0, g_ampa=0)


@pytest.mark.parametrize(
    ("cell", "burst_hz"),
    [
        (CHAPTER_2, 30),
        (CHAPTER_2, 55),
        (replace(CHAPTER_2, g_kir=10, g_nmda=60, g_ampa=0.8), 45),
        (replace(CHAPTER_2, kappa=5, g_ds=0.01, tonic=18, capacitance=8, v_reset=-70, refractory_ms=2), 35),
        (replace(CHAPTER_2, bap=False, g_leak=0.55, e_leak=-78, spike_ms=2), 50),
    ],
)
def test_autapse_follows_the_printed_equations(cell, burst_hz):
    burst = Periodic(burst_hz, 300, 700)
    circuit = network(cell, Autaptic(), [burst])
    [ours] = simulate([circuit], 1500, Solver(dt=0.025), windows_ms=[(1200, 1500)])
    g_nmda = cell.g_nmda / (np.arange(1, 11) + 4.5) ** 0.54
    cue = 300 + np.arange(0, 400 - 1e-6, 1000 / burst_hz)
    [spikes], mean_mv = euler.integrate(
        cell, [0] * 10, [0] * 10, g_nmda, [cell.g_kir] * 10, [cue], 1500, 0.002
    )
    assert (mean_mv > -50).any()
    np.testing.assert_allclose(ours.mean_mv[0], mean_mv, atol=0.5)
    assert ours.interval_rate_hz(1000, 1500)[0] == pytest.approx(
        1000 / np.diff(spikes[spikes > 1000]).mean(), rel=0.005
    )


@pytest.mark.parametrize("cell", [QUIET_3, replace(QUIET_3, kappa=30, g_nmda=40, g_cue=35)])
@pytest.mark.slow
def test_pattern_network_follows_the_printed_equations(cell):
    rates = np.linspace(100, 0, 40)
    cue = Poisson(rates, 0, 1200)
    networks = [network(cell, Unstructured(20), [cue], 40, trial) for trial in range(2)]
    ours = []
    theirs = []
    for trial, recording in enumerate(simulate(networks, 1600, Solver(dt=0.05, engine="coreneuron"))):
        cues = [cue.times_ms(k, Streams(0, trial, k).generator("train 0")) for k in range(40)]
        post = recording.sites["cell"]
        pre = recording.sites["source"]
        ones = np.ones(len(post))
        spikes, _ = euler.integrate(cell, post, pre, cell.g_nmda * ones, cell.g_kir * ones, cues, 1600, 0.01)
        ours += list(recording.spike_counts(1300, 1600))
        theirs += [np.sum(times >= 1300) for times in spikes]
    assert np.mean(ours) == pytest.approx(np.mean(theirs), rel=0.04)
    assert np.corrcoef(ours, theirs)[0, 1] > 0.95


def test_passive_cell_settles_where_the_two_equations_balance():
    cell = replace(PASSIVE, tonic=8, g_ds=0.05, kappa=7)
    [recording] = simulate([network(cell, OpenLoop((1,) * 3))], 500, trace_every_ms=500)
    share = cell.kappa * cell.g_ds / (cell.g_leak + cell.kappa * cell.g_ds)
    soma = cell.tonic / (cell.g_leak + 3 * cell.g_ds * (1 - share))
    assert recording.soma_mv[-1, 0] == pytest.approx(-80 + soma, abs=1e-3)
    np.testing.assert_allclose(recording.site_mv[-1], -80 + share * soma, atol=1e-3)


@pytest.mark.parametrize("dt", [0.1, 0.5])
@pytest.mark.parametrize("refractory_ms", [0, 2.03])
@pytest.mark.parametrize("ampa_us_mm2", [0, 1])
def test_firing_period_is_that_of_an_integrate_and_fire_cell(dt, refractory_ms, ampa_us_mm2):
    """The current of a conductance must not be taken at the spike's peak once the soma is free."""
    cell = replace(PASSIVE, tonic=40, refractory_ms=refractory_ms)
    steady = Drive("cells", SpikeTimes([0]), Receptor(decay_ms=1e12), 1000 * SOMA_MM2 * ampa_us_mm2)
    [recording] = simulate([network(cell, OpenLoop(())) + steady], 2000, Solver(dt=dt))
    conductance = 0.5 + ampa_us_mm2
    steady_mv = (0.5 * -80 + 40) / conductance
    period = 3 + refractory_ms + 10 / conductance * np.log((steady_mv + 80) / (steady_mv + 50))
    assert 1000 / recording.interval_rate_hz(100, 2000)[0] == pytest.approx(period, abs=dt / 20)


@pytest.mark.parametrize("engine", ["arrays", "neuron", "coreneuron"])
def test_a_step_as_long_as_the_refractory_time_keeps_the_rate_up_to_one_spike_in_three_steps(engine):
    currents_pa = np.array([410, 600, 1000, 30_000])
    cells = Population("I", Interneuron(), 4, varied={"tonic_pa": currents_pa})
    recording = run(cells, ms=5000, dt=1, engine=engine)
    periods_ms = np.maximum(1 + 10 * np.log((currents_pa - 200) / (currents_pa - 400)), 3)
    np.testing.assert_allclose(1000 / recording.interval_rate_hz(100, 5000), periods_ms, rtol=0.015)


@pytest.mark.parametrize("lumped", [False, True])
@pytest.mark.parametrize(("dt", "refractory_ms"), [(1, 1), (0.5, 0), (0.3, 0)])
def test_the_whole_spike_reaches_the_dendrites_at_any_step(lumped, dt, refractory_ms):
    cell = replace(PASSIVE, tonic=40, spike_ms=1, refractory_ms=refractory_ms)
    cells = [replace(cell, bap=bap) for bap in (True, False)]
    circuits = [network(each.lumped() if lumped else each, OpenLoop([1])) for each in cells]
    with_bap, without = simulate(circuits, 2000, Solver(dt=dt), windows_ms=[(200, 2000)])
    raised_mv = (with_bap.mean_mv - without.mean_mv).item() / with_bap.interval_rate_hz(200, 2000)[0]
    by_charge_mv = 110 * 0.001 * 0.014 / (0.5 + 0.014)  # height times duration, through the divider
    assert raised_mv == pytest.approx(by_charge_mv, rel=0.03)


def test_a_step_longer_than_the_spike_is_refused():
    with pytest.raises(InputError, match=r"too long for a spike of 0.5.* Use 0.5 or less"):
        run(Population("E", replace(PASSIVE, spike_ms=0.5), 1), dt=1)


def test_noise_has_the_papers_size_and_is_the_same_at_any_step():
    circuit = network(replace(PASSIVE, tonic=0, noise=1, v_init=-80), OpenLoop((1,) * 50))
    traces = [
        simulate([circuit], 2000, Solver(dt=dt), trace_every_ms=2)[0].site_mv for dt in (0.025, 0.1, 0.2)
    ]
    conductance = 0.5 + 2 * 0.007
    expected_sd = np.sqrt(0.25 / (2 * 10 * conductance))  # an Ornstein-Uhlenbeck process
    for trace in traces:
        assert trace[50:].std() == pytest.approx(expected_sd, rel=0.04)
        assert np.abs(trace - traces[0]).max() < 0.1 * expected_sd
    assert np.abs(np.corrcoef(traces[0].T) - np.eye(50)).mean() < 0.1


def test_tuned_weights_put_the_thresholds_where_they_were_wanted():
    cell = replace(CHAPTER_2, g_nmda=15, nmda_falloff=0)
    for weight, rate_hz in zip(weights_for_thresholds(cell, [30, 60], [30, 60]), [30, 60], strict=True):
        for factor, goes_up in ((0.95, False), (1.05, True)):
            train = np.arange(200, 1600, 1000 / (factor * rate_hz))
            _, [mean_mv] = euler.integrate(
                cell, [0], [-1], [15 * weight], [8.6], [train], 1600, 0.01, 200, train
            )
            assert (mean_mv > -50) == goes_up


def test_a_rule_may_answer_in_the_same_arrays_each_time():
    class Frugal(SiteRule):
        sources = np.zeros(1, dtype=int)
        factors = np.zeros(1)

        def inputs(self, cell, shape, rng):
            self.sources[:] = cell
            self.factors[:] = 1 + cell
            return self.sources, self.factors

    circuits = [
        network(CHAPTER_2, rule, [Periodic(50, 0, 200)], cells=3)
        for rule in (Frugal(), Autaptic([[1], [2], [3]]))
    ]
    own, stock = simulate(circuits, 200, windows_ms=[(100, 200)])
    assert len(set(stock.mean_mv.ravel())) == 3
    assert (own.mean_mv == stock.mean_mv).all()
