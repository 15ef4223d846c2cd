"""Taking a cell from a script that does more than build it."""

import pytest
from hoc_cells import STICK, TEMPLATE, assert_alike, model_file, our_mv, plain_mv

from dendmem.cells import read_model

NETWORK = (
    TEMPLATE
    + """
objref cells[3], synapses[3], links[3]
for k = 0, 2 {
    cells[k] = new Stick()
    cells[k].dend.e_pas = -75 - 5 * k
}
"""
)
WIRING = """
for k = 0, 2 {
    cells[k].dend synapses[k] = new ExpSyn(0.5)
    cells[0].soma links[k] = new NetCon(&v(0.5), synapses[k], 0, 1, 0.1)
}
tstop = 1e7
run()
"""


@pytest.mark.slow
@pytest.mark.parametrize(("key", "taken"), [('template = "Stick"', 0), ('cell = "cells[2]"', 2)])
def test_a_tuned_cell_is_taken_from_a_network_whose_script_would_run_for_hours(key, taken):
    model = read_model(model_file(NETWORK + WIRING, key))
    assert_alike(our_mv(model), plain_mv(NETWORK, f"h.cells[{taken}].soma"))


@pytest.mark.slow
def test_a_script_that_tunes_its_cell_after_a_short_run_is_followed_to_its_end_unless_told_to_stop():
    hoc = STICK + "tstop = 20\nrun()\ndend e_pas = -80"
    assert_alike(our_mv(read_model(model_file(hoc))), plain_mv(hoc))
    assert_alike(our_mv(read_model(model_file(hoc, "stop_at_run = true"))), plain_mv(STICK))


CAUGHT = """
begintemplate Runner
public go
proc go() { execute1("run()") }
endtemplate Runner
objref runner
runner = new Runner()
runner.go()
dend e_pas = -80
"""


@pytest.mark.slow
def test_a_script_cannot_catch_the_stop_unnoticed():
    stopped = read_model(model_file(STICK + CAUGHT, "stop_at_run = true"))
    assert_alike(our_mv(stopped), plain_mv(STICK))
    script = "from neuron import h\nh.xopen('cell.hoc')\ntry:\n    h.run()\nexcept Exception:\n    pass"
    went_on = read_model(model_file(STICK, 'python = "a.py"\nstop_at_run = true', **{"a.py": script}))
    assert any("and went on" in note for note in went_on.tree.notes)


@pytest.mark.slow
def test_a_cell_is_taken_from_inside_a_python_function_with_its_start_up():
    script = """
from neuron import h

def main():
    soma, dend = h.Section(), h.Section()
    soma.insert("hh").L = soma.diam = 20
    dend.insert("pas").connect(soma)
    dend.L, dend.diam, dend.nseg, dend.g_pas, dend.e_pas = 300, 1.5, 5, 1e-4, -65
    h.finitialize(-77)
    soma(0.5).hh.n = 0.6
    while h.t < 5:
        h.fadvance()

if __name__ == "__main__":
    main()
"""
    init = "proc init() { finitialize(-77)  soma.n_hh(0.5) = 0.6 }"
    for target in ("figure.py", "figure.py:main"):
        path = model_file("", f'python = "{target}"', **{"figure.py": script})
        assert_alike(our_mv(read_model(path)), plain_mv(STICK + init)[1:])  # after one step
