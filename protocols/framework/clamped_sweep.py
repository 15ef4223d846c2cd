"""A sweep of a real cell's sites with its own spikes, and again with only their depolarisation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dendmem import Data
from dendmem.cells import PublishedCell, ReconstructedCell
from dendmem.networks import Clamp, Periodic, Recording, Solver, Train, simulate
from dendmem.networks.calibration.tuning import weights_for_thresholds
from dendmem.protocols.framework.rate_sweep import RateSweep

MODEL_SWEEP = RateSweep(max_hz=60, step_hz=1.5, dwell_ms=400, average_ms=200, fine_below_hz=12)
UP_HZ = 13.0  # each site's threshold,
AT_SOMA_HZ = 30.0  # under this input to the soma
SAMPLE_MS = 0.2


def alike_weights(cell: PublishedCell | ReconstructedCell, dt: float) -> tuple[float, ...]:
    """Find the factors on NMDA with which every site flips at the same input.

    As calibrated, the sites flip only with a cue.
    """
    count = cell.usual_sites
    return weights_for_thresholds(
        replace(cell, cue_at="soma"), [UP_HZ] * count, [AT_SOMA_HZ] * count, dt, MODEL_SWEEP.dwell_ms
    )


def spiking_and_clamped(
    cell: PublishedCell | ReconstructedCell,
    weights: Sequence[float],
    runs: Sequence[tuple[int, float]],
    sweep: RateSweep,
    solver: Solver,
) -> Data:
    """Measure the sites' thresholds with the soma spiking, and again with it clamped to its mean voltage.

    Each run is a pair of a trial and an input to the soma. The soma's rate and voltage in the table are those
    before the first flip.
    """
    cell = replace(cell, cue_at="soma")
    starts_ms = sweep.dwell_ms * np.arange(len(sweep.rates_hz))

    def swept(somatic: Sequence[Train], trace_every_ms: float | None = None) -> list[Recording]:
        circuits = [
            sweep.circuit(cell, weights, train, trial)
            for (trial, _), train in zip(runs, somatic, strict=True)
        ]
        return simulate(
            circuits, sweep.duration_ms, solver, windows_ms=sweep.windows_ms, trace_every_ms=trace_every_ms
        )

    spiking = swept([Periodic(rate_hz, 0, sweep.duration_ms) for _, rate_hz in runs], SAMPLE_MS)
    means_mv = [[part.mean() for part in np.array_split(r.soma_mv[1:, 0], len(starts_ms))] for r in spiking]
    tables = []
    clamped = swept(
        [Clamp(starts_ms, _until_first_flip(r, mv)) for r, mv in zip(spiking, means_mv, strict=True)]
    )
    for (trial, input_hz), free, held, mv in zip(runs, spiking, clamped, means_mv, strict=True):
        last = _last_before_flip(free)
        control = sweep.thresholds(held).drop(columns="dendrite").add_prefix("clamped_")
        soma_hz = free.interval_rate_hz(starts_ms[last // 2], starts_ms[last] + sweep.dwell_ms)[0]
        head = pd.DataFrame({"trial": trial, "input_hz": input_hz, "soma_hz": soma_hz}, control.index)
        tables.append(head.join([sweep.thresholds(free), control]).assign(soma_mv=float(mv[last])))
    spikes = {
        f"input{hz:g}_trial{trial}": r.spikes.labelled(input_hz=hz)
        for (trial, hz), r in zip(runs, spiking, strict=True)
    }
    return Data({"thresholds": pd.concat(tables, ignore_index=True)}, spikes)


def _last_before_flip(recording: Recording) -> int:
    flipped = recording.up.any(axis=1)
    return max(int(flipped.argmax()) - 1, 0) if flipped.any() else len(recording.up) - 1


def _until_first_flip(recording: Recording, means_mv: Sequence[float]) -> np.ndarray:
    """Keep the soma's mean voltages up to the first flip, and hold the last of them from then on.

    Later the plateaus themselves depolarise the soma, and replaying that would give the flip away.
    """
    return np.asarray(means_mv)[np.minimum(np.arange(len(means_mv)), _last_before_flip(recording))]
