"""Sections on NEURON are the reference for the faster ways."""

from dataclasses import replace

import numpy as np
import pytest
from circuits import network
from commands import ROOT
from scipy import stats

from dendmem.cells import CHAPTER_2
from dendmem.networks import OpenLoop, Solver, simulate
from dendmem.protocols.autapse import Autapse
from dendmem.protocols.pattern import Pattern, correlation

FASTER = [{"engine": "coreneuron"}, {"engine": "coreneuron", "dendrites": "lumped"}]


@pytest.fixture(scope="module")
def references():
    protocols = Autapse(dt=0.1, engine="neuron"), Pattern(trials=2, dt=0.125, engine="neuron")
    return [(protocol, protocol.measure().table) for protocol in protocols]


@pytest.mark.xdist_group("engines")
@pytest.mark.parametrize("change", FASTER, ids=str)
@pytest.mark.slow
def test_the_staircase_and_the_pattern_statistics_are_the_same(references, change):
    (autapse, levels), (pattern, memory) = references
    faster = replace(autapse, **change).measure().table
    assert list(faster["dendrites_up"]) == list(levels["dendrites_up"]) == list(range(1, 11))
    np.testing.assert_allclose(faster["memory_hz"], levels["memory_hz"], rtol=0.01)
    faster = replace(pattern, **change).measure().table
    assert faster["memory_hz"].mean() == pytest.approx(memory["memory_hz"].mean(), rel=0.04)
    assert correlation(faster) == pytest.approx(correlation(memory), abs=0.05)


def test_a_lumped_dendrite_gets_the_same_gaussian_white_noise_as_a_section():
    cell = replace(CHAPTER_2, g_kir=0, tonic=0, noise=1, v_init=-80)
    networks = [network(kind, OpenLoop((0,) * 40)) for kind in (cell, cell.lumped())]
    section, lumped = (r.site_mv for r in simulate(networks, 500, Solver(dt=0.25), trace_every_ms=0.25))
    assert np.abs(section - lumped).max() < 0.1 * section.std()
    draws = (np.diff(lumped, axis=0) * 10 / 0.25 + 0.514 * ((lumped[1:] + lumped[:-1]) / 2 + 80)).astype(
        float
    )
    assert draws.std() == pytest.approx(1, rel=0.01)
    assert stats.kstest(draws.ravel(), "norm").statistic < 0.008
    assert abs(stats.kurtosis(draws.ravel())) < 0.06
    assert all(abs(np.mean(draws[lag:] * draws[:-lag])) < 0.012 for lag in (1, 2, 3))


@pytest.mark.slow
def test_lumped_dendrites_sit_on_a_tree_as_spines(tmp_path):
    cell = ROOT / "tests/data/tiny/clean.swc"
    autapse = Autapse(morphology=cell, sites=2, dendrites="lumped", calibration=tmp_path / "c.json")
    assert list(autapse.measure().table["dendrites_up"]) == [1, 2]
    assert (autapse.source.calibration.column("input_ns") < 2).all()
