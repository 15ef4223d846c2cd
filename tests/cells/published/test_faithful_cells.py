"""Cells that must not be refused or changed: for their mod files' age or order, or for their rounding."""

from pathlib import Path

import numpy as np
import pytest
from hoc_cells import STICK, model_file, our_mv

from dendmem import InputError
from dendmem.cells import read_model
from dendmem.cells.published.trial import Response, Step
from dendmem.mechanisms.foreign import read_mods
from dendmem.mechanisms.mod_text import ModText
from dendmem.mechanisms.stubs import authors_text, stub_for

# NEURON 9 declares nrn_random_arg otherwise.
OLD_SYNAPSE = """
DEFINE N 2
NEURON { POINT_PROCESS Chancy  RANGE g, taus, reseed  GLOBAL mg  POINTER stream  NONSPECIFIC_CURRENT i }
PARAMETER { taus[N] (ms)  mg = 1.5 (milli/liter) <0, 1e9> : magnesium
}
ASSIGNED { v (mV)  i (nA)  g (uS)  stream }
VERBATIM
void* nrn_random_arg(int position);
ENDVERBATIM
BREAKPOINT { i = g * v }
NET_RECEIVE (weight (uS), count) { g = g + weight }
PROCEDURE reseed(seed) { }
"""
INPUT = """
objref synapse, link, nil
dend synapse = new Chancy(0.5)
{ synapse.taus[1] = 3  synapse.reseed(new Random())  link = new NetCon(nil, synapse)  link.weight[1] = 1 }
dend.e_pas = -65 * mg_Chancy / 1.5
"""
# The second file's current cancels the first's, which it can read only if that one has had its turn.
IN_ORDER = {
    "mod/ca_in.mod": "NEURON { SUFFIX trickle  USEION ca WRITE ica }\nASSIGNED { ica }\n"
    "BREAKPOINT { ica = -0.001 }\n",
    "mod/k_out.mod": "NEURON { SUFFIX coupled  USEION ca READ ica  NONSPECIFIC_CURRENT i }\n"
    "ASSIGNED { ica i }\nBREAKPOINT { i = -ica }\n",
}
# A weak, chaotic current that wakes above -60 mV.
RESTLESS = """
NEURON { SUFFIX restless  NONSPECIFIC_CURRENT i }
ASSIGNED { v i dt }
STATE { p q r }
INITIAL { p = 1  q = 2  r = 20 }
BREAKPOINT { SOLVE wander  i = 0.00002 * p }
PROCEDURE wander() { LOCAL pace
    pace = dt * 0.3 / (1 + exp(-(v + 60) * 2))
    p = p + pace * (10 * (q - p) + 0.05 * (v + 65))
    q = q + pace * (p * (35 - r) - q)
    r = r + pace * (p * q - 8 * r / 3)
}
"""
ROUNDED = """
soma { gnabar_hh = 0  gkbar_hh = 0  el_hh = -65  insert restless }
dend { pt3dadd(15, 0, 0, 1.5)  pt3dadd(45, -29, 0, 1.5)  L = 301.7 }
"""
WITH_MODS = 'mechanisms = "mod"\n'


def test_a_stub_has_the_names_of_its_file_and_only_a_point_process_gets_one():
    stub = stub_for(OLD_SYNAPSE)
    assert ModText(stub).name == "Chancy" and ModText(stub).functions == ["reseed"]
    assert not ModText(stub).mentions("VERBATIM|BREAKPOINT")
    assert authors_text(stub).split() == ModText(OLD_SYNAPSE).code.split()
    assert stub_for(RESTLESS) is None


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_mod_file_is_read_whatever_ends_its_lines(ending):
    Path("a.mod").write_bytes(f"TITLE An old file{RESTLESS}".replace("\n", ending).encode())
    assert list(read_mods(Path())) == ["restless"]


def test_a_mod_file_without_a_suffix_gives_its_own_name_to_its_mechanism():
    Path("ER.mod").write_text(RESTLESS.replace("SUFFIX restless", ""))
    assert {name: ModText(text).name for name, (_, text) in read_mods(Path()).items()} == {"ER": "ER"}


@pytest.mark.slow
def test_a_synapse_that_does_not_compile_stops_only_a_cell_that_keeps_it():
    files = {"mod/chancy.mod": OLD_SYNAPSE}
    model = read_model(model_file(STICK + INPUT, WITH_MODS, **files))
    assert not model.needs.mods and model.sections[1].values["e_pas"] == -65
    with pytest.raises(InputError, match=r"chancy\.mod does not compile, and the cell needs it"):
        read_model(model_file(STICK + INPUT, WITH_MODS + 'keep = "synapse"', **files))


@pytest.mark.slow
def test_mechanisms_act_in_the_order_of_their_files():
    hoc = STICK + "soma { uninsert hh }\ndend { insert trickle  insert coupled }"
    model = read_model(model_file(hoc, WITH_MODS, **IN_ORDER))
    np.testing.assert_allclose(our_mv(model)[:790], -65, atol=1e-6)


def test_a_copy_of_a_chaotic_cell_may_drift_only_as_the_nudged_original_does():
    times_ms = np.arange(0, 500, 0.025)

    def response(change_mv):
        return Response([Step(0, 500)], [-65 + np.minimum(change_mv, 5)], 0.025, -15)

    def growing_from(mv):
        return response(mv * np.exp(times_ms / 10))

    original, nudged = growing_from(0), growing_from(1e-9)
    assert growing_from(1e-13).drifts_like(nudged, original)
    assert not growing_from(1e-5).drifts_like(nudged, original)
    assert not response(1.0 * (times_ms > 400)).drifts_like(nudged, original)
    assert not growing_from(1e-13).drifts_like(original, original)


@pytest.mark.slow
def test_a_cell_that_magnifies_rounding_is_accepted_unless_its_copy_is_wrong_as_well():
    files = {"mod/restless.mod": RESTLESS}
    model = read_model(model_file(STICK + ROUNDED, WITH_MODS, **files))
    assert any("magnifies the rounding" in note for note in model.notes)
    late_change = "proc advance() { fadvance()  if (t > 700) dend.e_pas = -66 }"
    with pytest.raises(InputError, match="differs from the original"):
        read_model(model_file(STICK + ROUNDED + late_change, WITH_MODS, **files))
