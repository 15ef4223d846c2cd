"""What a calibration's steps are given, and what a recipe of them is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from dendmem.cells import Calibration
from dendmem.cells.calibration import BranchSite, CalibrationKey
from dendmem.networks.circuit import Circuit
from dendmem.networks.engine.side_by_side import SideBySide
from dendmem.networks.engine.simulator import simulate
from dendmem.networks.recording import Recording
from dendmem.networks.solver import Solver
from dendmem.networks.staircase import SOLVER

SIDE_BY_SIDE_FROM = 1e6  # compartments times steps; less is not worth sending to a child


class SiteError(Exception):
    """Raised when some sites cannot be used; with none, the whole cell.

    If they drive the soma too hard wherever they lie, `most_pa` is the current that it should get at most.
    """

    def __init__(self, reason: str, sites: Sequence[BranchSite] = (), most_pa: float | None = None) -> None:
        super().__init__(reason)
        self.sites = list(sites)
        self.most_pa = most_pa

    @classmethod
    def at(cls, found: Any, is_marked: np.ndarray, fault: str) -> "SiteError":
        """Make the error of the marked sites, whose text names the first."""
        sites = list(compress(found.sites, is_marked))
        return cls(f"site {is_marked.argmax() + 1} (branch {sites[0].branch}) {fault}", sites)


@dataclass(frozen=True)
class Job:
    """One attempt at a calibration.

    Args:
        key: What was asked for.
        cores: The processes that simulate.
        sites: The number of sites to try for.
        failed: The sites that have failed before.
        most_pa: The most current that the soma may get with all sites up.
        kept: What the steps have worked out from the cell alone, and need again.
    """

    key: CalibrationKey
    cores: SideBySide
    sites: int
    failed: tuple[BranchSite, ...] = ()
    most_pa: float = np.inf
    kept: dict[Any, Any] = field(default_factory=dict)

    def simulate(
        self,
        circuits: Sequence[Circuit],
        duration_ms: float,
        solver: Solver | list[Solver] = SOLVER,
        **options: Any,
    ) -> list[Recording]:
        """Run some circuits, split over the cores, with one solver or one each. All ranks must call it."""
        solvers = solver if isinstance(solver, list) else [solver] * len(circuits)
        work = sum(circuit.compartments for circuit in circuits) * duration_ms / solvers[0].dt
        cores = min(len(circuits), self.cores.count if work >= SIDE_BY_SIDE_FROM else 1)
        calls = [
            partial(
                simulate, [circuits[k] for k in share], duration_ms, solvers[share[0]], label=None, **options
            )
            for share in np.array_split(
                np.arange(len(circuits)), len(circuits) if solver is solvers else cores
            )
        ]
        results = self.cores.call(calls) if cores > 1 else [call() for call in calls]
        return [run for runs in results for run in runs]


class Faults(NamedTuple):
    """Marks the sites that rose before their cue, were not lifted by it, and fell after it."""

    early: np.ndarray
    late: np.ndarray
    fallen: np.ndarray


Step = Callable[[Any, Job], Calibration]  # from a cell as it stands to its next calibration


class Recipe(NamedTuple):
    """How one kind of calibration is found.

    Args:
        method: Raise it when the same inputs would give another calibration; cached ones are then redone.
        empty: Makes the calibration of a cell with nothing added.
        preparing: The steps that do not depend on the sites.
        placing: The steps that choose and set the sites. They are taken again if a site fails.
        test: Runs the task on the full cell. Returns the calibration with what it measured, and any faults.
    """

    method: int
    empty: Callable[..., Calibration]
    preparing: tuple[Step, ...]
    placing: tuple[Step, ...]
    test: Callable[[Any, Job], tuple[Calibration, Faults | None]]
