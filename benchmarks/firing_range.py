"""How many of a model's weakest sites fit between the currents at which it starts and stops firing.

python benchmarks/firing_range.py MODEL.toml ...
"""

import sys

import numpy as np

from dendmem.cells import PublishedCell, read_model
from dendmem.cells.published.places import Candidates
from dendmem.networks import Circuit, Current, Drive, Population, Solver, simulate
from dendmem.networks.calibration.excitability import steady_rate_hz
from dendmem.networks.calibration.model_search import DOWN_FALL_MV, UP_RISE_MV

CURRENTS_PA = np.arange(20, 1501, 20)
WINDOW_MS = (1200, 1800)


def row(path: str) -> list[object]:
    """The f-I curve's ends, the current that each of the eight weakest sites adds, and how many fit."""
    model = read_model(path)
    cell = Population("cell", PublishedCell(model), 1)
    circuits = [Circuit(cell, Drive("cell", Current(pa / 1000))) for pa in CURRENTS_PA]
    runs = simulate(circuits, WINDOW_MS[1], Solver(dt=0.05, engine="neuron"), label=None)
    rates_hz = np.array([steady_rate_hz(run, *WINDOW_MS) for run in runs])
    first, last = np.flatnonzero(rates_hz)[[0, -1]]
    candidates = Candidates(model)
    weakest = candidates.independent(sorted(candidates.places, key=lambda place: place.drive_ns), 0.3, 8)
    steps_pa = (UP_RISE_MV + DOWN_FALL_MV) * np.array([place.drive_ns for place in weakest])
    # The first site may start from silence, so only the others must fit within the curve.
    fitting = 1 + np.sum(np.cumsum(steps_pa[:-1]) <= CURRENTS_PA[last] - CURRENTS_PA[first])
    return [
        model.name,
        f"{CURRENTS_PA[first]} to {CURRENTS_PA[last]}",
        f"{rates_hz[first]:.0f} to {rates_hz[last]:.0f}",
        f"{steps_pa.min():.0f} to {steps_pa.max():.0f}",
        fitting,
    ]


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print("|", " | ".join(map(str, row(name))), "|", flush=True)
