"""Your own morphology."""

import sys

from dendmem.cells.morphology import read_morphology
from dendmem.protocols.autapse import Autapse

# Give this script the file of a reconstructed neuron: SWC, Neurolucida ASC, H5, hoc or NeuroML. Without
# one it uses a generated pyramidal cell. First see what was read. The notes name each doubt, such as a
# point type that might be axon.

path = sys.argv[1] if sys.argv[1:] else "synthetic"
tree = read_morphology(path)
print(f"{len(tree.tips)} tips and {tree.length_um:.0f} µm of dendrite", *tree.notes, sep="\n")

# A real tree has no ready-made switches. dendmem picks branches that barely feel each other as *sites*, and
# spreads along them the NMDA and KIR with which each stronger cue lifts one more. That *calibration* is done
# once and kept. [Switches](../guides/switches.md) asks first how much KIR each branch would need.

autapse = Autapse().updated({"morphology": path, "sites": 4})
result = autapse.run()
print(result.tables["sites"][["branch", "length_um", "synapses", "kir_ms_cm2", "cue_hz"]])
print(result.table)
result.save("runs/own-morphology", overwrite=True)

# `dendmem view runs/own-morphology` shows the plateaus spread along the branches.
#
# Networks of such cells are slow, as each has hundreds of compartments. A *reduced* tree keeps only what
# the soma and the sites can feel, and reports its own error.

fast = autapse.updated({"dendrites": "reduced"}).run()
print(fast.tables["reduction"])
print(fast.table)

# The tree is passive but for its sites, and the soma is ours. [Your own cell](../guides/your-own-cell.md)
# has the method and its limits; the next tutorial keeps a model's own channels.
