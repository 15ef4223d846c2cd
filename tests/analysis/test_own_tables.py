from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dendmem import InputError, analysis

TABLE = pd.DataFrame({"trial": [0, 0, 0, 2], "cell": [1, 1, 3, 1], "time_ms": [0.0, 20.5, 99.5, 60.25]})
LABELS = {"trial": [0, 1, 2], "cue_deg": [0.0, 45.0, 90.0], "name": ["a", "b", "=c"]}


def spikes():
    return analysis.read_spikes(TABLE, cells=5, duration_ms=100, trials=LABELS)


@given(
    st.lists(
        st.tuples(st.integers(0, 3), st.integers(0, 2000), st.integers(-4000, 10**6)), min_size=1, unique=True
    ),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n"]),
    st.booleans(),
)
def test_a_table_reads_the_same_however_it_was_saved(rows, marks, encoding, newline, index):
    table = pd.DataFrame(rows, columns=["trial", "cell", "time_ms"]).assign(
        time_ms=lambda rows: rows["time_ms"] / 4
    )
    saved = table.assign(area="PFC")[["time_ms", "area", "cell", "trial"]].rename(columns=str.title)
    saved.to_csv(
        "own.csv", sep=marks[0], decimal=marks[1], encoding=encoding, lineterminator=newline, index=index
    )
    pd.testing.assert_frame_equal(analysis.read_spikes("own.csv").table, analysis.read_spikes(table).table)


def test_a_workbook_in_seconds_reads_as_the_table():
    TABLE.assign(time_s=TABLE["time_ms"] / 1000).drop(columns="time_ms").to_excel("own.xlsx")
    pd.testing.assert_frame_equal(analysis.read_spikes("own.xlsx").table, spikes().table)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("a,b\n1,2\n", {}, "needs the columns"),
        ("1,2\ncell,time_ms\n1,3\n", {}, "above its headings"),
        ("unit,t\n1,2\n", {}, "Give time_unit"),
        ("cell,time_ms\n1,2\n", {"time_unit": "s"}, "Correct the heading"),
        ("neuron,unit,time_ms\n1,2,3\n", {}, "two columns for the cell"),
        ("cell\ttime_ms\n0\t12,350\n1\t7\n", {}, 'decimal="comma"'),
        ("cell,time_ms\n1,12,350\n2,14,125\n", {}, "3 values in line 2"),
        ('cell,time_ms,note\n1,2,"open\n1,3,\n', {}, "quotes"),
        ("cell,time_ms\n1,2\ncell,time_ms\n1,3\n", {}, "would be merged"),
        ("session,trial,cell,time_ms\na,0,1,2\nb,0,1,3\n", {}, "'session'"),
        ("channel,unit,time_ms\n1,1,2\n2,1,3\n", {}, "'channel'"),
        ("population,cell,time_ms\nE,1,2\nI,1,3\n", {}, "populations E, I"),
        ("cell,time_ms\n1,2\n", {"population": "E"}, "names no populations"),
        ("trial,cell,time_ms\n0,1,2\n1,1,1002\n", {"duration_ms": 1000}, "each trial's start"),
        ("cell,time_ms\n1,-2\n", {"duration_ms": 1000}, "start_ms"),
        ("cell,time_ms\n1,2\n", {"trials": {"trial": [0, 1]}}, "names trial 1"),
        ("cell,time_ms\n1,2\n1,\n", {}, "line 3"),
        ("cell,time_ms\n1,2\n1,NaN\n", {}, "line 3"),
        ("cell,time_ms\n1.5,2\n", {}, "whole number"),
        ("cell,time_ms\n1,2\n1,2\n", {}, "same time"),
        ("cell,time_ms,cell\n1,2,3\n", {}, "two columns"),
        ("cell,time_ms\n", {}, "no spike"),
        ("cell,time_ms\n3,2\n", {"cells": 3}, "count from 1"),
        ("cell,time_ms\n1,2\n", {"trials": {"cue_deg": [1, 2]}}, "2 rows for 1 trials"),
        ("cell,time_ms\n1,2\n", {"angles_deg": [1, 2]}, "one for each cell"),
    ],
)
def test_a_bad_table_is_refused(text, options, cause):
    Path("own.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        analysis.read_spikes("own.csv", **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Neuron,Time (ms)\n1,12.35\n3,140\n", {}),
        ("cell_id;spikeTime [s]\n1;0,01235\n3;0,14\n", {}),
        ("Unit No.\tTime in µs\n1\t12350\n3\t140000\n", {}),
        ("unit,spike_times\n1,0.01235\n3,0.14\n", {"time_unit": "s"}),
        ("cell  Time (ms)\n   1  12.35\n   3  140\n", {}),
        (
            "# NEST version: 3.8\nsender\ttime_ms\n1\t12.350\n3\t140.000\n",
            {},
        ),
        ("timestamps population node_ids\n12.35 v1 1\n20 lgn 1\n140 v1 3\n", {"population": "v1"}),
        ("# cell,time_ms\n1.0e+00 1.235e+01\n3.0e+00 1.4e+02\n", {}),
        ("Spike times of each cell\n2 mice, 2024\ncell,time_ms\n1,12.35\n3,140\n", {}),
        ('cell,time_ms,note\n1,12.35,\n3,140,"PFC; left,\nperhaps"\n', {}),
        ("cell,time_ms,area\n1,12.35\n3,140,PFC; left\n", {}),
        ('"cell" "time_ms"\n"1" 1 12.35\n"2" 3 140\n', {}),
        ("cell\ttime_ms\n1\t12,350\n3\t140,000\n", {"decimal": "comma"}),
    ],
)
def test_the_usual_forms_of_a_file_are_read(text, options):
    Path("own.txt").write_text(text, encoding="utf-8")
    np.testing.assert_allclose(analysis.read_spikes("own.txt", **options).table, [[0, 1, 12.35], [0, 3, 140]])


