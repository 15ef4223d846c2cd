"""Connections between cells, made in bulk: a loop in hoc makes a NetCon several times faster than Python."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from dendmem.mechanisms import hoc
from dendmem.networks.engine.synapses import Synapse

AT_A_TIME = 50_000

_TEMPLATE = """
begintemplate DmConnector
public make_all, make_with_entries, made
objref pc, made
proc init() {
    pc = new ParallelContext()
    made = new List()
}
// Arrays come as pointers to their first elements, through which hoc reads much faster than from a Vector.
// $o1 lists the synapses, and $&2 has seven numbers for each.
// $&3 and $&4 are the connections' gids and weights.
proc make_all() { local k, i, gid, first, last, delay_ms, release, slot, stride  localobj synapse, connection
    first = 0
    for k = 0, $o1.count() - 1 {
        synapse = $o1.o(k)
        last = $&2[7*k] - 1
        delay_ms = $&2[7*k + 1]
        release = $&2[7*k + 2]
        slot = $&2[7*k + 5]
        stride = $&2[7*k + 6]
        for i = first, last {
            gid = $&3[i]
            if (gid < 0) {
                continue
            }
            connection = pc.gid_connect(gid, synapse)
            connection.weight = $&4[i]
            connection.delay = delay_ms
            made.append(connection)
            if (release) {
                connection.weight[1] = release
                connection.weight[2] = $&2[7*k + 3]
                connection.weight[3] = $&2[7*k + 4]
            }
            if (slot + stride) {
                connection.weight[4] = slot + stride*(i - first)
            }
        }
        first = last + 1
    }
}
// $o1 gets $5 connections with a delay of $6.
// $&2 has their gids, and $&3 where each one's entries end in $&4.
proc make_with_entries() { local k, i, before  localobj connection
    before = -1
    for k = 0, $5 - 1 {
        connection = pc.gid_connect($&2[k], $o1)
        connection.delay = $6
        for i = 1, $&3[k] - before {
            connection.weight[i] = $&4[before + i]
        }
        before += i - 1
        made.append(connection)
    }
}
endtemplate DmConnector
"""


class Connector:
    """Collects connections and makes them, in the order in which they came. They last until `close`."""

    def __init__(self) -> None:
        self._h = hoc()
        self._in_hoc = _template()()
        self._synapses = self._h.List()
        self._append_synapse = self._synapses.append
        self._about_synapses: list[float] = []
        self._gids: list[int] = []
        self._weights: list[float] = []

    def add(
        self,
        synapse: Synapse,
        gids: Sequence[int],
        weights: Sequence[float],
        delay_ms: float,
        *,
        a_slot_each: bool = False,
    ) -> None:
        """Connect these cells to a synapse, each with its NetCon weight. A negative gid is passed over.

        With `a_slot_each`, they reach the consecutive slots of a bank, from the synapse's own on.
        """
        self._append_synapse(synapse.process)
        self._gids += gids
        self._weights += weights
        self._about_synapses += (len(self._gids), delay_ms, *synapse.further_weights, a_slot_each)
        if len(self._gids) > AT_A_TIME:
            self.flush()

    def add_entries(
        self, bundle: Any, gids: np.ndarray, starts: np.ndarray, entries: np.ndarray, delay_ms: float
    ) -> None:
        """Connect these cells to a bundle, each with the entries from its start to the next."""
        lasts = np.append(starts[1:], len(entries)) - 1
        vectors = [self._h.Vector(values.astype(float)) for values in (gids, lasts, entries)]
        self._in_hoc.make_with_entries(bundle, *_starts_of(vectors), len(gids), delay_ms)

    def flush(self) -> None:
        """Make the connections that are still waiting."""
        lists = (self._about_synapses, self._gids, self._weights)
        if self._gids:
            vectors = [self._h.Vector(np.array(values, dtype=float)) for values in lists]
            self._in_hoc.make_all(self._synapses, *_starts_of(vectors))
        self._synapses.remove_all()
        for waiting in lists:
            waiting.clear()

    def close(self) -> None:
        self._synapses.remove_all()
        self._in_hoc.made.remove_all()


def _starts_of(vectors: Sequence[Any]) -> list[Any]:
    """Give a pointer to each Vector's first element, valid for as long as the caller keeps the Vectors."""
    return [vector._ref_x[0] for vector in vectors]


@cache
def _template() -> Any:
    h = hoc()
    h(_TEMPLATE)
    return h.DmConnector
