"""The authors' start-up of a cell, against a plain NEURON script."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from commands import call, dendmem
from hoc_cells import (
    SET_UPS,
    SETTLING_INIT,
    SHIFTED,
    STICK,
    assert_alike,
    model_file,
    our_mv,
    plain_mv,
)

from dendmem import InputError, load
from dendmem.cells import read_model


@pytest.mark.slow
def test_an_init_may_set_in_all_sections_what_they_all_have():
    hoc = STICK + "soma insert pas\nproc init() { forall e_pas = -75\nfinitialize(-70) }\n"
    pulse = "objref pulse\nsoma pulse = new IClamp(0.5)\n"
    assert_alike(our_mv(read_model(model_file(hoc + pulse))), plain_mv(hoc))


@pytest.mark.slow
def test_an_init_that_sets_a_channel_in_all_sections_is_told_its_remedy():
    hoc = STICK + "dend insert hh\nproc init() { forall gkbar_hh = 0.03\nfinitialize(-70) }\n"
    with pytest.raises(InputError, match=r"expects hh in every section.*ismembrane"):
        read_model(model_file(hoc))
    guarded = hoc.replace("forall", 'forall if (ismembrane("hh"))')
    assert_alike(our_mv(read_model(model_file(guarded))), plain_mv(hoc))


def test_the_authors_init_counts_and_the_stimuli_of_their_figure_do_not():
    figure = """
        objref pulse, epsp, clamp, source, synapse, link
        soma { pulse = new IClamp(0.5)  clamp = new SEClamp(0.5) }
        dend { epsp = new AlphaSynapse(0.5)  synapse = new ExpSyn(0.5) }
        { pulse.del = 5  pulse.dur = 100  pulse.amp = 0.3  clamp.dur1 = 50  epsp.onset = 8  epsp.gmax = 0.1 }
        source = new NetStim()
        source.start = 5
        link = new NetCon(source, synapse, 0, 1, 0.1)
        objref results
        results = new File()
        { results.wopen("cell.toml")  results.close()  run()  quit() }
    """
    path = model_file(STICK + SETTLING_INIT + figure)
    written = path.read_text()
    model = read_model(path)
    assert path.read_text() == written
    assert_alike(ours := our_mv(model), plain_mv(STICK + SETTLING_INIT + "run()"))
    assert abs(ours[400] - plain_mv(STICK)[400]) > 1
    for word in ("IClamp[0]", "SEClamp[0]", "AlphaSynapse[0]", "ExpSyn", "6.3 °C"):
        assert sum(word in note for note in model.notes) == 1


@pytest.mark.slow
def test_the_authors_start_is_the_same_on_coreneuron_and_in_the_users_own_session():
    model = read_model(model_file(STICK + SETTLING_INIT))
    assert_alike(our_mv(model, "coreneuron"), theirs := plain_mv(STICK + SETTLING_INIT))
    code = "from dendmem.cells import *; from dendmem.mechanisms import hoc\n"
    code += (
        "cell = PublishedCell(read_model('cell.toml')).instantiate(); hoc().finitialize(); print(cell.soma.v)"
    )
    assert float(call(sys.executable, "-c", code).stdout) == pytest.approx(theirs[0])


@pytest.mark.slow
@pytest.mark.parametrize("name", SET_UPS)
def test_a_copy_runs_as_the_authors_script_does(name):
    hoc = STICK + SET_UPS[name]
    ours = our_mv(read_model(model_file(hoc)))
    assert_alike(ours, plain_mv(hoc))
    with pytest.raises(AssertionError):
        assert_alike(ours, plain_mv(STICK + SHIFTED * (SHIFTED in hoc)))


@pytest.mark.slow
def test_a_holding_current_is_kept_only_if_it_is_named():
    hoc = STICK + "objref hold\nsoma hold = new IClamp(0.5)\n{ hold.dur = 1e9  hold.amp = -0.05 }"
    bare = read_model(model_file(hoc))
    assert 'keep = ["IClamp[0]"]' in " ".join(bare.notes)
    assert_alike(our_mv(bare), plain_mv(STICK))
    assert_alike(our_mv(read_model(model_file(hoc, 'keep = "hold"'))), plain_mv(hoc))


@pytest.mark.slow
def test_steps_shows_the_original_and_saves_the_temperature():
    hoc = STICK + "celsius = 14\n" + SETTLING_INIT
    words = "--amplitudes 0 0.25 --dt 0.025 --start-ms 20 --step-ms 150 --out out"
    assert dendmem("run", "steps", "--model", model_file(hoc), *words.split()) == 0
    table = load("out").table
    theirs = plain_mv(hoc)
    spikes = int(((theirs[1:] >= -15) & (theirs[:-1] < -15)).sum())
    assert list(table["spikes"]) == list(table["original_spikes"]) == [0, spikes]
    np.testing.assert_allclose(table[["rest_mv", "original_rest_mv"]], theirs[760], atol=0.01)
    assert json.loads(Path("out/run.json").read_text())["conditions"]["celsius"] == 14
