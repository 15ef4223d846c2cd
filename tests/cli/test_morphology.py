"""`dendmem morphology`, and the drawing of a tree."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from commands import ROOT, dendmem
from matplotlib.figure import Figure

from dendmem.cells.morphology import draw_tree, synthetic_pyramidal

TINY = ROOT / "tests/data/tiny"


def test_json_holds_the_measures_and_follows_the_options(capsys):
    options = ["--scale", 0.001, "--min-diameter", 2, "--soma-diameter", 10]
    assert dendmem("morphology", TINY / "nanometres.swc", "--json", *options) == 0
    facts = json.loads(capsys.readouterr().out)
    keys = ["branches", "tips", "dendritic_length_um", "dendritic_area_um2", "soma_area_um2"]
    assert [facts[key] for key in keys] == pytest.approx([12, 8, 1000, 2000 * np.pi, 100 * np.pi], abs=1e-3)


def test_the_report_says_what_was_reinterpreted(capsys):
    assert dendmem("morphology", TINY / "axon_from_dendrite.swc") == 0
    report = capsys.readouterr().out
    assert "1000 µm, 3142 µm²" in report and "axon was dropped" in report


@pytest.mark.parametrize(("name", "drawing"), [("no_soma.swc", "a.png"), ("clean.swc", "a.pdf")])
def test_bad_input_gives_one_line_and_writes_nothing(name, drawing, capsys):
    assert dendmem("morphology", TINY / name, "--draw", drawing) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), list(Path().iterdir())) == ("", 1, [])


def test_a_drawing_replaces_a_file_only_when_asked():
    cell = shutil.copyfile(TINY / "clean.swc", "$a^^b$.swc")
    drawing = Path("cell.png")
    drawing.write_text("mine")
    assert dendmem("morphology", cell, "--draw", drawing) == 2
    assert drawing.read_text() == "mine"
    assert dendmem("morphology", cell, "--draw", drawing, "--overwrite") == 0
    assert drawing.read_bytes().startswith(b"\x89PNG")


def test_tips_are_labelled_where_they_lie_and_the_bar_has_its_stated_length():
    tree = synthetic_pyramidal()
    axes = Figure().add_subplot()
    draw_tree(axes, tree, label_tips=True)
    labels = {text.get_text(): text.xy for text in axes.texts}
    for k in tree.tips:
        assert labels.pop(str(k)) == pytest.approx(tuple(tree.branches[k].points[-1, :2]))
    assert list(labels) == [f"{np.ptp(axes.lines[0].get_xdata()):g} µm"]
    assert axes.get_aspect() == 1 and not axes.axison
