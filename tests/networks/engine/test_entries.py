"""The entries by which NetCons reach the slots of a bundle."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dendmem.networks.engine.entries import PROFILE_LENGTH, as_entries


def decoded(entries, shape):
    """The weights by slot and presynaptic cell, read as dm_terms.inc describes them."""
    weights = np.zeros(shape)
    for gid, value in zip(entries.gids.tolist(), entries.values.tolist(), strict=True):
        digits = [int(abs(value)) >> shift & 1023 for shift in range(0, 50, 10)]
        if value >= 1024:
            slot, length, offset = digits[:3]
            weights[slot : slot + length, gid] += entries.profile[offset : offset + length]
        elif value > 0:
            weights[int(value), gid] += value % 1
        else:
            np.add.at(weights[:, gid], [slot for slot in digits if slot], 0.5)
    return weights


def encoded(weights):
    slots, gids = np.nonzero(weights)
    return as_entries(gids, slots, weights[slots, gids])


@given(
    slots=st.integers(1, 1023),
    cells=st.integers(1, 12),
    density=st.sampled_from([0.1, 0.9, 0.99, 1]),
    kinds=st.sampled_from([1, 2, 10**6]),
    seed=st.integers(0, 1000),
)
def test_entries_give_back_every_weight(slots, cells, density, kinds, seed):
    rng = np.random.default_rng(seed)
    weights = (
        0.5 / rng.integers(1, kinds + 1, (1 + slots, cells)) * (rng.random((1 + slots, cells)) < density)
    )
    weights[0] = 0
    entries = encoded(weights)
    assert len(entries.profile) <= PROFILE_LENGTH
    assert np.all(np.diff(entries.gids) >= 0)
    np.testing.assert_allclose(decoded(entries, weights.shape), weights, rtol=0, atol=1e-12)


def test_a_ring_needs_one_profile_and_one_entry_for_each_cell():
    distances = np.abs(np.arange(1001)[:, None] - np.arange(100, 900))
    weights = 0.5 * np.exp(-distances / 20) * (distances <= 50)
    entries = encoded(weights)
    assert (len(entries.profile), len(entries.values)) == (101, 800)
    np.testing.assert_allclose(decoded(entries, weights.shape), weights, rtol=0, atol=1e-12)
