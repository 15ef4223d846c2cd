"""A run that goes on from a kept state is the unbroken run."""

import shutil
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from circuits import solver_for
from commands import ROOT, call
from hoc_cells import STICK, model_file

import dendmem
from dendmem import InputError
from dendmem.cells import (
    CHAPTER_3,
    TWO_STAGE_NMDA,
    Interneuron,
    PointNeuron,
    PublishedCell,
    Receptor,
    WangBuzsakiCell,
    parts,
    read_model,
)
from dendmem.cells.morphology import read_morphology
from dendmem.mechanisms import hoc
from dendmem.mechanisms.foreign import Needs
from dendmem.networks import (
    AllToAll,
    Autaptic,
    ByDistance,
    Change,
    Circuit,
    Clamp,
    Current,
    Drive,
    OrnsteinUhlenbeck,
    Periodic,
    Poisson,
    Population,
    Probability,
    Projection,
    Record,
    ShortTerm,
    Silence,
    Solver,
    SpikeTimes,
    calibrated_cell,
    load_circuit,
    rerun,
    simulate,
)
from dendmem.networks.engine.parallel import mpiexec

PLASTIC = ShortTerm(release=0.3, facilitation_ms=200, depression_ms=50)
DT = 0.05


def cell_of(kind):
    """A cell, and a conductance in nS that matters to it."""
    if kind == "published":
        return PublishedCell(read_model(model_file(STICK))), 3.0
    if kind == "tree":
        return replace(
            calibrated_cell(read_morphology(ROOT / "tests/data/tiny/clean.swc"), sites=2), noise=1
        ), 1.0
    return {
        "point": (PointNeuron(adaptation_ns=3, tonic_pa=300), 4.0),
        "paper": (CHAPTER_3.resized(3), 0.15),
        "lumped": (CHAPTER_3.resized(3).lumped(), 0.15),
        "channels": (WangBuzsakiCell(noise=1), 30.0),
    }[kind]


def circuit_of(kind):
    cell, ns = cell_of(kind)
    return Circuit(
        Population("E", cell, 5),
        Population("I", Interneuron(tonic_pa=380), 3),
        [Projection("E", "E", Autaptic(), target="sites", plasticity=PLASTIC)] * bool(cell.usual_sites),
        Projection(
            "E", "E", ByDistance(lambda degrees: degrees / 180), "AMPA", ns / 2, delay_ms=[1, 2, 3, 9, 30]
        ),
        Projection("E", "I", Probability(0.8), {TWO_STAGE_NMDA: 4, "AMPA": 1}, plasticity=PLASTIC),
        Projection("I", "E", AllToAll(), "GABA-B", ns / 4),
        Drive("E", Poisson(1500), "AMPA", ns, name="background"),
        Drive("E", Poisson(20), plasticity=PLASTIC),
        Drive("I", OrnsteinUhlenbeck(0, 0.1, 5)),
        Change("background", 60, scale=1.5, ramp_ms=80),
        Silence("I", 90, 110, cells=0),
    )


def probes_for(kind):
    ns = cell_of(kind)[1]
    return [
        [],
        [Drive("E", Poisson(400, 100, 150), "NMDA", 5 * ns), Record("NMDA.g", "E")],
        [Change("NMDA", 100, scale=0.2), Drive("I", Current(0.3, 120))],
        [Change("cm", 110, scale=2), Drive("E", OrnsteinUhlenbeck(0, ns / 100, 5, start_ms=100))],
    ]


def assert_goes_on(later, unbroken, start_ms=100):
    expected = unbroken.spikes[unbroken.spikes["time_ms"] >= start_ms]
    assert len(later["E"].spikes) > 5
    assert later.spikes.to_numpy().tolist() == expected.to_numpy().tolist()
    for variable, table in later.traces.items():
        pd.testing.assert_frame_equal(table.iloc[1:], unbroken.traces[variable].loc[start_ms + 0.5 :])


