"""The ring's kernel against the equations written out densely, and its protocols."""

import numpy as np
import pytest

from dendmem import InputError
from dendmem.circular import distance
from dendmem.seeds import Streams
from dendmem.theory.xu.ring import RingNetwork, RingState, simulate
from dendmem.theory.xu.ring_design import LinearMapRing


def dense(ring, inputs, dt):
    """Eqs 2.21 and 2.22 with a state for every dendrite. Also counts the inputs that meet a threshold."""
    cells = np.arange(ring.cells)
    weights = ring.weights(ring.spacing_deg * distance(cells[:, None], cells, ring.cells))
    rate = np.zeros(ring.cells)
    up = np.zeros(weights.shape, bool)
    ties = np.zeros(2)
    state = rate
    for external in inputs:
        current = weights * rate
        ties += (~up & (current == ring.up_hz)).sum(), (up & (current == ring.down_hz)).sum()
        up = (current > ring.up_hz) | (up & (current >= ring.down_hz))
        drive = ring.beta_hz * ring.spacing_deg * up.sum(axis=1) - ring.inhibition * rate.mean() + external
        state = state + dt / ring.tau_ms * (drive - state)
        rate = np.maximum(state, 0)
        state = rate if ring.clamped else state
    return rate, up.sum(axis=1), ties


@pytest.mark.parametrize("seed", range(12))
def test_noisy_rings_follow_the_dense_equations(seed):
    rng = np.random.default_rng(seed)
    cells = 7 + 3 * seed
    up_hz = rng.uniform(2, 6)
    dt = (1.0, 0.25)[seed % 2]
    ring = RingNetwork(
        cells=cells,
        beta_hz=cells / 360,
        up_hz=up_hz,
        clamped=seed % 4 == 0,
        down_hz=up_hz * (1, 0.7, 0.3)[seed % 3],
        tau_ms=5,
        inhibition=rng.uniform(0, 2),
        weight=rng.uniform(30, 90),
        weight_shift=20,
        weight_power=1,
    )
    cue = rng.uniform(0, 15, cells)
    steps = round(100 / dt)
    noise = Streams(seed).generator("ring noise").standard_normal((steps, cells), np.float32)
    inputs = noise * (8 / dt**0.5) + cue * (np.arange(steps) < steps * 0.4)[:, None]
    activity = simulate([(ring, cue)] * 2, 40, [25, 100], dt, 8, Streams(seed))
    for sample, end in enumerate((steps // 4, steps)):
        rate, up, _ = dense(ring, inputs[:end], dt)
        assert up.any()
        np.testing.assert_allclose(activity.rate_hz[:, sample], [rate, rate], atol=1e-9)
        np.testing.assert_array_equal(activity.dendrites_up[:, sample], [up, up])


@pytest.mark.parametrize("down_hz", [1, 4])
def test_an_input_exactly_at_a_threshold_changes_nothing(down_hz):
    class Halving(RingNetwork):
        def weights(self, distance_deg):
            return 0.5 ** (distance_deg / 45)

    ring = Halving(cells=8, beta_hz=1 / 45, up_hz=4, down_hz=down_hz, tau_ms=1)  # whole rates at dt = tau
    inputs = np.random.default_rng(0).integers(-8, 16, (60, 8)).astype(float)
    state = RingState(ring, 1)
    for step, external in enumerate(inputs, 1):
        state.advance(external, 1)
        rate, up, ties = dense(ring, inputs[:step], 1)
        np.testing.assert_array_equal([state.rate_hz, state.dendrites_up], [rate, up])
    assert ties.min() > 5


def test_designed_weights_are_the_papers_until_they_stop_falling():
    x = np.arange(0, 180, 0.05)
    weights = LinearMapRing().weights(x)
    near = x[x < 9.8]
    np.testing.assert_allclose(weights[: len(near)], 9 / (6 * near + 2) * np.exp(near**2 / 200))
    assert not weights[x > 9.9].any()


def test_weights_that_rise_are_refused():
    class Rising(RingNetwork):
        def weights(self, distance_deg):
            return distance_deg

    with pytest.raises(InputError, match="must not rise"):
        RingState(Rising(), 1)
