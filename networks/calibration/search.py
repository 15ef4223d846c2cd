"""The base class and the constants of the searches for a real cell's conductances."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from dendmem.cells import Calibration, PublishedCell, ReconstructedCell
from dendmem.networks.calibration.staircase import CELL, Staircase, self_connected
from dendmem.networks.calibration.workbench import Workbench
from dendmem.networks.circuit import Circuit
from dendmem.networks.parts import Drive, Projection
from dendmem.networks.population import Population
from dendmem.networks.recording import Recording
from dendmem.networks.site_rules import OpenLoop
from dendmem.networks.solver import Solver
from dendmem.networks.stimuli import Periodic

C = TypeVar("C", ReconstructedCell, PublishedCell)

SOLVER = Solver(dt=0.05, engine="neuron")
FINER = Solver(dt=SOLVER.dt / 2, engine="neuron")
COARSER = Solver(dt=SOLVER.dt * 2, engine="neuron")
FIRST_CUE_HZ = 15.0
LAST_CUE_HZ = 90.0
FIRST_LEVEL_HZ = 12.0
LEAST_STEP_HZ = 1.0
HOLD_MS = 10_000.0
LIFTING_HZ = 250.0  # of the brief train that switches a site on
TOO_WEAK = f"drives the soma too weakly to add {LEAST_STEP_HZ:g} Hz to its rate"


class SiteError(Exception):
    """Raised when some sites, given by their order, cannot be used; with no sites, the whole cell.

    `weak` says that stronger sites might do, and `blocks` that the soma stops firing.
    """

    def __init__(
        self, sites: Sequence[int], reason: str, *, weak: bool = False, blocks: bool = False
    ) -> None:
        super().__init__(reason)
        self.sites = list(sites)
        self.weak = weak
        self.blocks = blocks

    def describe(self, branches: Sequence[int]) -> str:
        """Describe the error, with its first site's number and branch. `branches` has every site's."""
        return (
            f"site {self.sites[0] + 1} (branch {branches[self.sites[0]]}) {self}" if self.sites else str(self)
        )


class Stage(NamedTuple):
    """A step of a search, with about how long it simulates: alone, and in copies side by side."""

    carry_out: Callable[[], Any]
    alone_ms: float = 0.0
    in_copies_ms: float = 0.0


def cue_rates_hz(sites: int) -> np.ndarray:
    """The rate of the cue that is to recruit each site."""
    return np.geomspace(FIRST_CUE_HZ, LAST_CUE_HZ, sites).round(1)


class Search(ABC, Generic[C]):
    """Changes a cell's calibration, step by step, until its cues recruit its sites one at a time.

    Args:
        cell: The cell with a first guess.
        bench: What it runs on.
    """

    solver = SOLVER

    def __init__(self, cell: C, bench: Workbench) -> None:
        self.cell: C = cell
        self.bench = bench
        self.input_ns = self.found.column("input_ns")
        self.drive_ns = self.found.column("drive_ns")
        self.cues_hz = self.found.column("cue_hz")
        self.count = len(self.cues_hz)
        self.order = np.arange(self.count)

    @property
    def found(self) -> Any:
        """The calibration as it now stands."""
        return self.cell.calibration

    def run(self) -> Calibration:
        """Run the stages, and return a calibration whose staircase was run and found right.

        Raises `SiteError` if there is none. All ranks must call it.
        """
        guess = self.found
        kind = f"{type(self).__name__} on {self.segments} segments"
        done, found = self.bench.unfinished.load(guess, kind)
        self.cell = replace(self.cell, calibration=found)  # type: ignore[arg-type]
        stages = self.stages()
        self.bench.begin_search()
        bar = self.bench.bar
        works = [
            (stage.alone_ms + stage.in_copies_ms / self.bench.cores.count) * self.segments / self.solver.dt
            for stage in stages
        ]
        for k in range(done, len(stages)):
            bar.total = bar.done + sum(works[k:])
            self.bench.later_work = sum(works[k + 1 :])
            stages[k].carry_out()
            self.bench.unfinished.save(guess, kind, k + 1, self.found)
        return self.found

    @abstractmethod
    def stages(self) -> list[Stage]:
        """List the stages of the search.

        Each stage changes nothing but the calibration. The last runs the task itself, and notes the levels.
        """

    @property
    def segments(self) -> int:
        return self.cell.compartments(self.count)

    def set_soma(self, **values: Any) -> None:
        plain = {name: float(value) for name, value in values.items()}
        self.cell = replace(self.cell, calibration=replace(self.found, **plain))

    def set_sites(self, **columns: Any) -> None:
        for name, values in columns.items():
            self.cell = replace(self.cell, calibration=self.found.with_column(name, values))

    def scale_sites(self, **factors: Any) -> None:
        self.set_sites(**{name: self.found.column(name) * by for name, by in factors.items()})

    def require(self, holds: np.ndarray, otherwise: str) -> None:
        if not holds.all():
            raise SiteError(np.flatnonzero(~holds).tolist(), otherwise)

    def open_loop(self, weights: np.ndarray | None = None) -> Circuit:
        return Circuit(
            Population(CELL, self.cell, 1), Projection(CELL, CELL, OpenLoop(weights), target="sites")
        )

    def closed_loop(self, weights: np.ndarray | None = None) -> Circuit:
        return self_connected(self.cell, weights)

    def lift(
        self, sites: Iterable[int], weights_ns: np.ndarray, start_ms: float, stop_ms: float
    ) -> list[Drive]:
        """Make AMPA drives that switch these sites on."""
        train = Periodic(LIFTING_HZ, start_ms, stop_ms)
        return [Drive(CELL, train, "AMPA", weights_ns[k], target=int(k)) for k in sites]

    def trains(self, sites: Iterable[int], rate_hz: float, start_ms: float, stop_ms: float) -> list[Drive]:
        """Make a regular train to the own synapses of each of these sites."""
        return [Drive(CELL, Periodic(rate_hz, start_ms, stop_ms), target=int(k)) for k in sites]

    def own_site_up(
        self, copies: list[Circuit], end_ms: float, window_ms: float, solver: Solver = SOLVER
    ) -> np.ndarray:
        """Run the copies, and tell for each k whether site k of copy k is up at the end."""
        recordings = self.simulate(copies, end_ms, solver, windows_ms=[(end_ms - window_ms, end_ms)])
        return np.diag([recording.up[0] for recording in recordings])

    def hold(self, *levels: int) -> tuple[tuple[float, float], list[Recording]]:
        """Require that these levels, each set from rest, last. Returns the final window and the runs."""
        tasks = [Staircase([self.cues_hz[level - 1]], hold_ms=HOLD_MS) for level in levels]
        circuits = [self.closed_loop() + task.drives for task in tasks]
        recordings = self.simulate(circuits, tasks[0].duration_ms, windows_ms=tasks[0].windows_ms)
        for level, held in zip(levels, recordings, strict=True):
            self.require(
                held.up[0] == (self.order < level), f"does not keep its state for {HOLD_MS / 1000:g} s"
            )
        return tasks[0].windows_ms[0], recordings

    def simulate(
        self, circuits: list[Circuit], duration_ms: float, solver: Solver = SOLVER, **options: Any
    ) -> list[Recording]:
        return self.bench.simulate(circuits, duration_ms, [solver] * len(circuits), **options)
