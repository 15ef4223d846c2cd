"""Fig 3.8's network in dendmem, or in plain NEURON. Prints its rate and CPU time as JSON.

python benchmarks/contender.py {plain,neuron,sections,lumped} DT TRIALS
"""

import json
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from short_runs import hide_late_cue_warnings

from dendmem.cells import CHAPTER_3, BuiltCell, Cell, CompartmentalCell, Site
from dendmem.cells.compartmental import SOMA_MM2
from dendmem.cells.parts import SATURATING_JUMP, point
from dendmem.mechanisms import build
from dendmem.mechanisms.loading import bare_hoc
from dendmem.networks import Circuit, Drive, Poisson, Population, Projection, Solver, Unstructured, simulate
from dendmem.seeds import Streams

CUE_MS = (100.0, 1300.0)
WINDOW_MS = (1800.0, 2100.0)


@dataclass(frozen=True, kw_only=True)
class PlainCell(CompartmentalCell):
    """The same sections and noise, with the mod files in plain/ for the rest."""

    def build(self, weights: np.ndarray, streams: Streams) -> BuiltCell:
        tuned = super().build(weights, streams)
        *dendrites, tonic = tuned.parts
        sites = []
        for section, site in zip(dendrites, tuned.sites, strict=True):
            section.insert("plain_kir")
            section(0.5).gmax_plain_kir = section(0.5).gmax_dm_kir
            section.uninsert("dm_kir").uninsert("dm_probe")
            nmda = point("PlainNMDA", section(0.5), gmax=site.synapses[0][0].gmax)
            sites.append(Site([(nmda, SATURATING_JUMP)]))
        cue = Site([(point("PlainAMPA", tuned.soma, gmax=self.g_cue * SOMA_MM2), SATURATING_JUMP)])
        return BuiltCell(tuned.soma, point("PlainSpike", tuned.soma), cue, sites, 0, [*dendrites, tonic])


def networks(cell: Cell, trials: int, cells: int = 40) -> list[Circuit]:
    cue = Poisson(np.linspace(100, 0, cells), *CUE_MS)
    network = Circuit(
        Population("cells", cell, cells),
        Projection("cells", "cells", Unstructured(20), target="sites"),
        Drive("cells", cue, name="train 0"),
    )
    return [network.in_trial(trial) for trial in range(trials)]


def main(kind: str, dt: float, trials: int) -> None:
    cell = CHAPTER_3.lumped() if kind == "lumped" else CHAPTER_3
    if kind == "plain":
        for sources in build.SOURCES, Path(__file__).parent / "plain":
            bare_hoc().nrn_load_dll(str(build.library("neuron", sources, tuned=False)))
        cell = PlainCell(**CHAPTER_3.as_dict())
    solver = Solver(dt=dt, engine="neuron" if kind in ("plain", "neuron") else "coreneuron")
    simulate(networks(cell, 1), 1, solver, label=None)  # compiles and loads
    start = time.process_time()
    simulate(networks(cell, trials), 1, solver, label=None)
    built = time.process_time()
    recordings = simulate(networks(cell, trials), WINDOW_MS[1], solver, label=None)
    total_s = time.process_time() - built
    rate_hz = np.mean([recording.rate_hz(*WINDOW_MS) for recording in recordings])
    print(json.dumps({"rate_hz": rate_hz, "run_s": total_s - (built - start), "set_up_s": built - start}))


if __name__ == "__main__":
    hide_late_cue_warnings()
    main(sys.argv[1], float(sys.argv[2]), int(sys.argv[3]))
