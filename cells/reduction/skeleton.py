"""Choosing the nodes of a tree to keep, and eliminating the others so that steady voltages stay exact."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from dendmem.cells.nodes import ROOT, Nodes


@dataclass(frozen=True, eq=False)
class Skeleton:
    """The nodes `kept` of a tree, and the parent of each among them.

    `shares[i, k]` is the steady voltage of node i when kept node k is at 1 and the others at 0. That share of
    its membrane goes to k, which makes `conductance_ns` the Kron reduction of the tree's own matrix.
    """

    kept: np.ndarray
    parent: np.ndarray
    shares: np.ndarray
    conductance_ns: np.ndarray


def skeleton(nodes: Nodes, needed: Collection[int], longest_ms: Mapping[int, float]) -> Skeleton:
    """Keep the needed nodes, the forks between them, and more on the way up from each node of `longest_ms`.

    `longest_ms` has the limit on a piece's resistance times its capacitance.
    """
    kept = _with_forks(nodes, {0, *needed})
    limits: dict[int, float] = {}
    for node, limit_ms in longest_ms.items():
        for passed in kept.intersection(_way_up(nodes, node, set())):
            limits[passed] = min(limit_ms, limits.get(passed, limit_ms))
    kept |= {node for end, ms in limits.items() for node in _along(nodes, _way_up(nodes, end, kept), ms)}
    order = np.array(sorted(kept))
    others = np.setdiff1d(np.arange(len(nodes.x)), order)
    matrix = nodes.admittance_ns()
    shares = np.zeros((len(nodes.x), len(order)))
    shares[order, np.arange(len(order))] = 1
    if len(others):
        shares[others] = -scipy.sparse.linalg.splu(matrix[others][:, others]).solve(
            matrix[others][:, order].toarray()
        )
    above = [nodes.parent[_way_up(nodes, node, kept)[-1]] for node in order[1:]]
    return Skeleton(order, np.append(ROOT, np.searchsorted(order, above)), shares, matrix[order] @ shares)


def _with_forks(nodes: Nodes, needed: set[int]) -> set[int]:
    kept = set(needed)
    passed = {0}
    for node in needed:
        while node not in passed:
            passed.add(node)
            node = int(nodes.parent[node])
        kept.add(node)
    return kept


def _way_up(nodes: Nodes, node: int, kept: set[int]) -> list[int]:
    """List the nodes from this one towards the root, up to just below the next that is kept."""
    way = [node]
    while (node := int(nodes.parent[node])) != ROOT and node not in kept:
        way.append(node)
    return way


def _along(nodes: Nodes, way: list[int], longest_ms: float) -> list[int]:
    """Nodes that cut the way into pieces whose resistance times capacitance is about equal, and short."""
    if len(way) < 2:
        return []
    root_ms = np.cumsum(np.sqrt(nodes.capacitance_pf[way] / nodes.axial_ns[way]))
    pieces = int(np.ceil(root_ms[-1] / np.sqrt(longest_ms)))
    cuts = root_ms[-1] * np.arange(1, pieces) / pieces
    return [way[1 + int(np.abs(root_ms[:-1] - cut).argmin())] for cut in cuts]