@pytest.mark.parametrize("engine", ["arrays", "coreneuron"])
@pytest.mark.parametrize("kind", ["point", "paper", "lumped", "tree", "channels"])
def test_branches_have_the_spikes_of_unbroken_runs(kind, engine):
    circuit = circuit_of(kind)
    branches = [circuit + probe for probe in probes_for(kind)]
    options = {"solver": solver_for(engine, dt=0.025), "label": None}
    [history] = simulate([circuit], 100, **options, keep_state=True)
    later = simulate(branches, 100, **options, start=history, windows_ms=[(100, 200)])
    for branch, unbroken in zip(
        later, simulate(branches, 200, **options, windows_ms=[(100, 200)]), strict=True
    ):
        assert_goes_on(branch, unbroken)
        np.testing.assert_allclose(branch.mean_mv, unbroken.mean_mv, atol=1e-6)
    assert len({branch.spikes.to_numpy().tobytes() for branch in later}) == len(later)


IN_ANOTHER_PROCESS = """
import sys
from dendmem.networks import *

for kind in sys.argv[1:]:
    circuit = load_circuit(f"{kind} 1")
    [run] = simulate([circuit], 35, start=f"{kind} 1", keep_state=True)
    run.save(f"{kind} 2")
"""


@pytest.mark.xdist_group("mpi")
@pytest.mark.parametrize(
    "kinds", [("point", "paper"), pytest.param(("published",), marks=pytest.mark.slow)], ids=str
)
def test_a_saved_run_goes_on_in_a_new_process_on_two_ranks_and_then_on_one(kinds):
    for kind in kinds:
        simulate([circuit_of(kind)], 100, Solver(dt=DT, seed=4), keep_state=True)[0].save(f"{kind} 1")
    done = call(mpiexec(), "-n", 2, sys.executable, "-c", IN_ANOTHER_PROCESS, *kinds)
    assert done.returncode == 0, done.stderr
    for kind in kinds:
        circuit = circuit_of(kind)
        [unbroken] = simulate([circuit], 250, Solver(dt=DT, seed=4))
        assert_goes_on(simulate([circuit], 115, start=f"{kind} 2")[0], unbroken, 135)
        saved = dendmem.load(f"{kind} 2").spikes["E"]
        assert (saved.origin.start_ms, saved.origin.stop_ms) == (100, 135)
        assert (
            saved["time_ms"].tolist()
            == unbroken["E"].spikes.query("100 <= time_ms < 135")["time_ms"].tolist()
        )
        assert rerun(f"{kind} 2")["E"].spikes.equals(saved)


@pytest.mark.parametrize("engine", ["arrays", "neuron", "coreneuron"])
def test_a_spike_at_the_very_end_is_counted_once_and_still_arrives(engine):
    cells = Population("E", PointNeuron(tonic_pa=900, adaptation_ns=2), 2, varied={"v_init": [-52, -70]})
    circuit = Circuit(cells, Projection("E", "E", AllToAll(), "AMPA", 30))
    options = {"solver": solver_for(engine, dt=0.25), "label": None}
    [unbroken] = simulate([circuit], 100, **options)
    for end_ms in unbroken.spikes["time_ms"].iloc[0] + np.arange(-0.25, 1.5, 0.25):
        [history] = simulate([circuit], end_ms, **options, keep_state=True)
        [later] = simulate([circuit], 100 - end_ms, **options, start=history)
        assert len(history.spikes) + len(later.spikes) == len(unbroken.spikes)
        assert_goes_on(later, unbroken, end_ms)


def test_trials_go_on_from_their_own_histories_on_one_built_network():
    base = Circuit(
        Population("E", Interneuron(), 600),
        Projection("E", "E", Probability(0.1), "GABA-A", 2, plasticity=PLASTIC),
        Drive("E", Poisson(2000), "AMPA", 2.5),
        wiring_seed=1,
    )
    trials = [base.in_trial(trial) for trial in range(3)]
    solver = Solver(dt=0.25)
    histories = simulate(trials, 100, solver, keep_state=True)
    for pair in zip(simulate(trials, 50, start=histories), simulate(trials, 150, solver), strict=True):
        assert_goes_on(*pair)


