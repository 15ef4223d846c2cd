"""The keys of the random streams."""

import copy
import zlib
from dataclasses import replace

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


@given(
    st.integers(0, 2**140),
    st.integers(0, 2**70),
    st.lists(st.integers(0, 10**7), max_size=4),
    st.text(max_size=5),
    st.none() | st.integers(0, 2**70),
)
def test_the_generators_of_many_cells_are_those_of_each(seed, trial, cells, population, wiring_seed):
    streams = Streams(seed, trial, population=population, wiring_seed=wiring_seed)
    for cell, found in zip(cells, streams.generators("wiring", cells), strict=True):
        wanted = replace(streams, cell=cell).generator("wiring")
        assert found.bit_generator.state == wanted.bit_generator.state


def test_a_rule_may_spawn_from_a_generator_of_many_or_copy_it():
    [found] = Streams(3).generators("wiring", [7])
    wanted = Streams(3, cell=7).generator("wiring")
    for _ in range(2):
        assert found.spawn(1)[0].random() == wanted.spawn(1)[0].random()
    assert copy.deepcopy(found).random() == wanted.random()
    sequences = [own.bit_generator.seed_seq for own in (found, wanted)]
    assert np.array_equal(*(sequence.generate_state(3) for sequence in sequences))
    assert np.array_equal(*(sequence.entropy for sequence in sequences))
