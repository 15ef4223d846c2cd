"""Changes, clamps and records mean the same on every kind of cell, and say when they do nothing."""

import re

import numpy as np
import pandas as pd
import pytest
from circuits import assert_same, run, trace

from dendmem import InputError
from dendmem.cells import CHAPTER_2, Interneuron
from dendmem.networks import (
    AllToAll,
    Autaptic,
    Change,
    Circuit,
    Clamp,
    Drive,
    Matrix,
    Periodic,
    Poisson,
    Population,
    Probability,
    Projection,
    Record,
    Silence,
    SpikeTimes,
    simulate,
)
from dendmem.progress import warn_once

CELLS = Population("I", Interneuron(), 2)
LEAK = 1e-4  # S/cm²


@pytest.mark.parametrize("ramp_ms", [0, 20])
def test_a_scale_undoes_a_set_value(ramp_ms):
    changes = (
        Change("g_pas", 10, to=0),
        Change("g_pas", 30, scale=2, ramp_ms=ramp_ms),
        Change("g_pas", 70, scale=1),
    )
    leak = trace(CELLS, *changes, Record("g_pas", "I"))
    assert list(leak[[20, 40, 60, 80]] / LEAK) == pytest.approx([0, 1 if ramp_ms else 2, 2, 1], abs=0.02)


SOURCE = Population("S", Interneuron(tonic_pa=2000), 2)
INPUTS = {
    "projection": lambda *synapse: Projection("S", "I", Matrix([[1, 0], [1, 1]]), *synapse, name="in"),
    "drive": lambda *synapse: Drive("I", Periodic(200), *synapse, name="in"),
    "background": lambda *synapse: Drive("I", Poisson(500), *synapse, name="in"),
}


@pytest.mark.parametrize("kind", INPUTS)
@pytest.mark.parametrize(("receptor", "what"), [("AMPA", "in"), ("NMDA", "NMDA"), ("GABA-B", "in")])
def test_a_set_conductance_is_that_of_a_circuit_built_with_it(kind, receptor, what):
    def conductances_ns(*parts):
        return run(SOURCE, CELLS, *parts, Record("in.g", "I"), ms=30).traces["in.g"]

    expected = conductances_ns(INPUTS[kind](receptor, 0.5))
    assert expected.max().min() > 0
    found = conductances_ns(INPUTS[kind](receptor, [3, 7]), Change(what, 0, to=0.5))
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize("what", ["S->I", "AMPA"])
@pytest.mark.parametrize("cells", [2, 50])
def test_connections_with_factors_can_be_set_only_to_0(what, cells):
    factors = np.ones((cells, cells))
    factors[-1, :2] = 0.5, 1.5
    parts = [
        Population("S", SOURCE.cell, cells),
        Population("I", Interneuron(), cells),
        Projection("S", "I", Matrix(factors), "AMPA", 0.1),
        Record("AMPA.g", "I", cells=[cells - 1]),
    ]
    with pytest.raises(InputError, match=r"rule of S->I .* Use `scale`"):
        run(*parts, Change(what, 10, to=0.5), ms=20)
    conductance_ns = trace(*parts, Change(what, 10, to=0), ms=20)
    assert conductance_ns.loc[:9].max() > 0.01
    assert conductance_ns.loc[11:].max() == pytest.approx(0)


def test_a_change_of_a_site_rule_is_told_how_to_reach_its_synapses():
    parts = Population("E", CHAPTER_2, 1), Projection("E", "E", Autaptic(), target="sites")
    with pytest.raises(InputError, match=re.escape("Change('NMDA', ..., population='E', target='sites')")):
        run(*parts, Change("E->E", 1, scale=0), ms=2)


def test_of_two_changes_at_one_time_the_narrower_wins_in_either_order():
    changes = [Change("g_pas", 5, scale=3, population="I", cells=1), Change("g_pas", 5, scale=2)]
    for ordered in (changes, changes[::-1]):
        leaks = run(CELLS, *ordered, Record("g_pas", "I"), ms=10).traces["g_pas"]
        assert list(leaks.loc[10] / LEAK) == pytest.approx([2, 3])


def test_a_change_takes_a_value_and_a_time_for_each_cell():
    change = Change("g_pas", pd.Series([5, 15], index=[7, 8]), scale=np.array([2, 3]), population="I")
    leaks = run(CELLS, change, Record("g_pas", "I"), ms=20).traces["g_pas"] / LEAK
    np.testing.assert_allclose(leaks.loc[[10, 20]], [[2, 1], [2, 3]], rtol=1e-6)


@pytest.mark.parametrize(
    "part",
    [
        Change("g_pas", 0, scale=3, population="E", target="sites"),
        Change("g_pas", 0, scale=3),
        Change("KIR", 0, scale=0.2, population="E", target="dendrites"),
        Change("KIR", 0, scale=0.2, population="E", target=[0, 1]),
        Change("AMPA", 0, scale=0, population="E", target="soma"),
        Drive("E", Periodic(50), "AMPA", 0.5, target="basal"),
    ],
)
def test_a_target_is_the_same_place_with_lumped_dendrites(part):
    def voltages_mv(cell, *more):
        cue = Drive("E", Periodic(10))
        recording = run(Population("E", cell, 1), cue, *more, ms=200, trace_every_ms=1)
        return np.hstack([recording.soma_mv, recording.site_mv])[100:].mean(axis=0)

    effect_mv = np.abs(voltages_mv(CHAPTER_2, part) - voltages_mv(CHAPTER_2)).max()
    assert effect_mv > 0.05
    np.testing.assert_allclose(
        voltages_mv(CHAPTER_2.lumped(), part), voltages_mv(CHAPTER_2, part), atol=effect_mv / 10
    )


