"""Making independent calls on the machine's other cores, each in a child with a NEURON of its own."""

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Self, TypeVar

from dendmem.launcher import launched_ranks
from dendmem.networks.engine import child
from dendmem.networks.engine.session import without_autoloading
from dendmem.processes import Worker

T = TypeVar("T")

MOST_CORES = 8


def usable_cores() -> int:
    """Count the cores that calls may use, which is one under MPI and in a child.

    OMP_NUM_THREADS, which a sweep sets to 1, is a limit too.
    """
    if launched_ranks() > 1 or child.is_child:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(cores, MOST_CORES, int(allowed) if allowed.isdecimal() else cores))


class SideBySide:
    """Child processes that last to the end of a `with` statement. With one core, none is started."""

    def __init__(self) -> None:
        self.count = usable_cores()
        self._workers: list[Worker] = []
        self._closing = ExitStack()

    def call(self, calls: Sequence[Callable[[], T]]) -> list[T]:
        """Make the calls, and return their results in the same order."""
        if self.count == 1:
            return [call() for call in calls]
        while len(self._workers) < min(self.count, len(calls)):
            self._workers.append(self._closing.enter_context(Worker()))
        results = []
        for first in range(0, len(calls), self.count):
            started = list(zip(self._workers, calls[first:], strict=False))
            for worker, call in started:
                worker.start(partial(child.as_child, partial(without_autoloading, call)))
            results += [worker.result() for worker, _ in started]
        return results

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()
