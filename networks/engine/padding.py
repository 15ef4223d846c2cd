"""Idle point processes that keep CoreNEURON's arrays from evicting each other from the processor's cache.

CoreNEURON stores each variable of a mechanism as one array, and puts the arrays end to end. If their length
is a multiple of a large power of two, as it is with 1,024 cells, all the variables of an instance fall into
the same few lines of the cache, and a step takes up to five times as long. A few more instances change the
length. They sit on a section that belongs to no cell, so no result depends on them.
"""

import math
from typing import Any

from dendmem.cells.points import point
from dendmem.mechanisms import hoc

ROUNDED_TO = 8  # CoreNEURON rounds the length of an array up to a multiple of this
SLOW_MULTIPLE = 128
MECHANISMS = (
    *("DmBackground", "DmCoupling", "DmCurrent", "DmDendrite", "DmReceptor", "DmSynapse"),
    *("DmUngatedBackground", "DmUngatedSynapse"),
    *("DmFastAMPA", "DmFastExp2Syn", "DmFastNMDA", "DmFastSpike"),
)
# Each must lead somewhere.
POINTERS = {"DmCoupling": ("v_soma", "vd_sum"), "DmSynapse": ("slot",), "DmUngatedSynapse": ("slot",)}


def idle_instances(count: int) -> int:
    """The number of instances to add to those of one mechanism."""
    length = ROUNDED_TO * math.ceil(count / ROUNDED_TO)
    return length + 1 - count if length and length % SLOW_MULTIPLE == 0 else 0


class Padding:
    """The idle section and its point processes, which last until `close`."""

    def __init__(self) -> None:
        self._made: list[Any] = []

    def add(self) -> None:
        """Pad the model that NEURON now holds."""
        h = hoc()
        needed = [name for name in MECHANISMS for _ in range(idle_instances(int(h.List(name).count())))]
        if needed:
            section = h.Section(name="padding").insert("pas")
            self._made += [section, *(_idle(name, section(0.5)) for name in needed)]

    def close(self) -> None:
        self._made.clear()


def _idle(mechanism: str, segment: Any) -> Any:
    """Make an idle point process. With its default values a mechanism passes no current."""
    process = point(mechanism, segment)
    for name in POINTERS.get(mechanism, ()):
        setattr(process, f"_ref_{name}", segment._ref_v)
    return process
