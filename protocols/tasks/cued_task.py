"""A circuit with its cue, and the cells in which the cue's memory is read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from dendmem import InputError
from dendmem.networks import Change, Circuit, Drive, Recording
from dendmem.networks.circuit import errors_naming
from dendmem.networks.values import Indices, check_indices, chosen, shown, snapshot
from dendmem.spike_origin import EDGE_MS

Period = tuple[float, float]  # a start and an end, in ms


@dataclass(frozen=True)
class CuedTask:
    """A circuit, its cue, the cue's period, and the population and cells that hold the memory."""

    circuit: Circuit
    cues: tuple[Drive, ...]
    cue_ms: Period
    read_from: str
    cells: tuple[int, ...]

    @classmethod
    def of(
        cls,
        circuit: Circuit,
        cue: Drive | Sequence[Drive],
        read_from: str | None = None,
        cells: Indices = None,
        cue_ms: Period | None = None,
    ) -> Self:
        """Check the arguments of `Dosing.run_on`, and take from the cue those that are left out."""
        cues = tuple(cue) if isinstance(cue, list | tuple) else (cue,)
        if not isinstance(circuit, Circuit):
            raise InputError(f"`circuit` is {shown(circuit)}. Give a Circuit.")
        drives = tuple(one for one in cues if isinstance(one, Drive))
        if not drives or len(drives) < len(cues):
            raise InputError(f"`cue` is {shown(cue)}. Give a Drive, or a list of them.")
        if any(part is one for part in circuit.parts for one in drives):
            raise InputError("The circuit has the cue already. Leave it out, as some runs must lack it.")
        for one in drives:
            if not isinstance(one.to, str) or one.to not in circuit.populations:
                raise InputError(f"The cue goes to {one.to!r}. Use one of: {', '.join(circuit.populations)}.")
            with errors_naming(one):
                check_indices("cells", one.cells, circuit.populations[one.to].size)
        read_from = _population(circuit, drives, read_from)
        period = _checked(cue_ms) if cue_ms is not None else _period_of(drives)
        return cls(circuit, drives, period, read_from, _cells(circuit, drives, read_from, cells))

    def trial(self, trial: int, is_cued: bool, *changes: Change) -> Circuit:
        """Build one trial. Without the cue, a change of the cue by its name has nothing to act on."""
        if is_cued:
            return self.circuit.in_trial(trial) + self.cues + changes
        names = {cue.name for cue in self.cues if cue.name}
        return self.circuit.in_trial(trial) + [change for change in changes if change.what not in names]

    def rate_hz(self, run: Recording, period: Period) -> float:
        """Give the mean rate of the cells that hold the memory."""
        return float(run.rate_hz(*period)[self._numbers].mean())

    def course(self, run: Recording, bin_ms: float) -> dict[str, np.ndarray]:
        """Give their mean `rate_hz` against `time_ms`, in equal bins of about `bin_ms`."""
        edges_ms = np.linspace(0, run.duration_ms, max(round(run.duration_ms / bin_ms), 1) + 1)
        times_ms = run.spikes["time_ms"][run.spikes["cell"].isin(self._numbers)]
        counts, _ = np.histogram(times_ms, edges_ms - EDGE_MS)
        rates_hz = 1000 * counts / np.diff(edges_ms) / len(self.cells)
        return {"time_ms": (edges_ms[:-1] + edges_ms[1:]) / 2, "rate_hz": rates_hz}

    @property
    def _numbers(self) -> np.ndarray:
        """Those cells' numbers in the whole circuit."""
        return self.circuit.cells_of[self.read_from].start + np.array(self.cells)


def _population(circuit: Circuit, cues: Sequence[Drive], read_from: str | None) -> str:
    cued = sorted({cue.to for cue in cues})
    if read_from is None and len(cued) > 1:
        raise InputError(f"The cue goes to {' and '.join(cued)}. Name the memory's place in `read_from`.")
    if read_from is not None and not (isinstance(read_from, str) and read_from in circuit.populations):
        raise InputError(f"`read_from` is {shown(read_from)}. Use one of: {', '.join(circuit.populations)}.")
    return read_from or cued[0]


def _cells(circuit: Circuit, cues: Sequence[Drive], population: str, cells: Indices) -> tuple[int, ...]:
    size = circuit.populations[population].size
    if cells is None:
        cued = {cell for cue in cues if cue.to == population for cell in chosen(cue.cells, size)}
        return tuple(sorted(cued or range(size)))
    try:
        check_indices("cells", cells := snapshot(cells), size)
    except InputError as error:
        raise InputError(f"The read-out from {population}: {error}") from None
    return tuple(sorted(chosen(cells, size)))


def _period_of(cues: Sequence[Drive]) -> Period:
    stop_ms = max(float(np.max(getattr(cue.train, "stop_ms", math.inf))) for cue in cues)
    if stop_ms == math.inf:
        raise InputError(
            "The cue's train does not say when it ends. Give it a `stop_ms`, or give cue_ms=(start, stop)."
        )
    return _checked((min(cue.train.onset_ms for cue in cues), stop_ms))


def _checked(cue_ms: Period) -> Period:
    try:
        start_ms, stop_ms = map(float, cue_ms)
    except (TypeError, ValueError):
        start_ms = stop_ms = math.nan
    if not 0 <= start_ms < stop_ms < math.inf:
        raise InputError(f"The cue's period is {shown(cue_ms)}. Give a start and a later end, in ms.")
    return start_ms, stop_ms
