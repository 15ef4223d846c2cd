"""Networks of 1,024 pyramidal cells and 256 interneurons under 1.8 kHz of background. Prints JSON.

python benchmarks/cortical_networks.py {point,dendritic,pooled} DT [sections]
"""

import json
import sys
import time

from dendmem.cells import CHAPTER_2, Interneuron, PointNeuron, Receptor
from dendmem.cells.compartmental import SOMA_MM2
from dendmem.networks import (
    Circuit,
    Drive,
    Poisson,
    Population,
    Probability,
    Projection,
    Solver,
    Unstructured,
    simulate,
)

DURATION_MS = 2000.0
SETTLE_MS = 200.0
GABA = Receptor(name="GABA-A", reversal_mv=-70, decay_ms=10)
SITES = 10
# The paper's cell with the point neuron's rest, reset and refractory time, and with dendrites that are alike.
DENDRITIC = CHAPTER_2.updated(
    {
        "e_leak": -70,
        "v_reset": -60,
        "spike_ms": 1,
        "refractory_ms": 1,
        "tonic": 3,
        "g_ampa": 0,
        "nmda_falloff": 0,
        "g_nmda": 25,
    }
)
SMALLER = 1000 * DENDRITIC.g_leak * SOMA_MM2 / PointNeuron().leak_ns  # its soma, and so its weights
SITE_NMDA_NS = 1000 * DENDRITIC.g_nmda * SOMA_MM2 / DENDRITIC.kappa


def network(kind: str, **options: int) -> Circuit:
    """E reaches E on the soma; or on sites that have one presynaptic cell each; or on sites with about 25."""
    quarter = Probability(0.25)
    cell, recurrence = {
        "point": (PointNeuron(), Projection("E", "E", quarter, "NMDA", 1)),
        "dendritic": (DENDRITIC.lumped(), Projection("E", "E", Unstructured(SITES, True), target="sites")),
        "pooled": (
            DENDRITIC,
            Projection("E", "E", Probability(0.25 / SITES), "NMDA", SITE_NMDA_NS / 25, target="sites"),
        ),
    }[kind]
    scale = 1 if kind == "point" else SMALLER
    return Circuit(
        Population("E", cell, 1024),
        Population("I", Interneuron(), 256),
        recurrence,
        Projection("E", "I", quarter, "NMDA", 1),
        Projection("I", "E", quarter, GABA, 5 * scale),
        Projection("I", "I", quarter, GABA, 4),
        Drive("E", Poisson(1800), "AMPA", 3.1 * scale),
        Drive("I", Poisson(1800), "AMPA", 2.38),
        **options,
    )


def main(kind: str, dt: float, form: str = "arrays") -> None:
    solver = Solver(dt=dt, engine="coreneuron", arrays=form == "arrays")
    simulate([network(kind)], dt, solver, label=None)  # compiles, and starts any child process
    start = time.perf_counter()
    [run] = simulate([network(kind)], DURATION_MS, solver, label=None)
    seconds = time.perf_counter() - start
    rates = {f"{name}_hz": run[name].rate_hz(SETTLE_MS, DURATION_MS).mean() for name in "EI"}
    print(json.dumps({**rates, "seconds": seconds}))


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), *sys.argv[3:])
