"""Small cells as authors write them, and their runs in plain NEURON and in dendmem."""

import json
import platform
import shutil
import sys
from pathlib import Path

import numpy as np
from commands import call

from dendmem.cells import PublishedCell
from dendmem.networks import Circuit, Current, Drive, Population, Record, Solver, simulate

STICK = """
create soma, dend
access soma
connect dend(0), soma(1)
soma { L = 20  diam = 20  insert hh }
dend { L = 300  diam = 1.5  nseg = 5  insert pas  g_pas = 1e-4  e_pas = -65 }
"""
TEMPLATE = f"""
begintemplate Stick
public soma, dend
create soma, dend
proc init() {{ {STICK.replace("create soma, dend", "").replace("access soma", "")} }}
endtemplate Stick
"""
PLAIN = """
import json
from neuron import h
h.load_file("stdrun.hoc")
h.load_file("plain.hoc")
soma = {soma}
step = h.IClamp(soma(0.5))
step.delay, step.dur, step.amp = 20, 150, 0.25
trace = h.Vector().record(soma(0.5)._ref_v)
h.steps_per_ms, h.dt, h.tstop = 40, 0.025, 170
h.run()
print(json.dumps(list(trace)))
"""
MODS = {
    "shifted": """
        NEURON { SUFFIX shifted  NONSPECIFIC_CURRENT i  RANGE own  GLOBAL shifts, shift, tabled }
        PARAMETER { shifts[2]  shift = 0  own = 0  tabled = 0 }
        ASSIGNED { v i }
        FUNCTION_TABLE looked_up(v)
        BREAKPOINT {
            i = 1e-4 * (v + 80 - shifts[1] - shift - own - thrice(0))
            if (tabled) { i = i - 1e-4 * looked_up(v) }
        }
        FUNCTION thrice(x) { thrice = 3 * x }""",
    "scaled": """
        NEURON { SUFFIX scaled  POINTER level  NONSPECIFIC_CURRENT i }
        ASSIGNED { v i level }
        BREAKPOINT { i = 1e-3 * level * (v + 80) }""",
    "ahp": """
        NEURON { POINT_PROCESS LateAhp  RANGE g, jumps  NONSPECIFIC_CURRENT i }
        PARAMETER { jumps[2] }
        ASSIGNED { v i }
        STATE { g }
        INITIAL { g = 0  net_send(0, 1) }
        BREAKPOINT { SOLVE decay METHOD cnexp  i = g * (v + 90) }
        DERIVATIVE decay { g' = -g / 80 }
        NET_RECEIVE(w) { if (flag == 1) { WATCH (v > 0) 2 } else { g = g + jumps[1] } }""",
    "helpers": "NEURON { SUFFIX nothing }\nFUNCTION twice(x) { twice = 2 * x }",
}
SETTLING_INIT = """
proc init() {
    soma { ek = -82  ena = 55 }
    finitialize(-80)
    t = -200
    while (t < -100) fadvance()
    dend e_pas = -72
    soma.n_hh(0.5) = 0.6
    t = 0
    fcurrent()
    frecord_init()
}
"""
SHIFTED = "forall insert shifted\n"
SET_UPS = {
    "handlers": 'objref a, b\na = new FInitializeHandler(0, "soma.ek = -85")\n'
    'b = new FInitializeHandler(1, "soma.n_hh(0.5) = 0.7")',
    "global array": SHIFTED + "shifts_shifted[1] = 20",
    "global in a late handler": SHIFTED + 'objref a\na = new FInitializeHandler(2, "shift_shifted = 20")',
    "function table": SHIFTED + "objref x, y\nx = new Vector()\ny = new Vector()\n"
    "{ x.append(-90, -63.3, 0)  y.append(0, 25, 5)  table_looked_up_shifted(y, x) }\ntabled_shifted = 1",
    "pointer to hoc": "dose = 0.1\ndend { insert scaled  for (x, 0) setpointer level_scaled(x), dose }",
    "pointer to a gate": "dend { insert scaled  for (x, 0) setpointer level_scaled(x), soma.n_hh(0.5) }",
    "pointer to an idle synapse": "objref idle\ndend idle = new ExpSyn(0.5)\nidle.tau = 0.2\n"
    "dend { insert scaled  for (x, 0) setpointer level_scaled(x), idle.tau }",
    "self-driven process": "objref ahp\nsoma ahp = new LateAhp(0.5)\nahp.jumps[1] = 0.002",
    "connection to itself": "objref ahp, link\nahp = new ExpSyn(0.5)\nlink = new NetCon(&v(0.5), ahp)\n"
    "{ ahp.e = -90  ahp.tau = 30  link.weight = 0.01  link.threshold = -20 }",
    "extracellular": "forall { insert extracellular  xg[0] = 0.002  xc[0] = 0.5 }",
    "second order": "secondorder = 2\nsoma.gnabar_hh = 0.2",
}


def model_file(hoc, keys="", **files):
    if any(f"insert {name}" in hoc for name in MODS) or "LateAhp" in hoc:
        files |= {f"mod/{name}.mod": text + "\n" for name, text in MODS.items()}
        keys += '\nmechanisms = "mod"'
    start = "" if "python" in keys else 'hoc = "cell.hoc"\n'
    for name, text in {"cell.hoc": hoc + "\n", "cell.toml": start + keys, **files}.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    return Path("cell.toml")


_BUILDS = {}


def build_mods():
    """Leave here what `nrnivmodl mod` makes. The same files are compiled only once."""
    files = tuple((path.name, path.read_bytes()) for path in sorted(Path("mod").iterdir()))
    build = Path(platform.machine()).absolute()
    if files not in _BUILDS:
        assert call(Path(sys.executable).parent / "nrnivmodl", "mod").returncode == 0
        _BUILDS[files] = build
    elif _BUILDS[files] != build:
        shutil.copytree(_BUILDS[files], build, dirs_exist_ok=True)


def plain_mv(hoc, soma="h.soma"):
    """The soma's trace under NEURON's own run(), in a process that knows nothing of dendmem."""
    Path("plain.hoc").write_text(hoc + "\n")
    if Path("mod").is_dir():
        build_mods()
    done = call(sys.executable, "-c", PLAIN.format(soma=soma))
    return np.array(json.loads(done.stdout.splitlines()[-1]))


def our_mv(model, engine="neuron"):
    circuit = Circuit(
        Population("c", PublishedCell(model), 2),
        Drive("c", Current(0.25, 20, 170)),
        Record("v", "c", cells=1, every_ms=0.025),
    )
    [run] = simulate([circuit], 170, Solver(dt=0.025, engine=engine))
    return run.traces["v"].to_numpy()[:, 0]


def assert_alike(ours, theirs):
    spikes = [np.flatnonzero((mv[1:] >= -15) & (mv[:-1] < -15)) for mv in (ours, theirs)]
    assert len(spikes[0]) == len(spikes[1]) > 0
    np.testing.assert_allclose(*spikes, atol=2)
    np.testing.assert_allclose(ours[:790], theirs[:790], atol=0.001)
