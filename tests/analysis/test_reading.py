from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest
from commands import ROOT

from dendmem import Data, InputError, SpikeOrigin, SpikeTable, analysis, load
from dendmem.cells import Interneuron
from dendmem.networks import Circuit, Current, Drive, Poisson, Population, simulate
from dendmem.protocols import Ring

OLD_RUN = ROOT / "tests/data/run_format_1"


def fired(cells, populations, trial=0, **labels):
    table = pd.DataFrame({"cell": cells, "time_ms": 1.0 + np.arange(len(cells))})
    return SpikeTable.of(table, SpikeOrigin(populations, 10, trial, labels=labels))


def task():
    spikes = {
        f"{condition}_70_trial{trial}_{name}": fired([trial], {name: size}, trial, condition=condition)
        for condition in ("control", "erase")
        for trial in (0, 1)
        for name, size in (("E", 8), ("I", 2))
    }
    return Data({"trials": pd.DataFrame({"spikes": list(spikes)[::2], "memory_hz": [1, 2, 3, 4]})}, spikes)


def test_a_recording_and_its_folder_give_the_same_spikes():
    circuit = Circuit(
        Population("A", Interneuron(), 4),
        Population("B", Interneuron(), 2),
        Drive("A", Poisson(3000), "AMPA", 3, cells=[0, 1]),
    )
    runs = simulate([circuit, circuit.in_trial(1)], 200)
    direct = analysis.cv(runs[0]["A"])
    assert list(direct["silent"]) == [False, False, True, True]
    pd.testing.assert_frame_equal(
        analysis.cv(analysis.read_spikes(runs[0].save("run"), "A"))[direct.columns], direct
    )
    both = analysis.read_spikes(runs, "A")
    np.testing.assert_array_equal(both.counts(0, 200)[:, 0], [run["A"].spike_counts(0, 200) for run in runs])
    assert analysis.rates(runs[0]["B"])["silent_cells"].eq(2).all()
    for source in (runs[0], "run"):
        with pytest.raises(InputError, match="Name one"):
            analysis.cv(source)


def test_a_saved_ring_is_decoded_at_its_cue():
    result = Ring(cells=48, location=12, amplitudes=(70,), delay_ms=600, dt=0.25).run()
    folder = result.save("ring")
    [table] = result.spikes.values()
    for source in (result, table, folder, folder / "spikes.h5"):
        [row] = analysis.decode(source, 1300, 1700).itertuples()
        assert (row.decoded_deg, row.cue_deg, row.amplitude) == (pytest.approx(90, abs=2), 90, 70)
    rate_hz = analysis.rates(folder, 1300, 1700, bin_ms=400)["rate_hz"].item()
    assert rate_hz == pytest.approx(table["time_ms"].between(1300, 1700).sum() / 48 / 0.4, rel=0.01)


def test_an_old_folder_is_asked_for_what_it_lacks():
    with pytest.raises(InputError, match="silent cells"):
        analysis.rates(OLD_RUN, 0, 500)
    assert analysis.cv(OLD_RUN)["spikes"].item() == len(load(OLD_RUN).spikes["autapse"])


def test_an_old_task_has_the_sizes_that_its_run_json_kept():
    conditions = {"populations": {"E": 8, "I": 2}, "duration_ms": 10}
    plain = {name: pd.DataFrame(table) for name, table in task().spikes.items()}
    folder = replace(load(OLD_RUN), tables=task().tables, spikes=plain, conditions=conditions).save("old")
    with h5py.File(folder / "spikes.h5") as file:
        assert list(file["spikes/erase_70_trial1_I"].attrs) == ["sorting"]
    read = analysis.read_spikes(folder, "erase_*_I")
    assert (len(read.cells), read.duration_ms, list(read.trials["repeat"])) == (2, 10, [0, 1])


@pytest.mark.parametrize(
    ("asked", "population", "trials"),
    [
        (None, "E", 4),
        ("I", "I", 4),
        ("control_*", "E", 2),
        ("control_*_I", "I", 2),
        ("erase_70_trial1_I", "I", 1),
    ],
)
def test_one_population_of_a_task_is_read(asked, population, trials):
    read = analysis.read_spikes(task(), asked)
    assert (read.population, len(read.trials), len(read.table)) == (population, trials, trials)
    assert all(
        name.startswith(condition) for name, condition in read.trials[["spikes", "condition"]].to_numpy()
    )


def test_the_populations_of_a_run_are_never_merged():
    with pytest.raises(InputError, match="populations E, I"):
        analysis.read_spikes(Data({}, task().spikes), "control_*")
    whole = Data({}, {"all": fired([0, 8, 9, 9], {"E": 8, "I": 2})})
    with pytest.raises(InputError, match="populations E, I"):
        analysis.read_spikes(whole)
    assert analysis.read_spikes(whole, "I").counts(0, 10).ravel().tolist() == [1, 2]
    with pytest.raises(InputError, match="several sets"):
        analysis.read_spikes(Data({}, {"pfc": fired([0], {"E": 2}), "ppc": fired([1], {"E": 2})}))


