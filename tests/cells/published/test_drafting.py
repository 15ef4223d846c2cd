"""Finding the cells of a download by running it, and choosing among them."""

import tomllib
from pathlib import Path

import pytest
from commands import dendmem
from hoc_cells import MODS, STICK, TEMPLATE, assert_alike, our_mv, plain_mv
from hypothesis import given
from hypothesis import strategies as st

from dendmem.cells import read_model
from dendmem.cells.published.drafting import survey
from dendmem.cells.published.drafting.download import Download, Recipe
from dendmem.cells.published.drafting.probe import Sighting
from dendmem.cells.published.drafting.survey import Candidate, Survey, survey_of
from dendmem.cells.published.model_file import model_file_of

PULSE = "objref pulse\nsoma pulse = new IClamp(0.5)\n{ pulse.del = 1  pulse.dur = 3  pulse.amp = 0.5 }\n"
TUNING = "soma { gnabar_hh = 0.2  el_hh = -70 }\n"
FIGURES = {
    "mosinit.hoc": r'xbutton("Figures", "xopen(\"panel.hoc\")")',
    "panel.hoc": r"""
proc figure() { xopen($s1) }
xbutton("Attenuation", "figure(\"attenuation.hoc\")")
xbutton("Firing", "figure(\"firing.hoc\")")""",
    "cell.hoc": STICK,
    "attenuation.hoc": 'load_file("cell.hoc")\nwopen("written.dat")\nwopen()',
    "firing.hoc": f'load_file("cell.hoc")\n{TUNING}{PULSE}tstop = 1e9\nrun()',
}


def unpack(files):
    for name, text in files.items():
        Path("m", name).parent.mkdir(parents=True, exist_ok=True)
        Path("m", name).write_text(text + "\n")
    return Download(Path("m"))


def titles(found):
    return [[recipe.title for recipe in candidate.recipes] for candidate in found.candidates]


@pytest.mark.slow
def test_the_one_cell_that_the_authors_run_is_taken_and_the_other_is_listed(capsys):
    unpack(FIGURES)
    assert dendmem("model", "m", "--out", "cell.toml") == 0
    said = capsys.readouterr().err
    assert said.index("Running the code") < said.index("> Firing") < said.index("> Attenuation")
    assert {path.name for path in Path("m").iterdir()} == set(FIGURES)
    assert_alike(our_mv(read_model("cell.toml")), plain_mv(STICK + TUNING))


def test_among_equals_the_user_chooses_and_no_file_is_written_or_replaced_unasked(capsys):
    unpack({"a.hoc": STICK + PULSE, "b.hoc": STICK + PULSE + "celsius = 20", "c.hoc": STICK + "v_init = -80"})
    assert dendmem("model", "m", "--out", "cell.toml") == 2
    rows = [line.split() for line in capsys.readouterr().err.partition("made by\n")[2].splitlines()]
    assert [row[-1] for row in rows] == ["a.hoc", "c.hoc", "b.hoc"]
    assert rows[2][:2] == ["2", "6"] and rows[2][3] == "20"
    assert float(rows[2][2]) == pytest.approx(-65, abs=0.1)
    assert not Path("cell.toml").exists()

    assert dendmem("model", "m", "--cell", 2) == 0
    draft, said = capsys.readouterr()
    assert tomllib.loads(draft)["hoc"] == [str(Path("m/b.hoc").absolute())] and "Running" not in said
    Path("m/mine.toml").write_text(draft)
    assert dendmem("model", "m", "--cell", 1, "--out", "m/mine.toml") == 2
    assert Path("m/mine.toml").read_text() == draft
    assert dendmem("model", "m", "--cell", 3) == dendmem("model", "m", "--cell", 0) == 2