DEPRESSING = """
NEURON { POINT_PROCESS Depressing  NONSPECIFIC_CURRENT i }
ASSIGNED { v  i  hidden }
STATE { g }
INITIAL { g = 0  hidden = 1 }
BREAKPOINT { SOLVE decay METHOD cnexp  i = hidden*g*v }
DERIVATIVE decay { g' = -g/5 }
NET_RECEIVE(weight, last) { g = g + weight*(1 - exp((last - t)/30))  last = t  hidden = hidden*1.01 }
"""


@dataclass(frozen=True, kw_only=True)
class Depressing(Receptor):
    def attach(self, cell, segment, weight_ns):
        return parts.point("Depressing", segment), weight_ns / 1000


@dataclass(frozen=True, kw_only=True)
class NeedingIt(Interneuron):
    @property
    def needs(self):
        return Needs({"Depressing": DEPRESSING})


@pytest.mark.slow
def test_a_users_synapse_keeps_its_connections_state_its_hidden_variables_and_the_clock():
    circuit = Circuit(
        Population("E", NeedingIt(tonic_pa=380), 4),
        Projection("E", "E", Probability(0.7), Depressing(), 5),
        Drive("E", Poisson(100), Depressing(), 20),
    )
    [history] = simulate([circuit], 100, keep_state=True)
    assert_goes_on(simulate([circuit], 200, start=history)[0], simulate([circuit], 300)[0])


CELLS = Population("E", Interneuron(tonic_pa=500), 2)
RECURRENCE = Projection("E", "E", AllToAll(), "AMPA", 1)
SLOW_CUE = Drive("E", Periodic(100, 0, 10), "NMDA", 5)
DRUG = Change("AMPA", 5, scale=0.5)
WHOLE = [CELLS, RECURRENCE, SLOW_CUE, DRUG]
TRAINS = Current(1, 0, 10), Current(1, 20), Poisson(9, 0, 99), SpikeTimes([0, 20]), Clamp([0, 9], [-70, -55])
COUNTED_FROM_THE_START = [*(Drive("E", train) for train in TRAINS), Silence("E", 0, 10)]


@pytest.fixture(scope="module")
def history():
    return simulate([Circuit(WHOLE, Drive("E", Periodic(100, 0, 10), "AMPA", 5))], 50, keep_state=True)[0]


@pytest.mark.parametrize(
    ("circuit", "options", "words"),
    [
        (Circuit(replace(CELLS, cell=Interneuron()), WHOLE[1:]), {}, "Population E has other values"),
        (Circuit(WHOLE, Projection("E", "E", AllToAll(), "NMDA", 1)), {}, "had no such Projection E->E"),
        (Circuit(CELLS, SLOW_CUE, DRUG), {}, "lacks the Projection E->E"),
        (Circuit(WHOLE[:3]), {}, "lacks the Change of 'AMPA'"),
        (Circuit(WHOLE, Change("NMDA", 20, scale=0)), {}, "no such Change of 'NMDA'.* before 50 ms"),
        (Circuit(CELLS, RECURRENCE, DRUG), {}, "lacks the Drive .* its receptors are still open"),
        (Circuit(CELLS, RECURRENCE, DRUG, replace(SLOW_CUE, weight_ns=9)), {}, "Keep it, with its .*weights"),
        *(
            (Circuit(WHOLE, part), {}, "is new and begins at .* ended at 50 ms")
            for part in COUNTED_FROM_THE_START
        ),
        (Circuit(WHOLE, trial=1), {}, "had trial=0, and this one has 1"),
        (Circuit(WHOLE), {"solver": Solver(dt=0.1)}, "had dt=0.05 and seed=0"),
        (Circuit(WHOLE), {"solver": Solver(seed=1)}, "seed=0.* another `stream`"),
        (Circuit(WHOLE), {"windows_ms": [(0, 10)]}, r"within the run \(50 to 60 ms\)"),
        (Circuit(WHOLE), {"start": 50}, "`start` is 50"),
        (Circuit(WHOLE), {"start": []}, "has 0 runs for 1 circuits"),
    ],
)
def test_a_circuit_that_does_not_fit_is_refused(history, circuit, options, words):
    with pytest.raises(InputError, match=words):
        simulate([circuit], 10, **{"start": history} | options)


