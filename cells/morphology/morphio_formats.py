"""Reading Neurolucida ASC and H5 through MorphIO."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from dendmem.cells.morphology.child import arrays_from
from dendmem.cells.morphology.labels import UNKNOWN
from dendmem.cells.morphology.neurolucida import blocks_of, text_of
from dendmem.cells.morphology.soma import sphere_of
from dendmem.cells.morphology.tracing import MAX_FILE_MB, MAX_POINTS, ROOT, Flaw, Label, Tracing, counted
from dendmem.io.text import read_bytes, read_text

Arrays = dict[str, np.ndarray]

_REMEDY = "Check that the file is whole, or export it again as SWC."


def read_asc(path: Path) -> Tracing:
    text = re.sub(r"[^\S\n]", " ", read_text(path, MAX_FILE_MB)).replace("−", "-")
    text = re.sub(r'("[^"\n]*")|;.*', r"\1", text)  # without comments
    bare = re.sub(r'"[^"\n]*"', "", text)
    if "(" not in bare:
        raise Flaw("it has no brackets, so it is not Neurolucida ASC. If it is SWC, rename it to .swc.")
    if (opened := bare.count("(")) != (closed := bare.count(")")):
        raise Flaw(f"it opens {opened:,} brackets and closes {closed:,}. {_REMEDY}")
    blocks = blocks_of(text)
    somata = [b for b in blocks if b.is_tagged_soma] or [b for b in blocks if b.is_named_soma]
    unlabelled = [block.is_unlabelled_tree for block in blocks]

    def through_morphio(kept: list[str]) -> Arrays:
        content = text_of(blocks, kept).encode("ascii", errors="replace").replace(b"?", b"x")
        return arrays_from("MorphIO", content, ".asc", _REMEDY)

    pairs = list(zip(blocks, unlabelled, strict=True))
    cell = through_morphio(
        ["" if alone or b.is_tagged_soma or b.is_named_soma else b.text for b, alone in pairs]
    )
    notes = []
    if any(unlabelled):
        more = through_morphio([f"((Dendrite){b.text[1:]}" if alone else "" for b, alone in pairs])
        cell = _joined(cell, more | {"types": np.full(len(more["types"]), UNKNOWN)})
        notes.append(f"It has {counted(sum(unlabelled), 'tree')} with no label, whose type is {UNKNOWN}.")
    tracing = _tracing([block.points() for block in somata] or [cell["soma"]], cell)
    return replace(tracing, notes=(*tracing.notes, *notes))


def read_h5(path: Path) -> Tracing:
    content = read_bytes(path, MAX_FILE_MB)
    if b"\x89HDF\r\n" not in content:
        raise Flaw("it is not an HDF5 file. If it is SWC or Neurolucida ASC, rename it to .swc or .asc.")
    cell = arrays_from("MorphIO", content, ".h5", _REMEDY)
    return _tracing([cell["soma"]], cell)


def _joined(first: Arrays, second: Arrays) -> Arrays:
    moved = second | {
        "offsets": second["offsets"][1:] + len(first["points"]),
        "parents": np.where(second["parents"] < 0, -1, second["parents"] + len(first["parents"])),
    }
    return {name: np.concatenate([first[name], moved[name]]) for name in first}


def _tracing(contours: list[np.ndarray], cell: Arrays) -> Tracing:
    """MorphIO's sections as points with parents, after one point that stands for the soma."""
    points = cell["points"]
    offsets = cell["offsets"].astype(int)
    parent_sections = cell["parents"]
    if len(points) > MAX_POINTS:
        raise Flaw(f"it has more than {MAX_POINTS:,} points, which is the limit. Resample the cell.")
    starts = offsets[:-1]
    ends = offsets[1:]
    if not len(points):
        raise Flaw("it has no dendrites, so there is nowhere to put a synapse. Use a file that has some.")
    if not len(starts) or starts[0] != 0 or ends[-1] != len(points) or (ends <= starts).any():
        raise Flaw(f"its sections do not match its points. {_REMEDY}")
    if ((parent_sections < -1) | (parent_sections >= len(starts))).any():
        raise Flaw(f"a section has a parent that does not exist. {_REMEDY}")
    if not all(np.isfinite(contour).all() for contour in contours):
        raise Flaw("a point of the soma is not a finite number. Correct it.")

    parents = np.arange(len(points))  # the point before, now that the soma takes row 0
    parents[starts] = np.where(parent_sections < 0, 0, ends[parent_sections])
    sphere, note = sphere_of(contours) if len(contours[0]) else (np.append(points[0, :3], 0), "")
    return Tracing(
        points=np.vstack([sphere, points]).astype(float),
        labels=np.concatenate([[Label.SOMA], np.repeat(cell["types"], ends - starts)]).astype(int),
        parents=np.concatenate([[ROOT], parents]),
        notes=(note,) if note else (),
    )
