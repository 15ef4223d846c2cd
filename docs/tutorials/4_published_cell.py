"""Graded memory in a published cell."""

import sys

from dendmem.protocols.autapse import Autapse
from dendmem.protocols.steps import CurrentSteps

# A biophysical model has its own sodium, potassium and calcium channels, fitted to recordings. Would NMDA
# and KIR make that cell a memory? Give this script a [model file](../guides/published-cells.md), a few
# lines that point to the authors' code. Without one it uses our own spiking cell.
#
# First check that it is the cell that you know. Nothing is added here, so the spike counts should be those
# of the model's own script.

model = sys.argv[1] if sys.argv[1:] else "synthetic"
steps = CurrentSteps().updated({"model": model, "amplitudes": (0.1, 0.2, 0.4), "dt": 0.025}).run()
print(steps.table)

# Now let dendmem add NMDA, KIR and a cue's synapse at three sites, and a tonic current at the soma.
# The model's channels stay as they are.

autapse = Autapse().updated({"model": model, "sites": 3})
result = autapse.run()
print(result.summary)
result.save("runs/published-cell", overwrite=True)

# The summary says how much was added, also as a count of ordinary synapses. Judge the answer by that: a
# memory that needs more than a branch can have is no finding.
#
# A control shows that the memory rests on what was added. Without the NMDA, no site stays up.

print(autapse.updated({"cell": {"g_nmda": 0}}).run().table)
