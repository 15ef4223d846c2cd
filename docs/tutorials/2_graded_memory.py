"""From a switch to a graded memory."""

from dendmem.cells import CHAPTER_2
from dendmem.networks import Autaptic, Circuit, Drive, Periodic, Population, Projection, simulate

# One bistable dendrite stores one bit. The cell of Xu 2024 has ten, each with less NMDA than the last, so
# each needs a faster input to go up. All of them come down only below about 6 Hz.
#
# Connect the cell's axon to its own dendrites, as an *autapse*. A cue makes the soma fire, and the dendrites
# receive that rate. Those whose threshold it passes go up. We give three cues to three copies of the cell.

cell = Population("E", CHAPTER_2, 1)
autapse = Circuit(cell, Projection("E", "E", Autaptic(), target="sites"))
cues_hz = 20, 40, 60
circuits = [autapse + Drive("E", Periodic(hz, start_ms=1200, stop_ms=1600)) for hz in cues_hz]
runs = simulate(circuits, duration_ms=4000, windows_ms=[(3000, 4000)])

for cue_hz, run in zip(cues_hz, runs, strict=True):
    print(f"A cue of {cue_hz} Hz leaves {run.sites_up()[0]} dendrites up, at {run.rate_hz(3000, 4000)[0]} Hz")

# Seconds later the cell still fires, since the dendrites that are up drive the soma. Its rate lies above
# the down threshold of all of them and below the up threshold of the next, so none moves. The rate counts
# the dendrites, and they count the cue.
#
# No weight has to be exact for this. Weaken all of them by 5%: the cue lifts fewer dendrites, but what it
# leaves still stands.

weaker = Circuit(
    cell,
    Projection("E", "E", Autaptic([0.95] * 10), target="sites"),
    Drive("E", Periodic(40, 1200, 1600)),
)
[run] = simulate([weaker], 8000, windows_ms=[(2000, 3000), (7000, 8000)])
print("Dendrites up, early and late:", run.up.sum(axis=1))

# `dendmem run autapse` climbs all ten levels, as in [A first run](first-run.md).
# [The comparison](../papers/comparison.md) sets this against memories that do need exact weights.
