"""Steps of current into the original and into a copy, each in a fresh process, and their comparison."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy

from dendmem.cells.published.model import PublishedModel
from dendmem.cells.published.model_file import ModelFile
from dendmem.cells.published.original import Original
from dendmem.cells.sections import Sections
from dendmem.mechanisms import hoc
from dendmem.processes import in_fork

TRIAL_DT_MS = 0.025
REST_MS = 200.0
STEP_MS = 150.0
# What each step would move a passive soma by. They follow each other until the cell has fired enough.
STEPS_MV = (-3, 15, 30, 55, 95, 160, 270, 450)
ENOUGH_SPIKES = 8
BLOCKED_MV = -30.0  # a soma that stays above this will fire no more
TOLERANCE_MV = 0.05
TOLERANCE_STEPS = 2  # by which a spike may come early or late
NUDGE = 1e-10  # the relative change of the current that shows how far a cell magnifies rounding
STIRRING_MV = 1e-6  # a difference that has outgrown both rounding and that nudge


class Step(NamedTuple):
    amplitude_na: float
    duration_ms: float


@dataclass(frozen=True)
class Response:
    """The soma's membrane potential at the end of every time step, for each of some steps of current."""

    steps: list[Step]
    traces_mv: list[np.ndarray]
    dt: float
    threshold_mv: float

    @property
    def spikes(self) -> list[int]:
        """The number of spikes in each step of current."""
        above = np.concatenate(self.traces_mv) >= self.threshold_mv
        rises = np.append(False, above[1:] & ~above[:-1])
        ends = np.cumsum([len(trace) for trace in self.traces_mv])
        return [int(part.sum()) for part in np.split(rises, ends[:-1])]

    @property
    def rest_mv(self) -> float:
        """The membrane potential 1 ms before the end of the first step, which has no current."""
        return float(self.traces_mv[0][-1 - round(1 / self.dt)])

    @property
    def input_mohm(self) -> float:
        """The input resistance from the second step; NaN if the cell fires by itself."""
        change_mv = self.traces_mv[1][-1] - self.traces_mv[0][-1]
        return np.nan if any(self.spikes[:2]) else float(change_mv / self.steps[1].amplitude_na)

    def summary(self) -> str:
        counts = (
            f"{count} at {step.amplitude_na:g}" for step, count in zip(self.steps, self.spikes, strict=True)
        )
        return f"rests at {self.rest_mv:.2f} mV; spikes by step (nA): {', '.join(counts)}"

    def departure_from(self, other: "Response") -> float | None:
        """The time, in ms, at which it first leaves the other's course; None if it never does."""
        trace_mv = np.concatenate(self.traces_mv)
        theirs = np.concatenate(other.traces_mv)
        shared = min(len(trace_mv), len(theirs))
        width = 2 * TOLERANCE_STEPS + 1
        lowest = scipy.ndimage.minimum_filter1d(theirs, width)[:shared] - TOLERANCE_MV
        highest = scipy.ndimage.maximum_filter1d(theirs, width)[:shared] + TOLERANCE_MV
        agrees = (lowest <= trace_mv[:shared]) & (trace_mv[:shared] <= highest)
        if agrees.all() and self.spikes == other.spikes:
            return None
        return self.dt * (shared if agrees.all() else int(np.argmin(agrees)))

    def drifts_like(self, nudged: "Response", original: "Response") -> bool:
        """Whether it leaves the original's course as a nudged original does: no sooner, and as gradually.

        The spike counts must agree all the same.
        """
        own_ms, nudged_ms = self.departure_from(original), nudged.departure_from(original)
        if own_ms is None or nudged_ms is None or own_ms < nudged_ms or self.spikes != original.spikes:
            return False
        return own_ms - self._stirring_ms(original) > (nudged_ms - nudged._stirring_ms(original)) / 2

    def _stirring_ms(self, other: "Response") -> float:
        own_mv, others_mv = np.concatenate(self.traces_mv), np.concatenate(other.traces_mv)
        shared = min(len(own_mv), len(others_mv))
        return self.dt * int(np.argmax(np.abs(own_mv[:shared] - others_mv[:shared]) > STIRRING_MV))


def nudged(steps: Sequence[Step]) -> list[Step]:
    return [Step(step.amplitude_na * (1 + NUDGE), step.duration_ms) for step in steps]


def trial_steps(model: PublishedModel) -> list[Step]:
    """Rest, a small step down, and ever larger steps up, scaled to the cell's input conductance."""
    amplitudes_na = [float(f"{mv * model.input_ns / 1000:.2g}") for mv in STEPS_MV]
    return [Step(0.0, REST_MS), *(Step(amplitude_na, STEP_MS) for amplitude_na in amplitudes_na)]


def original_responses(
    file: ModelFile,
    log: Path,
    series: Sequence[Sequence[Step]],
    dt: float,
    until_enough: bool = False,
    rounded: bool = False,
) -> list[Response]:
    """The original's response to each series of steps, each from the end of its authors' start-up.

    With `rounded`, its 3-D points are first rounded as those of a copy are.
    """
    original = Original(file, log)
    original.start_up(dt)
    original.simplify_other_cells()
    if rounded:
        original.round_points()
    return [in_fork(partial(response_of, original, steps, dt, until_enough)) for steps in series]


def response_of(original: Original, steps: Sequence[Step], dt: float, until_enough: bool = False) -> Response:
    """The response of an original that has started up."""
    return _respond(original.soma, original.advance, dt, original.file.spike_threshold, until_enough, steps)


def copy_response(model: PublishedModel, steps: Sequence[Step]) -> Response:
    """The response of a copy, which is built and initialised as in any simulation of ours."""
    h = hoc()
    model.needs.apply()
    h.dt = TRIAL_DT_MS
    h.secondorder = model.needs.second_order
    copy = Sections("Copy")
    _objects = model.build(copy)
    h.finitialize()
    return _respond(copy.all[model.soma](0.5), h.fadvance, TRIAL_DT_MS, model.spike_threshold, True, steps)


def _respond(
    soma: Any,
    advance: Callable[[], Any],
    dt: float,
    threshold_mv: float,
    until_enough: bool,
    steps: Sequence[Step],
) -> Response:
    h = hoc()
    electrode = h.IClamp(soma)
    electrode.delay = -1e15
    electrode.dur = 1e16
    response = Response([], [], dt, threshold_mv)
    for step in steps:
        electrode.amp = step.amplitude_na
        trace_mv = np.empty(round(step.duration_ms / dt))
        for k in range(len(trace_mv)):
            h.dt = dt  # the authors' advance() may change it
            advance()
            trace_mv[k] = soma.v
        response.steps.append(step)
        response.traces_mv.append(trace_mv)
        is_enough = sum(response.spikes[2:]) >= ENOUGH_SPIKES or not np.median(trace_mv) < BLOCKED_MV
        if until_enough and is_enough and len(response.steps) > 2:
            break
    return response
