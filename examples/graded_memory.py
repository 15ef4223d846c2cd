"""Run a protocol from Python, change a parameter, and save the result."""

import dendmem
from dendmem.protocols.autapse import Autapse

autapse = Autapse(amplitudes=(20, 35, 50))
result = autapse.run()
print(result.table)  # a pandas DataFrame; in a notebook, `result` shows the figure

more_kir = autapse.updated({"cell": {"g_kir": 10.0}})
print(more_kir.run().table)

folder = result.save("runs/three-levels", overwrite=True)
assert dendmem.load(folder) == result
