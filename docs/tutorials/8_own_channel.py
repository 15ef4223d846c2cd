"""A channel of your own in a calibrated cell."""

from pathlib import Path

from dendmem.cells.morphology import read_morphology
from dendmem.networks import (
    Autaptic,
    Channel,
    Circuit,
    Drive,
    Periodic,
    Population,
    Projection,
    calibrated_cell,
    simulate,
)

# In the ageing prefrontal cortex more KCNQ channels are thought to be open, and persistent firing is weaker
# (Wang et al. 2011). What does such a channel do to a dendritic memory? Any mod file will do. This one is a
# slow potassium current that opens with depolarisation; its values are made up for the example.

Path("kcnq.mod").write_text("""
NEURON { SUFFIX kcnq  USEION k READ ek WRITE ik  RANGE gbar }
PARAMETER { gbar = 0 (S/cm2)  half = -35 (mV)  tau = 50 (ms) }
ASSIGNED { v (mV)  ek (mV)  ik (mA/cm2) }
STATE { m }
INITIAL { m = steady(v) }
BREAKPOINT { SOLVE gate METHOD cnexp  ik = gbar*m*(v - ek) }
DERIVATIVE gate { m' = (steady(v) - m)/tau }
FUNCTION steady(v (mV)) { steady = 1/(1 + exp((half - v)/10(mV))) }
""")

# Calibrate the young cell once, here a generated tree with four sites, and make four copies that each excite
# their own sites. The strongest cue of the calibration lifts all of them.

cell = calibrated_cell(read_morphology("synthetic"), sites=4)
cue_hz = cell.calibration.column("cue_hz").max()
young = Circuit(
    Population("E", cell, 4),
    Projection("E", "E", Autaptic(), target="sites"),
    Drive("E", Periodic(cue_hz, 200, 700)),
)

# A `Channel` is one more part. Each copy gets another density, in the mod file's S/cm², and keeps the
# synapses that it was calibrated with. dendmem compiles the file.

densities = [0, 1e-4, 3e-4, 1e-3]
aged = young + Channel("kcnq.mod", "E", target="dendrites", values={"gbar": densities, "ek": -90})
[run] = simulate([aged], 2500, windows_ms=[(2000, 2500)])
rates_hz = run.interval_rate_hz(2000, 2500)
for density, rate_hz, sites in zip(densities, rates_hz, run.sites_up(), strict=True):
    print(f"{1000 * density:g} mS/cm²: {sites} sites stay up, at {rate_hz:.0f} Hz")
run.save("runs/own-channel", overwrite=True)

# A little of the channel lowers the rate that the same four plateaus give, and more erases the memory.
#
# The folder has the mod file's text, so `rerun` needs nothing else. A blocker is a change of the channel's
# variable, `Change("gbar_kcnq", at_ms=1500, scale=0.2)`, and
# [Your own channel or synapse](../guides/your-own-mechanisms.md) has the rest.
