import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dendmem.circular import distance
from dendmem.networks import NearestNeighbours, Periodic, Steps, Unstructured


@given(st.integers(3, 60), st.integers(0, 29), st.integers(0, 59))
def test_ring_cells_receive_from_their_neighbours_nearest_first(cells, reach, cell):
    reach = min(reach, (cells - 1) // 2)
    cell = cell % cells
    sources, _ = NearestNeighbours((1.0,) * (2 * reach + 1)).inputs(cell, (cells, cells), None)
    assert len(set(sources)) == 2 * reach + 1
    assert list(distance(sources, cell, cells)) == sorted([0, *range(1, reach + 1), *range(1, reach + 1)])


@given(st.integers(1, 10**6), st.integers(1, 40), st.booleans(), st.integers(0, 99))
def test_unstructured_inputs_are_distinct_cells(cells, sites, fixed, seed):
    sources, weights = Unstructured(sites, fixed).inputs(0, (cells, cells), np.random.default_rng(seed))
    assert len(set(sources)) == len(sources) == len(weights)
    assert all(0 <= source < cells for source in sources)
    assert not fixed or len(sources) == min(sites, cells)


def test_every_connection_has_the_papers_probability():
    rng = np.random.default_rng(0)
    counts = np.zeros(40)
    for _ in range(4000):
        counts[Unstructured(20).inputs(0, (40, 40), rng)[0]] += 1
    np.testing.assert_allclose(counts / 4000, 0.5, atol=0.035)


@given(st.lists(st.integers(0, 150), min_size=1, max_size=12))
def test_steps_never_put_two_spikes_closer_than_the_fastest_rate(rates):
    times = Steps(rates, 1400).times_ms(0, None)
    assert len(times) == pytest.approx(1.4 * sum(rates), abs=1)
    assert np.all(np.diff(times) > 1000 / max(*rates, 1) - 1e-6)


def test_a_burst_starts_with_a_spike_and_ends_before_its_stop():
    assert list(Periodic([0, 10], 50, 350).times_ms(1, None)) == [50, 150, 250]
    assert len(Periodic([0, 10], 50, 350).times_ms(0, None)) == 0
