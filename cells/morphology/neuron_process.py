"""The sections that a hoc file makes, as cables. `child_main.py` runs this."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np


def arrays(path: Path, max_points: int) -> dict[str, Any]:
    from neuron import h

    for library in ("stdlib.hoc", "stdrun.hoc", "import3d.hoc"):
        h.load_file(library)
    os.chdir(os.environ["DENDMEM_FOLDER"])
    h.xopen(os.fsencode(path))
    cells = []
    for name in re.findall(r"^\s*begintemplate\s+(\w+)", path.read_text(), re.M):
        if not any(True for _ in h.allsec()):
            cells.append(getattr(h, name)())
    if not (sections := list(h.allsec())):
        raise ValueError("it creates no sections")
    if sum(section.n3d() or section.nseg for section in sections) > max_points:
        raise ValueError(f"it has more than {max_points:,} points, which is the limit")

    traced = [_points(section) for section in sections]
    profiles = [(section.L, [segment.diam for segment in section]) for section in sections]
    if min(map(len, traced)) < 2:
        h.define_shape()
    cables = [
        points if len(points) > 1 else _cylinders(section, *profile)
        for section, points, profile in zip(sections, traced, profiles, strict=True)
    ]
    index = {section: k for k, section in enumerate(sections)}
    joints = [section.parentseg() for section in sections]
    return {
        "points": np.concatenate(cables),
        "counts": [len(cable) for cable in cables],
        "parents": [-1 if joint is None else index[joint.sec] for joint in joints],
        "fractions": [0 if joint is None else abs(joint.sec.orientation() - joint.x) for joint in joints],
        "names": [section.name().rpartition(".")[2] for section in sections],
        "groups": [""] * len(sections),
    }


def _points(section: Any) -> np.ndarray:
    """Read a section's 3D points, starting from the end that is joined to its parent."""
    readers = section.x3d, section.y3d, section.z3d, section.diam3d
    return np.array([[read(k) for read in readers] for k in range(section.n3d())])


def _cylinders(section: Any, length: float, diameters: list[float]) -> np.ndarray:
    """Make the points of one cylinder for each segment, in the direction in which NEURON draws it."""
    start, end = _points(section)[[0, -1], :3]
    direction = (end - start) / np.linalg.norm(end - start) if (end != start).any() else np.eye(3)[0]
    edges = np.linspace(0, length, len(diameters) + 1)
    along = np.column_stack([edges[:-1] + 0.01 * (edges[:-1] > 0), edges[1:]]).ravel()
    ordered = diameters[::-1] if section.orientation() else diameters
    return np.column_stack([start + along[:, None] * direction, np.repeat(ordered, 2)])