def test_a_drive_that_has_died_away_may_be_left_out(history):
    [later] = simulate([Circuit(WHOLE[::-1])], 50, start=history)
    assert later.rate_hz(50, 100).min() > 50
    with pytest.raises(InputError, match="outside the run from 50 to 100 ms"):
        later.rate_hz(0, 50)
    with pytest.raises(InputError, match="keep_state=True"):
        simulate([Circuit(WHOLE)], 10, start=later)


def test_a_drive_with_another_stream_or_rate_keeps_its_open_receptors_and_has_other_spikes(caplog):
    background = Drive("E", Poisson(2000), "GABA-B", 0.01, name="background")
    others = [CELLS, Record("GABA-B.g", "E"), Drive("E", Clamp([0], [-70]))]
    [history] = simulate([Circuit(others, background, Drive("E", Poisson(5)))], 1000, keep_state=True)
    drives = background, replace(background, stream=1), replace(background, train=Poisson(4000))
    runs = simulate([Circuit(others, drive) for drive in drives], 1000, start=history)
    same, other, faster = (run.traces["GABA-B.g"].to_numpy() for run in runs)
    assert same[0].tolist() == other[0].tolist() == faster[0].tolist()
    assert 0 < np.abs(other / same - 1).max() < 0.2
    assert faster[-1] / same[-1] == pytest.approx(2, rel=0.15)
    assert "Drive 'Poisson' of E of the run in `start` is left out, so it ends at 1000 ms" in caplog.text


@pytest.mark.parametrize("end_ms", [10, 100, 150])
def test_a_spike_at_an_end_that_rounding_has_moved_is_no_obstacle(end_ms):
    circuit = Circuit(Population("E", PointNeuron(), 1), Drive("E", SpikeTimes([end_ms - DT]), "AMPA", 2e4))
    solver = solver_for("neuron", dt=DT)
    [later] = simulate([circuit], 1, solver, start=simulate([circuit], end_ms, solver, keep_state=True))
    assert later.spikes["time_ms"].tolist() == [end_ms]


@pytest.mark.parametrize("is_continuous", [False, True])
def test_a_vector_that_plays_in_a_users_cell_goes_on(is_continuous):
    class Played(Interneuron):
        def build(self, weights, streams):
            built = super().build(weights, streams)
            electrode = parts.steady_current(built.soma, 0)
            currents_na, times_ms = (
                hoc().Vector([0, 0.5, 0.9, 0.45, 0.7]),
                hoc().Vector([0, 20, 70, 130, 200]),
            )
            currents_na.play(electrode._ref_amp, times_ms, is_continuous)
            built.parts += [electrode, currents_na, times_ms]
            return built

    circuit = Circuit(Population("E", Played(), 1))
    [later] = simulate([circuit], 100, start=simulate([circuit], 100, keep_state=True))
    assert_goes_on(later, simulate([circuit], 200)[0])


def test_a_state_that_cannot_be_kept_is_refused_before_the_run():
    class Plain(Interneuron):
        def build(self, weights, streams):
            return super().build(weights, dendmem.seeds.Streams(0))

    with pytest.raises(InputError, match="DmSpike sends itself events"):
        simulate([Circuit(Population("E", Plain(), 1))], 1e7, keep_state=True)


def test_the_first_format_of_a_state_goes_on_and_a_later_or_damaged_one_is_refused():
    folder = Path(shutil.copytree(ROOT / "tests/data/state_format_1", "saved"))
    circuit = load_circuit(folder) + Record("v", "E")
    assert_goes_on(simulate([circuit], 100, start=folder)[0], simulate([circuit], 200, Solver(dt=DT))[0])
    with h5py.File(folder / "state.h5", "a") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(InputError, match=r"format 2\. Upgrade"):
        simulate([circuit], 1, start=folder)
    (folder / "state.h5").write_bytes(b"cut off")
    with pytest.raises(InputError, match="damaged"):
        simulate([circuit], 1, start=folder)
