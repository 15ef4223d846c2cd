"""A sweep on a cluster."""

import dendmem
from dendmem.cells import CHAPTER_2
from dendmem.networks import Autaptic, Change, Circuit, Drive, Poisson, Population, Projection, simulate
from dendmem.protocols import Autapse, sweep

# How much of its NMDA does a memory need? A *sweep* calls a function at every combination of some values,
# and in several trials. Ours gives a cell a random cue, blocks some of its NMDA, and reads its rate.


def memory(nmda_left, trial):
    circuit = Circuit(
        Population("E", CHAPTER_2, 1),
        Projection("E", "E", Autaptic(), target="sites"),
        Drive("E", Poisson(50, 500, 900)),
        Change("NMDA", at_ms=1500, scale=nmda_left),
        trial=trial,
    )
    [run] = simulate([circuit], 3000)
    return {"memory_hz": run["E"].rate_hz(2000, 3000).mean()}


table = sweep(memory, vary={"nmda_left": [1, 0.6, 0.2]}, trials=2, ranks=2)
print(table)

# Two processes, or *ranks*, shared the points. A protocol can take the function's place. Here we vary its
# KIR and, with noise on, its seed. With `out`, each point is saved in a run folder of its own.

noisy = Autapse(dt=0.125).updated({"cell": {"noise": 1}})
table = sweep(noisy, vary={"cell.g_kir": [6, 8.6, 11], "seed": [0, 1]}, ranks=2, out="runs/kir")
print(table.pivot_table("dendrites_up", index="input_hz", columns="cell.g_kir"))
print(dendmem.load("runs/kir/runs/point0").parameters["cell"]["g_kir"])

# KIR holds the dendrites down, so with more of it the same cue lifts fewer.
#
# On a cluster, leave out `ranks` and let the scheduler start your script, or the command. With SLURM:
#
# ```sh title="needs a cluster"
# #!/bin/bash
# #SBATCH --ntasks=40 --time=1:00:00
# source .venv/bin/activate
# srun dendmem sweep autapse --vary cell.g-kir=6,8.6,11 --vary seed=0..99 --cell.noise 1 --out kir
# ```
#
# Each point is saved as it ends. If the job runs out of time, submit it again, and it goes on where it
# stopped. [MPI, sweeps and clusters](../guides/clusters.md) says how to use the cluster's own MPI.
