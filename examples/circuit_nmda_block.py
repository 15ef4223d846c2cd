"""A drug blocks 30% of NMDA in mid-delay. What do one dendrite's currents do?"""

from dendmem.cells import CHAPTER_2
from dendmem.networks import (
    Autaptic,
    Change,
    Circuit,
    Drive,
    Periodic,
    Population,
    Projection,
    Record,
    simulate,
)

circuit = Circuit(
    Population("E", CHAPTER_2, 1),
    Projection("E", "E", Autaptic(), target="sites"),
    Drive("E", Periodic(40, 500, 900)),
    Change("NMDA", at_ms=2000, scale=0.7, ramp_ms=300),
    [Record(variable, "E", target=4) for variable in ("v", "NMDA.i", "NMDA.g", "KIR.i")],
)
[run] = simulate([circuit], 3500)
for name in ("NMDA.i", "NMDA.g"):
    trace = run.traces[name]["E[0] site 4"]
    print(f"{name}: {trace[1500:2000].mean():.1f} before, {trace[3000:].mean():.1f} after")
print("The figure is in", run.save("runs/nmda-block", overwrite=True))