def test_a_column_that_counts_spikes_does_not_name_them():
    steps = Data({"steps": pd.DataFrame({"spikes": [2]})}, {"step1": fired([0, 0], {"cell": 1})})
    assert len(analysis.read_spikes(steps).table) == 2


@pytest.mark.parametrize(("numbers", "named"), [((0, 0), [1, 0]), ((7, 3), [3, 7])])
def test_labels_go_to_the_recordings_that_they_name(numbers, named):
    cell = Circuit(Population("E", Interneuron(), 1))
    runs = simulate(
        [cell.in_trial(k) + Drive("E", Current(na)) for k, na in zip(numbers, (0, 1), strict=True)], 50
    )
    read = analysis.read_spikes(runs, trials={"trial": named, "current_na": [1, 0]})
    assert list(analysis.tuning_curves(read, 0, 50, by="current_na")["silent"]) == [True, False]
    with pytest.raises(InputError, match="lacks trial"):
        analysis.read_spikes(runs, trials={"trial": [1, 2], "current_na": [1, 0]})


def saved(spikes, /, **main):
    return replace(load(OLD_RUN), tables={"main": pd.DataFrame(main or {"x": [1]})}, spikes=spikes).save(
        "run"
    )


@pytest.mark.parametrize("has_origin", [False, True])
@pytest.mark.parametrize("index", [[], ["trial"]])
def test_the_columns_of_a_protocols_spikes_keep_trials_and_populations_apart(has_origin, index):
    table = pd.DataFrame(
        {"trial": [3, 3, 5, 5], "cell": [0, 1, 0, 0], "time_ms": [4.0, 3, 2, 1], "population": list("EIEE")}
    ).assign(correct=[True, True, False, False], drug=[None, None, "é", "é"])
    table = table.set_index(index) if index else table
    spikes = {"all": SpikeTable.of(table, SpikeOrigin({"E": 1, "I": 1}, 10)) if has_origin else table}
    for source in (Data({}, spikes), saved(spikes), "run/spikes.h5"):
        with pytest.raises(InputError, match=r"populations [EI], [EI]"):
            analysis.read_spikes(source)
        read = analysis.read_spikes(source, "E", cells=1, duration_ms=10)
        assert read.table.to_numpy().tolist() == [[3, 0, 4], [5, 0, 1], [5, 0, 2]]
        assert (list(read.trials["correct"]), list(read.trials["drug"].isna())) == ([True, False],) * 2


def test_the_trials_of_several_sets_get_their_own_rows_of_the_main_table():
    table = pd.DataFrame({"trial": [0, 1, 1], "cell": 0, "time_ms": [1.0, 2, 3]})
    run = saved(
        {"a": table, "b": table}, spikes=list("bbaaa"), trial=[1, 0, 0, 1, 2], cue_deg=[1, 2, 3, 4, 5]
    )
    assert analysis.cv(run).groupby("cue_deg")["spikes"].sum().to_dict() == {1: 2, 2: 1, 3: 1, 4: 2, 5: 0}


@pytest.mark.parametrize(("column", "cause"), [("population", "count the cells on"), ("session", "merged")])
def test_a_column_that_the_origin_cannot_explain_is_refused(column, cause):
    table = pd.DataFrame({"cell": 0, "time_ms": [1.0, 2], column: ["E", "I"]})
    with pytest.raises(InputError, match=cause):
        analysis.read_spikes(saved({"all": SpikeTable.of(table, SpikeOrigin({"E": 1}, 10))}))


@pytest.mark.parametrize("wrong", [{"cells": 72}, {"cells": [0, 1]}, {"duration_ms": 20}, {"start_ms": -5}])
def test_an_argument_may_not_contradict_the_source(wrong):
    table = fired([0], {"E": 4})
    for source in (table, saved({"E": table}), analysis.read_spikes(table)):
        assert len(analysis.read_spikes(source, cells=4, start_ms=0, duration_ms=10).cells) == 4
        with pytest.raises(InputError, match="known to be"):
            analysis.read_spikes(source, **wrong)
    unknown = analysis.read_spikes(pd.DataFrame(table))
    assert analysis.read_spikes(unknown, cells=2, start_ms=-5, duration_ms=20).end_ms == 15


def test_rows_that_name_one_set_give_only_the_labels_on_which_they_agree():
    main = pd.DataFrame({"spikes": "a", "cue_deg": [0, 90], "rate_hz": [1, 2], "drug": "x", "dose": 1})
    trials = analysis.read_spikes(
        Data({"main": main}, {"a": fired([0], {"E": 1}, cue_deg=90, dose=2)})
    ).trials
    assert trials.drop(columns=["trial", "spikes", "repeat"]).to_dict("records") == [
        {"cue_deg": 90, "dose": 2, "drug": "x"}
    ]


def test_a_sweep_points_to_its_runs():
    sweep = replace(load(OLD_RUN), protocol="sweep", tables={"sweep": pd.DataFrame({"point": ["point2"]})})
    with pytest.raises(InputError, match="runs/point2"):
        analysis.read_spikes(sweep)
