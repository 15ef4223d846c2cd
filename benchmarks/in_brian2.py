"""The same networks in Brian2's C++ mode, with its default, machine-tuned flags. Prints JSON.

python benchmarks/in_brian2.py NETWORKS.npz DT BUILD_FOLDER

Dendrites are a NeuronGroup, so that their update vectorises. NMDA activation is kept once for each
presynaptic cell, and noise is drawn only every 0.25 ms. The time is Brian2's own for the run loop.
"""

import json
import sys

import brian2 as b
import numpy as np
from brian2 import ms

given = np.load(sys.argv[1])
dt = float(sys.argv[2])
b.set_device("cpp_standalone", directory=sys.argv[3])
b.defaultclock.dt = dt * ms

somata = b.NeuronGroup(
    int(given["cells"]),
    """
    dv/dt = (-(v + 80) - 0.01*(inputs*v - vd_sum) - 30*s_cue*v + 34 - noise) / (10*ms) : 1 (unless refractory)
    ds_cue/dt = -s_cue / (2*ms) : 1
    ds/dt = -s / (100*ms) : 1
    seen = v + 85*int(t - lastspike < 3*ms) : 1
    v_out : 1
    vd_sum : 1
    noise : 1
    inputs : 1 (constant)
    """,
    threshold="v > -50",
    reset="v = -55; s += 0.5*(1 - s)",
    refractory=6 * ms,
    method="euler",
)
somata.v = -80
somata.inputs = np.bincount(given["post"], minlength=len(somata))
somata.run_regularly("v_out = seen")
somata.run_regularly("noise = randn()", dt=0.25 * ms)

dendrites = b.NeuronGroup(
    len(given["post"]),
    """
    dv/dt = (-(v + 80) - 0.37*(v - v_soma) - nmda - kir - noise) / (10*ms) : 1
    nmda = g_nmda*s*v / (1 + 0.15*exp(-0.08*v)) : 1
    kir = g_kir*(v + 90) / (1 + exp(0.1*(v + 100))) : 1
    v_soma : 1 (linked)
    s : 1 (linked)
    noise : 1
    g_nmda : 1 (constant)
    g_kir : 1 (constant)
    """,
    method="euler",
)
dendrites.v = -80
dendrites.g_nmda = given["g_nmda"]
dendrites.g_kir = given["g_kir"]
dendrites.v_soma = b.linked_var(somata, "v_out", index=given["post"])
dendrites.s = b.linked_var(somata, "s", index=given["pre"])
dendrites.run_regularly("noise = randn()", dt=0.25 * ms)
coupling = b.Synapses(dendrites, somata, "vd_sum_post = v_pre : 1 (summed)")
coupling.connect(i=np.arange(len(dendrites)), j=given["post"])

# A generator may fire only once a step, so the rare coincident input spikes count as one.
cells, steps = np.unique([given["cue_cells"], np.rint(given["cue_ms"] / dt).astype(int)], axis=1)
cues = b.SpikeGeneratorGroup(len(somata), cells, steps * dt * ms)
cue_synapses = b.Synapses(cues, somata, on_pre="s_cue_post += 0.5*(1 - s_cue_post)")
cue_synapses.connect(j="i")

spikes = b.SpikeMonitor(somata)
start_ms, stop_ms = given["window_ms"]
b.seed(0)
b.run(stop_ms * ms)
rate_hz = 1000 * np.sum(spikes.t >= start_ms * ms) / len(somata) / (stop_ms - start_ms)
print(json.dumps({"rate_hz": float(rate_hz), "run_s": b.device._last_run_time, "set_up_s": 0.0}))
