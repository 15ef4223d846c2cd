"""An NMDA antagonist on the cortical ring."""

from dendmem.networks import cortical_regime
from dendmem.protocols import Dosing

# Does an NMDA antagonist such as ketamine keep a memory from being stored, or from being held? We take a ring
# of 120 dendritic cells that fire irregularly, and a cue that reaches a quarter of them for half a second.

regime = cortical_regime()
ring = regime.ring(120)
cue = regime.cue(1280, start_ms=1200, stop_ms=1700, cells=range(45, 76))

# A *dose* is the factor that the drug leaves of every NMDA conductance, so 1 is the control. Each dose is
# given before the cue, as a systemic drug would be, and at the cue's end, where it can act only on
# maintenance. We read the rate of the cells in the middle of the cue, one second after it.

dosing = Dosing(change="NMDA", doses=(0.3, 0.5, 0.85, 0.95, 1), trials=3, delay_ms=1000, dt=0.25)
result = dosing.run_on(ring, cue, cells=range(55, 66))
result.save("runs/antagonist", overwrite=True)

# Each trial settled once, and all its conditions went on from that state with the same background input. Each
# also ran without the cue. The memory, `held_hz`, is what the cue added to that run's rate.

print(result.table.pivot_table("held_hz", index="dose", columns="onset").round())

# A block of 15% before the cue leaves little memory, but after the cue even one of 50% leaves most of it. A
# dendrite needs far more NMDA to go up than to stay up. These doses halve the memory, with 95% intervals:

print(result.tables["half_doses"][["onset", "half_dose", "low", "high", "held_at", "lost_at"]].round(2))

# A half dose is interpolated between the tested doses `held_at` and `lost_at`, and its interval covers only
# the scatter of the trials. To place it better, add doses between those two.
#
# `dendmem figure runs/antagonist --out antagonist.pdf` draws the figure for a paper. To ask whether the
# drug acts through the interneurons, give `change="E->I"`. [Dose and response](../guides/dose-response.md)
# has the same experiment as a command, and shows how the result depends on the cue.