@pytest.mark.parametrize(
    "table",
    [
        TABLE.rename(columns={"trial": "trial_id"}),
        TABLE.rename(columns={"trial": "Trial No"}),
        TABLE.rename(columns={"trial": "sweep"}),
        TABLE.set_index(["trial", "cell"]),
        TABLE.astype(str),
        TABLE.convert_dtypes(),
        TABLE.assign(time_ms=pd.to_timedelta(TABLE["time_ms"], unit="ms")),
        {"trial": TABLE["trial"], "senders": TABLE["cell"], "times": TABLE["time_ms"]},
    ],
)
def test_the_usual_forms_of_a_dataframe_are_read(table):
    pd.testing.assert_frame_equal(analysis.read_spikes(table).table, TABLE)


def test_text_in_a_workbook_may_have_a_space_between_its_thousands():
    pd.DataFrame({"cell": [0], "time_ms": ["1\xa0250,125"]}).to_excel("own.xlsx")
    assert analysis.read_spikes("own.xlsx").table["time_ms"].item() == 1250.125


def test_a_date_is_no_spike_time():
    with pytest.raises(InputError, match="from the start of the trial"):
        analysis.read_spikes(TABLE.assign(time_ms=pd.Timestamp("2020-01-02")))


def test_a_column_with_one_value_a_trial_is_its_label():
    TABLE.assign(amplitude_uv=[1, 2, 3, 4], **{"Cue (°)": [None, None, None, 45]}).to_csv("own.csv")
    expected = pd.DataFrame({"trial": [0, 2], "cue_deg": [np.nan, 45]})
    pd.testing.assert_frame_equal(analysis.read_spikes("own.csv").trials, expected)


def test_a_trial_in_which_only_another_population_fired_counts():
    read = analysis.read_spikes(TABLE.assign(population=list("EIEI")), "E")
    assert (read.population, list(read.table["time_ms"]), list(read.trials["trial"])) == (
        "E",
        [0, 99.5],
        [0, 2],
    )


