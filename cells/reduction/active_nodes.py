"""Choosing further nodes to keep, where channels would otherwise see the wrong voltage during a spike."""

from collections.abc import Collection

import numpy as np
import scipy

from dendmem.cells.nodes import Nodes

SPIKE_FREQUENCIES_HZ = (50.0, 200.0)
MAX_CANDIDATES = 1000


def active_nodes(
    nodes: Nodes, kept: Collection[int], soma: int, channels: np.ndarray, count: int
) -> list[int]:
    """Choose up to `count` further nodes to keep, each the one that lowers the remaining error most.

    An eliminated node's channels see a mix of the kept nodes' voltages. The error is the square of what that
    mix misses of a fast signal from the soma, times `channels`, the amount of channels at each node.
    """
    others = np.setdiff1d(np.arange(len(nodes.x)), list(kept))
    candidates = np.flatnonzero(nodes.area_um2[others] > 0)
    if not count or not channels[others].any():
        return []
    candidates = candidates[:: -(-len(candidates) // MAX_CANDIDATES)]
    signals = np.hstack([nodes.responder(hz)([soma]) for hz in SPIKE_FREQUENCIES_HZ])
    signals = np.abs(signals / signals[soma])
    rows = nodes.admittance_ns()[others]
    solve = scipy.sparse.linalg.splu(rows[:, others].tocsc()).solve
    misses = solve(rows @ signals)
    spread = solve(scipy.sparse.identity(len(others), format="csc")[:, candidates].toarray())
    weights = channels[others]
    chosen: list[int] = []
    least_gohm = 1e-6 * spread[candidates, np.arange(len(candidates))]
    while len(chosen) < count:
        own_gohm = spread[candidates, np.arange(len(candidates))]
        reach = spread / np.maximum(own_gohm, least_gohm) * (own_gohm > least_gohm)
        candidate_misses = misses[candidates]
        gains = 2 * np.sum(candidate_misses * (reach.T @ (weights[:, None] * misses)), axis=1)
        gains -= np.sum(candidate_misses**2, axis=1) * (weights @ reach**2)
        if gains[best := int(gains.argmax())] <= 0:
            break
        chosen.append(int(others[candidates[best]]))
        misses = misses - np.outer(reach[:, best], candidate_misses[best])
        spread = spread - np.outer(reach[:, best], spread[candidates[best]])
    return chosen
