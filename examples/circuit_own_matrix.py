"""Two groups of cells, joined by your own matrices, compete through interneurons."""

import numpy as np

from dendmem.cells import CHAPTER_2, Interneuron
from dendmem.networks import Autaptic, Circuit, Drive, Matrix, Periodic, Population, Projection, simulate

own_group = np.kron(np.eye(2), np.ones((2, 5)))  # a row for each of 4 interneurons; or Matrix.read(FILE)
circuit = Circuit(
    Population("E", CHAPTER_2, 10),
    Projection("E", "E", Autaptic(), target="sites"),
    Population("I", Interneuron(tonic_pa=350), 4),
    Projection("E", "I", Matrix(own_group), "NMDA", 12),
    Projection("I", "E", Matrix(1 - own_group.T), "GABA-A", 0.2),
    Drive("E", Periodic(35, 300, 700), cells=range(5)),
    Drive("E", Periodic(80, 1800, 2400), cells=range(5, 10)),
)
[run] = simulate([circuit], 3500)
print("Firing after each cue:", *(np.flatnonzero(run["E"].rate_hz(t, t + 500)) for t in (1200, 3000)))
print("The figure is in", run.save("runs/own-matrix", overwrite=True))
