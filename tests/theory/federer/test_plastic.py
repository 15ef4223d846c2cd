"""The self-organising network, against plain dense versions of its equations and against closed forms."""

import numpy as np
import pytest

from dendmem.seeds import Streams
from dendmem.theory.federer.plastic import RUNAWAY, PlasticCircuit, PlasticNetwork
from dendmem.theory.federer.plastic_spiking import SpikingCircuit, SpikingNetwork

STREAMS = Streams(3)


def dense(circuit, duration_ms, dt):
    """Eqs 1 and 4 as printed. Returns the last rates and weights."""
    network = circuit.network
    steps = round(duration_ms / dt)
    a = circuit.stimulus(0)
    L = circuit.weights.T.copy()
    jitter = STREAMS.generator("noise 0").normal(1, network.update_noise, steps)
    queue = [-np.ones(network.stimuli)] * round(network.delay_ms / dt)
    for step in range(steps):
        a = a + dt / network.tau_ms * (-a + L @ np.maximum(a, 0))
        r = np.maximum(a, 0)
        error = circuit.q @ ((a > 0) * (-a + L @ r))
        queue.append(np.sign(error) if network.error == "binary" else error)
        L -= (
            2
            * network.eta
            * jitter[step]
            * np.outer(queue.pop(0) @ circuit.d * (a > 0), r)
            * circuit.plastic.T
        )
    return r, L.T


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"eta": 0},
        {"stimuli": 3, "feedback": "random"},
        {"error": "binary", "feedback": "random"},
        {"plastic": 0.3, "connected": 0.5},
        {"delay_ms": 7, "eta": 1e-5},
        {"update_noise": 1},
    ],
    ids=str,
)
def test_the_kernel_equals_the_dense_equations(changes):
    circuit = PlasticCircuit(PlasticNetwork(cells=31, **changes), STREAMS)
    rates, weights = dense(circuit, 40, 0.1)
    np.testing.assert_allclose(circuit.hold(40, 0.1)[-1], rates, atol=1e-12)
    np.testing.assert_allclose(circuit.weights, weights, atol=1e-12)
    assert not circuit.weights.diagonal().any()


def test_stopping_at_rest_changes_nothing_that_matters():
    circuit = PlasticCircuit(PlasticNetwork(cells=30, eta=2e-3), STREAMS)
    expected, _ = dense(circuit, 3000, 0.5)
    rates = circuit.hold(3000, 0.5)
    assert (rates[-100] == rates[-1]).all() and rates[-1].max() > 0.5
    np.testing.assert_allclose(rates[-1], expected, atol=1e-4)


def test_unconnected_cells_decay_with_their_time_constant():
    circuit = PlasticCircuit(PlasticNetwork(connected=0), STREAMS)
    assert circuit.retained(circuit.hold(40, 0.02))[-1, 0] == pytest.approx(np.exp(-2), rel=2e-3)


def test_fever_holds_several_values_while_its_rates_move():
    circuit = PlasticCircuit(PlasticNetwork(stimuli=4), STREAMS, "fever")
    rates = circuit.hold(100, 0.5)
    np.testing.assert_allclose(circuit.retained(rates), 1, atol=1e-12)
    assert np.abs(rates[-1] - rates[0]).max() > 0.5


def test_weight_noise_is_a_random_walk_of_the_synapses_that_exist():
    circuit = PlasticCircuit(PlasticNetwork(weight_noise=1e-5, connected=0.5), STREAMS, "constant")
    before = circuit.weights.copy()
    circuit.hold(50, 0.02)
    change = circuit.weights - before
    assert change[circuit.exists].std() == pytest.approx(1e-5 * 2500**0.5, rel=0.05)
    assert not change[~circuit.exists].any()


def test_a_network_that_runs_away_is_stopped_with_finite_rates():
    circuit = PlasticCircuit(PlasticNetwork(), STREAMS, "constant")
    circuit.weights[:] = 1
    assert (circuit.hold(100, 0.1)[-1] == RUNAWAY).all()


def test_the_spiking_kernel_equals_the_dense_equations():
    circuit = SpikingCircuit(SpikingNetwork(excitatory=30, inhibitory=6), STREAMS)
    a = circuit.start_mv.copy()
    L = circuit.weights.T.copy()
    d = circuit.d
    sign, gain, tau = (np.repeat(pair, [30, 6]) for pair in ([1, -1], [30, 6], [20, 10]))
    spikes = [a >= -50]
    x = 0
    m = 0
    r = spikes[0][:30] * 1.0
    s = d @ spikes[0][:30]
    for noise in np.abs(STREAMS.generator("drive").standard_normal((150, 36))):
        x += 0.01 * (spikes[-1] - x)
        m += 0.01 * (x - m)
        a += 0.2 / tau * (-70 - a + gain * (L @ (sign * m)) + noise)
        spikes.append(a >= -50)
        a[spikes[-1]] = -60
        r += 0.01 * (spikes[-1][:30] - r)
        ds = 0.01 * (d @ spikes[-1][:30] - s)
        s += ds
        L[:30, :30] = np.maximum(L[:30, :30] - 2000 * ds * np.outer(d, r), 0) * (1 - np.eye(30))
    course, fired = circuit.hold(30, 0.2)
    assert fired[10:].sum() > 100
    np.testing.assert_array_equal(fired, spikes)
    assert course[-1] == pytest.approx(s / (d @ spikes[0][:30]))


def test_the_first_update_is_the_kernels_at_a_vanishing_step():
    circuit = PlasticCircuit(PlasticNetwork(eta=1e-9, tau_ms=1e4), Streams(3))
    before = circuit.weights.copy()
    expected = circuit.first_update()
    circuit.hold(5, 5)
    np.testing.assert_allclose(circuit.weights - before, expected, atol=0.01 * np.abs(expected).max())
