"""Spikes in SONATA's HDF5 format: one population for each simulated network."""

from collections.abc import Mapping
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

_SORTING = {"none": 0, "by_id": 1, "by_time": 2}


def spike_table(cells: np.ndarray, times_ms: np.ndarray) -> pd.DataFrame:
    """The columns `cell` and `time_ms`, in order of time and then of cell."""
    order = np.lexsort((cells, times_ms))
    return pd.DataFrame({"cell": cells[order].astype(np.int64), "time_ms": times_ms[order].astype(float)})


def write_spikes(path: Path, spikes: Mapping[str, pd.DataFrame]) -> None:
    with h5py.File(path, "w") as file:
        root = file.create_group("spikes", track_order=True)
        for name, table in spikes.items():
            population = root.create_group(name)
            population.attrs.create("sorting", _SORTING["by_time"], dtype=h5py.enum_dtype(_SORTING, "u1"))
            population["node_ids"] = table["cell"].to_numpy(np.uint64)
            population["timestamps"] = table["time_ms"].to_numpy(float)
            population["timestamps"].attrs["units"] = "ms"


def read_spikes(path: Path) -> dict[str, pd.DataFrame]:
    with h5py.File(path) as file:
        return {
            name: spike_table(population["node_ids"][:], population["timestamps"][:])
            for name, population in file["spikes"].items()
        }
