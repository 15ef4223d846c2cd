"""Reading hoc and NeuroML, in which a cell is named cables, each joined to a place on its parent."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from dendmem.cells.morphology.child import arrays_from
from dendmem.cells.morphology.labels import UNKNOWN, label_of
from dendmem.cells.morphology.tracing import MAX_COORDINATE, MAX_FILE_MB, ROOT, Flaw, Label, Tracing
from dendmem.io.text import read_text

NEAR_UM = 0.01
_STANDARD_GROUPS = ("soma_group", "axon_group", "dendrite_group")


def read_hoc(path: Path) -> Tracing:
    text = read_text(path, MAX_FILE_MB).replace("−", "-").replace("\xa0", " ")
    text = re.sub(r"^\{?quit\(\)\}?[ \t]*$", "", text, flags=re.M)
    remedy = "Give a file that only builds the cell; a model with channels or arguments goes to --model."
    content = f"{text}\n".encode("ascii", errors="replace")
    return _tracing(**arrays_from("NEURON", content, ".hoc", remedy, path.parent))


def read_neuroml(path: Path) -> Tracing:
    text = re.sub(r"\A\s*(<\?xml[^>]*\?>)?", "", read_text(path, MAX_FILE_MB))
    if "<!ENTITY" in text:
        raise Flaw("it declares XML entities, which can expand without bound. Save it without its DOCTYPE.")
    remedy = "Give the file that holds one cell's segments, and check that it is whole."
    return _tracing(**arrays_from("libNeuroML", text.encode(), ".nml", remedy))


def _tracing(
    points: np.ndarray,
    counts: np.ndarray,
    parents: np.ndarray,
    fractions: np.ndarray,
    names: np.ndarray,
    groups: np.ndarray,
) -> Tracing:
    """Join cables into one tracing. Cable k has `counts[k]` of the points.

    A gap between a cable and its parent has no length, as in NEURON.
    """
    owners = np.repeat(np.arange(len(counts)), counts)
    if (wrong := ~(np.abs(points) < MAX_COORDINATE).all(axis=1)).any():
        raise Flaw(f"{names[owners[wrong.argmax()]]} has a point that is not a finite number. Correct it.")
    cables = np.split(points, np.cumsum(counts)[:-1])
    labels = [_label(name, group_names.split()) for name, group_names in zip(names, groups, strict=True)]
    children = defaultdict(list)
    for k, parent in enumerate(parents.tolist()):
        children[parent].append(k)

    rows: list[np.ndarray] = []
    parent_rows: list[int] = []
    cable_of: list[int] = []
    waiting = [(k, ROOT) for k in children[ROOT]]
    for k, joint in waiting:
        is_stem = joint != ROOT and labels[parents[k]] == Label.SOMA != labels[k]
        shift = 0 if joint == ROOT or is_stem else (rows[joint] - cables[k][0]) * [1, 1, 1, 0]
        widths = [cables[child][0, 3] for child in children[k]]
        cable_points, joints = _with_joints(cables[k] + shift, fractions[children[k]], widths)
        waiting += [(child, len(rows) + at) for child, at in zip(children[k], joints, strict=True)]
        parent_rows += [joint, *range(len(rows), len(rows) + len(cable_points) - 1)]
        cable_of += [k] * len(cable_points)
        rows += list(cable_points)
    if len(waiting) < len(cables):
        lost = min(set(range(len(cables))) - {k for k, _ in waiting})
        raise Flaw(f"the parents above {names[lost]} form a loop. Correct them.")
    kinds = np.array([re.sub(r"^Seg\d+_|[\W\d_]+$|\s", "", name) or "unnamed" for name in names])
    return Tracing(
        np.array(rows),
        np.array(labels)[cable_of],
        np.array(parent_rows),
        names[cable_of],
        kinds=kinds[cable_of],
    )


def _label(name: str, groups: list[str]) -> int:
    """Label a cable by NeuroML's standard groups, or else by its name, or else by its other groups."""
    by_groups = [label for label in map(label_of, groups) if label]
    standard = [label_of(group) for group in _STANDARD_GROUPS if group in groups]
    label = next(filter(None, [*standard, label_of(name), *by_groups]), UNKNOWN)
    return Label.APICAL if label == Label.BASAL and Label.APICAL in (label_of(name), *by_groups) else label


def _with_joints(
    points: np.ndarray, fractions: np.ndarray, widths: list[float]
) -> tuple[np.ndarray, list[int]]:
    """Insert a point at each fraction of a cable's length. Return all points, and those points' indices."""
    arc = np.append(0, np.cumsum(np.linalg.norm(np.diff(points[:, :3], axis=0), axis=1)))
    wanted = np.clip(fractions, 0, 1) * arc[-1]
    # A child's first point may replace the last one. With a point just before it, the rest keeps its width.
    guard = [max(arc[-1] - 2 * NEAR_UM, 0)] if any(width != points[-1, 3] for width in widths) else []
    for at in (*wanted, *guard):
        if np.abs(arc - at).min() >= NEAR_UM:
            k = np.searchsorted(arc, at)
            points = np.insert(points, k, [np.interp(at, arc, column) for column in points.T], axis=0)
            arc = np.insert(arc, k, at)
    return points, [len(arc) - 1 - int(np.abs(arc - at)[::-1].argmin()) for at in wanted]