def test_every_sheet_of_spikes_is_read_unless_they_would_be_merged():
    with pd.ExcelWriter("trials.xlsx") as book:
        pd.DataFrame(LABELS).to_excel(book, sheet_name="labels")
        for trial, rows in TABLE.groupby("trial"):
            rows.to_excel(book, sheet_name=f"trial {trial}", index=False)
    pd.testing.assert_frame_equal(analysis.read_spikes("trials.xlsx").table, TABLE)
    with pd.ExcelWriter("mice.xlsx") as book:
        TABLE.to_excel(book, sheet_name="first")
        TABLE.assign(cell=TABLE["cell"] + 1).to_excel(book, sheet_name="second")
    with pytest.raises(InputError, match="`sheet`"):
        analysis.read_spikes("mice.xlsx")
    assert list(analysis.read_spikes("mice.xlsx", sheet="second").cells) == [2, 4]


@given(st.permutations(range(3)), st.sampled_from(["trial", "Trial ID"]), st.booleans())
def test_labels_go_to_the_trial_that_they_name(order, heading, is_index):
    labels = pd.DataFrame(LABELS).iloc[order].rename(columns={"trial": heading})
    read = analysis.read_spikes(TABLE, trials=labels.set_index(heading) if is_index else labels)
    assert analysis.cv(read).groupby("cue_deg")["spikes"].sum().to_dict() == {0: 3, 45: 0, 90: 1}


@given(
    st.lists(st.sampled_from(["blank", "#1", "#ff0000", "#"]), min_size=1, max_size=4),
    st.sampled_from(",;\t"),
)
def test_a_label_may_start_as_a_comment_does(labels, mark):
    table = pd.DataFrame({"stim": labels, "trial": range(len(labels)), "cell": 0, "time_ms": 5.5})
    comments = f"#checked on day 2\n# {mark.join(['old', '9', '0', '1'])}\n"
    Path("own.csv").write_text(table.to_csv(index=False, sep=mark) + comments)
    assert list(analysis.read_spikes("own.csv").trials["stim"]) == labels


def test_a_row_that_is_commented_out_is_noted(caplog):
    Path("own.csv").write_text("cell,time_ms\n1,2\n#1,3\n")
    assert list(analysis.read_spikes("own.csv").table["time_ms"]) == [2]
    assert "line 3" in caplog.text


def test_two_columns_of_times_must_agree():
    both = TABLE.rename(columns={"time_ms": "t_ms"}).assign(time_s=TABLE["time_ms"] / 1000)
    pd.testing.assert_frame_equal(analysis.read_spikes(both).table, TABLE)
    with pytest.raises(InputError, match="two columns for the time"):
        analysis.read_spikes(both.assign(time_s=both["time_s"] + both["trial"]))


def test_angles_go_to_the_cells_that_they_name():
    angles = {3: 240, 1: 120}
    for named in (angles, pd.Series(angles).rename_axis("neuron")):
        assert list(analysis.read_spikes(TABLE, angles_deg=named).angles_deg) == [120, 240]
    for unclear, cause in ((pd.Series(angles), "either might"), ({1: 0, 2: 90}, "names the cells")):
        with pytest.raises(InputError, match=cause):
            analysis.read_spikes(TABLE, angles_deg=unclear)


@pytest.mark.parametrize("other", ["FALSE", ""])
def test_true_and_false_in_a_file_are_no_text(other):
    Path("own.csv").write_text(f"trial,cell,time_ms,correct\n0,0,1,{other}\n1,0,1,True\n")
    assert list(analysis.read_spikes("own.csv").where(correct=True).trials["trial"]) == [1]


def test_where_refuses_a_value_that_no_trial_has():
    assert len(spikes().where(name={"a", "b"}, cue_deg=[0, 90]).trials) == 1
    with pytest.raises(InputError, match="name='B'"):
        spikes().where(name=["a", "B"])
