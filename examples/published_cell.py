"""A biophysical model holds a graded memory. Give a model file, or nothing for our synthetic cell."""

import sys

from dendmem.networks import (
    Autaptic,
    Circuit,
    Drive,
    Periodic,
    Population,
    Projection,
    calibrated_model,
    simulate,
)

cell = calibrated_model(sys.argv[1] if sys.argv[1:] else "synthetic", sites=3)
cues_hz = cell.calibration.column("cue_hz")
autapse = Circuit(Population("E", cell, 1), Projection("E", "E", Autaptic(), target="sites"))
circuits = [autapse + Drive("E", Periodic(hz, 500, 900)) for hz in cues_hz]
for hz, run in zip(cues_hz, simulate(circuits, 3000, windows_ms=[(2500, 3000)]), strict=True):
    print(f"{hz:.0f} Hz leaves {run.sites_up()[0]} sites up, and {run.rate_hz(2000, 3000)[0]:.0f} Hz")
