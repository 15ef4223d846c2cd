"""The arguments of `simulate`, checked and counted in time steps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Self

import numpy as np

from dendmem.errors import InputError
from dendmem.networks.solver import Solver
from dendmem.networks.values import shown


@dataclass(frozen=True, eq=False)
class Plan:
    """The checked settings of a run. `windows` has a row with each window's first and last step."""

    solver: Solver
    steps: int
    windows: np.ndarray
    trace_every: int | None
    own_cells: bool

    @classmethod
    def of(
        cls,
        duration_ms: float,
        solver: Solver,
        windows_ms: Sequence[tuple[float, float]],
        trace_every_ms: float | None,
        own_cells: bool,
    ) -> Self:
        if not isinstance(solver, Solver):
            raise InputError(f"`solver` is {shown(solver)}. Give one such as Solver(dt=0.1).")
        dt = solver.dt
        if not isinstance(duration_ms, Real) or not dt / 2 < float(duration_ms) < math.inf:
            raise InputError(
                f"`duration_ms` is {shown(duration_ms)}. Give a finite time of a step or more, in ms."
            )
        if trace_every_ms is not None and not (
            isinstance(trace_every_ms, Real) and 0 <= trace_every_ms < math.inf
        ):
            raise InputError(f"`trace_every_ms` is {shown(trace_every_ms)}. Give a time in ms, or None.")
        steps = round(duration_ms / dt)
        trace_every = max(1, round(trace_every_ms / dt)) if trace_every_ms else None
        settings = Solver(dt=dt, seed=solver.seed, engine=solver.engine)  # and no more of a protocol
        return cls(settings, steps, _windows(windows_ms, dt, steps), trace_every, own_cells)

    @property
    def duration_ms(self) -> float:
        return round(self.steps * self.solver.dt, 9)


def _windows(windows_ms: Sequence[tuple[float, float]], dt: float, steps: int) -> np.ndarray:
    try:
        windows = np.rint(np.asarray(windows_ms, dtype=float).reshape(-1, 2) / dt)
    except (TypeError, ValueError):
        raise InputError(
            f"`windows_ms` is {shown(windows_ms)}. Give a list of (start, stop), in ms."
        ) from None
    starts, stops = windows.T
    if not np.all((starts >= 0) & (starts < stops) & (stops <= steps)):
        raise InputError(
            f"Each window must lie within the run ({steps * dt:g} ms) and last a step or more, but "
            f"`windows_ms` is {shown(windows_ms)}."
        )
    return np.minimum(windows, 2**62).astype(int)  # a run so long is refused with the other limits
