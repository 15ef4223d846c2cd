"""How set-up, memory and run time grow from 1,000 to 10,000 cells, and what a second rank gains."""

import json
import resource
import subprocess
import sys
import time

import pandas as pd
from contender import networks
from short_runs import hide_late_cue_warnings

from dendmem.cells import CHAPTER_3
from dendmem.networks import Solver, simulate
from dendmem.networks.engine import child, parallel

DT_MS = {"lumped": 0.25, "sections": 0.125}  # from speed.py
DURATION_MS = {"lumped": 1000.0, "sections": 400.0}


def measure(dendrites: str, cells: int) -> None:
    child.is_child = True  # a large run stays in this process, whose memory is measured
    cell = CHAPTER_3.lumped() if dendrites == "lumped" else CHAPTER_3
    solver = Solver(dt=DT_MS[dendrites], engine="coreneuron")
    simulate(networks(cell, 1), 1, solver, label=None)
    before_kb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    start = time.perf_counter()
    simulate(networks(cell, 1, cells), 1, solver, label=None)
    built = time.perf_counter()
    simulate(networks(cell, 1, cells), DURATION_MS[dendrites], solver, label=None)
    wall_s = time.perf_counter() - built
    memory_mb = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before_kb) / 1024
    if parallel.context().id() == 0:
        set_up_s = built - start
        print(
            json.dumps(
                {"set_up_s": set_up_s, "run_s": wall_s - set_up_s, "wall_s": wall_s, "memory_mb": memory_mb}
            )
        )


def launch(dendrites: str, cells: int, ranks: int) -> pd.Series:
    launcher = [str(parallel.mpiexec()), "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, __file__, dendrites, str(cells)]
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return pd.Series(json.loads(next(line for line in printed.splitlines() if line.startswith("{"))))


if __name__ == "__main__":
    hide_late_cue_warnings()
    if len(sys.argv) > 1:
        measure(sys.argv[1], int(sys.argv[2]))
    else:
        for kind in DT_MS:
            small = launch(kind, 1_000, 1)
            large = launch(kind, 10_000, 1)
            shared = launch(kind, 10_000, 2)
            rows = {"1,000 cells": small, "10,000 cells": large, "growth": large / small}
            rows |= {"10,000 cells, 2 ranks": shared, "gain": large / shared}
            print(f"{kind}, {DURATION_MS[kind]:g} ms\n{pd.DataFrame(rows).T.round(2)}\n", flush=True)
