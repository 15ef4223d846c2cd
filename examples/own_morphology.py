"""Calibrate a reconstructed cell, and store one value in it.

python examples/own_morphology.py [CELL.swc]
"""

import sys

from dendmem.cells.morphology import read_morphology
from dendmem.networks import (
    Autaptic,
    Circuit,
    Drive,
    Periodic,
    Population,
    Projection,
    calibrated_cell,
    simulate,
)

tree = read_morphology(sys.argv[1] if len(sys.argv) > 1 else "synthetic")
cell = calibrated_cell(tree, sites=2)  # found once, then read from the cache
print(cell.calibration.table()[["branch", "nmda_ns", "kir_ns", "cue_hz", "level_hz"]])

circuit = Circuit(
    Population("E", cell, 1),
    Projection("E", "E", Autaptic(), target="sites"),
    Drive("E", Periodic(cell.calibration.sites[-1].cue_hz, start_ms=200, stop_ms=600)),
)
[recording] = simulate([circuit], 2000, windows_ms=[(1500, 2000)])
print(f"{recording.sites_up()[0]} sites are up, at {recording.interval_rate_hz(1500, 2000)[0]:.1f} Hz")
