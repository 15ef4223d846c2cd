"""The one check behind every reader: a tracing becomes a tree that can be simulated, or is refused."""

import numpy as np

from dendmem.cells.morphology.soma import cones_area
from dendmem.cells.morphology.stems import with_roots_joined, with_stems_completed
from dendmem.cells.morphology.topology import SAME_PLACE_UM, branches_of, dendritic_regions, rooted_at_soma
from dendmem.cells.morphology.tracing import MAX_COORDINATE, ROOT, Flaw, Label, Tracing, counted
from dendmem.cells.morphology.tree import Tree

SOMA_DIAMETERS_UM = (1, 300)
DENDRITE_DIAMETERS_UM = (0.01, 100)
MAX_LENGTH_UM = 1_000_000  # of all dendrites together
MANY_POINTS = 200  # a tracing with more would not have one diameter if they had been measured
MAX_UNMEASURED = 0.05  # the share of dendritic points whose radius of 0 is taken for a gap in the data

_UNITS = "If the units are not µm, give --scale (0.001 for nm, 1000 for mm)"


def validated(
    tracing: Tracing,
    name: str,
    scale: float,
    min_diameter: float | None,
    soma_diameter: float | None,
    dendrite_diameter: float | None = None,
) -> Tree:
    notes = list(tracing.notes)
    if (wrong := ~(np.abs(tracing.points) < MAX_COORDINATE).all(axis=1)).any():
        raise Flaw(
            f"the point at {tracing.name_of(int(wrong.argmax()))} has a coordinate or radius "
            f"that is not a finite number below {MAX_COORDINATE:g}. Correct it."
        )
    points = tracing.points * scale
    if scale != 1:
        notes.append(f"Coordinates and radii were multiplied by {scale:g}.")

    is_soma = _soma_points(tracing, soma_diameter, notes)
    tracing = with_roots_joined(tracing, points, is_soma, notes)
    parent_of = rooted_at_soma(tracing, is_soma, notes)
    regions = dendritic_regions(tracing, is_soma, parent_of, notes)
    dendritic = np.array(list(regions), dtype=int)

    if dendrite_diameter is None:
        _note_placeholders(points[dendritic, 3], points[is_soma, 3], soma_diameter is None, notes)
    else:
        points[dendritic, 3] = dendrite_diameter
        notes.append(f"All dendrites are {dendrite_diameter:g} µm thick, as asked.")
    if soma_diameter is None:
        soma_area = _soma_area_um2(points, is_soma, parent_of)
    else:
        soma_area = np.pi * soma_diameter**2
        notes.append(f"The soma is a sphere of {soma_diameter:g} µm, as asked.")
    if min_diameter is None:
        _fill_gaps(points[:, 3], dendritic, parent_of, notes)
    elif (thin := dendritic[points[dendritic, 3] < min_diameter]).size:
        points[thin, 3] = min_diameter
        notes.append(f"The diameter was raised to {min_diameter:g} µm at {counted(thin.size, 'point')}.")
    flaws = [_soma_flaw(soma_area, points[is_soma]), _diameter_flaw(tracing, points, dendritic)]
    if flaws[0] and (_UNITS in flaws[0] or not flaws[1]):
        raise Flaw(flaws[0])
    if any(flaws):
        raise Flaw(" Also, ".join(filter(None, flaws)))
    _check_length(points, dendritic, parent_of)

    soma = points[is_soma], float(np.sqrt(soma_area / np.pi))
    branches = branches_of(*with_stems_completed(tracing, points, soma, parent_of, regions, notes), notes)
    if not branches:
        raise Flaw(
            "it has no dendrites, so there is nowhere to put a synapse. "
            "A dendrite needs points of type 3 or 4 that lead away from the soma."
        )
    x, y, z = np.sort(points[is_soma, :3], axis=0).mean(axis=0).tolist()
    return Tree(name, soma_area, (x, y, z), branches, tuple(notes))


def _note_placeholders(dendrites: np.ndarray, soma: np.ndarray, soma_is_own: bool, notes: list[str]) -> None:
    if not len(dendrites) or (usual := np.median(dendrites)) <= 0 or np.mean(dendrites == usual) < 0.9:
        return
    is_thin = soma.max() <= usual
    if is_thin or len(dendrites) > MANY_POINTS:
        also = bool(is_thin) and soma_is_own
        notes.append(
            f"The radii look like placeholders: the dendrites{' and the soma' * also} have a radius of "
            f"{usual / 2:g} µm throughout. "
            f"Give real sizes with --dendrite-diameter{' and --soma-diameter' * also}."
        )


