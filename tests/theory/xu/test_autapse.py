"""The rate autapse against Euler's method and its closed form, and its fit to a measured cell."""

import operator

import numpy as np
import pytest

from dendmem.theory.xu.autapse import WEIGHT_FUNCTIONS, Band, FittedAutapse, Switch


@pytest.mark.parametrize("name", WEIGHT_FUNCTIONS)
def test_settling_ends_where_integration_does(name):
    inputs = np.linspace(0.1, 20.1, 30)
    weights = WEIGHT_FUNCTIONS[name](np.arange(1, 41))
    rate = np.zeros(30)
    up = np.zeros((30, 40), bool)
    ends = []
    for external in (inputs, 0):
        for _ in range(1500):  # Eqs 2.11 and 2.12, for 150 time constants
            up = weights * rate[:, None] >= np.where(up, 2, 9)
            rate += 0.1 * (-rate + up.sum(axis=1) + external)
        ends.append(rate - external)
    band = Band.of(Switch(), WEIGHT_FUNCTIONS[name], 40)
    np.testing.assert_allclose([band.remember(value) for value in inputs], np.transpose(ends), atol=1e-6)


def test_the_closed_form_holds_for_other_constants():
    switch = Switch(beta_hz=0.5, up_hz=7, down_hz=0.1)
    band = Band.of(switch, lambda x: 5 / (x + 3), 40, split=500)
    inputs = [1, 4, 6, 11, 20]
    memories = [band.remember(value)[1] for value in inputs]
    np.testing.assert_allclose(memories, switch.linear_memory_hz(inputs, 5, 3), atol=0.002)
    assert list(switch.linear_memory_hz([0, 20], 15, 3)) == [0, np.inf]


def test_the_fit_recovers_a_known_cell():
    up_hz = np.array([10, 20, 30, np.nan])
    counts = np.arange(4)
    model = FittedAutapse.of(up_hz, up_hz / 5, counts, np.array([0, 7, 9, 11.0]))
    assert (model.beta_hz, model.offset_hz) == pytest.approx((2, 5))
    np.testing.assert_allclose(model.band.down_hz, up_hz / 5)
    np.testing.assert_allclose(list(model.staircase([5, 15, 0, 99], max)), [(0, 0), (1, 7), (1, 7), (3, 11)])
    np.testing.assert_allclose(list(model.staircase([15], operator.add)), [(2, 9)])  # 15 + 7 is over 20


def test_a_cell_that_holds_nothing_is_fitted_as_silent():
    never = np.full(3, np.nan)
    model = FittedAutapse.of(never, never, np.zeros(2), np.zeros(2))
    assert list(model.staircase([50], max)) == [(0, 0)]
