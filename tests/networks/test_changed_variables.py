"""Every variable that a Change accepts acts, and the others are refused with the reason."""

from dataclasses import replace

import numpy as np
import pytest
from circuits import run
from hoc_cells import STICK, model_file

from dendmem import InputError
from dendmem.cells import CHAPTER_2, Interneuron, PublishedCell, read_model
from dendmem.mechanisms.mod_flow import ModFlow
from dendmem.mechanisms.mod_text import ModText
from dendmem.networks import (
    AllToAll,
    Change,
    Circuit,
    Current,
    Drive,
    Periodic,
    Poisson,
    Population,
    Projection,
    Solver,
    simulate,
)

ENGINES = pytest.mark.parametrize("engine", ["neuron", "coreneuron"])
NOISY = replace(CHAPTER_2.resized(2), noise=1)
OF_THE_PAPERS_CELL = {
    **dict.fromkeys(["v", "cm", "g_pas", "e_pas", "gmax_dm_kir", "erev_dm_kir", "sd_dm_noise"], ""),
    **dict.fromkeys(["KIR", "NMDA", "AMPA"], ""),
    **dict.fromkeys(["diam", "L", "Ra", "nseg"], "cable is fixed"),
    **dict.fromkeys(["i_pas", "i_cap", "open_dm_kir", "v_integral_dm_probe"], "computes it at each step"),
    "first_x_dm_noise": "No mechanism there reads it",
}
OF_A_MODEL = {
    **dict.fromkeys(["gnabar_hh", "el_hh", "n_hh", "ek", "ena"], ""),
    **dict.fromkeys(["gna_hh", "ina", "il_hh"], "at each step"),
    "ko": "read ek, which would not follow it",
}


def assert_each_acts_or_is_refused(parts, variables, engine):
    def circuit(what, scale=0.5):
        return Circuit(parts, Change(what, 10, scale=scale))

    options = {"solver": Solver(dt=0.05, engine=engine), "trace_every_ms": 1, "label": None}
    accepted = [name for name, reason in variables.items() if not reason]
    runs = simulate([circuit(name, scale) for name in accepted for scale in (1, 0.5)], 30, **options)
    for name, control, recording in zip(accepted, runs[::2], runs[1::2], strict=True):
        difference_mv = np.hstack([recording.soma_mv - control.soma_mv, recording.site_mv - control.site_mv])
        assert not difference_mv[:10].any(), name
        assert np.abs(difference_mv).max() > 0.01, name
    for name in sorted(variables.keys() - accepted):
        with pytest.raises(InputError, match=f"Change of '{name}'.*{variables[name]}"):
            simulate([circuit(name)], 30, **options)


@ENGINES
@pytest.mark.parametrize("cell", [NOISY, NOISY.lumped()], ids=["sections", "lumped"])
def test_the_variables_of_the_papers_cell(cell, engine):
    parts = Population("E", cell, 1), Drive("E", Periodic(100), target="sites")
    assert_each_acts_or_is_refused(parts, OF_THE_PAPERS_CELL, engine)


@pytest.mark.slow
@ENGINES
def test_the_variables_of_a_published_model(engine):
    parts = Population("E", PublishedCell(read_model(model_file(STICK))), 1), Drive("E", Current(0.2))
    assert_each_acts_or_is_refused(parts, OF_A_MODEL, engine)


@ENGINES
def test_a_changed_membrane_is_that_of_a_cell_that_was_built_so(engine):
    def spikes_ms(cell, *changes):
        drives = Drive("I", Current(0.9, 5)), Drive("I", Periodic(300, 5), "AMPA", 150)
        recording = run(Population("I", cell, 1), drives, changes, ms=200, dt=0.25, engine=engine)
        return recording.spikes["time_ms"].tolist()

    expected = spikes_ms(Interneuron(capacitance_pf=800, leak_ns=40))
    assert len(expected) > 10
    assert spikes_ms(Interneuron(), Change("cm", 1, scale=4), Change("g_pas", 1, scale=2)) == expected


def test_a_state_that_is_set_at_0_ms_relaxes_from_there():
    recording = run(Population("I", Interneuron(), 1), Change("v", 0, to=-60), ms=10, trace_every_ms=10)
    assert recording.soma_mv[-1, 0] == pytest.approx(-70 + 10 / np.e, abs=0.02)


@pytest.mark.parametrize("what", ["noise", "I->I", "GABA-A", "g_pas", "cm"])
def test_nothing_that_must_be_positive_is_set_below_0(what):
    parts = Drive("I", Poisson(50), "GABA-A", 2, name="noise"), Projection("I", "I", AllToAll(), "AMPA", 1)
    with pytest.raises(InputError, match=r"0 or more|above 0|at least 0"):
        run(Population("I", Interneuron(), 2), parts, Change(what, 5, to=[1, -2], population="I"), ms=10)


CHANNEL = """
NEURON { SUFFIX odd  USEION ca READ ica WRITE cai  RANGE gbar, q10, tadj, half, m0, inf, scale, slope }
PARAMETER { gbar = 1  q10 = 2  half = -30 (mV)  m0 = 0  scale = 1  slope = 5  unused = 3 }
STATE { m  fast  cai (mM) }
INITIAL { LOCAL power
    power = (celsius - 23)/10 + 0*scale
    tadj = q10^power  rates(v)  m = m0*slope }
BREAKPOINT { SOLVE states METHOD cnexp
    fast = inf  : m = 0
    if (cai < 0) { cai = 0 }
    i = scale*gbar*m*fast*shape(v, 1) }
DERIVATIVE states { rates(v)  m' = tadj*(inf - m)  cai' = -ica - cai }
PROCEDURE rates(v (mV)) { TABLE inf FROM -100 TO 100 WITH 200
    inf = 1/(1 + exp(half - v)) }
FUNCTION shape(v, gbar) { gbar = 2  shape = gbar*v/slope }
"""


@pytest.mark.parametrize(
    ("variable", "obstacle", "is_read"),
    [
        *((name, "", True) for name in ("gbar", "tadj", "slope", "m", "cai")),
        *((name, "", False) for name in ("m0", "unused")),
        ("q10", "works out tadj from it once, at the start", False),
        ("scale", "works out tadj from it once, at the start", True),
        ("half", "has put it in a TABLE", True),
        ("inf", "computes it at each step", True),
        ("fast", "computes it at each step", True),
    ],
)
def test_a_mod_file_tells_which_variables_it_would_heed(variable, obstacle, is_read):
    flow = ModFlow(ModText(CHANNEL))
    assert (flow.obstacle(variable), flow.reads(variable)) == (obstacle, is_read)
