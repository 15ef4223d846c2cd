"""Opening a sweep's folder. The example was saved by a release whose table did not name the points."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from commands import ROOT, dendmem

from dendmem import InputError, load

OLD_SWEEP = ROOT / "tests/data/sweep_format_1"


def test_an_old_sweep_has_its_saved_table_and_each_row_its_point():
    sweep = load(OLD_SWEEP)
    saved = pd.read_csv(OLD_SWEEP / "sweep.csv")
    pd.testing.assert_frame_equal(sweep.table.drop(columns="point"), saved, check_dtype=False)
    for row in sweep.table.itertuples():
        assert load(OLD_SWEEP / "runs" / row.point).parameters == {"gain": row.gain, "kind": row.kind}
    assert sweep.tables["failures"].to_numpy().tolist() == [[2, "high", "This corner runs away.", "point1"]]
    assert sweep.parameters == {"gain": [2, 0.5], "kind": ["low", "high"]}
    assert sweep.figure_png == (OLD_SWEEP / "figure.png").read_bytes()


def test_the_figure_of_a_sweep_needs_no_file_of_its_protocol():
    assert dendmem("figure", OLD_SWEEP, "--out", "sweep.svg") == 0
    assert all(text in Path("sweep.svg").read_text() for text in ("Mean of memory_hz", "kind high"))


def test_an_unfinished_sweep_opens_with_the_points_that_it_has():
    shutil.copytree(OLD_SWEEP, "sweep", ignore=shutil.ignore_patterns("point3", "sweep.csv", "failures.csv"))
    sweep = load("sweep")
    assert set(sweep.table["point"]) == {"point0", "point2"}
    assert sweep.notes == ("Only 2 of 4 points finished.",)
    assert sweep.figure_png != (OLD_SWEEP / "figure.png").read_bytes()

    shutil.rmtree("sweep/runs")
    with pytest.raises(InputError, match="no finished point"):
        load("sweep")
    Path("sweep/sweep.json").write_text("[]")
    with pytest.raises(InputError, match="damaged"):
        load("sweep")
