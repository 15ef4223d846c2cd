"""The analytical model against plain sums and an exhaustive search."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import binom, poisson

from dendmem.theory.wu.recognition import RecognitionMemory, dendrites_needed, miss_rate, optimum


def exhaustive_capacity(circuit, noisy_recall):
    """Every threshold tried, on the whole joint distribution of the four binomial variables."""
    K = circuit.synapses_per_dendrite
    M = circuit.dendrites
    n = circuit.burst_trials
    a_s, a_w, s_s, s_w = np.ix_(*[range(K // 2 + 1)] * 2, *[range(K // 2 * n + 1)] * 2)
    p = binom.pmf(a_s, K // 2, circuit.density) * binom.pmf(a_w, K // 2, circuit.density)
    p = p * binom.pmf(s_s, a_s * n, 4 / n) * binom.pmf(s_w, a_w * n, 4 / n)
    firing = np.arange(4 * K)
    recognition = np.arange(1, 40)[:, None]
    fires = np.array([(p * (s_s > threshold)).sum() for threshold in firing])
    quiet = poisson.sf(recognition - 1, M * fires) <= 0.01
    refires = binom.sf(firing, ((a_s + a_w) * n).reshape(-1, 1), 4 / n)
    best = 0
    for pre, post in product(range(int(4 * K * circuit.density), 4 * K), range(-1, K // 2 * n)):
        learns = (p * ((s_s + s_w > pre) & (s_s > post))).sum(axis=(2, 3)).ravel()
        if post > pre or M * learns.sum() < 1:
            continue
        answering = M * (learns @ refires if noisy_recall else learns.sum() * (firing == pre))
        if np.any(quiet & (poisson.cdf(recognition - 1, answering) <= 0.01)):
            best = max(best, np.log(0.5) / np.log(1 - pre / (4 * K)) / learns.sum())
    return best


@pytest.mark.parametrize(("burst_trials", "noisy_recall"), [(4, True), (6, True), (6, False)])
def test_the_search_finds_what_trying_everything_finds(burst_trials, noisy_recall):
    circuit = RecognitionMemory(12_000, 12, 0.1, burst_trials)
    expected = exhaustive_capacity(circuit, noisy_recall)
    assert expected > 0
    assert optimum(circuit, noisy_recall=noisy_recall).capacity == pytest.approx(expected)


def test_the_papers_case_agrees_with_a_separate_implementation():
    assert optimum(RecognitionMemory())[:5] == pytest.approx((27_383, 48, 16, 44, 2), abs=0.5)
    assert optimum(RecognitionMemory(), noisy_recall=False)[:5] == pytest.approx(
        (58_747, 51, 16, 51, 1), abs=0.5
    )


def test_the_queue_holds_half_of_the_dendrite():
    f_pot = 48 / (256 * 4)
    L = RecognitionMemory().queue_length(48)
    assert f_pot * (1 - (1 - f_pot) ** L) / f_pot == pytest.approx(0.5)


def test_the_fewest_dendrites_follow_from_the_poisson_distribution():
    assert dendrites_needed(1, 0.01) == pytest.approx(np.log(100))
    assert miss_rate(dendrites_needed(3, 0.02), 3) == pytest.approx(0.02)


def test_a_memory_too_small_for_the_tolerance_has_no_capacity():
    assert optimum(RecognitionMemory(1000, 8, 0.001)).capacity == 0
