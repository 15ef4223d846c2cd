"""The networks of cortical_networks.py in Brian2's C++ mode, with its machine-tuned flags. Prints JSON.

python benchmarks/cortical_in_brian2.py NETWORK.npz DT BUILD_FOLDER

It is written for speed: NMDA saturates once for each presynaptic cell, so a synapse costs only its events.
The time is that of the compiled program, which loads the connections and runs.
"""

import json
import sys
import time

import brian2 as b
import numpy as np
from brian2 import ms

given = np.load(sys.argv[1])
kind = str(given["kind"])
dt = float(sys.argv[2])
b.set_device("cpp_standalone", build_on_run=False)
b.defaultclock.dt = dt * ms


def somata(
    count: int, pf: float, leak_ns: float, refractory_ms: float, background_ns: float, dendritic: bool
):
    """With conductances in nS, or for a dendritic cell in those of a soma as large as the point neuron."""
    other = "0.35*(vd_sum - 10*v) + 150" if dendritic else "-nmda*v/(1 + 0.15*exp(-0.08*v))"
    own = "vd_sum : 1\nseen : 1" if dendritic else "dnmda/dt = -nmda/(100*ms) : 1"
    group = b.NeuronGroup(
        count,
        f"""
        dv/dt = (-({leak_ns} + gaba)*(v + 70) - ampa*v + {other})/({pf}*ms) : 1 (unless refractory)
        dampa/dt = -ampa/(2*ms) : 1
        dgaba/dt = -gaba/(10*ms) : 1
        ds/dt = -s/(100*ms) : 1
        jump : 1
        {own}
        """,
        threshold="v > -50",
        reset="v = -60; jump = 0.5*(1 - s); s += jump",
        refractory=refractory_ms * ms,
        method="euler",
    )
    group.v = -70
    group.run_regularly(f"ampa += {background_ns}*poisson({1.8 * dt})")
    if dendritic:
        group.run_regularly("seen = v + 90*int(t - lastspike < 1*ms)")
    return group


def projection(name: str, source: b.NeuronGroup, target: b.NeuronGroup, effect: str) -> b.Synapses:
    synapses = b.Synapses(source, target, on_pre=effect, delay=1 * ms)
    synapses.connect(i=given[name][0], j=given[name][1])
    return synapses


pyramidal = somata(1024, 500, 25, 2, 3.1, dendritic=kind != "point")
interneurons = somata(256, 200, 20, 1, 2.38, dendritic=False)
parts = [
    projection("E->I", pyramidal, interneurons, "nmda_post += jump_pre"),
    projection("I->E", interneurons, pyramidal, "gaba_post += 5"),
    projection("I->I", interneurons, interneurons, "gaba_post += 4"),
]
if kind == "point":
    parts.append(projection("E->E", pyramidal, pyramidal, "nmda_post += jump_pre"))
else:
    dendrites = b.NeuronGroup(
        10 * 1024,
        """
        dv/dt = (-0.5*(v + 70) - 0.014*(v - v_soma) - nmda*v/(1 + 0.15*exp(-0.08*v)) - kir)/(10*ms) : 1
        kir = 8.6*(v + 90)/(1 + exp(0.1*(v + 100))) : 1
        dnmda/dt = -nmda/(100*ms) : 1
        v_soma : 1 (linked)
        """,
        method="euler",
    )
    dendrites.v = -70
    owners = np.arange(len(dendrites)) // 10
    dendrites.v_soma = b.linked_var(pyramidal, "seen", index=owners)
    coupling = b.Synapses(dendrites, pyramidal, "vd_sum_post = v_pre : 1 (summed)")
    coupling.connect(i=np.arange(len(dendrites)), j=owners)
    effect = f"nmda_post += {float(given['site_weight'])}*jump_pre"
    parts += [dendrites, coupling, projection("E->E", pyramidal, dendrites, effect)]

monitors = {"E_hz": b.SpikeMonitor(pyramidal), "I_hz": b.SpikeMonitor(interneurons)}
settle_ms, stop_ms = given["window_ms"]
b.seed(0)
b.Network(pyramidal, interneurons, *parts, *monitors.values()).run(stop_ms * ms)
b.device.build(directory=sys.argv[3], run=False)
start = time.perf_counter()
b.device.run()
seconds = time.perf_counter() - start
rates = {
    name: float(1000 * np.sum(spikes.t >= settle_ms * ms) / len(spikes.source) / (stop_ms - settle_ms))
    for name, spikes in monitors.items()
}
print(json.dumps({**rates, "seconds": seconds}))
