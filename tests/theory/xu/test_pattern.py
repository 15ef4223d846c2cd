"""The pattern network's kernels, wiring and theory, against plain implementations."""

import itertools

import numpy as np
import pytest

from dendmem import InputError
from dendmem.seeds import Streams
from dendmem.theory.xu.pattern import PatternModel, Period, fidelity, simulate
from dendmem.theory.xu.pattern_forecast import forecast
from dendmem.theory.xu.pattern_inputs import cloud, perfect_line, ranked_cloud, resampled
from dendmem.theory.xu.pattern_wiring import PatternWiring

MODEL = PatternModel()


def every_dendrite(model, periods, weights, beta, dt, seed):
    """Eqs 3.9 and 3.10 as printed. Yields the rates and the dendrites' states after each period."""
    f = np.zeros(len(weights))
    up = np.zeros(weights.shape, dtype=bool)
    noise = Streams(seed).generator("rate noise")
    for period in periods:
        for _ in range(round(period.duration_ms / dt)):
            rising = np.maximum(model.t_up - model.alpha * f, model.t_down)[:, None]
            up = weights * f > np.where(up, model.t_down, rising)
            f = f + dt / model.tau_ms * (-f + beta * up.sum(axis=1) + period.input_hz)
            if period.noise_hz:
                f = f + noise.normal(0, period.noise_hz * dt**0.5, f.size)
            f = f.clip(0)
        yield f, up


def assert_same_as_dense(model, periods, weights, beta, dt, seed=0):
    neurons = periods[0].input_hz.size
    states = simulate(model, periods, weights=weights, beta_hz=beta, dt=dt, seed=seed, keep_dendrites=True)
    dense = every_dendrite(
        model, periods, np.ones((neurons, neurons)) if weights is None else weights, beta, dt, seed
    )
    assert 0 < states[0].in_degree.sum() < neurons**2
    for state, (rate_hz, up) in zip(states, dense, strict=True):
        np.testing.assert_array_equal(state.up, up)
        np.testing.assert_array_equal(state.in_degree, up.sum(axis=1))
        np.testing.assert_array_equal(state.out_degree, up.sum(axis=0))
        np.testing.assert_allclose(state.rate_hz, rate_hz, atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("case", ["uniform", "ties", "noise", "inhibition", "weights", "sparse with noise"])
def test_kernels_match_a_dense_loop(case, seed):
    random = np.random.default_rng(seed)
    model = PatternModel(alpha=random.uniform(0.5, 1.2), t_down=random.uniform(0.5, 3), tau_ms=10)
    input_hz = random.uniform(0, 16, 40).round(0 if case == "ties" else 9)
    noise_hz = 0.8 * ("noise" in case)
    second = -20.0 * (random.random(40) < 0.3) if case == "inhibition" else 0.0
    periods = [Period(60, input_hz, noise_hz), Period(40, second, noise_hz), Period(20, input_hz), Period(60)]
    weights = None
    if case in ("weights", "sparse with noise"):
        weights = random.normal(1, 0.5, (40, 40)).clip(0) * (random.random((40, 40)) < 1 - noise_hz / 2)
    assert_same_as_dense(model, periods, weights, 0.15, 0.5, seed)


@pytest.mark.parametrize("weights", [None, np.ones((21, 21))])
def test_inputs_exactly_at_a_threshold(weights):
    """With dt = τ and whole numbers, rates land on both thresholds without rounding."""
    model = PatternModel(alpha=0.5, t_down=3, tau_ms=1)
    periods = [Period(2, np.arange(21.0)), Period(1), Period(1), Period(1), Period(3)]
    assert_same_as_dense(model, periods, weights, 0.5, 1)


def test_noise_has_the_same_effect_at_any_step():
    periods = [Period(300, np.full(200, 8.0), 0.1)]
    spreads = [simulate(MODEL, periods, dt=dt)[0].rate_hz.std() for dt in (1, 0.25)]
    assert spreads == pytest.approx([0.1 * (MODEL.tau_ms / 2) ** 0.5] * 2, rel=0.15)


@pytest.mark.parametrize(
    ("peak", "expected"),
    [
        (11, {"no encoding"}),
        (12, {"loss"}),
        (13, {"encoding failure", "forgetting", "distortion"}),
        (15.33, {"distortion"}),
        (19, {"out-degree saturation", "in-degree saturation", "distortion"}),
    ],
)
def test_the_forecast_names_the_errors_and_matches_the_simulation(peak, expected):
    input_hz = ranked_cloud(peak)
    theory = forecast(MODEL, input_hz)
    assert set(theory.errors()) == expected
    memory = simulate(MODEL, [Period(3000, input_hz), Period(1000)])[-1]
    np.testing.assert_array_equal(memory.in_degree, theory.kept)


def test_the_perfect_line_is_the_papers():
    np.testing.assert_allclose(perfect_line(MODEL, 1750), 14.4 - 0.00576 * np.arange(1750))


def test_a_decayed_residue_scores_nothing():
    input_hz = ranked_cloud(11)
    memory = simulate(MODEL, [Period(1000, input_hz), Period(1000)])[-1]
    assert np.corrcoef(input_hz, memory.rate_hz)[0, 1] > 0.99
    assert fidelity(input_hz, memory.dendritic_hz) == 0


def test_local_wiring_wraps_around():
    weights, dendrites = PatternWiring(radius=1.5).weights((5, 7), seed=0)
    neighbours = {(row % 5) * 7 + column % 7 for row, column in itertools.product((-1, 0, 1), repeat=2)}
    assert set(np.flatnonzero(weights[0])) == neighbours
    assert dendrites == 9


def test_clouds_differ_in_arrangement_only():
    assert not np.array_equal(cloud(0), cloud(1))
    np.testing.assert_array_equal(np.sort(cloud(0), axis=None), np.sort(cloud(1), axis=None))


@pytest.mark.parametrize(
    ("shape", "smaller"),
    [((600, 150), (100, 25)), ((2, 90_000), (2500,)), ((90_000, 2), (2500,)), ((9, 9), (9, 9))],
)
def test_resampling_keeps_the_aspect(shape, smaller):
    assert resampled(np.indices(shape).sum(axis=0).astype(float), 2500).shape == smaller


def test_negative_weights_are_refused():
    with pytest.raises(InputError, match="none negative"):
        simulate(MODEL, [Period(1, np.ones(2))], weights=-np.ones((2, 2)))
