"""Where dendrites meet the soma: stems with a root of their own, and stems of one point."""

from dataclasses import replace

import numpy as np

from dendmem.cells.morphology.soma import towards_surface
from dendmem.cells.morphology.topology import SAME_PLACE_UM
from dendmem.cells.morphology.tracing import ROOT, Label, Tracing

AT_SURFACE_UM = 2.0
MAX_ROOTS = 1000


def with_roots_joined(tracing: Tracing, points: np.ndarray, is_soma: np.ndarray, notes: list[str]) -> Tracing:
    """Join each dendrite whose root touches the soma to the soma, as a stem."""
    parents = tracing.parents.copy()
    soma = np.flatnonzero(is_soma)
    if not (parents[soma] == ROOT).any():  # the first root is then above the soma
        return tracing
    joined = []
    for row in np.flatnonzero((parents == ROOT) & ~is_soma & (tracing.labels != Label.AXON))[:MAX_ROOTS]:
        if towards_surface(points[row], points[soma], 0)[0] <= AT_SURFACE_UM:
            parents[row] = soma[0]
            joined.append(tracing.name_of(row))
    if joined:
        notes.append(f"A second root at the soma's surface was joined to it: {', '.join(joined[:10])}.")
    return replace(tracing, parents=parents)


def with_stems_completed(
    tracing: Tracing,
    points: np.ndarray,
    soma: tuple[np.ndarray, float],
    parent_of: dict[int, int],
    regions: dict[int, int],
    notes: list[str],
) -> tuple[np.ndarray, dict[int, int], dict[int, int]]:
    """Extend each stem of one point far from the soma to its surface. Return points, parents and regions.

    `soma` has the soma's points and its diameter.
    """
    children: dict[int, list[int]] = {}
    for row in regions:
        children.setdefault(parent_of[row] if parent_of[row] in regions else ROOT, []).append(row)
    starts: list[np.ndarray] = []
    parents = dict(parent_of)
    added = {}
    extended = []
    dropped = []
    for row in children.get(ROOT, [])[:MAX_ROOTS]:
        if _ways_on(row, points, children) == 1:
            continue
        gap, start = towards_surface(points[row], *soma)
        if gap > max(soma[1] / 2, AT_SURFACE_UM):
            new = len(points) + len(starts)
            parents[new] = parents[row]
            parents[row] = new
            added[new] = regions[row]
            starts.append(start)
            extended.append(f"{tracing.name_of(row)}, {gap:.0f} µm away")
        elif gap > AT_SURFACE_UM:
            dropped.append(tracing.name_of(row))
    if extended:
        notes.append(
            f"A stem of one point was drawn from the soma's surface to that point: "
            f"{'; '.join(extended[:10])}. To start it elsewhere, give it a first point."
        )
    if dropped:
        notes.append(
            f"A stem of one point near the soma has no length, and its daughters became stems: "
            f"{', '.join(dropped[:10])}."
        )
    return np.vstack([points, *starts]), parents, added | regions


def _ways_on(row: int, points: np.ndarray, children: dict[int, list[int]]) -> int:
    """How many pieces with a length leave this point's place."""
    here = [row]
    ways = 0
    for parent in here:
        for child in children.get(parent, ()):
            if np.linalg.norm(points[child, :3] - points[parent, :3]) < SAME_PLACE_UM:
                here.append(child)
            else:
                ways += 1
    return ways
