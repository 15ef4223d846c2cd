"""Plasticity, two-stage NMDA and the noisy inputs, against separate integrations and closed forms."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from circuits import assert_same, run, trace
from commands import ROOT

from dendmem.cells import CHAPTER_2, TWO_STAGE_NMDA, Interneuron, PointNeuron, Receptor
from dendmem.cells.morphology import read_morphology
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
    OpenLoop,
    OrnsteinUhlenbeck,
    Periodic,
    Poisson,
    Population,
    Probability,
    Projection,
    Record,
    ShortTerm,
    SpikeTimes,
    calibrated_cell,
    reduced,
)
from dendmem.networks.circuit import layout_of
from dendmem.networks.engine import wiring

HELD = Population("T", Interneuron(), 1), Drive("T", Clamp([0], [-30]))
SPIKES_MS = [[10, 14, 18, 22, 90, 300], [20, 120, 125]]  # of two presynaptic cells, a burst among them
PLASTIC = ShortTerm(release=0.2, facilitation_ms=300, depression_ms=60)
ENGINES = pytest.mark.parametrize("engine", ["arrays", "neuron", "coreneuron"])


def strengths(times_ms, rule):
    """Tsodyks and Markram's u·x at each spike over U, by small Euler steps."""
    if rule is None:
        return [1.0] * len(times_ms)
    u = 0.0
    x = 1.0
    found = []
    for wait_ms in np.diff(times_ms, prepend=times_ms[0]):
        for _ in range(round(wait_ms / 0.01)):
            u -= 0.01 * u / rule.facilitation_ms
            x += 0.01 * (1 - x) / rule.depression_ms
        u += rule.release * (1 - u)
        found.append(u * x / rule.release)
        x -= u * x
    return found


def projected(receptor, plasticity, engine):
    """The conductance under a clamp, the middle of each sample's step, and when each cell's spikes arrive."""
    kicks = [Drive("S", Current(20, t, t + 0.3), cells=k) for k, own in enumerate(SPIKES_MS) for t in own]
    projection = Projection("S", "T", AllToAll(), receptor, 2.0, plasticity=plasticity)
    parts = Population("S", Interneuron(), 2), *kicks, projection, Record("S->T.g", "T", every_ms=0.05)
    recording = run(*HELD, *parts, ms=400, engine=engine)
    arrivals_ms = [own.to_numpy() + 1 for _, own in recording["S"].spikes.groupby("cell")["time_ms"]]
    assert list(map(len, arrivals_ms)) == list(map(len, SPIKES_MS))
    conductance = recording.traces["S->T.g"].iloc[:, 0]
    return conductance.to_numpy(), conductance.index.to_numpy() - 0.025, arrivals_ms


@pytest.mark.parametrize("receptor", ["AMPA", "NMDA", "GABA-B", TWO_STAGE_NMDA])
def test_one_sum_gives_the_conductances_of_single_connections(receptor):
    def conductances_ns(rule):
        return run(
            Population("S", Interneuron(), 7, varied={"tonic_pa": np.linspace(500, 900, 7)}),
            Population("E", CHAPTER_2, 3),
            Projection("S", "E", rule, receptor, 0.01, target="sites", plasticity=PLASTIC),
            Change("S->E", 30, scale=2, population="E", target=0),
            Record("S->E.g", "E", target="sites"),
            ms=50,
            dt=0.25,
        ).traces["S->E.g"]

    assert conductances_ns(AllToAll()).max().min() > 1e-6
    np.testing.assert_allclose(conductances_ns(AllToAll()), conductances_ns(Probability(1)), rtol=1e-6)


