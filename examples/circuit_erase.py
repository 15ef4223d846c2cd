"""A pulse of inhibition erases a strong memory, and a weaker one is stored in its place."""

from dendmem.cells import CHAPTER_2
from dendmem.networks import Autaptic, Circuit, Drive, Periodic, Population, Projection, Record, simulate

circuit = Circuit(
    Population("E", CHAPTER_2, 1),
    Projection("E", "E", Autaptic(), target="sites"),
    Drive("E", Periodic(55, 300, 700)),
    Drive("E", Periodic(100, 1700, 2100), "GABA-A", 1.0, target="dendrites"),
    Drive("E", Periodic(25, 3000, 3400)),
    Record("v", "E", target=[0, 1, 4, 7]),
)
[run] = simulate([circuit], 4500, windows_ms=[(1200, 1700), (2700, 3000), (4000, 4500)])
print("Dendrites up, first, erased and second:", run.up.sum(axis=1))
print("The figure is in", run.save("runs/erase", overwrite=True))
