"""Raising and lowering the input to every dendrite, and reading the thresholds off the loop."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dendmem import Data
from dendmem.cells import Cell
from dendmem.errors import InputError
from dendmem.networks import (
    Circuit,
    Drive,
    OpenLoop,
    Poisson,
    Population,
    Projection,
    Recording,
    Solver,
    Steps,
    Train,
    simulate,
)
from dendmem.parameters import Parameters, parameter
from dendmem.seeds import PAPERS_POPULATION as CELLS

COARSE_STRIDE = 10


@dataclass(frozen=True, kw_only=True)
class RateSweep(Parameters):
    """The regular train that the dendrites receive."""

    max_hz: float = parameter(70.0, "Highest input rate", "Hz", above=0, at_most=1000)
    step_hz: float = parameter(1.0, "Step between rates", "Hz", at_least=0.1)
    dwell_ms: float = parameter(1400.0, "Time at each rate; up thresholds depend on it", "ms", at_least=1)
    average_ms: float = parameter(1000.0, "The end of each dwell, over which V is averaged", "ms", at_least=1)
    fine_below_hz: float = parameter(
        70.0, "Above this, the way down takes every tenth rate", "Hz", at_least=0
    )

    def check(self) -> None:
        if self.average_ms > self.dwell_ms:
            raise InputError(
                f"average_ms is {self.average_ms}, but must be at most dwell_ms ({self.dwell_ms})."
            )
        if self.step_hz > self.max_hz:
            raise InputError(f"step_hz is {self.step_hz}, but must be at most max_hz ({self.max_hz}).")

    @property
    def rising_hz(self) -> np.ndarray:
        return self.step_hz * np.arange(int(self.max_hz / self.step_hz + 1e-9) + 1)

    @property
    def rates_hz(self) -> np.ndarray:
        below = self.rising_hz[:-1]
        falling = below[(below <= self.fine_below_hz) | (np.arange(len(below)) % COARSE_STRIDE == 0)]
        return np.concatenate([self.rising_hz, falling[::-1]])

    @property
    def duration_ms(self) -> float:
        return len(self.rates_hz) * self.dwell_ms

    @property
    def windows_ms(self) -> list[tuple[float, float]]:
        ends = self.dwell_ms * np.arange(1, len(self.rates_hz) + 1)
        return [(end - self.average_ms, end) for end in ends]

    def record(
        self,
        cell: Cell,
        weights: Sequence[float],
        runs: Sequence[tuple[int, float]],
        solver: Solver,
        soma_peak_hz: float = 0.0,
    ) -> list[Recording]:
        """Sweep one cell for each pair of a trial and a rate of Poisson input to the soma.

        A soma without such input gets the sweep itself, scaled to reach `soma_peak_hz`.
        """
        along = Steps(self.rates_hz * soma_peak_hz / self.max_hz, self.dwell_ms)
        circuits = [
            self.circuit(cell, weights, Poisson(rate_hz, 0, self.duration_ms) if rate_hz else along, trial)
            for trial, rate_hz in runs
        ]
        return simulate(circuits, self.duration_ms, solver, windows_ms=self.windows_ms)

    def circuit(self, cell: Cell, weights: Sequence[float], somatic: Train, trial: int) -> Circuit:
        """One cell whose sites get the sweep, and whose soma gets an input of its own."""
        return Circuit(
            Population(CELLS, cell, 1),
            Projection(CELLS, CELLS, OpenLoop(weights), target="sites"),
            Drive(CELLS, Steps(self.rates_hz, self.dwell_ms), target="sites", shared=True, name="train 0"),
            Drive(CELLS, somatic, name="train 1"),
            trial=trial,
        )

    def under_poisson_input(
        self, cell: Cell, weights: Sequence[float], runs: Sequence[tuple[int, float]], solver: Solver
    ) -> Data:
        """The thresholds for each pair of a trial and an input to the soma, with its rate on the way up."""
        tables = []
        spikes = {}
        for (trial, input_hz), recording in zip(runs, self.record(cell, weights, runs, solver), strict=True):
            soma_hz = recording.rate_hz(0, len(self.rising_hz) * self.dwell_ms)[0]
            tables.append(self.thresholds(recording).assign(trial=trial, input_hz=input_hz, soma_hz=soma_hz))
            spikes[f"input{input_hz:g}_trial{trial}"] = recording.spikes.labelled(input_hz=input_hz)
        columns = ["trial", "input_hz", "soma_hz", "dendrite", "up_hz", "down_hz"]
        return Data({"thresholds": pd.concat(tables, ignore_index=True)[columns]}, spikes)

    def thresholds(self, recording: Recording) -> pd.DataFrame:
        """The first rate at which each dendrite is up on the way up, and the last on the way down."""
        top = len(self.rising_hz) - 1
        up = recording.up
        rates = self.rates_hz
        rising = up[: top + 1]
        falling = up[top:][::-1]
        return pd.DataFrame(
            {
                "dendrite": recording.sites["site"] + 1,
                "up_hz": np.where(rising.any(axis=0), rates[rising.argmax(axis=0)], np.nan),
                "down_hz": np.where(falling.any(axis=0), rates[::-1][falling.argmax(axis=0)], np.nan),
            }
        )

    def loop(self, recording: Recording) -> pd.DataFrame:
        """Each dendrite's mean voltage at each step."""
        steps, dendrites = np.indices(recording.mean_mv.shape).reshape(2, -1)
        return pd.DataFrame(
            {
                "dendrite": dendrites + 1,
                "direction": np.where(steps < len(self.rising_hz), "rising", "falling"),
                "rate_hz": self.rates_hz[steps],
                "voltage_mv": recording.mean_mv.ravel(),
            }
        )


CHAPTER_3_SWEEP = RateSweep(max_hz=150, average_ms=500, fine_below_hz=20)
