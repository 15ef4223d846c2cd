"""Time the map of switches on some cells, beside one simulated second of each, and count the switches.

python benchmarks/switches.py [MODEL.toml | CELL.swc] ...
"""

import sys
import time
from pathlib import Path

from dendmem.cells.calibration import BranchCalibration
from dendmem.networks import Circuit, Population, Solver, simulate
from dendmem.networks.calibration.store import bare_cell
from dendmem.protocols import find

DENSITIES = (5, 25, 50)


def row(path: Path) -> list[object]:
    switches = find("switches")(**{"model" if path.suffix == ".toml" else "morphology": path})
    cell = bare_cell(switches.given, switches.membrane, BranchCalibration, {})
    start = time.perf_counter()
    data = switches.measure()
    mapped = time.perf_counter()
    simulate([Circuit(Population("cell", cell, 1))], 1000, Solver(engine="neuron"), label=None)
    simulated = time.perf_counter()
    counts = data.tables["counts"].set_index("kir").loc[list(DENSITIES)]
    return [
        switches.tree.name,
        len(data.table),
        *(f"{count.switches} ({count.independent})" for count in counts.itertuples()),
        f"{data.table['least_kir'].min():.2g}",
        f"{mapped - start:.1f}",
        f"{(mapped - start) / (simulated - mapped):.1f}",
    ]


if __name__ == "__main__":
    find("switches")().measure()  # compiles
    columns = [*(f"switches at {kir}" for kir in DENSITIES), "first at", "time (s)", "in simulated seconds"]
    print("| cell | terminal branches |", " | ".join(columns), "|")
    for name in sys.argv[1:] or ["synthetic"]:
        print("|", " | ".join(map(str, row(Path(name)))), "|", flush=True)
