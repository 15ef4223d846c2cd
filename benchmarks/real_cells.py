"""Calibrate each morphology afresh, and print a row of the table in docs/guides/your-own-cell.md.

python benchmarks/real_cells.py CELL.swc ...
"""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from dendmem.protocols.autapse import Autapse


def row(path: Path, scratch: Path) -> list[str]:
    autapse = Autapse(morphology=path, calibration=scratch / "calibration.json", engine="neuron")
    start = time.monotonic()
    found = autapse.source.calibration
    seconds = time.monotonic() - start
    spans = [f"{min(x):.0f} to {max(x):.0f}" for x in map(found.column, ("nmda_ns", "kir_ns", "level_hz"))]
    counts = [
        " ".join(map(str, replace(autapse, **change).measure().table["dendrites_up"]))
        for change in ({"hold_ms": 10_000}, {"dt": autapse.dt / 2}, {"refine": 3}, {"dendrites": "reduced"})
    ]
    least_step = np.diff(found.column("level_hz")).min()
    return [
        path.stem,
        str(autapse.template().compartments(8)),
        f"{seconds:.0f}",
        *spans,
        f"{least_step:.1f}",
        *counts,
    ]


if __name__ == "__main__":
    for name in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as folder:
            print("|", " | ".join(row(Path(name), Path(folder))), "|", flush=True)
