"""The simulated memory against the rule in plain NumPy, the analysis, and controls."""

import numpy as np
import pytest

from dendmem.seeds import Streams
from dendmem.theory.wu.recognition import RecognitionMemory, optimum
from dendmem.theory.wu.recognition_experiment import (
    Choice,
    Experiment,
    Learning,
    PatternSource,
    Readout,
    capacity,
)
from dendmem.theory.wu.recognition_network import WEAK, RecognitionNetwork, random_wiring

SMALL = RecognitionMemory(32_000, 128, 0.03)


def test_every_learning_event_follows_the_rule():
    random = np.random.default_rng(0)
    inputs = PatternSource(RecognitionMemory(3200, 32, 0.1), redundancy=10, background=0.1)
    wiring = random_wiring(100, 32, inputs.axons, random)
    network = RecognitionNetwork(wiring, inputs.axons)
    events = 0
    vetoes = 0
    for spikes in inputs.spikes(inputs.patterns(150, random), random):
        before = network.ages.copy()
        arriving = spikes[wiring].astype(int)
        a_pre = arriving.sum(axis=1)
        a_post = (arriving * (before != WEAK)).sum(axis=1)
        assert np.array_equal(network.activations(spikes), [a_pre, a_post])
        assert np.array_equal(network.census(spikes[None], 9)[0], np.bincount(a_post.clip(0, 8), minlength=9))

        learns = (a_pre > 22) & (a_post > 10)
        active = arriving > 0
        assert list(network.store(spikes[None], 22, 10, random)) == [learns.sum(), active[learns].sum()]
        assert np.array_equal(network.ages[~learns], before[~learns])
        for j in np.flatnonzero(learns):
            aged = np.where(active[j], 0, before[j] + (before[j] != WEAK))
            after = network.ages[j]
            assert np.array_equal(after[after != WEAK], aged[after != WEAK])
            assert np.array_equal(np.sort(after[after != WEAK]), np.sort(aged[aged != WEAK])[:16])
        events = events + learns.sum()
        vetoes = vetoes + np.sum((a_pre > 22) & ~learns)
    assert min(events, vetoes) > 100


def test_ties_in_age_fall_at_random():
    network = RecognitionNetwork(np.tile(np.arange(8, dtype=np.int32), (4000, 1)), 8)
    network.store(np.eye(8, dtype=np.uint8)[[1]], 0, -1, np.random.default_rng(0))
    assert np.mean(network.ages[:, ::2] == WEAK, axis=0) == pytest.approx([0.25] * 4, abs=0.03)


@pytest.mark.parametrize("duplicates", [True, False])
def test_axons_share_the_contacts_equally(duplicates):
    wiring = random_wiring(60, 20, 100, np.random.default_rng(0), duplicates=duplicates)
    assert set(np.bincount(wiring.ravel())) == {12}
    assert any(len(set(row)) < 20 for row in wiring) == duplicates


def test_bursts_are_binomial_and_stray_spikes_are_the_share_asked_for():
    random = np.random.default_rng(0)
    inputs = PatternSource(SMALL, redundancy=10, background=0.25)
    patterns = inputs.patterns(400, random)
    spikes = inputs.spikes(patterns, random)
    bursts = np.take_along_axis(spikes, patterns, axis=1)
    assert (bursts.mean(), bursts.var()) == pytest.approx((4, 4 * 3 / 7), rel=0.03)
    assert spikes.sum() / bursts.sum() == pytest.approx(1.25, abs=0.01)


def test_capacity_is_the_last_age_with_a_low_enough_mean_miss_rate():
    ages = np.arange(1, 1001)
    assert capacity(ages, (ages == 5) | (ages > 800), 0.01) == 807
    assert capacity(ages, ages % 20 == 1, 0.01) == 0
    assert capacity(np.array([1, 1, 2, 2]), np.array([0, 0, 0, 1]), 0.01) == 1


def test_independent_inputs_give_the_rates_of_the_analysis():
    best = optimum(SMALL, 0.05)
    learning = Learning(best.pre_threshold, best.post_threshold, best.capacity)
    choice = Choice(learning, Readout(best.firing_threshold, 0), best.recognition_threshold - 1, 0)
    found = Experiment(PatternSource(SMALL, redundancy=4), Streams(0), 3000).score(choice)
    assert found.dendrites_used == pytest.approx(best.dendrites_used, rel=0.1)
    assert np.mean(found.new > choice.recognition) == pytest.approx(best.false_alarms, abs=0.02)
    young = found.stored[found.ages < best.capacity / 2]
    assert np.mean(young <= choice.recognition) == pytest.approx(best.misses, abs=0.03)


def test_nothing_is_recognised_without_learning():
    choice = Choice(Learning(200, -1, 100), Readout(20, 1), 0, 0)
    found = Experiment(PatternSource(SMALL, redundancy=10), Streams(0), 1000).score(choice)
    assert found.stored.mean() == pytest.approx(found.new.mean(), rel=0.2)


def test_thresholds_are_scored_on_patterns_that_the_search_never_saw(monkeypatch):
    shown = []
    draw = PatternSource.patterns

    def patterns(self, count, random):
        shown.extend(map(frozenset, (rows := draw(self, count, random)).tolist()))
        return rows

    monkeypatch.setattr(PatternSource, "patterns", patterns)
    experiment = Experiment(PatternSource(SMALL, redundancy=20), Streams(0), 400, 0.05)
    choice = next(experiment.choose((0.0,)))
    searched = len(shown)
    experiment.score(choice)
    assert 0 < searched < len(shown)
    assert set(shown[:searched]).isdisjoint(shown[searched:])