def _check_length(points: np.ndarray, dendritic: np.ndarray, parent_of: dict[int, int]) -> None:
    parents = [parent_of[row] for row in dendritic.tolist()]
    steps_um = np.linalg.norm(points[dendritic, :3] - points[parents, :3], axis=1)
    if (length_um := steps_um[np.isin(parents, dendritic)].sum()) > MAX_LENGTH_UM:
        raise Flaw(
            f"its dendrites are {length_um:.3g} µm long; the limit is {MAX_LENGTH_UM:,} µm. "
            f"{_UNITS}; otherwise look for a stray point."
        )


def _soma_points(tracing: Tracing, soma_diameter: float | None, notes: list[str]) -> np.ndarray:
    if (is_soma := tracing.labels == Label.SOMA).any():
        return is_soma
    if soma_diameter is None:
        raise Flaw(
            "it has no soma (type 1) point. Name its type, as in --types "
            f"{tracing.own_types[0]}=soma, or give --soma-diameter to put one at the root."
        )
    root = int((tracing.parents == ROOT).argmax())
    is_soma[root] = True
    notes.append(f"There was no soma; the root, {tracing.name_of(root)}, became the soma.")
    return is_soma


def _fill_gaps(
    diameters: np.ndarray, dendritic: np.ndarray, parent_of: dict[int, int], notes: list[str]
) -> None:
    """Give a few points of radius 0 their parent's radius. One that starts a stem stays 0."""
    gaps = dendritic[diameters[dendritic] == 0].tolist()
    if 0 < len(gaps) <= MAX_UNMEASURED * len(dendritic):
        is_dendrite = set(dendritic.tolist())
        for row in gaps:
            if parent_of[row] in is_dendrite:
                diameters[row] = diameters[parent_of[row]]
        notes.append(f"A radius of 0 was replaced by the parent's ({counted(len(gaps), 'point')}).")


def _soma_area_um2(points: np.ndarray, is_soma: np.ndarray, parent_of: dict[int, int]) -> float:
    """Compute the soma's area: a sphere for one point, or else the sides of the cones to their parents."""
    if (points[is_soma, 3] < 0).any() or _is_outline(points[is_soma]):
        return 0.0
    rows = [row for row in np.flatnonzero(is_soma).tolist() if parent_of[row] != ROOT]
    near = points[[parent_of[row] for row in rows]]
    far = points[rows]
    lengths = np.linalg.norm(far[:, :3] - near[:, :3], axis=1)
    if lengths.sum() < SAME_PLACE_UM:
        return float(np.pi * points[is_soma, 3].max() ** 2)
    return cones_area(near, far)


def _is_outline(soma: np.ndarray) -> bool:
    """Whether the points lie around the soma: their own size is then small beside their spread."""
    spread = np.linalg.norm(soma[:, :3] - soma[:, :3].mean(axis=0), axis=1).mean()
    return len(soma) > 3 and soma[:, 3].max() < spread / 2


def _soma_flaw(area_um2: float, soma: np.ndarray) -> str | None:
    remedy = "Give its size in µm with --soma-diameter."
    if area_um2 == 0 and _is_outline(soma):
        return f"the soma points have radius {soma[:, 3].max() / 2:g} and look like an outline. {remedy}"
    if area_um2 == 0:
        return f"the soma is missing or has radius {soma[:, 3].min() / 2:g}. {remedy}"
    diameter = round(np.sqrt(area_um2 / np.pi), 9)
    if not SOMA_DIAMETERS_UM[0] <= diameter <= SOMA_DIAMETERS_UM[1]:
        return (
            f"a soma radius of {diameter / 2:g} µm is implausible. "
            f"{_UNITS}; if only the soma is wrong, give --soma-diameter."
        )
    return None


def _diameter_flaw(tracing: Tracing, points: np.ndarray, dendritic: np.ndarray) -> str | None:
    least, most = DENDRITE_DIAMETERS_UM
    diameters = points[dendritic, 3]
    if (thick := dendritic[diameters > most]).size:
        return (
            f"a dendritic radius of {points[thick[0], 3] / 2:g} µm, at {tracing.name_of(thick[0])}, "
            f"is implausible. {_UNITS}; otherwise correct the point."
        )
    if (thin := dendritic[diameters < least]).size:
        size = f"below {least / 2:g} µm" if points[thin, 3].any() else "0"
        return (
            f"it has radius {size} on {counted(thin.size, 'dendritic point')}, "
            f"such as {tracing.name_of(thin[0])}. Give the least diameter in µm with --min-diameter."
        )
    return None
