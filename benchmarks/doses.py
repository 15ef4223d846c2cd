"""What twelve doses after the cue cost when they branch from one history, on the cortical ring.

The ideal is one history and twelve delays. It is taken from runs that neither keep a state nor start from
one: twelve delays cost what twelve unbroken runs do, less twelve that stop at the cue's end. `Dosing` runs
each dose with the cue and without it, so its ideal is that of both; its time includes its tables and figure.
Times are CPU seconds, and each ratio is the median of those within a round.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from dendmem.networks import Change, Circuit, Solver, cortical_regime, simulate
from dendmem.networks.cortical import cells_near
from dendmem.networks.engine import child
from dendmem.protocols import Dosing

CELLS = 120
CUE_MS = (1200.0, 1700.0)
DELAY_MS = 2000.0
DOSES = np.linspace(0.45, 1, 12).round(2)
SOLVER = Solver(dt=0.25)
ROUNDS = 3

run = partial(simulate, solver=SOLVER, label=None)


def seconds(call: Callable, *arguments: object) -> float:
    start = time.process_time()
    call(*arguments)
    return time.process_time() - start


def dosed(circuit: Circuit) -> list[Circuit]:
    return [circuit + Change("NMDA", CUE_MS[1], scale=dose) for dose in DOSES]


def branch(circuit: Circuit) -> None:
    [history] = run([circuit], CUE_MS[1], keep_state=True)
    run(dosed(circuit), DELAY_MS, start=history)


def references_s(circuit: Circuit) -> np.ndarray:
    """The times of one history with twelve delays, and of twelve unbroken runs."""
    history_s = seconds(run, [circuit], CUE_MS[1])
    histories_s = seconds(run, [circuit] * len(DOSES), CUE_MS[1])
    unbroken_s = seconds(run, dosed(circuit), CUE_MS[1] + DELAY_MS)
    return np.array([history_s + unbroken_s - histories_s, unbroken_s])


if __name__ == "__main__":
    child.is_child = True  # so that all runs stay in this process, where they are timed
    regime = cortical_regime()
    ring = regime.ring(CELLS)
    cue = regime.cue(regime.cues_hz[4], *CUE_MS, cells=cells_near(180, CELLS))
    dosing = Dosing(doses=DOSES, onsets=("after-cue",), trials=1, delay_ms=DELAY_MS, dt=SOLVER.dt)
    dosing.updated({"doses": (1,)}).run_on(ring, cue)  # loads the mechanisms and the libraries
    ratios: dict[str, list[np.ndarray]] = {"simulate(start=...)": [], "Dosing.run_on": []}
    for _ in range(ROUNDS):
        cued_s = references_s(ring + cue)
        ratios["simulate(start=...)"].append(seconds(branch, ring + cue) / cued_s)
        ratios["Dosing.run_on"].append(seconds(dosing.run_on, ring, cue) / (cued_s + references_s(ring)))
    for name, rounds in ratios.items():
        of_ideal, of_unbroken = np.median(rounds, axis=0)
        print(f"{name}: {of_ideal:.2f} of one history and twelve delays; {of_unbroken:.2f} of unbroken runs")
