"""The keys of the random streams."""

import zlib

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from dendmem.seeds import Streams


@given(st.integers(0, 2**140), st.integers(0, 2**70), st.integers(0, 10**7), st.text(max_size=5))
@example(0, 0, 0, "E")
@example(np.int64(2**32), 2**32, 1, "É")
def test_a_stream_is_numpys_own_for_the_seed_and_a_spawn_key(seed, trial, cell, suffix):
    population = f"E{suffix}"
    key = (trial, cell, zlib.crc32(b"noise"), *population.encode())
    wanted = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
    found = Streams(seed, trial, cell, population=population).generator("noise")
    assert found.random() == wanted.random()
    assert found.spawn(1)[0].random() == wanted.spawn(1)[0].random()
