import re
import sys
from dataclasses import replace
from pathlib import Path

import circuits
import h5py
import numpy as np
import pytest
from commands import call
from hypothesis import given
from hypothesis import strategies as st

import dendmem
from dendmem import InputError
from dendmem.cells import CHAPTER_2, Interneuron
from dendmem.networks import (
    AllToAll,
    Autaptic,
    ByDistance,
    Change,
    Circuit,
    Clamp,
    Current,
    Drive,
    FixedInputs,
    Matrix,
    Periodic,
    Poisson,
    Population,
    Probability,
    Projection,
    Record,
    Rule,
    Silence,
    Solver,
    SpikeTimes,
    Steps,
    Train,
    Varying,
    simulate,
)
from dendmem.networks.engine.parallel import mpiexec

E = Population("E", CHAPTER_2, 3)
I = Population("I", Interneuron(), 2)  # noqa: E741
HELD = Drive("I", Clamp([0], [-60]))

BUSY = """
from dendmem.cells import *
from dendmem.networks import *
circuit = Circuit(
    Population("E", CHAPTER_2, 7),
    Projection("E", "E", NearestNeighbours([1] * 4), target="sites"),
    Population("I", Interneuron(tonic_pa=330), 3),
    Projection("E", "I", Probability(0.8), "NMDA", 9),
    Projection("E", "E", ByDistance(lambda deg: 1 / (1 + deg)), "NMDA", 1, target="sites", delay_ms=2),
    Projection("I", "E", FixedInputs(2), "GABA-A", 0.03, target="dendrites"),
    Projection("I", "E", AllToAll(), "GABA-B", 0.01, target=[0, 1], name="slow"),
    Drive("E", Varying([0, 200, 600], [0, 120, 0])),
    Drive("I", Poisson(300, 0, 600), "AMPA", 2),
    Projection("E", "I", AllToAll(), {TWO_STAGE_NMDA: 1, "AMPA": 1},
               plasticity=ShortTerm(facilitation_ms=50)),
    Projection("E", "E", FixedInputs(1), target=0, plasticity=ShortTerm(release=0.5, depression_ms=100)),
    Drive("I", OrnsteinUhlenbeck(0, 0.05, 5)),
    Drive("E", Clamp([400, 420, 450], [0, -60, 1000]), cells=3),
    Change("NMDA", 200, scale=0.5, ramp_ms=100),
    Change("slow", 350, to=0.2),
    Silence("E", 250, 300, cells=[1, 2]),
    Record("NMDA.i", "E", target="sites", every_ms=0.7),
    Record("v", "I"),
)
"""


def trace(*parts, **options):
    return circuits.trace(E, I, *parts, **options)


def test_an_excitatory_inhibitory_pair_with_a_change_follows_a_separate_integrator():
    cells = Population("E", Interneuron(tonic_pa=520), 1), Population("I", Interneuron(tonic_pa=370), 1)
    circuit = Circuit(
        cells,
        Projection("E", "I", AllToAll(), "NMDA", 25),
        Projection("I", "E", AllToAll(), "GABA-A", 4, delay_ms=2),
        Change("GABA-A", 150, scale=0.25, ramp_ms=50),
    )
    [run] = simulate([circuit], 300, Solver(dt=0.005), label=None)

    dt = 0.002
    v = [-60.0, -70 + 370 / 20]  # the reset of a cell that fires, and the rest of one that does not
    s = 0.0
    g = 0.0
    spikes = ([], [])
    for step in range(round(300 / dt)):
        t = step * dt
        s += 0.5 * (1 - s) * (step - 500 in spikes[0][-1:]) - dt * s / 100
        g += 4 * (step - 1000 in spikes[1][-1:]) - dt * g / 10
        inward = (
            520 - g * min(1, max(0.25, 1 - 0.75 * (t - 150) / 50)) * (v[0] + 80),
            370 - 25 * s * v[1] / (1 + 0.15 * np.exp(-0.08 * v[1])),
        )
        for k in (0, 1):
            if spikes[k] and step - spikes[k][-1] < 500:  # the spike and the reset
                v[k] = -60.0
                continue
            v[k] += dt * (inward[k] - 20 * (v[k] + 70)) / 200
            if v[k] > -50:
                spikes[k].append(step)
    for name, steps in zip("EI", spikes, strict=True):
        assert len(steps) > 10
        np.testing.assert_allclose(run[name].spikes["time_ms"], dt * np.array(steps), atol=0.3)


@pytest.mark.slow
def test_engines_and_ranks_give_the_same_spikes_and_records():
    script = (
        BUSY + "import sys\nsimulate([circuit], 600, Solver(dt=0.1, engine=sys.argv[1]))[0].save(sys.argv[2])"
    )
    Path("busy.py").write_text(script)
    for ranks, engine in (1, "neuron"), (2, "neuron"), (2, "coreneuron"):
        done = call(mpiexec(), "-n", ranks, sys.executable, "busy.py", engine, f"{engine}{ranks}")
        assert done.returncode == 0, done.stderr
    one = dendmem.load("neuron1")
    assert min(map(len, one.spikes.values())) > 30
    assert set(one.tables["recorded"]["variable"]) == {"NMDA.i (pA)", "v (mV)"}
    assert one == dendmem.load("neuron2") == dendmem.load("coreneuron2")


