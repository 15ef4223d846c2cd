"""How set-up time and memory grow from 100,000 to 1,000,000 synapses on the same cells."""

import json
import resource
import subprocess
import sys
import time

from dendmem.cells import CHAPTER_2
from dendmem.networks import Circuit, FixedInputs, Population, Projection, Solver, simulate

CELLS = 500
SITES = 10


def measure(synapses: int) -> None:
    def set_up(cells: int, inputs: int) -> None:
        projection = Projection("E", "E", FixedInputs(inputs), "NMDA", 0.1, target="sites")
        simulate(
            [Circuit(Population("E", CHAPTER_2, cells), projection)],
            0.05,
            Solver(engine="neuron"),
            label=None,
        )

    set_up(1, 1)
    before_kb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    start = time.process_time()
    set_up(CELLS, synapses // CELLS // SITES)
    print(
        json.dumps(
            [
                time.process_time() - start,
                (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before_kb) / 1024,
            ]
        )
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(int(sys.argv[1]))
    else:
        for count in (0, 100_000, 1_000_000):
            printed = subprocess.run(
                [sys.executable, __file__, str(count)], check=True, stdout=subprocess.PIPE
            ).stdout
            seconds, megabytes = json.loads(printed.splitlines()[-1])
            print(f"{count:>9,} synapses: {seconds:.2f} s, {megabytes:.0f} MB")
