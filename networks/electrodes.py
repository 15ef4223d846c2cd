"""Currents and voltage clamps, which act on the soma directly, as plain data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from dendmem.errors import InputError
from dendmem.networks.stimuli import Train
from dendmem.networks.values import PerCell, check_period, keep_snapshots, numbers, of_cell, per_cell

RELEASED_MV = 1000.0  # as in dm_clamp.mod
MOST_CLAMPED_MV = 200.0


@dataclass(frozen=True, kw_only=True)
class Electrode(Train):
    """A current or a clamp, which acts on the soma directly. Its times are those at which it switches."""

    target: Literal["soma"] = field(default="soma", init=False)


@dataclass(frozen=True)
class Pulse(Electrode):
    """A current into the soma, as a density. Each number may also be a list with one for each cell.

    Args:
        amplitude: The current, in µA per cm² of the soma.
        start_ms: Its onset, in ms; by default the start of the run.
        stop_ms: Its end, in ms; by default that of the run.

    >>> brief = Pulse(0.3, start_ms=100, stop_ms=200)
    """

    amplitude: PerCell
    start_ms: PerCell = 0.0
    stop_ms: PerCell = math.inf

    def __post_init__(self) -> None:
        keep_snapshots(self, "amplitude", "start_ms", "stop_ms")

    def check_for(self, cells: int) -> None:
        per_cell("amplitude", self.amplitude, cells)
        check_period(self.start_ms, self.stop_ms, cells)

    @property
    def onset_ms(self) -> float:
        return float(np.min(self.start_ms))

    def times_ms(self, cell: int, rng: np.random.Generator) -> np.ndarray:
        return np.array([of_cell(self.start_ms, cell), of_cell(self.stop_ms, cell)])


@dataclass(frozen=True)
class Current(Pulse):
    """A current injection into the soma. Each number may also be a list with one for each cell.

    Args:
        amplitude: The current, in nA.
        start_ms: Its onset, in ms; by default the start of the run.
        stop_ms: Its end, in ms; by default that of the run.

    >>> step = Current(0.2, start_ms=500, stop_ms=1500)
    """


@dataclass(frozen=True)
class OrnsteinUhlenbeck(Electrode):
    """A noisy current into the soma, independent from cell to cell.

    It is Gaussian, with an exponential autocorrelation, and is renewed every 0.25 ms. Each number may also be
    a list with one for each cell.

    Args:
        mean_na: Its mean, in nA.
        sd_na: Its standard deviation, in nA.
        tau_ms: Its correlation time, in ms.
        start_ms: Its onset, in ms; by default the start of the run.
        stop_ms: Its end, in ms; by default that of the run.

    >>> noise = OrnsteinUhlenbeck(mean_na=0.3, sd_na=0.1, tau_ms=5)
    """

    mean_na: PerCell
    sd_na: PerCell
    tau_ms: PerCell
    start_ms: PerCell = 0.0
    stop_ms: PerCell = math.inf

    def __post_init__(self) -> None:
        keep_snapshots(self, "mean_na", "sd_na", "tau_ms", "start_ms", "stop_ms")

    def check_for(self, cells: int) -> None:
        per_cell("mean_na", self.mean_na, cells)
        per_cell("sd_na", self.sd_na, cells, 0)
        per_cell("tau_ms", self.tau_ms, cells, 0.25)
        check_period(self.start_ms, self.stop_ms, cells)

    @property
    def onset_ms(self) -> float:
        return float(np.min(self.start_ms))

    def times_ms(self, cell: int, rng: np.random.Generator) -> np.ndarray:
        return np.array([of_cell(self.start_ms, cell), of_cell(self.stop_ms, cell)])


@dataclass(frozen=True, eq=False)
class Clamp(Electrode):
    """A voltage clamp on the soma, from its first time to the end of the run.

    An integrate-and-fire soma does not spike while it is clamped, even above its threshold.

    Args:
        at_ms: Rising times, in ms.
        voltages_mv: The potential to hold from each time on, in mV; or for each time a row with a column for
            each cell.

    >>> held = Clamp(at_ms=[0, 500], voltages_mv=[-70, -50])
    """

    at_ms: Sequence[float] | np.ndarray
    voltages_mv: Sequence[PerCell] | np.ndarray

    def __post_init__(self) -> None:
        keep_snapshots(self, "at_ms", "voltages_mv")

    def check_for(self, cells: int) -> None:
        times_ms = numbers("at_ms", self.at_ms, 0)
        voltages_mv = numbers("voltages_mv", self.voltages_mv)
        is_paired = times_ms.ndim == 1 and voltages_mv.shape in (times_ms.shape, (times_ms.size, cells))
        if not (is_paired and times_ms.size and np.all(np.diff(times_ms) > 0)):
            raise InputError("A clamp needs a list of rising times, and a voltage for each.")
        if np.any((np.abs(voltages_mv) > MOST_CLAMPED_MV) & (voltages_mv < RELEASED_MV)):
            raise InputError(f"A clamp holds at most ±{MOST_CLAMPED_MV:g} mV. Give its voltages in mV.")

    @property
    def onset_ms(self) -> float:
        return float(self.at_ms[0])

    def times_ms(self, cell: int, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(self.at_ms, dtype=float)
