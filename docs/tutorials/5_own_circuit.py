"""Building a circuit, step by step."""

from dendmem.cells import CHAPTER_2, Interneuron
from dendmem.networks import (
    AllToAll,
    Autaptic,
    Change,
    Circuit,
    Drive,
    Periodic,
    Poisson,
    Population,
    Projection,
    Record,
    simulate,
)

# How much NMDA can a drug block before a memory is lost? A circuit is a list of parts. Here six memory
# cells excite two interneurons, which inhibit their somata. All get some random background input.

resting = Circuit(
    Population("E", CHAPTER_2, 6),
    Projection("E", "E", Autaptic(), target="sites"),
    Population("I", Interneuron(tonic_pa=350), 2),
    Projection("E", "I", AllToAll(), "NMDA", weight_ns=4),
    Projection("I", "E", AllToAll(), "GABA-A", weight_ns=0.01),
    Drive("E", Poisson(20), "AMPA", weight_ns=0.05),
)

# A task is more parts. Three of the cells get a cue, and we record one dendrite of the first.

task = resting + Drive("E", Periodic(50, 500, 900), cells=range(3)) + Record("v", "E", target=0, cells=[0])

# So is the drug, which washes in during the delay. The conditions run side by side, with the same random
# input, so that they differ by the drug alone.

fractions = 1.0, 0.6, 0.2
runs = simulate([task + Change("NMDA", at_ms=2000, scale=left, ramp_ms=300) for left in fractions], 4000)
for left, run in zip(fractions, runs, strict=True):
    print(f"With {left:.0%} of the NMDA, the cells end at", run["E"].rate_hz(3000, 4000), "Hz")

# The memory outlives a partial block, since a dendrite needs far less NMDA to stay up than to get there.
# A recording saves itself with a figure, which `dendmem view runs/own-circuit` opens too.

runs[-1].save("runs/own-circuit", overwrite=True)

# [Your own circuit and task](../guides/circuits.md) lists all the parts.
