import numpy as np
import pandas as pd
import pytest
import scipy

from dendmem import analysis
from dendmem.analysis.intervals import mean_interval, share_interval

STEP_MS = 25
EVEN_DEG = np.arange(0, 360, 6.0)


def bump_spikes(paths_deg, labels=None, angles_deg=EVEN_DEG, seed=0, tuning=None):
    """Poisson spikes of cells that are tuned to an angle, which is given for each trial and step."""
    rng = np.random.default_rng(seed)
    cosines = np.cos(np.radians(np.asarray(paths_deg, dtype=float)[..., None] - angles_deg))
    rates_hz = tuning(cosines) if tuning else 1 + 80 * np.exp(5 * (cosines - 1))
    counts = rng.poisson(rates_hz * STEP_MS / 1000)
    trial, step, cell = (np.repeat(index.ravel(), counts.ravel()) for index in np.indices(counts.shape))
    table = pd.DataFrame({"trial": trial, "cell": cell, "time_ms": STEP_MS * (step + rng.random(len(step)))})
    return analysis.read_spikes(table, cells=len(angles_deg), trials=labels, angles_deg=angles_deg)


def test_the_angle_and_amplitude_are_recovered_from_unevenly_tuned_cells():
    angles_deg = np.append(np.linspace(0, 90, 150), np.linspace(90, 360, 50))
    spikes = bump_spikes(
        np.full((1, 400), 200), angles_deg=angles_deg, tuning=lambda cosine: 30 + 20 * cosine
    )
    [row] = analysis.decode(spikes, 0, 10_000).itertuples()
    assert row.decoded_deg == pytest.approx(200, abs=2) and row.amplitude_hz == pytest.approx(20, rel=0.04)


def test_a_silent_trial_has_no_angle():
    table = pd.DataFrame({"trial": [1], "cell": [3], "time_ms": [5.0]})
    spikes = analysis.read_spikes(table, cells=4, trials={"trial": [0, 1], "cue_deg": [0, 10]})
    decoded = analysis.decode(spikes, 0, 10)
    np.testing.assert_allclose(decoded["error_deg"], [np.nan, -100])
    assert list(decoded["silent_cells"]) == [4, 3]


@pytest.mark.parametrize("has_cues", [True, False])
@pytest.mark.parametrize("coefficient", [0, 40, 2000])
def test_a_known_diffusion_coefficient_is_recovered(coefficient, has_cues):
    rng = np.random.default_rng(1)
    cues_deg = rng.uniform(0, 360, 600)
    steps_deg = rng.normal(0, np.sqrt(2 * coefficient * STEP_MS / 1000), (600, 80))
    spikes = bump_spikes(
        cues_deg[:, None] + steps_deg.cumsum(axis=1), {"cue_deg": cues_deg} if has_cues else None
    )
    found = analysis.diffusion(spikes, 0, 2000).iloc[0]
    assert found["diffusion_deg2_per_s"] == pytest.approx(coefficient, rel=0.15, abs=1)
    assert found["low"] < coefficient < found["high"]


@pytest.mark.parametrize("towards", ["distractor_deg", "previous_deg"])
def test_a_known_bias_is_recovered(towards):
    def attraction_deg(away_deg):
        return 8 * np.sin(np.radians(2 * away_deg))

    away_deg = np.random.default_rng(2).choice([-150, -90, -30, 0, 30, 90, 150], 700)
    cues_deg = -np.cumsum(away_deg) % 360  # so that the cue before lies that far away
    labels = {"cue_deg": cues_deg, "distractor_deg": cues_deg + away_deg}
    spikes = bump_spikes(np.repeat((cues_deg + attraction_deg(away_deg))[:, None], 20, axis=1), labels)
    found = analysis.bias(spikes, 0, 500, towards=towards)
    assert list(found["distance_deg"]) == [30, 90, 150]
    np.testing.assert_allclose(found["bias_deg"], attraction_deg(found["distance_deg"]), atol=0.4)


def test_the_previous_trial_is_the_one_before_in_the_session():
    rng = np.random.default_rng(3)
    cues_deg = rng.uniform(0, 360, 300)
    pull = np.append(0, np.sign((cues_deg[:-1] - cues_deg[1:] + 180) % 360 - 180))
    labels = pd.DataFrame({"trial": range(300), "cue_deg": cues_deg, "delay": rng.choice(["a", "b"], 300)})
    paths_deg = np.repeat((cues_deg + 10 * pull)[:, None], 10, axis=1)
    spikes = bump_spikes(paths_deg, labels.sort_values("cue_deg"))
    some = spikes.where(delay="a")
    for chosen in (spikes, some, analysis.read_spikes(some, duration_ms=250)):
        found = analysis.bias(chosen, 0, 250, towards="previous_deg")
        assert np.average(found["bias_deg"], weights=found["trials"]) == pytest.approx(10, abs=0.7)
    by_delay = analysis.bias(spikes, 0, 250, towards="previous_deg", by="delay").query("delay == 'a'")
    np.testing.assert_allclose(by_delay["bias_deg"], found["bias_deg"])


def test_each_condition_has_its_own_diffusion_and_keeps_its_labels():
    coefficients = np.tile([40, 400], 300)
    sd_deg = np.sqrt(2 * coefficients * STEP_MS / 1000)
    paths_deg = np.random.default_rng(4).normal(0, sd_deg[:, None], (600, 80)).cumsum(axis=1)
    labels = {"cue_deg": np.zeros(600), "drug": ["none", "ketamine"] * 300, "low": coefficients}
    spikes = bump_spikes(paths_deg, labels)
    found = analysis.diffusion(spikes, 0, 2000, by="drug").groupby("drug").first()
    np.testing.assert_allclose(found["diffusion_deg2_per_s"], [400, 40], rtol=0.2)
    assert (list(found["trials"]), list(found["trial_low"])) == ([300, 300], [400, 40])
    assert list(analysis.decode(spikes, 0, 2000, bin_ms=1000)["drug"][:4]) == ["none"] * 2 + ["ketamine"] * 2


def test_the_intervals_are_scipys():
    wilson = scipy.stats.binomtest(3, 8).proportion_ci(method="wilson")
    np.testing.assert_allclose(share_interval([1] * 3 + [0] * 5)[1:], wilson)
    values = [1.0, 4.0, 2.5, 9.0]
    np.testing.assert_allclose(
        mean_interval(values)[1:], scipy.stats.ttest_1samp(values, 0).confidence_interval()
    )