def test_each_connection_to_a_shared_site_saturates_by_itself():
    def opened(*times):
        senders = Population("S", Interneuron(), len(times))
        kicks = [Drive("S", Current(20, t, t + 0.3), cells=k) for k, own in enumerate(times) for t in own]
        shared = Projection("S", "E", AllToAll(), "NMDA", 1, target=0)
        return trace(senders, *kicks, shared, Record("S->E.s", "E", target=0, every_ms=0.05), ms=30).max()

    left = 0.5 * np.exp(-10 / 100)
    assert opened([10], [20]) == pytest.approx((left + 0.5) / 2, rel=2e-3)
    assert opened([10, 20]) == pytest.approx(left + 0.5 * (1 - left), rel=2e-3)


@pytest.mark.parametrize(
    ("receptor", "peak_ns", "reversal_mv"),
    [
        ("AMPA", 2, 0),
        ("GABA-A", 2, -80),
        ("GABA-B", 2 / (1 + np.exp(4)), -90),
        ("NMDA", 1 / (1 + 0.15 * np.exp(4.8)), 0),
    ],
)
def test_a_weight_is_a_peak_conductance_behind_its_gate(receptor, peak_ns, reversal_mv):
    drive = Drive("I", SpikeTimes([5]), receptor, 2)
    g, i = (trace(HELD, drive, Record(f"{receptor}.{name}", "I", every_ms=0.05)) for name in "gi")
    assert g.max() == pytest.approx(peak_ns, rel=0.015)
    assert i[g.idxmax()] == pytest.approx(g.max() * (-60 - reversal_mv), rel=1e-3)


def test_changes_ramp_multiply_set_and_wash_out():
    changes = [
        Change("g_pas", 10, scale=3, ramp_ms=20),
        Change("g_pas", 40, scale=1),
        Change("g_pas", 60, to=5e-4),
        Change("g_pas", 80, to=1, population="I", cells=1),
    ]
    leak = trace(*changes, Record("g_pas", "I"))
    assert list(leak[[5, 20, 35, 50, 70, 90]]) == pytest.approx(
        [1e-4, 2e-4, 3e-4, 1e-4, 5e-4, 5e-4], rel=0.01
    )
    drive = Drive("I", Periodic(1000, 0, 100), "AMPA", 1, name="noise")
    g = trace(
        HELD, drive, Change("AMPA", 30, scale=0.5), Change("noise", 60, scale=0.2), Record("noise.g", "I")
    )
    assert list(g[[50, 80]] / g[25]) == pytest.approx([0.5, 0.1], rel=1e-3)


def test_silence_stops_the_chosen_cells_for_its_time():
    firing = replace(I, cell=Interneuron(tonic_pa=900))
    [run] = simulate([Circuit(firing, Silence("I", 50, 100, cells=1), Silence("I", 80, 150, cells=1))], 200)
    assert run.spike_counts(51, 150)[1] == 0 < run.spike_counts(150, 200)[1] < run.spike_counts(51, 150)[0]


@pytest.mark.parametrize("shared", [False, True])
def test_sites_get_trains_of_their_own_unless_shared(shared):
    drive = Drive("E", Poisson(100, 0, 500), "AMPA", 0.1, target="sites", shared=shared)
    [run] = simulate([Circuit(E, drive, Record("AMPA.g", "E", target=[0, 1], cells=0))], 500)
    assert (run.traces["AMPA.g"].corr().iloc[0, 1] > 0.5) == shared


def test_a_firing_somas_samples_are_those_of_a_record_of_every_step():
    firing = Circuit(Population("I", Interneuron(tonic_pa=450), 1))
    coarse, fine = simulate([firing + Record("v", "I", every_ms=ms) for ms in (2, 0.05)], 400)
    assert len(coarse.spikes) > 10
    assert coarse.traces["v"].equals(fine.traces["v"].iloc[::40])


def test_a_varying_rate_gives_its_integral():
    times = Varying([0, 1e4, 2e4], [0, 1000, 1000]).times_ms(0, np.random.default_rng(0))
    assert np.histogram(times, [0, 5e3, 1e4, 2e4])[0] == pytest.approx([1250, 3750, 10_000], rel=0.08)


