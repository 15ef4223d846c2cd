"""Does 5 Hz of weak background input to every dendrite disturb the ring's memory?"""

import numpy as np

from dendmem.networks import Circuit, Drive, Periodic, Poisson, Population, Projection, Solver, simulate
from dendmem.protocols.ring import Ring

ring = Ring(cells=36)
cue_hz = 60 * np.exp(-((np.arange(36) - 18) ** 2) / 18)
circuit = Circuit(
    Population("E", ring.template(), 36),
    Projection("E", "E", ring.rule(), target="sites"),
    Drive("E", Periodic(cue_hz * (cue_hz > 2), 500, 1500)),
    Drive("E", Poisson(5), "AMPA", 0.1, target="sites"),
)
[run] = simulate([circuit], 4000, Solver(dt=0.1), windows_ms=[(3500, 4000)])
print("Cells with a dendrite up:", np.flatnonzero(run.sites_up()))
print("The figure is in", run.save("runs/background", overwrite=True))
