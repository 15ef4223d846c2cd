"""For any train, plasticity and weight, each receptor follows a separate integration of its equations."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from circuits import run
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from dendmem.cells import TWO_STAGE_NMDA, Interneuron, Receptor, ShortTerm
from dendmem.networks import (
    Clamp,
    Current,
    Drive,
    Matrix,
    Poisson,
    Population,
    Projection,
    Record,
    SpikeTimes,
)

END_MS = 60.0
HELD = Population("T", Interneuron(), 1), Drive("T", Clamp([0], [-30]))
UNGATED = replace(TWO_STAGE_NMDA, gate="none")
STRONGLY_FACILITATING = ShortTerm(release=0.02, facilitation_ms=1000)


def logarithmic(low, high):
    return st.floats(np.log10(low), np.log10(high)).map(lambda power: 10**power)


@st.composite
def receptors(draw, stages=(1, 2)):
    decay_ms = draw(logarithmic(1, 300))
    rise_ms = decay_ms * draw(logarithmic(0.01, 0.5))
    if draw(st.sampled_from(stages)) == 2:
        return Receptor(decay_ms=decay_ms, rise_ms=rise_ms, opening_per_ms=draw(logarithmic(0.02, 10)))
    return Receptor(decay_ms=decay_ms, rise_ms=rise_ms * draw(st.booleans()), saturating=draw(st.booleans()))


time_constants = st.just(0.0) | logarithmic(1, 2000)
plasticities = st.none() | st.builds(
    ShortTerm, release=logarithmic(0.001, 1), facilitation_ms=time_constants, depression_ms=time_constants
)
steps = st.sampled_from([0.05, 0.25])


def strengths(times_ms, rule):
    """Tsodyks and Markram's u·x at each spike, over U."""
    u = 0.0
    x = 1.0
    for wait_ms in np.diff(times_ms, prepend=0):
        if rule is None:
            yield 1.0
            continue
        u *= np.exp(-wait_ms / rule.facilitation_ms) if rule.facilitation_ms else 0
        x = 1 - (1 - x) * (np.exp(-wait_ms / rule.depression_ms) if rule.depression_ms else 0)
        u += rule.release * (1 - u)
        yield u * x / rule.release
        x -= u * x


def mean_activation(receptor, rule, times_ms, dt):
    """One connection's activation, averaged over each step. The first stage drives the second, s."""
    decay_ms, rise_ms, opening = receptor.decay_ms, receptor.rise_ms, receptor.opening_per_ms

    def slopes(_, state):
        first, s, _ = state
        if opening:
            return -first / rise_ms, -s / decay_ms + opening * first * (1 - s), s
        return (-first / decay_ms, (first - s) / rise_ms, s) if rise_ms else (-first / decay_ms, 0, first)

    peak = 1.0  # of s after a jump of 1, which it reaches where it meets the first stage
    if rise_ms and not opening and not receptor.saturating:
        peak = np.exp(-rise_ms / (decay_ms - rise_ms) * np.log(decay_ms / rise_ms))
    arrivals = np.rint(np.sort(times_ms) / dt).astype(int)
    last = round(END_MS / dt)
    integral = np.zeros(last + 1)
    state = np.zeros(3)
    spans = pairwise([*arrivals, last])
    for (start, stop), strength in zip(spans, strengths(dt * arrivals, rule), strict=True):
        state[0] += min(0.5 * strength, 1) * (1 - state[0]) if receptor.saturating else strength / peak
        if stop > start:
            at_ms = dt * np.arange(stop - start + 1)
            course = solve_ivp(slopes, at_ms[[0, -1]], state, "LSODA", at_ms, rtol=1e-8, atol=1e-11).y
            integral[start : stop + 1] = course[2]
            state = course[:, -1].copy()
    return np.diff(integral) / dt


def conductance_ns(*parts, dt, engine="arrays"):
    """The conductance named "input" in each step, and the recording."""
    recording = run(*HELD, *parts, Record("input.g", "T", every_ms=dt), ms=END_MS, dt=dt, engine=engine)
    return recording.traces["input.g"].to_numpy(float).ravel()[1:], recording


def assert_close(found_ns, expected_ns):
    assert expected_ns.max() > 0
    np.testing.assert_allclose(found_ns, expected_ns, atol=0.01 * expected_ns.max())


@settings(max_examples=25)
@given(
    receptors(),
    plasticities,
    st.lists(st.floats(1, END_MS - 5), min_size=1, max_size=40).map(sorted),
    logarithmic(1e-6, 100),
    steps,
)
@example(UNGATED, None, list(np.arange(1, 40, 0.55)), 1.0, 0.25)
@example(UNGATED, STRONGLY_FACILITATING, [1, 5, 5, 5, 9, 12, 14, 40], 1.0, 0.05)
@example(Receptor(rise_ms=3, decay_ms=17, saturating=True), None, list(range(1, 50)), 1.0, 0.05)
def test_a_drive(receptor, rule, times_ms, weight_ns, dt):
    drive = Drive("T", SpikeTimes(times_ms), receptor, weight_ns, plasticity=rule, name="input")
    found_ns, _ = conductance_ns(drive, dt=dt)
    assert_close(found_ns, weight_ns * mean_activation(receptor, rule, times_ms, dt))
    if receptor.saturating or receptor.opening_per_ms:
        assert 0 <= found_ns.min() <= found_ns.max() <= weight_ns * (1 + 1e-6)


@pytest.mark.parametrize("engine", ["arrays", "neuron", "coreneuron"])
@settings(max_examples=12)
@given(
    receptors(),
    plasticities,
    st.lists(logarithmic(0.5, 30), min_size=3, max_size=3),
    st.lists(logarithmic(0.01, 1), min_size=3, max_size=3),
    logarithmic(1e-12, 1e6),
    steps,
)
@example(UNGATED, STRONGLY_FACILITATING, [0.6, 2, 20], [1, 0.5, 0.1], 1e-9, 0.25)
def test_a_projection_in_any_unit(engine, receptor, rule, currents_na, factors, unit, dt):
    matrix = Matrix(unit * np.array([factors]))
    found_ns, recording = conductance_ns(
        Population("S", Interneuron(), 3),
        Drive("S", Current(currents_na, 0, 35)),
        Projection("S", "T", matrix, receptor, 1 / unit, plasticity=rule, name="input"),
        dt=dt,
        engine=engine,
    )
    trains = recording["S"].spikes.groupby("cell")["time_ms"]
    assert_close(found_ns, sum(factors[k] * mean_activation(receptor, rule, ms + 1, dt) for k, ms in trains))


@settings(max_examples=25)
@given(receptors(stages=[1]), logarithmic(200, 3000), steps)
def test_background_that_the_kernel_draws(receptor, rate_hz, dt):
    def response_ns(receptor):
        return conductance_ns(Drive("T", Poisson(rate_hz), receptor, 1.0, name="input"), dt=dt)[0]

    counts = np.diff(np.rint(response_ns(Receptor(decay_ms=1e9))), prepend=0).astype(int)
    times_ms = dt * np.repeat(np.arange(len(counts)), counts)
    assert_close(response_ns(receptor), mean_activation(receptor, None, times_ms, dt))