@ENGINES
@pytest.mark.parametrize("self_connections", [True, False])
def test_a_rings_conductances_are_those_of_its_table_of_connections(engine, self_connections):
    """The table asks the rule for every cell, where the simulator turns one profile round the ring."""
    rule = ByDistance(lambda degrees: np.exp(-degrees / 30) * (degrees < 100))
    parts = [
        Population("E", Interneuron(), 90, varied={"tonic_pa": np.linspace(900, 500, 90)}),
        Projection(
            "E", "E", rule, Receptor(decay_ms=20), 0.01, delay_ms=1, self_connections=self_connections
        ),
        Record("E->E.g", "E", every_ms=0.25),
    ]
    found = run(*parts, ms=40, dt=0.25, engine=engine)
    arrivals = Circuit(*parts).connections().merge(found.spikes, left_on="source", right_on="cell")
    age_ms = 35 - (arrivals.time_ms + arrivals.delay_ms)
    expected_ns = (arrivals.weight_ns * np.exp(-age_ms / 20) * (age_ms > 0)).groupby(arrivals.target).sum()
    assert len(found.spikes) > 90
    np.testing.assert_allclose(found.traces["E->E.g"].loc[35], expected_ns, rtol=0.01)


@ENGINES
def test_each_connection_facilitates_and_depresses_as_tsodyks_and_markram_say(engine):
    found_ns, at_ms, arrivals_ms = projected("AMPA", PLASTIC, engine)
    expected_ns = sum(
        2 * strength * np.exp(-np.abs(at_ms - t) / 2) * (at_ms > t)
        for own in arrivals_ms
        for t, strength in zip(own, strengths(own, PLASTIC), strict=True)
    )
    assert max(strengths(arrivals_ms[0], PLASTIC)) > 1.4
    np.testing.assert_allclose(found_ns, expected_ns, rtol=0.02, atol=1e-6)


def test_two_stage_nmda_has_the_block_of_jahr_and_stevens():
    receptors = TWO_STAGE_NMDA, replace(TWO_STAGE_NMDA, gate="none")
    blocked_ns, open_ns = (projected(receptor, None, "neuron")[0].max() for receptor in receptors)
    assert open_ns / blocked_ns == pytest.approx(1 + np.exp(0.062 * 30) / 3.57, rel=1e-3)


def test_a_sites_own_synapses_are_plastic_too():
    drive = Drive("E", SpikeTimes(SPIKES_MS[0]), target=0, plasticity=PLASTIC)
    opened = trace(
        Population("E", CHAPTER_2, 1), drive, Record("NMDA.s", "E", target=0, every_ms=0.05), ms=400
    )
    expected = 0.0
    for t, wait_ms, strength in zip(
        SPIKES_MS[0], np.diff(SPIKES_MS[0], prepend=0), strengths(SPIKES_MS[0], PLASTIC), strict=True
    ):
        expected *= np.exp(-wait_ms / 100)
        expected += min(0.5 * strength, 1) * (1 - expected)
        assert opened.loc[t : t + 1].max() == pytest.approx(expected, rel=0.005)


@cache
def tree(**options):
    return calibrated_cell(read_morphology(ROOT / "tests/data/tiny/clean.swc"), sites=2, **options)


@ENGINES
@pytest.mark.parametrize("receptor", [None, {TWO_STAGE_NMDA: 0.3, "AMPA": 0.1}])
@pytest.mark.parametrize("kind", ["lumped", "reduced"])
def test_lumped_and_reduced_dendrites_respond_as_whole_ones_do(kind, receptor, engine):
    def response_mv(cell, plasticity):
        drive = Drive("E", Periodic(40, 100), receptor, target=0, plasticity=plasticity)
        recording = run(
            Population("E", cell, 1), drive, ms=400, windows_ms=[(80, 100), (300, 400)], engine=engine
        )
        return np.diff(recording.mean_mv[:, 0])[0]

    whole = CHAPTER_2 if kind == "lumped" else tree()
    small = whole.lumped() if kind == "lumped" else reduced(whole)
    depressing = ShortTerm(release=0.7, depression_ms=800)
    assert response_mv(small, depressing) == pytest.approx(response_mv(whole, depressing), rel=0.05)
    assert 0 < response_mv(small, depressing) < 0.8 * response_mv(small, None)


