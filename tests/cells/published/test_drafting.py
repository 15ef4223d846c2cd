import tomllib
from pathlib import Path

import pytest
from commands import dendmem
from hypothesis import given
from hypothesis import strategies as st

from dendmem import InputError
from dendmem.cells.published.drafting.draft import draft_model_file
from dendmem.cells.published.model_file import read_model_file

CELL = "create soma, dend\nconnect dend(0), soma(1)\nforall insert hh\n"
FILLED = """begintemplate Pyr
create soma[1]
proc init() { localobj reader
    reader = new Import3d_GUI($s1, $s2)
    check_parameter("celsius", 34, celsius)
    forall insert hh
}
endtemplate Pyr
"""
EMPTY = """begintemplate Pyr
create soma[1]
proc init() {}
proc unused() { forall insert pas }
proc channels() { forall insert hh }
endtemplate Pyr
"""
DOWNLOADS = {
    "a figure's script": (
        {
            "mosinit.hoc": '//moddir b\nload_file("sub/figure.hoc")',
            "sub/figure.hoc": 'xopen("cell.hoc")\n/* celsius = 1 */ celsius = 30\nrun()',
            "sub/cell.hoc": CELL,
            "a/one.mod": "",
            "a/two.mod": "",
            "b/one.mod": "",
        },
        {"mechanisms": "m/b", "hoc": ["m/mosinit.hoc"], "folder": "m", "stop_at_run": True},
    ),
    "buttons behind buttons": (
        {
            "mosinit.hoc": 'xbutton("Figure", "load_file(\\"demo.hoc\\")")',
            "demo.hoc": 'proc make() { print "}"  xopen("cell.hoc") }\n'
            'xbutton("Go", "run()")\nxbutton("A", "make()")',
            "cell.hoc": CELL,
            "other.ses": "v_init = -71",
        },
        {
            "hoc": ["m/mosinit.hoc"],
            "folder": "m",
            "after": ['load_file("demo.hoc")', "make()"],
            "v_init": -71,
        },
    ),
    "a template that reads its morphology": (
        {"cell.hoc": FILLED, "trees/a.asc": ""},
        {
            "hoc": ["m/cell.hoc"],
            "folder": "m",
            "template": "Pyr",
            "arguments": ["m/trees", "a.asc"],
            "celsius": 34,
        },
    ),
    "an empty template": (
        {
            "cell.hoc": EMPTY,
            "a.swc": "",
            "b.swc": "",
            "use.py": "print 'Pyr b.swc'\ni.instantiate(c)\nc.channels()",
        },
        {
            "hoc": ["m/cell.hoc"],
            "folder": "m",
            "template": "Pyr",
            "morphology": "m/b.swc",
            "after": ["channels"],
        },
    ),
    "a cell from the CellBuilder beside a plot of kinetics": (
        {
            "a_plot.hoc": "create soma\ninsert hh",
            "figure.hoc": 'xopen("cell.ses")\nforall insert hh',
            "cell.ses": "ocbox_ = new CellBuild(1)",
        },
        {"hoc": ["m/figure.hoc"], "folder": "m"},
    ),
    "files opened by a procedure, beside a disused folder": (
        {
            "experiment/one.hoc": 'control.xopen_library("lib", "geometry")',
            "lib/geometry.hoc": CELL,
            "mod/one.mod": "",
            **{f"mod/not-used/{name}": CELL for name in ("a.mod", "b.mod", "main.hoc")},
        },
        {"mechanisms": "m/mod", "hoc": ["m/experiment/one.hoc"], "folder": "m/experiment"},
    ),
    "a Python class": (
        {"cell.py": "open('ran', 'w')\nclass Cell:\n  def __init__(self):\n    h.Section().insert('hh')"},
        {"python": "m/cell.py:Cell"},
    ),
    "an Allen fit": (
        {"fit_parameters.json": '{"genome": []}', "cell.swc": "", "modfiles/Ih.mod": ""},
        {"mechanisms": "m/modfiles", "allen_fit": "m/fit_parameters.json", "morphology": "m/cell.swc"},
    ),
}


def unpack(files):
    for name, text in files.items():
        Path("m", name).parent.mkdir(parents=True, exist_ok=True)
        Path("m", name).write_text(text + "\n")


@pytest.mark.parametrize("name", DOWNLOADS)
def test_a_draft_names_what_builds_the_cell_and_runs_nothing(name):
    files, keys = DOWNLOADS[name]
    unpack(files)
    assert dendmem("model", "m", "--out", "cell.toml") == 0
    assert tomllib.loads(Path("cell.toml").read_text()) == keys
    assert read_model_file(Path("cell.toml")).path.name == "cell.toml"
    assert not list(Path().rglob("ran"))


def test_a_printed_draft_works_wherever_it_is_saved_and_no_file_is_replaced_unasked(capsys):
    unpack({"cell.hoc": CELL})
    assert dendmem("model", "m") == 0
    Path("m/mine.toml").write_text(draft := capsys.readouterr().out)
    assert read_model_file(Path("m/mine.toml")).hoc == (Path("m/cell.hoc").absolute(),)
    assert dendmem("model", "m", "--out", "m/mine.toml") == 2
    assert Path("m/mine.toml").read_text() == draft


PIECES = [CELL, EMPTY, FILLED, "proc a() {", "}", '"', "/*", "a()", 'xopen("cell.hoc")', "\n", "é\x7f"]
PIECES += ['xbutton("x", "a()")', 'xbutton("x", "xopen(\\"cell.hoc\\")")', "begintemplate T", "celsius = 3."]


@given(st.lists(st.sampled_from(PIECES), max_size=12))
def test_any_hoc_gives_valid_toml_or_one_message(pieces):
    unpack({"cell.hoc": " ".join(pieces)})
    try:
        draft = draft_model_file(Path("m"))
    except InputError as error:
        assert "can see a cell being built" in str(error)
    else:
        assert tomllib.loads(draft)["hoc"] == [str(Path("m/cell.hoc").absolute())]
