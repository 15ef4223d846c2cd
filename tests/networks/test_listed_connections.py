"""Projections from tables, and a delay for each connection."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from circuits import assert_same, run
from hypothesis import given, settings
from hypothesis import strategies as st

from dendmem import InputError
from dendmem.cells import CHAPTER_2, Interneuron, Receptor
from dendmem.networks import (
    AllToAll,
    Circuit,
    Current,
    Drive,
    Population,
    Probability,
    Projection,
    Record,
    load_circuit,
)

COUNTER = Receptor(decay_ms=1e9)
CELLS = [Population("S", Interneuron(), 3), Population("E", CHAPTER_2.resized(2).lumped(), 4)]
KICKS = [Drive("S", Current(20, 1 + 10 * k, 1.3 + 10 * k), cells=k) for k in range(3)]
ROW = st.tuples(
    st.integers(0, 2), st.integers(0, 3), st.integers(0, 1), st.integers(0, 9), st.integers(1, 40)
)
TABLE = pd.DataFrame({"source": [0, 2], "target": [3, 1], "weight_ns": [1.5, 0.25], "delay_ms": [1, 2.5]})


def assert_arrives_as_listed(projection, table, engine="arrays"):
    record = Record("AMPA.g", "E", target="sites", every_ms=0.25)
    recording = run(*CELLS, *KICKS, projection, record, ms=40, dt=0.25, engine=engine)
    found = recording.traces["AMPA.g"]
    fired_ms = recording["S"].spikes.set_index("cell")["time_ms"]
    expected = np.zeros(found.shape)
    for row in table.itertuples():
        expected[found.index > fired_ms[row.source] + row.delay_ms, 2 * row.target + row.site] += (
            row.weight_ns
        )
    np.testing.assert_allclose(found, expected, atol=1e-8)


@settings(max_examples=25)
@given(st.lists(ROW, min_size=1, max_size=15), st.sampled_from(["arrays", "neuron"]))
def test_each_row_arrives_at_its_place_with_its_weight_and_delay(rows, engine):
    table = pd.DataFrame(rows, columns=["source", "target", "site", "weight_ns", "delay_ms"])
    table = table.assign(weight_ns=table["weight_ns"] / 1e4, delay_ms=table["delay_ms"] / 2)
    projection = Projection.from_table(table, "S", "E", COUNTER)
    assert_arrives_as_listed(projection, table, engine)
    listed = Circuit(CELLS, projection).connections()[list(table)].astype(float)
    assert sorted(listed.to_numpy().tolist()) == sorted(table.to_numpy().tolist())


def test_a_matrix_of_delays_and_its_saved_table_give_one_run():
    delays_ms = np.arange(1, 13).reshape(4, 3) / 2
    drawn = Projection("S", "E", Probability(0.7), COUNTER, [1e-4, 3e-4], target="sites", delay_ms=delays_ms)
    others = [*CELLS, *KICKS, Projection("E", "S", AllToAll(), "GABA-A", 1)]
    table = Circuit(others, drawn).connections().query("projection == 'S->E'")
    assert table["delay_ms"].tolist() == delays_ms[table["target"], table["source"]].tolist()
    assert_arrives_as_listed(drawn, table)
    options = {"ms": 40, "windows_ms": [(30, 40)]}
    first = run(*others, drawn, **options)
    listed = run(
        *others, Projection.from_table(first.save("drawn") / "connections.csv", "S", "E", COUNTER), **options
    )
    np.testing.assert_allclose(listed.mean_mv, first.mean_mv, atol=1e-9)
    assert_same(listed, run(*load_circuit(listed.save("listed")).parts, **options))


@given(st.lists(ROW, min_size=1, max_size=15, unique_by=lambda row: row[:3]), st.randoms())
def test_the_rows_of_several_receptors_may_come_in_any_order(rows, random):
    ampa = pd.DataFrame(rows, columns=["source", "target", "site", "delay_ms", "weight_ns"])
    ampa = ampa.assign(receptor="AMPA", delay_ms=ampa["delay_ms"] + 1)
    table = pd.concat([ampa, ampa.assign(receptor="NMDA", weight_ns=3 * ampa["weight_ns"])])
    shuffled = table.iloc[random.sample(range(len(table)), len(table))]
    found = Circuit(CELLS, Projection.from_table(shuffled, "S", "E", ["AMPA", "NMDA"])).connections()
    index = ["receptor", "source", "target", "site"]
    found, table = (one[list(table)].sort_values(index).drop(columns="receptor") for one in (found, table))
    np.testing.assert_allclose(found.astype(float), table)


def test_connections_to_a_region_land_on_its_sections():
    projection = Projection.from_table(TABLE.assign(place="basal"), "S", "E", COUNTER)
    cells = [CELLS[0], replace(CELLS[1], cell=CHAPTER_2.updated({"g_ampa": 0}))]
    last_ns = (
        run(*cells, *KICKS, projection, Record("S->E.g", "E", target="basal"), ms=40)
        .traces["S->E.g"]
        .iloc[-1]
    )
    assert last_ns.to_numpy().reshape(4, 10).sum(axis=1) == pytest.approx([0, 0.25, 0, 1.5])


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffsource,target,weight_ns,delay_ms\r\n0,3,1.5,1\r\n2,1,0.25,2.5\r\n",
        "My connections\n\nSource;Target;Weight_nS;delay_ms\n0;3;1,5;1\n2;1;0,25;2,5\n",
        "\tsource\ttarget\tsite\tweight_ns\tdelay_ms\n0\t0.0\t3.0\t\t1.5\t1\n1\t2.0\t1.0\t\t2.5e-1\t2.5\n",
    ],
)
def test_a_file_as_people_save_it_reads_as_the_table(text):
    Path("mine.csv").write_text(text, encoding="utf-8")
    found, expected = (Projection.from_table(table, "S", "E", "AMPA") for table in ("mine.csv", TABLE))
    assert Circuit(CELLS, found).connections().equals(Circuit(CELLS, expected).connections())


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"source": [0, 3]}, "has the source 3, but that population has 3 cells"),
        ({"target": [4, 0]}, "has the target 4"),
        ({"target": [-1, 0]}, "the target -1 in row 0. Give a whole number"),
        ({"source": [0, 0.5]}, "the source 0.5 in row 1"),
        ({"site": [0, 2]}, "has the site 2 of cell 1, which has 2"),
        ({"site": [0, None]}, "connections to sites and to soma"),
        ({"section": [0, 1]}, "has sections, which count within a region"),
        ({"section": [0, 1], "site": [0, 1]}, "has sections, which count within a region"),
        ({"weight_ns": [1, None]}, "the weight_ns nan in row 1"),
        ({"weight_ns": [1, "1O"]}, "the weight_ns '1O'"),
        ({"delay_ms": [1, 0]}, "a delay of 0 ms"),
        ({"Site index": 0}, "has the column site index. Name it site"),
        ({"receptor": ["AMPA", "ampa"]}, "Spell them alike"),
        ({"receptor": "NMDA"}, "no connections whose receptor is 'AMPA', but only: NMDA"),
        ({"source_population": "E"}, "whose source_population is 'S'"),
    ],
)
def test_a_faulty_table_is_refused_before_the_run(columns, words):
    with pytest.raises(InputError, match=words):
        run(*CELLS, Projection.from_table(TABLE.assign(**columns), "S", "E", "AMPA"), ms=1e6)


def test_a_matrix_needs_a_delay_for_each_connected_pair():
    for delays_ms, words in (np.eye(4, 3), "which are connected, is 0"), (np.ones((3, 4)), r"shape \(3, 4\)"):
        with pytest.raises(InputError, match=words):
            run(*CELLS, Projection("S", "E", AllToAll(), "AMPA", 1, delay_ms=delays_ms))


@pytest.mark.parametrize("columns", [{"site": [0, 1]}, {"place": "dendrites", "section": [0, 1]}])
def test_a_tables_sites_or_sections_cannot_be_moved_to_another_target(columns):
    projection = Projection.from_table(TABLE.assign(**columns), "S", "E", "AMPA")
    with pytest.raises(InputError, match="Change the table"):
        run(*CELLS, replace(projection, target="basal"))
