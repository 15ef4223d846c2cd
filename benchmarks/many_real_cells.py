"""Wall time for 100 and 1,000 reduced cells in a ring, on one rank and on two, set-up included.

Each is the least of three rounds.

python benchmarks/many_real_cells.py CELL.swc
"""

import sys
import time
from functools import partial

import numpy as np
from short_runs import hide_late_cue_warnings

from dendmem.cells import Cell
from dendmem.cells.morphology import read_morphology
from dendmem.networks import (
    Circuit,
    Drive,
    NearestNeighbours,
    Periodic,
    Population,
    Projection,
    Solver,
    calibrated_cell,
    reduced,
    simulate,
)
from dendmem.networks.engine.child import in_child
from dendmem.networks.engine.launch import call_on_ranks


def seconds(cell: Cell, cells: int) -> float:
    for size, duration_ms in (10, 1), (cells, 1000):  # the first loads the mechanisms
        cue = Periodic(np.where(np.arange(size) % 20 < 10, 90, 0), 100, 500)
        ring = Circuit(
            Population("E", cell, size),
            Projection("E", "E", NearestNeighbours(), target="sites"),
            Drive("E", cue),
        )
        start = time.perf_counter()
        simulate([ring], duration_ms, Solver(engine="coreneuron"), label=None)
    return time.perf_counter() - start


if __name__ == "__main__":
    hide_late_cue_warnings()
    small = reduced(calibrated_cell(read_morphology(sys.argv[1])))
    for count in (100, 1000):
        timed = partial(seconds, small, count)
        one, two = np.min([(in_child(timed), call_on_ranks(2, timed)) for _ in range(3)], axis=0)
        print(
            f"{count} cells: {one:.1f} s on one rank, {two:.1f} s on two, which is {one / two:.2f} times "
            "faster"
        )
