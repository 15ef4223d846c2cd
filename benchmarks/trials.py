"""What trials on one wiring cost besides their runs, and whether the background's memory grows with time.

Both use the point network of cortical_networks.py. The trials last one step. A run is what NEURON's own
run() does: it initialises the model and advances it, for which CoreNEURON copies the model. A set-up is the
rest of a single trial. Runs have that cost however short they are, so the ratio is also given with them.
"""

import multiprocessing
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from unittest.mock import patch

import numpy as np
from cortical_networks import network

from dendmem.networks import Solver, simulate
from dendmem.networks.engine import child, runner

DT_MS = 0.25
TRIALS = 20
ROUNDS = 9


def seconds(trials: int, solver: Solver) -> np.ndarray:
    """The time without the runs, and with them."""
    circuit = network("point", wiring_seed=1)
    circuits = [circuit.in_trial(trial) for trial in range(trials)]
    runs_s = []

    def timed(call: Callable) -> Callable:
        def timed_call(*arguments: object) -> None:
            start = time.perf_counter()
            call(*arguments)
            runs_s.append(time.perf_counter() - start)

        return timed_call

    with patch.multiple(runner, initialise=timed(runner.initialise), advance=timed(runner.advance)):
        start = time.perf_counter()
        simulate(circuits, DT_MS, solver, label=None)
        whole_s = time.perf_counter() - start
    assert len(runs_s) == 2 * trials
    return np.array([whole_s - sum(runs_s), whole_s])


def peak_mb(duration_ms: float) -> float:
    """On NEURON, which runs in the calling process."""
    simulate([network("point")], duration_ms, Solver(dt=DT_MS, engine="neuron"), label=None)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    spawn = multiprocessing.get_context("spawn")
    for duration_ms in (500, 5000):
        with ProcessPoolExecutor(1, mp_context=spawn) as pool:
            print(f"{duration_ms} ms: {pool.submit(peak_mb, duration_ms).result():.0f} MB")
    child.is_child = True  # so that all runs stay in this process, where they are timed
    for engine, arrays in ("neuron", True), ("neuron", False), ("coreneuron", False):
        solver = Solver(dt=DT_MS, engine=engine, arrays=arrays)
        seconds(1, solver)  # compiles
        ratios = [seconds(TRIALS, solver) / seconds(1, solver) for _ in range(ROUNDS)]
        without, with_runs = np.median(ratios, axis=0)
        form = "arrays" if arrays else f"sections on {engine}"
        print(f"{form}: {TRIALS} trials cost {without:.2f} set-ups; with the runs, {with_runs:.2f} of one")
