"""Handing one rank's arrays to the C++ kernel, and joining the kernel to the ParallelContext."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from dendmem.cells.parts import hoc_class
from dendmem.networks.engine import arrays, parallel
from dendmem.networks.engine.ports import Ports


class Kept(NamedTuple):
    """Arrays that change during a run, and are part of its state.

    The elements `at` of each array have the `ids`, which are the same on any number of ranks.
    """

    circuit: int
    name: str
    ids: np.ndarray
    at: np.ndarray | slice
    arrays: dict[str, np.ndarray]


class Course(NamedTuple):
    """The values that one of the kernel's numbers takes at some rising steps."""

    number: np.ndarray
    steps: np.ndarray
    values: np.ndarray


@dataclass
class Feeds:
    """The sources of spikes that some parts have, with the state that those parts change."""

    cells: list[arrays.CellFeed] = field(default_factory=list)
    trains: list[arrays.TrainFeed] = field(default_factory=list)
    poisson: list[arrays.PoissonFeed] = field(default_factory=list)
    courses: list[Course] = field(default_factory=list)
    kept: list[Kept] = field(default_factory=list)

    def start_over(self) -> None:
        for course in self.courses:
            course.number[0] = 0
        for kept in self.kept:
            for array in kept.arrays.values():
                array[:] = 0


class Kernel:
    """The kernel of this process, with the hub through which it hears spikes, and its ports."""

    def __init__(self, dt: float) -> None:
        _offer_functions()
        self.dt = dt
        self.ports = Ports()
        self.wired = Feeds()  # of the projections
        self.driven = Feeds()  # of the drives, which may change from trial to trial
        self.hub = hoc_class("DmHub")()
        self._inlets: list[Any] = []
        self._packed: arrays.Packed | None = None

    @property
    def delays(self) -> list[int]:
        return [feed.delay for feed in self.wired.cells] or [0]

    def listen(self) -> None:
        """Connect each cell that has a target on this rank to the hub, once."""
        wanted = [
            feed.first_gid + np.flatnonzero(np.diff(delivery.row_starts))
            for feed in self.wired.cells
            for delivery in feed.deliveries
        ]
        connect = parallel.context().gid_connect
        delay_ms = min(self.delays) * self.dt
        for gid in np.unique(np.concatenate([np.empty(0, int), *wanted])).tolist():
            inlet = connect(gid, self.hub)
            inlet.delay = delay_ms
            inlet.weight[0] = gid
            self._inlets.append(inlet)

    def use(
        self, membranes: list[arrays.Membrane], sampled: Sequence[np.ndarray], now: int, recent: np.ndarray
    ) -> None:
        """Give the kernel its arrays, before NEURON is initialised.

        Args:
            membranes: The compartments of each group of cells.
            sampled: The numbers to sample at each step.
            now: The step at which the run begins.
            recent: A row with the step and the gid of each earlier spike that may still be under way.
        """
        recent_steps, recent_gids = np.ascontiguousarray(recent.T)
        model = arrays.Model(
            step_ms=self.dt,
            now=now,
            least_delay=min(self.delays),
            longest_delay=max(self.delays),
            recent_steps=recent_steps,
            recent_gids=recent_gids,
            cell_feeds=self.wired.cells,
            train_feeds=self.driven.trains,
            poisson_feeds=self.driven.poisson,
            membranes=membranes,
            switches=_switches(self.driven.courses),
            sampled=list(sampled),
        )
        self._packed = arrays.Packed(model, self.ports.count)
        self.hub.link_address = hoc_class("dm_use")(self._packed.address, self.ports.connections)
        self.hub.is_running = 1

    def ready(self) -> None:
        """Ready the initialised model for its first step, and take the first sample."""
        hoc_class("dm_ready")()

    def take_samples(self) -> np.ndarray:
        """Give the numbers that were sampled since the last call, step after step."""
        take = hoc_class("dm_take_samples")
        samples = np.empty(int(take(0, 0)))
        take(samples.ctypes.data, len(samples))
        return samples

    def deliver_last_events(self) -> None:
        """End a run by detecting the spikes of its last moment, which the next step would have found."""
        self.hub.is_running = 0
        hoc_class("dm_deliver_events")()

    def close(self) -> None:
        self.hub = None  # first, or it would search its list of NetCons for each that goes
        self._inlets.clear()
        self.ports.keep_first(0)


def _switches(courses: list[Course]) -> arrays.Switches:
    steps = np.concatenate([np.empty(0, int), *(course.steps for course in courses)])
    order = np.argsort(steps, kind="stable")
    switched = np.repeat(np.arange(len(courses)), [len(course.steps) for course in courses])
    values = np.concatenate([np.empty(0), *(course.values for course in courses)])
    return arrays.Switches(
        [course.number for course in courses], steps[order], switched[order], values[order]
    )


@cache
def _offer_functions() -> None:
    hoc_class("DmHub")().offer_functions()
