"""What is read of a cell's sections, pointers and tables, and what is refused."""

import numpy as np
import pytest
from commands import dendmem
from hoc_cells import SET_UPS, STICK, assert_alike, model_file, our_mv, plain_mv

from dendmem import InputError
from dendmem.cells import read_model
from dendmem.cells.published.function_tables import points_of

SWC = "1 1 0 0 0 10 -1\n2 3 10 0 0 0.75 1\n3 3 310 0 0 0.75 2\n"
EMPTY_TEMPLATE = """
begintemplate Hollow
public soma, dend, all, basal, leak
create soma[1], dend[1]
objref all, basal
proc init() { all = new SectionList()  basal = new SectionList()  forall delete_section() }
proc leak() {
    forsec all { insert pas  g_pas = 1e-4  e_pas = $1 }
    forsec basal nseg = 9
}
endtemplate Hollow
"""
IMPORTING = """
from neuron import h

def make(*, e_leak):
    reader = h.Import3d_SWC_read()
    reader.input("cell.swc")
    h.Import3d_GUI(reader, 0).instantiate(None)
    h(f"forall {{ insert pas  g_pas = 1e-4  e_pas = {e_leak}  nseg = 9 }}")
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        'template = "Hollow"\nmorphology = "cell.swc"\nafter = ["leak(-72)"]',
        'python = "make.py:make"\narguments = {e_leak = -72}',
    ],
)
def test_import3d_fills_a_cell_whose_report_has_the_cable_equations_resistance(keys, capsys):
    path = model_file(EMPTY_TEMPLATE, keys, **{"cell.swc": SWC, "make.py": IMPORTING})
    assert dendmem("model", path) == 0
    report = capsys.readouterr().out
    lambda_um = 1e4 * np.sqrt(1.5e-4 / (4 * 35.4 * 1e-4))
    area_um2 = np.pi * (20 * 20 + 1.5 * lambda_um * np.tanh(300 / lambda_um))
    assert float(report.partition("input resistance")[2].split()[0]) == pytest.approx(
        1e6 / area_um2, rel=0.005
    )
    assert "-72.00 mV" in report and "1 electrically separate branch: too few" in report


@pytest.mark.slow
def test_dendrites_with_other_names_are_taken_and_an_axon_among_them_is_told():
    hoc = STICK.replace("dend", "twig") + "create limb[2]\nfor k = 0, 1 connect limb[k](0), soma(0)\n"
    hoc += 'forsec "limb" { diam = 1  insert hh }\nlimb[1].gnabar_hh = 0.7'
    guessed = read_model(model_file(hoc))
    assert len(guessed.dendrites) == 3 and 'axon = ["limb[1]"]' in " ".join(guessed.notes)
    told = read_model(model_file(hoc, 'basal = ["twig", "limb"]\naxon = "limb[1]"'))
    assert [told.section_names[k] for k in told.dendrites] == ["twig", "limb[0]"]


@pytest.mark.slow
def test_the_authors_lists_tell_what_names_do_not_and_a_root_may_be_the_soma():
    hoc = """
create a_soma, dend[2], trunk, spine, stub
forall { insert hh  diam = 2 }
objref apical, axon_list
{ apical = new SectionList()  axon_list = new SectionList() }
dend[1] apical.append()
{ trunk apical.append()  spine apical.append()  a_soma apical.append()  stub axon_list.append() }
"""
    joints = [f"connect {name}(0), a_soma(1)" for name in ("dend[0]", "dend[1]", "trunk", "spine", "stub")]
    model = read_model(model_file(hoc + "\n".join(joints)))
    assert [plan.group for plan in model.sections] == ["soma", "dend", "apic", "apic", "other", "axon"]


@pytest.mark.slow
def test_an_unset_pointer_is_named_and_can_be_given_a_constant():
    with pytest.raises(InputError, match=r"POINTER unset.*level of scaled"):
        read_model(model_file(STICK + "dend insert scaled"))
    model = read_model(model_file(STICK + "dend insert scaled", "pointers = {level = 0.1}"))
    assert_alike(our_mv(model), plain_mv(STICK + SET_UPS["pointer to hoc"]))


def test_a_cell_that_its_code_changes_during_the_run_is_refused_with_both_results():
    hoc = STICK + "proc advance() { fadvance()  if (soma.v > 0) soma.gkbar_hh *= 1.001 }"
    with pytest.raises(InputError, match=r"(?s)differs from the original.*original rests at.*copy rests at"):
        read_model(model_file(hoc))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hoc", "keys", "words"),
    [
        (
            STICK.replace("soma", "body") + "dend.diam = 30",
            "",
            "no section called soma, but these: body, dend",
        ),
        (STICK, "cell = 2", "makes only 1"),
        (STICK, 'cell = "cells[4]"', "made nothing of that name.*soma"),
        (STICK + "proc tune() {}", 'after = "tuen"', "It has: tune"),
        (STICK + "objref hold\nhold = new IClamp(0.5)", 'keep = "hodl"', r"It has: IClamp\[0\]"),
        (STICK + "proc init() { finitialize(nowhere) }", "", "its start-up, init"),
        (
            STICK + 'objref c\nc = new KSChan(0)\nc.name("built")\nexecute("soma insert built")',
            "",
            "Channel Builder",
        ),
        (
            STICK
            + "create other\ndend { insert scaled  for (x, 0) setpointer level_scaled(x), other.v(0.5) }",
            "",
            "POINTER level of scaled leads out",
        ),
    ],
)
def test_what_cannot_be_taken_is_named(hoc, keys, words):
    with pytest.raises(InputError, match=words):
        read_model(model_file(hoc, keys))


@pytest.mark.parametrize("seed", range(3))
def test_a_function_table_is_read_back_whatever_its_scale(seed):
    rng = np.random.default_rng(seed)
    low, high = [(-120, 60), (0, 1e-3), (0, 5000)][seed]
    knots = np.sort(rng.uniform(low, high, 40))
    values = rng.normal(size=40)
    found = points_of(lambda x: float(np.interp(x, knots, values)))
    between = np.append(rng.uniform(low, high, 1000), knots)
    np.testing.assert_allclose(np.interp(between, *found), np.interp(between, knots, values), atol=1e-6)
    assert len(found[0]) < 200
