"""A ring of real cells, full and reduced, on both engines, and in Arbor if that is installed.

python benchmarks/reduced.py [CELL.swc | MODEL.toml | synthetic] ...
"""

import importlib.util
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from short_runs import hide_late_cue_warnings

from dendmem.cells import ReconstructedCell
from dendmem.cells.morphology import read_morphology
from dendmem.errors import InputError
from dendmem.networks import (
    Circuit,
    Drive,
    NearestNeighbours,
    Periodic,
    Population,
    Projection,
    Solver,
    calibrated_cell,
    calibrated_model,
    reduced,
    simulate,
)
from dendmem.networks.engine import child

CELLS = 12
WINDOW_MS = (800.0, 1200.0)
ROUNDS = 3
STEPS_MS = (0.1, 0.05, 0.025)
REFERENCE_MS = 0.025
TOLERANCE = 0.03

Contender = Callable[[Circuit, float, tuple[float, float]], tuple[np.ndarray, float]]


def ours(
    engine: str, network: Circuit, dt: float, window_ms: tuple[float, float]
) -> tuple[np.ndarray, float]:
    """Each cell's rate in the window, and the CPU seconds of the run without its set-up."""
    times = []
    for duration_ms in (1, 1, window_ms[1]):  # the first compiles
        start = time.process_time()
        [run] = simulate([network], duration_ms, Solver(dt=dt, engine=engine), label=None)
        times.append(time.process_time() - start)
    return run.interval_rate_hz(*window_ms), times[2] - times[1]


def compare(path: str) -> None:
    full = calibrated_model(path) if path.endswith(".toml") else calibrated_cell(read_morphology(path))
    cue = Periodic(np.where(np.arange(CELLS) < 8, 200, 0), 100, 500)
    small = reduced(full)
    rings = {
        name: Circuit(
            Population("E", cell, CELLS),
            Projection("E", "E", NearestNeighbours(), target="sites"),
            Drive("E", cue),
        )
        for name, cell in (("full", full), ("reduced", small))
    }
    contenders: dict[str, Contender] = {
        name: partial(ours, name.lower()) for name in ("NEURON", "CoreNEURON")
    }
    if isinstance(full, ReconstructedCell) and importlib.util.find_spec("arbor"):
        import in_arbor

        contenders[f"Arbor, vectorised: {in_arbor.arbor.config()['vectorize']}"] = in_arbor.run
    try:
        reference_hz = ours("coreneuron", rings["full"], REFERENCE_MS, WINDOW_MS)[0].mean()
    except InputError as refusal:  # of the model's mod files
        print(refusal, file=sys.stderr)
        del contenders["CoreNEURON"]
        reference_hz = ours("neuron", rings["full"], REFERENCE_MS, WINDOW_MS)[0].mean()
    print(f"{full.tree.name}: {reference_hz:.1f} Hz; reduced to {small.reduction.summary()}")
    for engine, contender in contenders.items():
        for name, ring in rings.items():
            for dt in STEPS_MS:  # the longest that is accurate enough
                rates_hz, seconds = contender(ring, dt, WINDOW_MS)
                if abs(error := rates_hz.mean() / reference_hz - 1) <= TOLERANCE:
                    break
            seconds = min(seconds, *(contender(ring, dt, WINDOW_MS)[1] for _ in range(ROUNDS - 1)))
            print(
                f"| {engine} | {name} | {ring.compartments // CELLS} | {dt} | {error:+.1%} | {seconds:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    hide_late_cue_warnings()
    for name in sys.argv[1:] or ["synthetic"]:
        child.in_child(partial(compare, name))  # where every run stays in the process that is timed
