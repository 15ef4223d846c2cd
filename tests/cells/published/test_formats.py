"""Cells that are given as data: NetPyNE's JSON and NeuroML."""

import importlib.util
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from commands import dendmem
from hoc_cells import STICK, assert_alike, our_mv, plain_mv

from dendmem import InputError
from dendmem.cells import read_model
from dendmem.cells.published.netpyne import read_rule

NETPYNE = {
    "globals": {"celsius": 10, "v_init": -70},
    "secLists": {"apicdend": ["twig"]},
    "secs": {
        "twig": {
            "geom": {"L": 5, "nseg": 5, "pt3d": [[0, 0, 0, 1.5], [0, 300, 0, 1.5]]},
            "topol": {"parentSec": "soma", "parentX": 1, "childX": 0},
            "mechs": {"pas": {"g": 1e-4, "e": [-65, -65, -65, -65, -90]}},
        },
        "soma": {
            "geom": {"L": 20, "diam": 20},
            "topol": {},
            "mechs": {"hh": {"gnabar": 0.2}},
            "ions": {"k": {"e": -80, "i": 54.4, "o": 2.5}},
        },
    },
}
AS_HOC = STICK + "{ celsius = 10  v_init = -70  dend.e_pas(0.9) = -90  soma { gnabar_hh = 0.2  ek = -80 } }"
NEUROML = """<neuroml xmlns="http://www.neuroml.org/schema/neuroml2" id="small">
<ionChannel id="leak" type="ionChannelPassive" conductance="10pS"/>
<ionChannelHH id="rectifier" conductance="10pS" species="k"><gateHHrates id="n" instances="4">
<forwardRate type="HHExpLinearRate" rate="0.1per_ms" midpoint="-55mV" scale="10mV"/>
<reverseRate type="HHExpRate" rate="0.125per_ms" midpoint="-65mV" scale="-80mV"/>
</gateHHrates></ionChannelHH>
<cell id="small"><morphology id="shape">
<segment id="0" name="soma"><proximal x="0" y="0" z="0" diameter="20"/>
<distal x="20" y="0" z="0" diameter="20"/></segment>
<segment id="1" name="dend"><parent segment="0"/>
<proximal x="20" y="0" z="0" diameter="1.5"/><distal x="320" y="0" z="0" diameter="1.5"/></segment>
</morphology><biophysicalProperties id="membrane"><membraneProperties>
<channelDensity id="a" ionChannel="leak" condDensity="0.3 mS_per_cm2" erev="-54.3mV" ion="non_specific"/>
<channelDensity id="b" ionChannel="rectifier" condDensity="36 mS_per_cm2" erev="-77mV" ion="k"/>
<spikeThresh value="0mV"/><specificCapacitance value="1 uF_per_cm2"/><initMembPotential value="-65mV"/>
</membraneProperties><intracellularProperties><resistivity value="35.4 ohm_cm"/></intracellularProperties>
</biophysicalProperties></cell>
<network id="net" type="networkWithTemperature" temperature="21 degC">
<population id="one" component="small" size="1"/></network></neuroml>
"""


def unpack(name, text):
    Path("m").mkdir()
    Path("m", name).write_text(text)
    return Path("m", name)


@pytest.mark.slow
def test_a_netpyne_cell_answers_as_the_same_cell_in_hoc():
    unpack("cell.json", json.dumps(NETPYNE))
    assert dendmem("model", "m", "--out", "cell.toml") == 0
    model = read_model("cell.toml")
    assert [plan.group for plan in model.sections] == ["soma", "apic"]
    assert_alike(our_mv(model), plain_mv(AS_HOC))


def test_a_cell_among_a_networks_parameters_is_named_by_its_label():
    other = {"secs": {"soma": {}}}
    path = unpack("net.json", json.dumps({"net": {"params": {"cellParams": {"E": NETPYNE, "I": other}}}}))
    assert read_rule(path, "I") == other
    with pytest.raises(InputError, match="one of these as `cell`: E, I"):
        read_rule(path, "")


@pytest.mark.slow
@pytest.mark.skipif(
    not (importlib.util.find_spec("pyneuroml") and shutil.which("java")), reason="needs pyNeuroML and Java"
)
def test_a_neuroml_cell_answers_as_the_same_cell_in_hoc():
    unpack("small.cell.nml", NEUROML)
    assert dendmem("model", "m", "--out", "cell.toml") == 0
    model = read_model("cell.toml")
    assert model.celsius == 21
    theirs = plain_mv(STICK + "dend { uninsert pas  nseg = 1 }\nforall { insert hh  gnabar_hh = 0 }")
    np.testing.assert_allclose(our_mv(model)[::100], theirs[::100], atol=0.1)


def test_without_its_converter_a_neuroml_cell_is_refused_with_the_remedy(monkeypatch, capsys):
    unpack("small.cell.nml", NEUROML)
    monkeypatch.setattr(shutil, "which", lambda _: None)
    assert dendmem("model", "m") == 2
    assert "pynml LEMS_FILE.xml -neuron" in " ".join(capsys.readouterr().err.split())