@pytest.mark.parametrize("rule", [AllToAll(), Probability(0.5)])
def test_each_cell_has_its_tables_inputs_wherever_a_chunk_ends(rule, monkeypatch):
    size = 30
    weights_ns = {"AMPA": np.linspace(1, 2, size), "GABA-A": 0.5}
    delays_ms = 1 + np.arange(size) % 3
    parts = [
        Population("S", Interneuron(), 8),
        Population("T", Interneuron(), size),
        Drive("S", Current(20, 10, 10.3)),
        Projection("S", "T", rule, weights_ns, delay_ms=delays_ms),
        Record("AMPA.g", "T", every_ms=0.05),
        Record("GABA-A.g", "T", every_ms=0.05),
    ]
    at_once = run(*parts, ms=20)
    monkeypatch.setattr(wiring, "CHUNK_CELLS", 7)
    in_pieces = run(*parts, ms=20)
    assert_same(at_once, in_pieces)
    table = Circuit(parts).connections()
    for receptor, rows in table.groupby("receptor"):
        total_ns = rows.groupby("target")["weight_ns"].sum()
        conductance = in_pieces["T"].traces[f"{receptor}.g"].iloc[:, total_ns.index]
        np.testing.assert_allclose(conductance.max(), total_ns, rtol=0.02)
        assert np.ptp(conductance.idxmax() - delays_ms[total_ns.index]) < 0.01


def test_several_receptors_share_their_pairs_and_a_cell_need_not_reach_itself():
    cells = Population("E", Interneuron(), 12)
    both = Projection("E", "E", FixedInputs(11), {"AMPA": 1, "NMDA": 2}, self_connections=False)
    table = Circuit(cells, both).connections()
    assert len(table) == 2 * 12 * 11
    assert (table["source"] != table["target"]).all()
    table = Circuit(cells, Projection("E", "E", Probability(0.4), {"AMPA": 1, "NMDA": 2})).connections()
    assert (table.groupby(["source", "target"])["weight_ns"].sum() == 3).all()
    assert (table["source"] == table["target"]).any()


@ENGINES
def test_background_obeys_campbells_theorem_to_the_runs_end(engine):
    cells = Population("T", Interneuron(), 30)
    drive = Drive("T", Poisson(np.repeat([2000, 500, 0], 10), start_ms=100), "AMPA", 0.1)
    table = run(cells, drive, Record("AMPA.g", "T"), ms=3000, dt=0.1, engine=engine).traces["AMPA.g"]
    assert table.loc[:99].max().max() < 1e-9
    late = table.loc[120:].to_numpy()
    for columns, rate_khz in (slice(10), 2.0), (slice(10, 20), 0.5):
        assert late[:, columns].mean() == pytest.approx(0.1 * rate_khz * 2, rel=0.03)
        assert late[:, columns].var() == pytest.approx(0.1**2 * rate_khz * 2 / 2, rel=0.06)
    assert late[:, 20:].max() < 1e-9
    assert np.abs(np.corrcoef(late[:, :20].T) - np.eye(20)).max() < 0.15


def spike_times_ms(seeds, rate_hz, start_ms, stop_ms):
    """Exponential intervals from the combined generator of L'Ecuyer 1988, in whole numbers."""
    x, y = map(int, seeds)
    time_ms = start_ms
    while True:
        x = 40014 * x % 2147483563
        y = 40692 * y % 2147483399
        time_ms -= 1000 / rate_hz * np.log((1 + (x - y - 1) % 2147483562) / 2147483563)
        if time_ms >= stop_ms:
            return
        yield time_ms


@ENGINES
@pytest.mark.parametrize("dt", [1, 0.1])
def test_background_has_each_spike_of_a_separate_drawing_at_the_nearest_step(engine, dt):
    trains = [(1800, 0, 60), (30_000, 10.33, 41.78), (40_000, 20.01, 20.04), (4e6, 3.2, 6.9), (500, 70, 80)]
    counter = Receptor(decay_ms=1e9)
    parts = Population("T", Interneuron(), 5), Drive("T", Poisson(*np.transpose(trains)), counter, 1e-6)
    table = run(*parts, Record("AMPA.g", "T", every_ms=dt), ms=50, dt=dt, engine=engine).traces["AMPA.g"]
    layout = layout_of(Circuit(parts))
    [(key, _)] = layout.keyed_drives
    seeds = layout.streams(0, "T").seeds_by_place(key, np.arange(5), np.zeros(5))
    for column, own, train in zip(table.columns, seeds, trains, strict=True):
        # A sample has the conductance of the step that led to it.
        expected = np.searchsorted(list(spike_times_ms(own, *train)), table.index[1:] - dt / 2)
        assert np.rint(1e6 * table[column].iloc[1:]).tolist() == expected.tolist()


