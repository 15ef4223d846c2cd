from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from PIL import Image

from dendmem import InputError
from dendmem.io.patterns import pattern_and_notes, scaled
from dendmem.io.tables import read_table

GRID = np.array([[1.5, 2, 0], [4, -5.25, 600]])


def read_pattern(path, decimal="auto", columns=()):
    return pattern_and_notes(path, decimal, columns)[0]


def read(text, **options):
    Path("pattern.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_pattern(Path("pattern.csv"), **options)


@given(
    grid=arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=5), elements=st.floats(-1e6, 1e6)),
    marks=st.sampled_from(
        [(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", "."), (", ", ".")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from([[], ["Mesures de l'été, 2024"], ["# comment", ""]]),
    header=st.booleans(),
)
def test_a_table_reads_the_same_however_it_is_saved(grid, marks, encoding, line_end, title, header):
    grid = np.vstack([grid, np.full(grid.shape[1], 2e6 + 0.5)])
    delimiter, decimal = marks
    rows = [delimiter.join(repr(value).replace(".", decimal) for value in row) for row in grid.tolist()]
    one_column_of_commas = grid.shape[1] == 1 and decimal == ","
    names = [delimiter.join(f"x{k}" for k in range(grid.shape[1]))] if header or one_column_of_commas else []
    text = line_end.join([*title, *names, *rows, ""])
    np.testing.assert_array_equal(read(text.encode(encoding)), grid.squeeze())


@pytest.mark.parametrize(
    "text",
    [
        pd.DataFrame(GRID).to_csv(),
        pd.DataFrame(GRID, index=["top", "bottom"], columns=["a", "b", "c"]).to_csv(),
        'sep=,\n"1,5","2","0",\n,,,\n"4","-5,25","600",\n',
        "cell,a,b,c\n0,1.5,2,0\n1,4,\u22125.25,6E2",
        ";;;\n;1,5;2;0\n;4;-5,25;600\n",
    ],
)
def test_labels_quotes_and_margins_are_not_data(text):
    np.testing.assert_array_equal(read(text), GRID)


def test_a_comma_that_could_mean_two_things_needs_the_option():
    with pytest.raises(InputError, match="--decimal"):
        read("1,5\n2,25\n")
    assert read("1,5\n2,25\n", decimal="comma").tolist() == [1.5, 2.25]
    assert read("1,5\n2,25\n", decimal="point").tolist() == [[1, 5], [2, 25]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("rate\n", "no numbers"),
        ("1,2,3\n4,5\n", "ragged: line 2"),
        ("1,7,3\n4,,6\n", "line 2 has a gap"),
        ("nan\n1\n2\n", "line 1 has 'nan'"),
        ("1\n#DIV/0!\n2\n", "line 2"),
        ("1,abc,3\n4,5,6\n", "line 1 has 'abc'"),
        ("1\n2\nthree\n4\n", "line 3"),
        ("1e999\n1\n", "infinity"),
        ("1.5;2,5\n3;4\n", "commas and points"),
        ("7\n7\n", "Every value"),
        (b"PK\x03\x04\x00\x00\x08\x01abcdefghijkl", "not a text file"),
    ],
)
def test_a_faulty_table_is_refused_with_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_numpy_files_hold_numbers_and_never_pickles():
    np.save("a.npy", GRID)
    np.testing.assert_array_equal(read_pattern(Path("a.npy")), GRID)
    np.save("b.npy", np.array([{}, 1], dtype=object))
    with pytest.raises(InputError, match="not an array of numbers"):
        read_pattern(Path("b.npy"))


@pytest.mark.parametrize("mode", ["L", "RGB", "RGBA", "P", "I;16", "alpha"])
def test_pictures_of_any_kind_give_their_brightness(mode):
    grey = np.array([[0, 51, 102], [153, 204, 255]], dtype=np.uint8)
    if mode == "I;16":
        picture = Image.fromarray(grey.astype(np.uint16) * 257)
    elif mode == "alpha":
        picture = Image.fromarray(np.dstack([np.full_like(grey, 255), grey]))
    else:
        picture = Image.fromarray(grey).convert(mode)
    picture.save("picture.PNG")
    np.testing.assert_allclose(scaled(read_pattern(Path("picture.PNG")), 255), grey, atol=0.01)


def test_a_damaged_picture_is_refused():
    Path("picture.png").write_text("not a picture")
    with pytest.raises(InputError, match="damaged"):
        read_pattern(Path("picture.png"))


def test_a_huge_picture_is_refused_before_it_is_decoded():
    Image.new("1", (5000, 5000)).save("huge.png")
    with pytest.raises(InputError, match="Scale it down"):
        read_pattern(Path("huge.png"))


@pytest.mark.parametrize("labels", [("#1", "#2", "#3"), ("blank", "#ff0000", "grey"), ("#1", "blank", "#2")])
def test_a_rows_label_may_start_as_a_comment_does(labels):
    rows = [f"{label},{value},7" for label, value in zip(labels, (50, 20, 30), strict=True)]
    Path("rates.csv").write_text("\n".join(["#by hand", "name,left,right", *rows, "# old,1,2"]))
    assert read_table(Path("rates.csv"), 1).tolist() == [[50, 7], [20, 7], [30, 7]]
    Path("rates.csv").write_text("50,7\n#20,7\n30,8.5\n9.5,1\n")
    assert read_table(Path("rates.csv"), 1)[:, 0].tolist() == [50, 30, 9.5]
