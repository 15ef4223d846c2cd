"""The idle instances that CoreNEURON's arrays are padded with."""

import math

from circuits import assert_same
from hypothesis import example, given
from hypothesis import strategies as st

from dendmem.cells import CHAPTER_3
from dendmem.networks import (
    Circuit,
    Current,
    Drive,
    Poisson,
    Population,
    Probability,
    Projection,
    Solver,
    Unstructured,
    simulate,
)
from dendmem.networks.engine import padding
from dendmem.networks.engine.session import users_model


@given(st.integers(1, 100_000))
@example(1024)
@example(1017)
def test_no_array_is_left_with_a_slow_length(count):
    added = padding.idle_instances(count)
    assert 0 <= added <= 8
    assert math.ceil((count + added) / 8) % 16 != 0


def test_padding_changes_no_result_and_leaves_nothing_behind(monkeypatch):
    circuit = Circuit(
        Population("E", CHAPTER_3.lumped(), 128),
        Population("varied", CHAPTER_3.lumped(), 32, varied={"tonic": range(32)}),
        Projection("E", "E", Unstructured(3, True), target="sites"),
        Projection("E", "E", Probability(0.2), "NMDA", 0.01),
        Drive("E", Poisson(50), "NMDA", 0.05),
        Projection("E", "E", Probability(0.2), "GABA-A", 0.01),
        Drive("E", Poisson(500), "AMPA", 0.5),
        Drive("E", Current(0.01, 10, 40)),
    )
    padded = set()
    idle = padding._idle
    monkeypatch.setattr(padding, "_idle", lambda name, segment: padded.add(name) or idle(name, segment))
    [plain] = simulate([circuit], 60, Solver(dt=0.25, engine="neuron"), windows_ms=[(30, 60)])
    assert not padded
    [fast] = simulate([circuit], 60, Solver(dt=0.25, engine="coreneuron"), windows_ms=[(30, 60)])
    assert padded >= {"DmCoupling", "DmCurrent", "DmDendrite", "DmBackground", "DmSynapse"}
    assert padded >= {"DmUngatedBackground", "DmUngatedSynapse"}
    assert len(plain.spikes) > 128
    assert_same(plain, fast)
    assert not users_model()
