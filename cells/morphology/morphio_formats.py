"""Reading Neurolucida ASC and H5 through MorphIO."""

import io
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from dendmem.cells.morphology import morphio_process
from dendmem.cells.morphology.tracing import MAX_FILE_MB, MAX_POINTS, ROOT, Flaw, Label, Tracing
from dendmem.errors import DendmemError
from dendmem.text import read_bytes, read_text

TIME_LIMIT_S = 60
_REMEDY = "Check that the file is whole, or export it again as SWC."


def read_asc(path: Path) -> Tracing:
    text = re.sub(r"[^\S\n]", " ", read_text(path, MAX_FILE_MB)).replace("−", "-")
    text = re.sub(r'("[^"\n]*")|;.*', r"\1", text)  # without comments
    bare = re.sub(r'"[^"\n]*"', "", text)
    if "(" not in bare:
        raise Flaw("it has no brackets, so it is not Neurolucida ASC. If it is SWC, rename it to .swc.")
    if (opened := bare.count("(")) != (closed := bare.count(")")):
        raise Flaw(f"it opens {opened:,} brackets and closes {closed:,}. {_REMEDY}")
    return _tracing(
        *_through_morphio("asc", f"{text}\n".encode("ascii", errors="replace").replace(b"?", b"x"))
    )


def read_h5(path: Path) -> Tracing:
    content = read_bytes(path, MAX_FILE_MB)
    if b"\x89HDF\r\n" not in content:
        raise Flaw("it is not an HDF5 file. If it is SWC or Neurolucida ASC, rename it to .swc or .asc.")
    return _tracing(*_through_morphio("h5", content))


def _through_morphio(kind: str, content: bytes) -> list[np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, f"cell.{kind}")
        copy.write_bytes(content)
        command = [sys.executable, "-P", morphio_process.__file__, kind, str(MAX_POINTS), str(copy)]
        try:
            done = subprocess.run(
                command, stdin=subprocess.DEVNULL, capture_output=True, timeout=TIME_LIMIT_S
            )
        except subprocess.TimeoutExpired:
            raise Flaw(f"MorphIO did not finish reading it in {TIME_LIMIT_S} s. {_REMEDY}") from None
    if done.returncode == morphio_process.REFUSED:
        raise Flaw(_explained(done.stdout.decode(errors="replace").replace(str(copy), "the file")))
    if done.returncode < 0:
        raise Flaw(f"it made MorphIO crash. {_REMEDY}")
    if done.returncode != 0 or not done.stdout:
        said = done.stderr.decode(errors="replace")[-500:]
        raise DendmemError(f"MorphIO could not be started. Reinstall morphio. It said:\n{said}")
    buffer = io.BytesIO(done.stdout)
    return [np.load(buffer, allow_pickle=False) for _ in range(5)]


def _explained(complaint: str) -> str:
    if "soma is already defined" in complaint:
        return "the soma is a stack of outlines, or there are several cells. Keep one outline, the widest."
    complaint = re.sub(r"\x1b\[[\d;]*m", "", complaint)
    complaint = re.sub(r"\S*:(\d+):error", r"line \1:", complaint)
    complaint = "".join(filter(str.isprintable, " ".join(complaint.split())))
    return f"MorphIO cannot read it ({complaint[:200]}). {_REMEDY}"


def _tracing(*arrays: np.ndarray) -> Tracing:
    """MorphIO's sections as points with parents, after one point that stands for the soma."""
    soma, points, offsets, types, parent_sections = arrays
    if len(points) > MAX_POINTS:
        raise Flaw(f"it has more than {MAX_POINTS:,} points, which is the limit. Resample the cell.")
    starts, ends = offsets[:-1].astype(int), offsets[1:].astype(int)
    if not len(points):
        raise Flaw("it has no dendrites, so there is nowhere to put a synapse. Use a file that has some.")
    if not len(starts) or starts[0] != 0 or ends[-1] != len(points) or (ends <= starts).any():
        raise Flaw(f"its sections do not match its points. {_REMEDY}")
    if ((parent_sections < -1) | (parent_sections >= len(starts))).any():
        raise Flaw(f"a section has a parent that does not exist. {_REMEDY}")
    if not np.isfinite(soma).all():
        raise Flaw("a point of the soma is not a finite number. Correct it.")

    parents = np.arange(len(points))  # the point before, now that the soma takes row 0
    parents[starts] = np.where(parent_sections < 0, 0, ends[parent_sections])
    notes: tuple[str, ...] = ()
    if len(soma) >= 3:
        sphere = [*soma[:, :3].mean(axis=0), _outline_diameter(soma[:, :3].astype(float))]
        notes = ("The soma is an outline; it became the sphere with the same cross-section.",)
    else:
        sphere = list(soma.mean(axis=0)) if len(soma) else [*points[0, :3], 0]
    return Tracing(
        points=np.vstack([sphere, points]).astype(float),
        labels=np.concatenate([[Label.SOMA], np.repeat(types, ends - starts)]),
        parents=np.concatenate([[ROOT], parents]),
        notes=notes,
    )


def _outline_diameter(outline: np.ndarray) -> float:
    """Of the circle with the area that the outline encloses in its own plane."""
    from scipy.spatial import ConvexHull, QhullError  # here, or it would slow every command's start

    centred = outline - outline.mean(axis=0)
    plane = np.linalg.svd(centred, full_matrices=False)[2][:2]
    try:
        return float(np.sqrt(4 * ConvexHull(centred @ plane.T).volume / np.pi))
    except QhullError:  # the points lie on a line
        return 0.0
