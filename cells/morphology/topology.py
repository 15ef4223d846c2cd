"""Turning points and parents into branches: rooting at the soma, dropping the axon and cutting at forks."""

import numpy as np

from dendmem.cells.morphology.tracing import ROOT, Flaw, Label, Tracing, counted
from dendmem.cells.morphology.tree import SOMA, Branch

SAME_PLACE_UM = 1e-3  # points closer than this are one point


def rooted_at_soma(tracing: Tracing, is_soma: np.ndarray, notes: list[str]) -> dict[int, int]:
    """The parent of each point that is joined to the soma, seen from the soma. Parents come first."""
    neighbours: list[list[int]] = [[] for _ in tracing.parents]
    for row, parent in enumerate(tracing.parents.tolist()):
        if parent != ROOT:
            neighbours[row].append(parent)
            neighbours[parent].append(row)
    reached = [int(is_soma.argmax())]
    parent_of = {reached[0]: ROOT}
    for row in reached:
        for other in neighbours[row]:
            if other not in parent_of:
                parent_of[other] = row
                reached.append(other)

    joined = np.zeros(len(neighbours), dtype=bool)
    joined[reached] = True
    is_root = tracing.parents == ROOT
    if not (joined & is_root).any():
        raise Flaw(_loop(tracing, reached[0]))
    if (loose := ~joined & (tracing.labels != Label.AXON)).any():
        raise Flaw(_loose_piece(tracing, int(loose.argmax())))
    if apart := [row for row in reached[1:] if is_soma[row] and not is_soma[parent_of[row]]]:
        raise Flaw(
            f"there is a second soma at {tracing.name_of(apart[0])}, apart from the first. "
            "Keep one cell in the file, or give that point another type."
        )
    if not (is_soma & is_root).any():
        notes.append("The root was not the soma; the tree now starts at the soma.")
    return parent_of


def _top(tracing: Tracing, row: int) -> int:
    """The root above a point or, if there is none, a point on the loop above it."""
    seen = set()
    while row not in seen and tracing.parents[row] != ROOT:
        seen.add(row)
        row = int(tracing.parents[row])
    return row


def _loop(tracing: Tracing, row: int) -> str:
    return f"the parents form a loop through {tracing.name_of(_top(tracing, row))}. Correct that parent."


def _loose_piece(tracing: Tracing, row: int) -> str:
    if tracing.parents[top := _top(tracing, row)] != ROOT:
        return _loop(tracing, top)
    return (
        f"there is a second root at {tracing.name_of(top)}, not connected to the soma. "
        "Give that point a parent, or remove the piece."
    )


def dendritic_regions(
    tracing: Tracing, is_soma: np.ndarray, parent_of: dict[int, int], notes: list[str]
) -> dict[int, int]:
    """The label, basal or apical, of each dendritic point. Parents come first."""
    file_labels = tracing.labels.tolist()
    standard = set(Label)
    region: dict[int, int] = {}
    for row, parent in parent_of.items():
        if not is_soma[row]:
            region[row] = (
                file_labels[row] if file_labels[row] in standard else region.get(parent, Label.BASAL)
            )
    if unknown := sorted({str(tracing.own_types[row]) for row in region if file_labels[row] not in standard}):
        notes.append(
            f"The labels {', '.join(unknown[:10])} were reinterpreted: each such point has its parent's "
            "type, or is basal next to the soma. If one is axon or apical, "
            f"give such as --types {unknown[-1]}=axon."
        )
    carrying = 0
    for row in reversed(region):
        if region[row] != Label.AXON and region.get(parent_of[row]) == Label.AXON:
            region[parent_of[row]] = Label.BASAL
            carrying += 1
    if carrying:
        notes.append(f"Axon that leads to a dendrite was kept as dendrite ({counted(carrying, 'point')}).")
    dendrites = {row: label for row, label in region.items() if label != Label.AXON}
    if dropped := len(file_labels) - int(is_soma.sum()) - len(dendrites):
        notes.append(f"The axon was dropped ({counted(dropped, 'point')}).")
    return dendrites


def branches_of(
    points: np.ndarray, parent_of: dict[int, int], regions: dict[int, int], notes: list[str]
) -> tuple[Branch, ...]:
    """The branches that have a length. A stem starts at its own first point, not at the soma's centre."""
    rows = list(regions)
    before = [parent_of[row] if parent_of[row] in regions else row for row in rows]
    advances = np.zeros(len(points), dtype=bool)
    advances[rows] = np.linalg.norm(points[rows, :3] - points[before, :3], axis=1) >= SAME_PLACE_UM

    children: dict[int, list[int]] = {}
    for row in reversed(rows):
        if advances[row] or row in children:
            children.setdefault(parent_of[row] if parent_of[row] in regions else ROOT, []).append(row)
    if empty := len({row for row in regions.keys() - set(map(parent_of.get, rows)) if not advances[row]}):
        notes.append(f"Ends of zero length were dropped ({counted(empty, 'tip')}).")

    found: list[Branch] = []
    waiting = [(SOMA, row) for row in children.get(ROOT, [])]
    while waiting:
        parent, row = waiting.pop()
        path = [parent_of[row] if parent_of[row] in regions else row]
        while True:
            if advances[row]:
                path.append(row)
            else:
                path[-1] = row  # a repeated point brings its own diameter
            if len(following := children.get(row, [])) != 1:
                break
            row = following[0]
        if len(path) > 1:  # or else two forks in one place, which become one
            found.append(Branch(parent, "apical" if regions[row] == Label.APICAL else "basal", points[path]))
            parent = len(found) - 1
        waiting += [(parent, child) for child in following]
    return _in_order(found)


def _in_order(branches: list[Branch]) -> tuple[Branch, ...]:
    """Sort branches depth first: basal before apical, and sisters by coordinates, not by their lines."""

    def place(k: int) -> tuple[bool, list[list[float]]]:
        return branches[k].region == "apical", branches[k].points.round(3).tolist()

    children: dict[int, list[int]] = {}
    for k in sorted(range(len(branches)), key=place, reverse=True):
        children.setdefault(branches[k].parent, []).append(k)
    ordered: list[Branch] = []
    waiting = [(SOMA, k) for k in children.get(SOMA, [])]
    while waiting:
        parent, k = waiting.pop()
        waiting += [(len(ordered), child) for child in children.get(k, [])]
        ordered.append(Branch(parent, branches[k].region, branches[k].points))
    return tuple(ordered)
