"""Currents and voltage clamps, which act on the membrane directly, as plain data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from dendmem.errors import InputError
from dendmem.fingerprint import ONLY_IF_SET
from dendmem.networks.stimuli import Train
from dendmem.networks.values import (
    PerCell,
    check_period,
    keep_snapshots,
    numbers,
    of_cell,
    per_cell,
    snapshot,
)

RELEASED_MV = 1000.0  # a clamp's voltage at which it lets go
MOST_CLAMPED_MV = 200.0


@dataclass(frozen=True, kw_only=True)
class Electrode(Train):
    """A current or a clamp, by default at the soma. Its times are those at which it switches."""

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
    """A current injection, as a step or a waveform. A step's numbers may be lists, with one for each cell.

    Args:
        amplitude: The current, in nA. With `at_ms`, one for each of those times; or for each time a row
            with a column for each cell.
        start_ms: The onset of a step, in ms; by default the start of the run.
        stop_ms: Its end, in ms; by default that of the run.
        at_ms: The rising times of a waveform, in ms. It is linear between them, and 0 outside.

    >>> step = Current(0.2, start_ms=500, stop_ms=1500)
    >>> triangle = Current([0, 0.2, 0], at_ms=[500, 1000, 1500])
    """

    at_ms: Sequence[float] | np.ndarray = field(default=(), kw_only=True, metadata=ONLY_IF_SET)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "at_ms", snapshot(np.ravel(self.at_ms).tolist()))

    def check_for(self, cells: int) -> None:
        if not len(self.at_ms):
            super().check_for(cells)
            return
        _check_course("A waveform", self.at_ms, numbers("amplitude", self.amplitude), cells, least=2)
        if np.any(self.start_ms) or np.any(np.isfinite(self.stop_ms)):
            raise InputError(
                "A waveform lasts from its first time to its last. Leave out start_ms and stop_ms."
            )

    @property
    def onset_ms(self) -> float:
        return float(self.at_ms[0]) if len(self.at_ms) else super().onset_ms


@dataclass(frozen=True)
class OrnsteinUhlenbeck(Electrode):
    """A noisy current, independent from cell to cell and from place to place.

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
    """A voltage clamp, from its first time to the end of the run. `Record("Clamp.i", ...)` gives its current.

    An integrate-and-fire soma does not spike while it is clamped, even above its threshold.

    Args:
        at_ms: Rising times, in ms.
        voltages_mv: The potential to hold from each time on, in mV; or for each time a row with a column for
            each cell.
        ramps: Whether it runs in straight lines from one potential to the next, and not in steps.

    >>> held = Clamp(at_ms=[0, 500], voltages_mv=[-70, -50])
    """

    at_ms: Sequence[float] | np.ndarray
    voltages_mv: Sequence[PerCell] | np.ndarray
    ramps: bool = field(default=False, kw_only=True, metadata=ONLY_IF_SET)

    def __post_init__(self) -> None:
        keep_snapshots(self, "at_ms", "voltages_mv")

    def check_for(self, cells: int) -> None:
        voltages_mv = numbers("voltages_mv", self.voltages_mv)
        _check_course("A clamp", self.at_ms, voltages_mv, cells, least=1)
        if np.any((np.abs(voltages_mv) > MOST_CLAMPED_MV) & (voltages_mv < RELEASED_MV)):
            raise InputError(f"A clamp holds at most ±{MOST_CLAMPED_MV:g} mV. Give its voltages in mV.")

    @property
    def onset_ms(self) -> float:
        return float(self.at_ms[0])

    def times_ms(self, cell: int, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(self.at_ms, dtype=float)


def ramping_ms(electrode: Train) -> float:
    """Give the time for which an electrode changes at every step, in ms."""
    is_ramp = (isinstance(electrode, Current) and len(electrode.at_ms)) or getattr(electrode, "ramps", False)
    return float(np.ptp(electrode.at_ms)) if is_ramp else 0.0  # type: ignore[attr-defined]


def _check_course(subject: str, at_ms: Any, values: np.ndarray, cells: int, least: int) -> None:
    times_ms = numbers("at_ms", at_ms, 0)
    is_paired = times_ms.ndim == 1 and values.shape in (times_ms.shape, (times_ms.size, cells))
    if not (is_paired and times_ms.size >= least and np.all(np.diff(times_ms) > 0)):
        raise InputError(
            f"{subject} needs a list of rising times, and a value for each; or for each a row with all "
            f"{cells} cells of the population."
        )