def test_a_noisy_current_has_its_mean_size_and_time_constant():
    cells = Population("T", PointNeuron(capacitance_pf=100, leak_ns=10), 40)
    voltages = run(cells, Drive("T", OrnsteinUhlenbeck(0.05, 0.03, 5)), Record("v", "T"), ms=2000, dt=0.1)
    late = voltages.traces["v"].loc[100:].to_numpy(float)
    assert late.mean() == pytest.approx(-70 + 5, abs=0.15)
    assert late.std() == pytest.approx(3 * np.sqrt(5 / (5 + 10)), rel=0.05)


def test_a_point_neuron_adapts_as_its_equations_say():
    cell = PointNeuron(tonic_pa=900, adaptation_ns=4, adaptation_ms=150, v_init=-70)
    found_ms = run(Population("P", cell, 1), ms=400, dt=0.01).spikes["time_ms"]
    v = -70.0
    g = 0.0
    expected_ms = []
    for t in np.arange(0, 400, 0.002):
        g -= 0.002 * g / 150
        is_refractory = expected_ms and t < expected_ms[-1] + 2
        v = -60.0 if is_refractory else v + 0.002 * (900 - 25 * (v + 70) - g * (v + 80)) / 500
        if v > -50:
            expected_ms.append(t)
            g += 4
    assert np.diff(expected_ms)[-1] > 2 * np.diff(expected_ms)[0]
    np.testing.assert_allclose(found_ms, expected_ms, atol=0.3)


def test_each_cell_can_have_its_own_parameters_weights_and_delay():
    cells = Population("T", Interneuron(), 2, varied={"e_leak": [-70, -65]})
    sender = Population("S", Interneuron(), 1), Drive("S", Current(20, 10, 10.3))
    projection = Projection("S", "T", AllToAll(), "AMPA", [1, 3], delay_ms=[1, 6])
    recording = run(cells, *sender, projection, Record("AMPA.g", "T", every_ms=0.05), Record("v", "T"), ms=30)
    conductance = recording.traces["AMPA.g"]
    assert list(conductance.max()) == pytest.approx([1, 3], rel=0.02)
    assert np.diff(conductance.idxmax())[0] == pytest.approx(5)
    assert list(recording.traces["v"].loc[5]) == pytest.approx([-70, -65])


@pytest.mark.parametrize("lumped", [False, True])
def test_the_cells_nmda_time_constant_and_magnesium_reach_its_dendrites(lumped):
    def rise_mv(**values):
        cell = CHAPTER_2.updated({"g_nmda": 4, "g_ampa": 0, **values})
        parts = (
            Population("E", cell.lumped() if lumped else cell, 1),
            Projection("E", "E", OpenLoop([1]), target="sites"),
        )
        voltage = trace(*parts, Drive("E", SpikeTimes([300]), target=0), Record("v", "E", target=0), ms=700)
        rest = trace(*parts, Record("v", "E", target=0), ms=700)
        return float((voltage - rest).sum())

    assert rise_mv(nmda_decay_ms=25) == pytest.approx(rise_mv(nmda_decay_ms=50) / 2, rel=0.03)
    assert rise_mv(magnesium_mm=2) == pytest.approx(rise_mv() / 2, rel=0.03)


def test_the_open_fraction_of_many_connections_stays_below_one():
    senders = Population("S", Interneuron(tonic_pa=600), 20)
    autapses = Population("E", CHAPTER_2, 1), Projection("E", "E", Autaptic(), target="sites")
    shared = Projection("S", "E", AllToAll(), "NMDA", 5, target=0)
    assert 0.8 < trace(senders, *autapses, shared, Record("NMDA.s", "E", target=0), ms=200).max() < 1
