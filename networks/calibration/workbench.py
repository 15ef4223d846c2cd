"""What the searches of one calibration run on: the cores, a progress bar, and a place for stages."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from dendmem.errors import CalibrationError
from dendmem.networks.calibration.unfinished import Unfinished
from dendmem.networks.circuit import Circuit
from dendmem.networks.engine.side_by_side import SideBySide
from dendmem.networks.engine.simulator import simulate
from dendmem.networks.recording import Recording
from dendmem.networks.solver import Solver
from dendmem.progress import Progress, progress

SIDE_BY_SIDE_FROM = 1e6  # compartments times steps; less is not worth sending to a child


@dataclass
class Workbench:
    """The cores, the progress bar and the checkpoints that the searches of one calibration share.

    The bar counts compartments times steps on one core. `later_work` is the work of the stages to come.
    """

    name: str
    cores: SideBySide
    bar: Progress
    unfinished: Unfinished
    later_work: float = 0.0
    searches: int = 0

    def begin_search(self) -> None:
        """Count a new search. One that follows a failure gets a new bar, as failures cannot be foreseen."""
        self.searches += 1
        if self.searches > 1:
            self.bar.start_again(f"Calibrating {self.name}, search {self.searches}")

    def simulate(
        self,
        circuits: Sequence[Circuit],
        duration_ms: float,
        solvers: Sequence[Solver],
        label: str | None = None,
        **options: Any,
    ) -> list[Recording]:
        """Run each circuit with its solver. Circuits with the same solver are split over the cores.

        With a label, the first circuit's run has a progress bar of its own.
        """
        works = [
            circuit.compartments * duration_ms / solver.dt
            for circuit, solver in zip(circuits, solvers, strict=True)
        ]
        cores = self.cores.count if sum(works) >= SIDE_BY_SIDE_FROM else 1
        groups = [
            group.tolist()
            for solver in dict.fromkeys(solvers)
            for group in np.array_split(np.flatnonzero([other == solver for other in solvers]), cores)
            if len(group)
        ]
        calls = [
            partial(
                simulate, [circuits[k] for k in group], duration_ms, solvers[group[0]], label=None, **options
            )
            for group in groups
        ]
        calls[0] = partial(calls[0], label=label)
        results = self.cores.call(calls) if cores > 1 and len(calls) > 1 else [call() for call in calls]
        work = max(sum(works) / min(cores, len(calls)), *works)
        self.count(work)
        by_index = {
            k: one
            for group, recordings in zip(groups, results, strict=True)
            for k, one in zip(group, recordings, strict=True)
        }
        return [by_index[k] for k in range(len(circuits))]

    def count(self, work: float) -> None:
        """Count work as done. If it takes the stage past its estimate, expect as much again."""
        if self.bar.done + work + self.later_work > self.bar.total:
            self.expect(2 * work)
        self.bar.update(work)

    def expect(self, work: float) -> None:
        """Have the bar leave room for so much more work in this stage."""
        self.bar.total = max(self.bar.total, self.bar.done + work + self.later_work)
        self.bar.update(0)


@contextmanager
def workbench(name: str, *all_that_it_depends_on: object) -> Iterator[Workbench]:
    """Open a workbench for calibrating one cell.

    The checkpoints are deleted once the calibration has an answer, even if that is a refusal.
    """
    unfinished = Unfinished(*all_that_it_depends_on)
    with SideBySide() as cores, progress(f"Calibrating {name}", 1) as bar:
        try:
            yield Workbench(name, cores, bar, unfinished)
        except CalibrationError:
            unfinished.clear()
            raise
    unfinished.clear()