@pytest.mark.parametrize(("driven", "changed"), [("dendrites", "sites"), ("sites", "basal"), ("basal", 0)])
def test_a_change_finds_a_synapse_however_its_place_was_named(driven, changed):
    parts = Drive("E", Periodic(50), "GABA-A", 0.1, target=driven), Record("GABA-A.g", "E", target=0)
    block = Change("GABA-A", 50, scale=0, population="E", target=changed)
    conductance = trace(Population("E", CHAPTER_2, 1), *parts, block)
    assert conductance[:50].max() > 0.05 > 1e-9 > conductance[52:].max()


@pytest.mark.parametrize("engine", ["arrays", "neuron", "coreneuron"])
def test_a_clamp_above_threshold_holds_and_the_cell_fires_again_after_it(engine):
    firing = Population("I", Interneuron(tonic_pa=500), 1)
    clamp = Drive("I", Clamp([0, 20, 50, 60], [-70, 0, -70, 1000]))
    recording = run(firing, clamp, Record("v", "I"), engine=engine)
    np.testing.assert_allclose(recording.traces["v"].loc[22:49], 0, atol=0.01)
    assert recording.spike_counts(0, 60)[0] == 0 < recording.spike_counts(60, 100)[0]


def test_a_population_has_no_gaps_from_anothers_finer_record():
    records = Record("v", "I"), Record("v", "J", every_ms=0.1), Record("v", "J", cells=0)
    recording = run(CELLS, Population("J", Interneuron(), 1), *records, ms=10)
    assert [recording[name].traces["v"].dropna().shape for name in "IJ"] == [(11, 2), (101, 1)]
    assert len(recording["I"].traces["v"]) == 11


@pytest.mark.parametrize(
    "part", [Drive("I", Poisson(5, 20)), Change("g_pas", 20, scale=0), Silence("I", 20, 30)]
)
def test_a_part_after_the_end_is_noted(part, caplog):
    run(CELLS, part, ms=10)
    assert "begins at 20 ms and does nothing, as the run ends at 10 ms" in caplog.text


def test_each_long_time_step_is_warned_of_once(caplog):
    warn_once.cache_clear()
    for dt in (0.25, 0.5, 0.5, 1):
        run(CELLS, ms=10, dt=dt)
    assert re.findall(r"step of (\S+) ms can bias firing rates", caplog.text) == ["0.5", "1"]


def test_a_rate_counts_only_the_time_that_was_run(caplog):
    recording = run(Population("I", Interneuron(tonic_pa=500), 1), ms=300)
    assert recording.rate_hz(100, 900) == recording.rate_hz(100, 300) > 50
    assert "reaches outside the run of 300 ms" in caplog.text
    for period in (400, 500), (200, 100):
        with pytest.raises(InputError, match="The period from"):
            recording.spike_counts(*period)


def test_parts_keep_what_they_were_given():
    def circuit():
        return Circuit(
            CELLS,
            Drive("I", Periodic(numbers), "AMPA", numbers, cells=indices),
            Drive("I", SpikeTimes([times, times]), "AMPA", 30),
            Projection("I", "I", Matrix(matrix), "NMDA", 1),
            Projection("I", "I", AllToAll(), receptors),
            Change("g_pas", numbers, scale=numbers / 50, population="I"),
            Record("v", "I"),
        )

    numbers = np.array([40.0, 60.0])
    indices = [0, 1]
    times = [5.0]
    matrix = np.eye(2)
    receptors = {"GABA-A": 1.0}
    first = circuit()
    [before] = simulate([first], 100)
    numbers[:] = matrix[:] = indices[1] = times[0] = receptors["GABA-A"] = 0
    assert_same(before, simulate([first], 100)[0])
    assert not before.spikes.equals(simulate([circuit()], 100)[0].spikes)


@pytest.mark.parametrize(
    ("parts", "duration_ms", "options"),
    [
        ([Population("E", CHAPTER_2, 1000)], 6e4, {"trace_every_ms": 0.1}),
        ([Population("E", CHAPTER_2, 1000), Record("v", "E", target="sites", every_ms=0.1)], 6e4, {}),
        ([Population("E", Interneuron(), 10**9)], 1, {}),
        ([Population("E", Interneuron(), 10**5), Projection("E", "E", Probability(0.5), "AMPA", 1)], 1, {}),
        ([CELLS, Drive("I", Periodic(1e6))], 1e6, {}),
        ([CELLS], 1e14, {}),
    ],
)
def test_a_size_past_a_limit_is_refused(parts, duration_ms, options):
    with pytest.raises(InputError, match="past the limit"):
        run(*parts, ms=duration_ms, **options)


def test_pairs_that_share_one_sum_do_not_count_as_synapses_of_their_own():
    cells = Population("E", Interneuron(), 3500)
    assert run(cells, Projection("E", "E", AllToAll(), "AMPA", 1), ms=1).spikes.empty
    with pytest.raises(InputError, match="past the limit"):
        run(cells, Projection("E", "E", AllToAll(), "AMPA", 1, self_connections=False), ms=1)