@pytest.mark.parametrize(("unit", "per_ms"), [("s", 1e-3), (b"Seconds", 1e-3), (["msec"], 1), ("µs", 1e3)])
def test_spike_times_come_from_a_sonata_file_in_its_own_unit(unit, per_ms):
    with h5py.File("input.h5", "w") as file:
        file["spikes/thalamus/node_ids"] = [2, 0, 2]
        file["spikes/thalamus/timestamps"] = per_ms * np.array([30, 10, 20])
        file["spikes/thalamus/timestamps"].attrs["units"] = unit
    assert [list(times) for times in SpikeTimes.from_sonata("input.h5", 3).times] == [[10], [], [20, 30]]
    with pytest.raises(InputError, match="thalamus"):
        SpikeTimes.from_sonata("input.h5", 3, "cortex")
    with h5py.File("input.h5", "a") as file:
        file["spikes/thalamus/timestamps"].attrs["units"] = "samples"
    with pytest.raises(InputError, match="times in 'samples'"):
        SpikeTimes.from_sonata("input.h5", 3)


@given(st.integers(1, 30), st.integers(1, 30), st.floats(0, 1), st.integers(0, 99))
def test_rules_give_distinct_senders_that_exist(receivers, senders, share, seed):
    rng = np.random.default_rng(seed)
    shape = (receivers, senders)
    matrix = rng.random(shape) * (rng.random(shape) < share)
    cell = seed % receivers
    near = ByDistance(lambda degrees: degrees <= 180 * share)
    for rule in (AllToAll(), Probability(share), FixedInputs(int(share * senders)), near, Matrix(matrix)):
        rule.check(shape)
        sources, factors = rule.inputs(cell, shape, rng)
        assert len(set(sources) & set(range(senders))) == len(sources) == len(factors)
    np.testing.assert_array_equal(np.bincount(sources, factors, senders), matrix[cell])


class Astray(Rule):
    def inputs(self, cell, shape, rng):
        return np.array([shape[1]]), np.ones(1)


class Backwards(Train):
    def times_ms(self, cell, rng):
        return np.array([-1.0])


@pytest.mark.parametrize(
    ("part", "words"),
    [
        (Population("E", CHAPTER_2, 1), "Population E: Give it a name of its own"),
        (Population("X", CHAPTER_2, 0), "Population X: It has 0 cells"),
        (Projection("E", "J", AllToAll()), "Projection E->J: There is no population 'J'"),
        (Projection("E", "I", AllToAll(), "GABA", 1), "E->I: There is no receptor 'GABA'"),
        (Projection("E", "I", AllToAll(), "AMPA"), "E->I: Its weight_ns is None"),
        (Projection("E", "I", AllToAll(), "AMPA", -1), "E->I: Its weight_ns is -1"),
        (Projection("E", "I", AllToAll(), "AMPA", 1, target="sites"), "E->I: The cells of I have no sites"),
        (
            Projection("I", "E", AllToAll(), "AMPA", 1, target="apical"),
            'I->E: The cells of E have no sections in "apical"',
        ),
        (Projection("E", "I", AllToAll(), delay_ms=0), "E->I: Its delay_ms is 0"),
        (Projection("E", "I", Matrix(np.ones((3, 2)))), "E->I: Its matrix has the shape (3, 2)"),
        (Projection("E", "I", FixedInputs(4)), "E->I: It asks for 4 inputs"),
        (Projection("E", "I", Astray()), "E->I: Its rule gave cell 0 the inputs [3]"),
        (Drive("E", Poisson(5e4, 0, 1e6)), "of E: The drives have 1.5e+08 spikes"),
        (Drive("E", Periodic(40, 500, 400)), "It starts at 500 ms and stops at 400 ms"),
        (Drive("E", Periodic(-40)), "Its rate_hz is -40"),
        (Drive("E", Poisson(np.nan)), "Its rate_hz is nan"),
        (Drive("E", Steps([40, -40], 100)), "Its rates_hz is [40, -40]"),
        (Drive("E", Periodic([0, 40])), "2 values of rate_hz for 3 cells"),
        (Drive("E", SpikeTimes([[1], [2]])), "2 lists of times for 3 cells"),
        (Drive("E", Current(1), "AMPA", 1), "An electrode needs no synapse"),
        (Drive("E", Backwards()), "Its train has a spike at -1 ms"),
        ([Drive("I", Clamp([0], [-60])), Silence("I", 0, 1)], "held at both -60 and -80 mV"),
        ([Change("KIR", 0, scale=0), Change("KIR", 0, scale=2)], "contradict each other"),
        ([Drive("I", Poisson(5), "GABA-A", 1), Record("GABA-A.s", "I")], "has no open fraction"),
        (Population("X", Interneuron(), 2, varied={"tonic": [1, 2]}), "has no number 'tonic' to vary"),
        (Projection("E", "E", Autaptic()), 'Give it target="sites"'),
        (Drive("E", Poisson(5, 0, 1), cells=[3]), "of E: Its cells is [3]"),
        (Change("NMAD", 1, scale=0), "Change of 'NMAD': There is no such thing"),
        (Change("NMDA", 1), "either `scale` or `to`"),
        (Record("NMDA.i", "I"), "Record of 'NMDA.i' in I: Cell 0 has none"),
        (Record("v", "E", target=10), "in E: Its target is 10"),
    ],
)
def test_a_faulty_part_is_named(part, words):
    with pytest.raises(InputError, match=re.escape(words)):
        simulate([Circuit(E, I, part)], 1)
