"""A program that hands one file to MorphIO: `python morphio_process.py asc|h5 MAX_POINTS FILE`.

Its standard output is five arrays or, with the exit status `REFUSED`, a reason.
It runs in a process of its own because a damaged file can crash MorphIO or HDF5, and both print warnings.
"""

import io
import os
import sys
import threading
from pathlib import Path

import numpy as np

REFUSED = 3
_STACK_BYTES = 2**28  # MorphIO's parser recurses at every fork


def _arrays(kind: str, max_points: int, path: str) -> bytes:
    import morphio

    if kind == "h5":
        import h5py

        with h5py.File(path, locking=False) as file:  # a small compressed file can declare a huge table
            if any(file[name].size > 4 * max_points for name in ("points", "structure") if name in file):
                raise ValueError(f"it has more than {max_points:,} points, which is the limit")
    source = (path,) if kind == "h5" else (Path(path).read_text("ascii"), kind)
    cell = morphio.Morphology(*source, warning_handler=morphio.WarningHandlerCollector())
    parents = np.full(len(cell.section_types), -1)
    for parent, children in cell.connectivity.items():
        parents[children] = parent
    soma = np.column_stack([cell.soma.points.reshape(-1, 3), cell.soma.diameters])
    points = np.column_stack([cell.points.reshape(-1, 3), cell.diameters])
    buffer = io.BytesIO()
    for array in (soma, points, cell.section_offsets, cell.section_types, parents):
        np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()


def _main() -> None:
    try:
        status, output = 0, _arrays(sys.argv[1], int(sys.argv[2]), sys.argv[3])
    except Exception as error:
        status, output = REFUSED, str(error).encode(errors="replace")
    sys.stdout.buffer.write(output)
    sys.stdout.flush()
    os._exit(status)


if __name__ == "__main__":
    threading.stack_size(_STACK_BYTES)
    threading.Thread(target=_main).start()