@pytest.mark.slow
def test_scripts_that_hang_crash_or_fail_are_named_and_the_others_still_run(monkeypatch):
    monkeypatch.setattr(survey, "SCRIPT_LIMIT_S", 2)
    files = {
        "a.hoc": "while (1) {}",
        "b.py": "import os, neuron\nos.abort()",
        "c.hoc": 'load_file("cell.hoc")\nxopen("absent.hoc")',
        "cell.hoc": STICK,
        "tidy.py": f"open({str(Path('ran').absolute())!r}, 'w')",
    }
    found = survey_of(unpack(files))
    assert titles(found) == [["cell.hoc"]] and found.clear_choice() is None
    assert list(found.failures) == ["a.hoc", "b.py", "c.hoc"]
    assert "still running" in found.failures["a.hoc"] and "absent.hoc" in found.failures["c.hoc"]
    assert not Path("ran").exists()


@pytest.mark.slow
def test_each_kind_of_cell_in_a_network_is_offered_once_and_can_be_taken_by_its_number():
    network = "objref cells[5]\nfor k = 0, 4 cells[k] = new Stick()\nfor k = 3, 4 cells[k].dend.e_pas = -80\n"
    unpack({"cells/stick.hoc": TEMPLATE, "net/run.hoc": f'xopen("cells/stick.hoc")\n{network}run()'})
    assert dendmem("model", "m", "--cell", 2, "--out", "cell.toml") == 0
    assert dendmem("model", "m", "--cell", 3) == 2
    assert tomllib.loads(Path("cell.toml").read_text())["cell"] == 4
    assert_alike(our_mv(read_model("cell.toml")), plain_mv(STICK + "dend.e_pas = -80"))


def test_a_radio_button_is_followed_by_the_button_that_builds_what_it_chose():
    panel = """
begintemplate Panel
proc init() { xbutton("Its own", "method()") }
endtemplate Panel
objref panel
panel = new Panel()
leak = -65
proc build() { xopen("cell.hoc")  execute("dend.e_pas = leak") }
xradiobutton("Low", "leak = -80")
xbutton("Build", "build()")"""
    found = survey_of(unpack({"mosinit.hoc": panel, "cell.hoc": STICK}))
    assert titles(found) == [["mosinit.hoc > Low > Build"], ["mosinit.hoc > Build", "cell.hoc"]]
    assert not found.failures


def test_without_a_script_a_template_is_tried_on_the_morphology_at_the_temperature_that_it_asks_for():
    template = """
// check_parameter("celsius", 34, celsius)
begintemplate Pyr
public soma, dend, all, somatic, basal, axonal, apical
create soma[1], dend[1]
objref this, all, somatic, basal, axonal, apical
proc init() { localobj reader, importer
    { all = new SectionList()  somatic = new SectionList()  basal = new SectionList() }
    { axonal = new SectionList()  apical = new SectionList() }
    reader = new Import3d_SWC_read()
    reader.input($s1)
    importer = new Import3d_GUI(reader, 0)
    importer.instantiate(this)
    forsec all insert hh
}
endtemplate Pyr"""
    swc = "1 1 0 0 0 10 -1\n2 3 10 0 0 0.75 1\n3 3 310 0 0 0.75 2"
    chosen = survey_of(unpack({"pyr.hoc": template, "trees/a.swc": swc})).clear_choice()
    assert chosen.recipes[0].keys["arguments"] == ["trees/a.swc"] and chosen.cell.celsius == 34


@pytest.mark.parametrize(
    "code",
    [
        f"tstop = 1\nrun()\n{TUNING}run()",
        f'proc fig() {{ finitialize(-65) fadvance()\n{TUNING}run() }}\nxbutton("Figure", "fig()")',
        f'run()\nproc fig() {{\n{TUNING}run() }}\nxbutton("Figure", "fig()")',
    ],
    ids=["script", "button", "button after a run"],
)
def test_a_cell_that_is_changed_after_a_first_simulation_is_offered_too(code, capsys):
    unpack({"mosinit.hoc": STICK + code})
    assert dendmem("model", "m") == 2
    assert "2 different cells" in capsys.readouterr().err
    assert dendmem("model", "m", "--cell", 2, "--out", "cell.toml") == 0
    assert "stop_at_run" not in Path("cell.toml").read_text()


