"""Files that are read as what they are, or with a note that names the doubt."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from commands import ROOT, dendmem

from dendmem import InputError
from dendmem.cells.calibration import Calibration
from dendmem.cells.morphology import read_morphology

TINY = ROOT / "tests/data/tiny"
SWC, ASC = ((TINY / name).read_text() for name in ("clean.swc", "clean.asc"))
BALL_AND_STICK = "1 1 0 0 0 10 -1\n2 3 310 0 0 0.5 1\n"


def read(text, name="cell.swc", **options):
    Path(name).write_text(text)
    return read_morphology(name, **options)


def size(tree):
    return len(tree.tips), round(tree.length_um), round(tree.soma_diameter_um)


def says(tree, *words):
    return any(all(word in note for word in words) for note in tree.notes)


def test_a_custom_type_is_a_doubt_until_a_comment_or_the_user_settles_it():
    text = SWC + "30 7 0 -10 0 0.3 1\n31 7 0 -110 0 0.3 30\n"
    assert says(read(text), "--types 7=axon") and size(read(text)) == (9, 1100, 20)
    assert size(read(text, types={7: "axon"})) == size(read("# 7 = axon\n" + text)) == (8, 1000, 20)
    with pytest.raises(InputError, match="types are 1, 3, 7"):
        read(text, types=["9=axon"])


def test_placeholder_radii_are_named():
    rows = (line.split() for line in SWC.splitlines())
    text = "\n".join(" ".join([*row[:5], "1", row[6]]) for row in rows)
    assert says(read(text), "placeholders", "--soma-diameter")
    mended = read(text, soma_diameter=20, dendrite_diameter=1)
    assert not says(mended, "placeholders") and mended.area_um2 == pytest.approx(1000 * np.pi)


def test_a_second_root_is_joined_only_where_it_touches_the_soma():
    joined = read(SWC.replace("2 3 10 0 0 0.5 1", "2 3 10 0 0 0.5 -1"))
    assert size(joined) == (8, 1000, 20) and says(joined, "second root")
    with pytest.raises(InputError, match="second root"):
        read(SWC.replace("3 3 35 0 0 0.5 2", "3 3 35 0 0 0.5 -1"))


def test_a_stem_of_one_point_starts_at_the_surface():
    forked = read(BALL_AND_STICK + "3 3 310 40 0 0.5 2\n4 3 310 -40 0 0.5 2\n")
    assert size(forked) == (2, 380, 20) and says(forked, "stem", "id 2")
    assert size(read(BALL_AND_STICK)) == (1, 300, 20)


def test_somata_and_trees_that_neurolucida_does_not_tag():
    named = ASC.replace('"CellBody"', '"Soma"').replace("(CellBody)", "(Closed)")
    assert size(read(named, "a.asc")) == (8, 1000, 20)
    unlabelled = read(ASC.replace("(Dendrite)", "", 1), "a.asc")
    assert size(unlabelled) == (8, 1000, 20) and says(unlabelled, "--types 0=axon")
    line = "((CellBody) (-10 0 0 20) (0 0.5 0 20) (10 0 0 20))\n" + ASC[ASC.index("( (Color Green)") :]
    assert size(tree := read(line, "a.asc")) == (8, 1000, 20) and says(tree, "centre line")


def test_the_older_h5_layout():
    with h5py.File(TINY / "clean.h5") as new, h5py.File("old.h5", "w") as old:
        old["neuron1/raw/points"] = new["points"][:]
        old["neuron1/structure/raw"] = new["structure"][:][:, [0, 2]]
        old["neuron1/structure/sectiontype"] = new["structure"][:, 1:2]
    assert read_morphology("old.h5").fingerprint == read_morphology(TINY / "clean.h5").fingerprint


@pytest.mark.slow
def test_a_ball_and_stick_is_refused_with_its_room_and_then_runs_with_its_notes(capfd):
    Path("stick.swc").write_text(BALL_AND_STICK)
    assert dendmem("run", "autapse", "--morphology", "stick.swc", "--sites", 8) == 2
    assert "--sites 1" in capfd.readouterr().err
    assert dendmem("run", "autapse", "--morphology", "stick.swc", "--sites", "1", "--out", "run") == 0
    assert "A stem of one point" in capfd.readouterr().err
    assert "A stem of one point" in json.loads(Path("run/run.json").read_text())["notes"][0]


def test_a_calibration_warns_of_more_nmda_than_a_branch_can_have():
    found = Calibration.load(ROOT / "tests/data/calibration_format_1.json")
    assert not found.with_column("nmda_ns", [40] * len(found.sites)).warning()
    assert "400 nS" in found.with_column("nmda_ns", [400] * len(found.sites)).warning()
