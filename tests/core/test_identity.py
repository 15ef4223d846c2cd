import copy
from dataclasses import dataclass
from functools import partial, wraps
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

from dendmem.circular import distance
from dendmem.identity import identity
from dendmem.networks import AllToAll, ByDistance, Matrix

PLAIN = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 2) | st.text("a,)", max_size=2) | st.binary(max_size=2),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text("ab", max_size=1), inner),
    max_leaves=4,
)


@given(st.lists(PLAIN, min_size=10, max_size=10))
def test_plain_values_share_an_identity_only_if_they_read_the_same(values):
    assert [identity(value) for value in values] == [identity(copy.deepcopy(value)) for value in values]
    assert len({identity(value) for value in values} - {None}) == len({repr(value) for value in values})


@pytest.mark.parametrize(
    "make",
    [
        lambda k: partial(distance, period=k),
        lambda k: Matrix(scipy.sparse.csr_array(k * np.eye(2))),
        lambda k: pd.DataFrame({"weight": [1.0]}, index=[k]),
        lambda k: np.zeros((k, 2 // k)),
        lambda k: [np.sin, np.cos][k - 1],
    ],
)
def test_a_difference_that_lies_deep_is_seen(make):
    assert identity(make(1)) == identity(make(1)) != identity(make(2))


@dataclass(frozen=True)
class MyRule(AllToAll):
    pass


@pytest.mark.parametrize(
    "value",
    [
        ByDistance(lambda degrees: degrees),
        wraps(distance)(lambda: 0),
        MyRule(),
        Path("weights.csv"),
        np.random.default_rng(0),
        np.ma.masked_array([1], mask=True),
    ],
)
def test_what_may_depend_on_more_than_its_data_has_no_identity(value):
    assert identity({"parts": [1, value]}) is None