@pytest.mark.slow
def test_the_draft_of_a_script_that_is_run_to_its_end_gives_the_tuned_cell():
    unpack({"mosinit.hoc": f"{STICK}soma.gnabar_hh = 0\nrun()\n{TUNING}run()"})
    assert dendmem("model", "m", "--cell", 2, "--out", "cell.toml") == 0
    assert_alike(our_mv(read_model("cell.toml")), plain_mv(STICK + TUNING))


def test_a_script_that_ends_with_the_same_cell_leaves_no_doubt():
    found = survey_of(unpack({"a.hoc": STICK + PULSE + "run()\npulse.amp = 1\nrun()"}))
    assert titles(found) == [["a.hoc"]] and not found.cut_off


def test_a_script_that_is_cut_off_and_untried_boxes_are_named_aloud_and_in_the_draft(capsys):
    boxes = 'drug = 0\nxcheckbox("4-AP", &drug)\nxstatebutton("TTX", &drug, "run()")\n'
    unpack({"a.hoc": STICK + boxes + 'run()\nxopen("absent.hoc")'})
    assert dendmem("model", "m") == 0
    for text in capsys.readouterr():
        assert all(words in text for words in ("Cut off", '"a.hoc"', "false", '"4-AP"', '"TTX"'))


def test_an_error_in_a_download_without_mod_files_does_not_ask_for_them():
    error = survey_of(unpack({"a.hoc": "proc () {"})).failures["a.hoc"]
    assert "syntax error" in error and "mod files" not in error


def candidate(is_used=False, is_active=True, is_part=False):
    return Candidate(Sighting("", None, "", 6, 6.3, -65, is_active, is_used), [Recipe({}, "", is_part)])


@pytest.mark.parametrize(
    ("found", "is_clear"),
    [
        (Survey([candidate(is_active=False)]), True),
        (Survey([candidate(), candidate(is_part=True)]), True),
        (Survey([candidate(is_used=True), candidate()], {"a.hoc": "failed"}), True),
        (Survey([candidate()], {"a.hoc": "failed"}), False),
        (Survey([candidate(), candidate()]), False),
        (Survey([candidate(is_used=True), candidate(is_used=True, is_part=True)]), False),
        (Survey([candidate(is_used=True, is_active=False), candidate()]), False),
        (Survey([candidate(is_used=True)], untried=1), False),
    ],
)
def test_there_is_a_default_only_in_a_clear_case(found, is_clear):
    assert found.clear_choice() is (found.candidates[0] if is_clear else None)


@pytest.mark.parametrize(
    ("folders", "start", "expected"),
    [
        (["single/mod", "circuit/mod", "."], "", ["single/mod"]),
        (["mod", "mod_old", "circuit/mod"], "", ["mod"]),
        (["a", "b"], "", ["a", "b"]),
        (["a", "deep/b"], "//moddir deep/b", ["deep/b"]),
    ],
)
def test_a_script_gets_the_nearest_mod_files(folders, start, expected):
    files = {f"{folder}/scaled.mod": MODS["scaled"] for folder in folders}
    recipes = unpack(files | {"single/steps.hoc": STICK, "mosinit.hoc": start}).recipes()
    assert [r.keys["mechanisms"] for r in recipes if r.keys["hoc"] == ["single/steps.hoc"]] == expected


PIECES = [
    STICK,
    TEMPLATE,
    "import neuron\n",
    "class A:\n a = Section()\n",
    '"',
    "é\x7f\0",
    "{",
    "}",
    "[",
    "]",
]
PIECES += ['"secs"', '"genome"', ":", "1", "<neuroml>", "</neuroml>", "<cell id='a'/>", "celsius = 3."]


@given(st.lists(st.sampled_from(PIECES), max_size=8))
def test_any_files_give_only_recipes_that_are_model_files(pieces):
    download = unpack(
        {f"cell.{suffix}": "".join(pieces) for suffix in ("hoc", "py", "json", "nml", "swc", "mod")}
    )
    for recipe in [*download.recipes(), *download.template_recipes()]:
        assert model_file_of(download.folder / "cell.toml", recipe.keys).path.name == "cell.toml"
