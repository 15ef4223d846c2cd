"""Tables that have been through pandas, R or a spreadsheet."""

import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from commands import dendmem
from hypothesis import given
from hypothesis import strategies as st

from dendmem import InputError
from dendmem.io.tables import read_table
from dendmem.networks import Matrix

VALUES = [1500, 20, 730, 2100, 5, 90]


def read(text, **options):
    Path("table.csv").write_text(text)
    return read_table(Path("table.csv"), 1, **options).squeeze().tolist()


def lines(header, form):
    return "\n".join([header, *(form.format(k=k, n=k + 1, v=v) for k, v in enumerate(VALUES))])


@given(st.integers(0, 2**32 - 1), st.integers(1, 4), st.integers(1, 3), st.booleans())
def test_a_table_that_pandas_reads_and_saves_again_stays_the_same(seed, columns, times, named):
    grid = np.random.default_rng(seed).uniform(0, 2000, (9, columns)).round(2)
    text = pd.DataFrame(grid, columns=list("abcd")[:columns] if named else None).to_csv()
    for _ in range(times - 1):
        text = pd.read_csv(io.StringIO(text)).to_csv()
    assert read(text) == grid.squeeze().tolist()


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("gid,rate", "4{k},{v}"),
        ("rate,Cell ID", "{v},{n}"),
        ('"","X","x"', '"{n}",{n},{v}'),
        ('"x"', '"{n}",{v}'),
        ("0", "{v}.0"),
        ("rate", '"{v:,}"'),
        ("rate", "{v:,}"),
        ("6 cells of the first mouse\nrate", "{v}"),
    ],
)
def test_indices_headers_and_thousands_are_not_values(header, form):
    assert read(lines(header, form)) == VALUES


def test_a_column_that_may_be_an_index_needs_the_option():
    text = lines("trial,rate", "{n},{v}")
    with pytest.raises(InputError, match=r"may be an index.*--column 'rate'"):
        read(text)
    assert read(text, columns=["Rate"]) == read(text, columns=["2"]) == VALUES
    assert np.shape(read(text, columns=["all"])) == (6, 2)
    with pytest.raises(InputError, match="no column 'hz'"):
        read(text, columns=["hz"])


@pytest.mark.parametrize("slip", ["15OO", "l500", "1500x", "about 1500", "~1500", '""'])
def test_a_mistyped_first_value_is_no_header(slip):
    with pytest.raises(InputError, match="line 1 has"):
        read(lines(slip, "{v}"))


def test_a_skipped_line_that_could_be_a_value_is_named():
    assert read("mouse 12\n3\n8\n\n5\n", notes=(notes := [])) == [3, 8, 5]
    assert "Line 1, 'mouse 12'" in notes[0] and "the first being 4" in notes[1]


def test_a_workbook_is_read_and_the_run_says_what_it_found(capfd):
    pd.DataFrame({"rate": VALUES}).to_excel("rates.xlsx")
    assert dendmem("run", "rate-pattern", "--input", "rates.xlsx", "--out", "run") == 0
    assert "6 values, from 5 to 2100" in capfd.readouterr().err


def test_a_formula_without_a_stored_value_is_no_gap():
    book = openpyxl.Workbook()
    for row in [3], [9], ["=A1+A2"]:
        book.active.append(row)
    book.save("sum.xlsx")
    with pytest.raises(InputError, match=r"line 3.*Open the workbook"):
        read_table(Path("sum.xlsx"), 1)


def test_a_workbook_is_refused_by_its_unpacked_size():
    with zipfile.ZipFile("big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 5_000_000)
    with pytest.raises(InputError, match="unpacks to 5 MB; the limit is 1 MB"):
        read_table(Path("big.xlsx"), 1)


@pytest.mark.parametrize("index", [True, False])
def test_a_connection_matrix_from_pandas(index):
    weights = np.array([[0, 1.0, 0], [2, 0, 0.5], [0, 0, 1]])
    pd.DataFrame(weights).to_csv("weights.csv", index=index)
    np.testing.assert_array_equal(Matrix.read("weights.csv").factors.toarray(), weights)


@pytest.mark.parametrize("name", ["large.csv", "large.xlsx"])
def test_a_table_far_past_its_users_limit_is_refused_unless_a_column_is_picked(name):
    table = pd.DataFrame(np.arange(300).reshape(5, 60), columns=[f"c{k}" for k in range(60)])
    (table.to_csv if name.endswith("csv") else table.to_excel)(name, index=False)
    with pytest.raises(InputError, match="far more values than the limit of 10"):
        read_table(Path(name), 1, most_values=10)
    assert read_table(Path(name), 1, columns=["c7"], most_values=10).size == 5
