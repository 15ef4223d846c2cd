"""The pattern network against a dense NumPy loop, and its memory at 250,000 neurons.

    python benchmarks/rate_pattern.py

Times are CPU time, set-up included and compilation excluded. The dense loop does the same work at every
step, so it is timed for 100 of the 2,000 steps; `--full` runs them all and compares the results.
"""

import argparse
import resource
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from dendmem.seeds import Streams
from dendmem.theory.xu.pattern import PatternModel, Period, fidelity, simulate
from dendmem.theory.xu.pattern_inputs import PAPER_PEAK_HZ, cloud
from dendmem.theory.xu.pattern_wiring import PatternWiring

MODEL = PatternModel()
PERIOD_STEPS = 1000


def fast(input_hz: np.ndarray, weights: np.ndarray | None, noise_hz: float, steps: int) -> np.ndarray:
    return simulate(MODEL, [Period(steps, input_hz), Period(steps, 0, noise_hz)], weights=weights)[-1].rate_hz


def dense(input_hz: np.ndarray, weights: np.ndarray | None, noise_hz: float, steps: int) -> np.ndarray:
    """Every dendrite at every step. Uniform weights are not multiplied."""
    f = np.zeros(input_hz.size)
    up = np.zeros((input_hz.size,) * 2, dtype=bool)
    noise = Streams(0).generator("rate noise")
    for step in range(2 * steps):
        drive = f if weights is None else weights * f
        up = (up & (drive > MODEL.t_down)) | (drive > MODEL.up_threshold_hz(f)[:, None])
        f = f + (MODEL.beta * up.sum(axis=1) + input_hz * (step < steps) - f) / MODEL.tau_ms
        if step >= steps and noise_hz:
            f = np.maximum(f + noise_hz * noise.standard_normal(f.size), 0)
    return f


def timed(run: Callable[[], np.ndarray]) -> tuple[float, np.ndarray]:
    start = time.process_time()
    rates = run()
    return time.process_time() - start, rates


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="run the dense loop for all 2,000 steps")
    dense_steps = PERIOD_STEPS if parser.parse_args().full else 50

    large_hz = PAPER_PEAK_HZ * cloud(0, side=500).ravel()
    fast(large_hz[:9], None, 0, 1)
    seconds, memory_hz = timed(partial(fast, large_hz, None, 0, PERIOD_STEPS))
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e6 / 1024
    )
    score = fidelity(large_hz, memory_hz.round(6))
    print(f"250,000 neurons: {seconds:.1f} s, peak memory {peak_mb:.0f} MB, correlation {score:.3f}")

    input_hz = PAPER_PEAK_HZ * cloud(0).ravel()
    random_weights, _ = PatternWiring(weight_sd=0.5).weights(input_hz.shape, seed=0)
    for name, weights, noise_hz in (
        ("uniform", None, 0.0),
        ("weight SD 0.5, noise 0.1 Hz", random_weights, 0.1),
    ):
        fast(input_hz[:9], None, noise_hz, 1)
        ours, our_rates = timed(partial(fast, input_hz, weights, noise_hz, PERIOD_STEPS))
        plain, plain_rates = timed(partial(dense, input_hz, weights, noise_hz, dense_steps))
        plain *= PERIOD_STEPS / dense_steps
        print(f"2,500 neurons, {name}: {ours:.3f} s against {plain:.1f} s dense, {plain / ours:.0f}× faster")
        if dense_steps == PERIOD_STEPS:
            print(f"  the rates differ by at most {np.abs(our_rates - plain_rates).max():.1g} Hz")


if __name__ == "__main__":
    main()
