"""Morita's ring against a plain dense version, and its protocols."""

from dataclasses import replace

import numpy as np
import pytest

from dendmem.protocols.morita.formation import HIGH_RING
from dendmem.seeds import Streams
from dendmem.theory.morita.contrast import BranchedRing, Task, branch_inputs, simulate

MODERATE = BranchedRing(cells=36, branches=45)
HIGH = replace(HIGH_RING, cells=36, branches=45)

SHORT = Task(cue=15, delay=5)


def bell(angle, width_deg=15):
    return np.exp((np.cos(angle) - 1) / np.radians(width_deg) ** 2)


def dense(ring, task, intensity, contrast, streams):
    """Every branch at every step of 0.1, in double precision and in the paper's units."""
    n = ring.cells
    m = ring.branches
    size = ring.pooled
    theta = 2 * np.pi * np.arange(n) / n
    phi = 2 * np.pi * np.arange(m) / m
    feedforward = bell(theta[:, None] - phi)
    between = theta[:, None] - theta
    excitation = ring.excitation * bell(between) / n
    inhibition = ring.dendritic * (bell(between, ring.reach_deg) if ring.reach_deg else np.ones((n, n))) / n
    share = 1 + ring.clustering * bell(theta[:, None] - phi, 45)
    share /= share.sum(axis=1, keepdims=True)
    order = np.array([np.roll(np.arange(m), size // 2 - round(i * m / n)) for i in range(n)])
    slope, threshold, ceiling = ring.compartments(streams)
    x = streams.generator("initial rates").uniform(0, 0.05, n)
    noise = streams.generator("input noise")
    for step in range(round(10 * (task.cue + task.delay))):
        if step == 0 or task.dynamic:
            z = noise.standard_normal(m)
        cue = intensity * (1 + contrast * bell(phi) + task.noise * z) * (step < 10 * task.cue)
        j = feedforward * cue / m + (excitation * x) @ share
        if size > 1:
            j = np.take_along_axis(j, order, axis=1).reshape(n, -1, size).sum(axis=2)
        h = np.maximum(inhibition @ x - ring.recruitment, 0)[:, None]
        j = j / (1 + h) if ring.divisive else j - h * size / m
        output = np.clip(slope * (j - threshold * size / m), 0, ceiling * size / m)
        x = x + 0.1 * (-x + np.maximum(output.sum(axis=1) - ring.somatic * x.mean(), 0))
    return x


@pytest.mark.parametrize(
    ("ring", "task"),
    [
        (replace(MODERATE, dendritic=0), SHORT),
        (replace(MODERATE, somatic=0), Task()),  # long enough to stop early
        (replace(MODERATE, somatic=0, dendritic=1.8, threshold_sd=0.02), SHORT),
        (replace(MODERATE, somatic=0, pooled=5), replace(SHORT, dynamic=True)),
        (replace(HIGH, dendritic=0), Task()),
        (replace(HIGH, somatic=0, pooled=15, heterogeneity=0.2), SHORT),
        (replace(HIGH, somatic=1, dendritic=23, reach_deg=22.5, recruitment=0.05), SHORT),
        (replace(HIGH, somatic=0, clustering=0.5), SHORT),
        (replace(HIGH, somatic=0, clustering=0.5, pooled=3), SHORT),
    ],
)
def test_the_kernel_equals_the_dense_equations(ring, task):
    expected = dense(ring, task, 0.3, 1.5, Streams(4))
    assert expected.max() > 0.1
    np.testing.assert_allclose(simulate(ring, task, 0.3, 1.5, 0.1, Streams(4)), expected, atol=1e-3)


@pytest.mark.parametrize("clustering", [0, 0.5])
def test_activity_that_dies_ends_at_zero(clustering):
    ring = replace(HIGH, clustering=clustering)
    assert dense(ring, Task(), 0.1, 0, Streams(4)).max() < 1e-10
    assert not simulate(ring, Task(), 0.1, 0, 0.1, Streams(4)).any()


def test_without_recurrence_a_cell_reads_its_mean_input():
    ring = BranchedRing(excitation=0, somatic=0, dendritic=0)
    rates = simulate(ring, Task(delay=0, noise=0), 0.2, 0, 0.1, Streams(1))
    kappa = np.radians(15) ** -2
    np.testing.assert_allclose(rates, 0.2 * np.exp(-kappa) * np.i0(kappa), rtol=1e-4)


def test_branches_differ_by_the_stated_amounts():
    varied = np.array(replace(HIGH_RING, heterogeneity=0.1).compartments(Streams(1))).reshape(3, -1)
    np.testing.assert_allclose(varied.mean(axis=1), [5, 0.1, 1], rtol=0.01)
    np.testing.assert_allclose(varied.std(axis=1), [0.5, 0.01, 0.1], rtol=0.05)
    raised = BranchedRing(threshold_sd=0.02).compartments(Streams(1)).threshold
    assert raised.mean() == pytest.approx(0.02 * np.sqrt(2 / np.pi), rel=0.05)


@pytest.mark.parametrize("changes", [{}, {"divisive": True, "reach_deg": 45, "clustering": 0.5}])
def test_the_branches_inputs_account_for_the_settled_rates(changes):
    ring = BranchedRing(somatic=0, **changes)
    x = simulate(ring, Task(cue=300, delay=0, noise=0), 0.1, 0.8, 0.1, Streams(0))
    total = branch_inputs(ring, x, 0.1, 0.8)["total"]
    assert x.max() > 0.1
    np.testing.assert_allclose(np.clip(total, 0, 1).mean(axis=1), x, atol=1e-3)
