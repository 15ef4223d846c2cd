"""Spikes in SONATA's HDF5 format: one population for each simulated network."""

from __future__ import annotations

import dataclasses
import io
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from dendmem.errors import InputError
from dendmem.lazy import h5py, pd
from dendmem.spike_origin import SpikeOrigin, further_columns, origin_of, with_origin
from dendmem.units import ms_per

_ORIGIN = "dendmem_origin"  # an attribute of a population's group, in JSON; SONATA has no place for it
_COLUMN = "dendmem_column_"  # and a number: the dataset of a further column, with the attribute `name`
_MAGIC = 0x0A7A
_VERSION = (0, 1)
_SORTING = {"none": 0, "by_id": 1, "by_time": 2}


def spike_table(
    cells: np.ndarray, times_ms: np.ndarray, further: Mapping[str, np.ndarray] | None = None
) -> pd.DataFrame:
    """The columns `cell` and `time_ms` and any further ones, in order of time and then of cell."""
    order = np.lexsort((cells, times_ms))
    columns = {"cell": cells[order].astype(np.int64), "time_ms": times_ms[order].astype(float)}
    columns |= {name: values[order] for name, values in (further or {}).items()}
    return pd.DataFrame(columns, copy=False)


@contextmanager
def new_hdf5(path: Path) -> Iterator[h5py.File]:
    """Make an HDF5 file in memory and then write it, since the HDF5 library crashes when a write fails."""
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", track_order=True) as file:
        yield file
    path.write_bytes(buffer.getbuffer())


def write_spikes(path: Path, spikes: Mapping[str, pd.DataFrame]) -> None:
    with new_hdf5(path) as file:
        file.attrs["magic"] = np.uint32(_MAGIC)
        file.attrs["version"] = np.array(_VERSION, dtype=np.uint32)
        root = file.create_group("spikes", track_order=True)
        for name, table in spikes.items():
            population = root.create_group(name)
            population.attrs.create("sorting", _SORTING["by_time"], dtype=h5py.enum_dtype(_SORTING, "u1"))
            population["node_ids"] = table["cell"].to_numpy(np.uint64)
            population["timestamps"] = table["time_ms"].to_numpy(float)
            population["timestamps"].attrs["units"] = "ms"
            for k, (heading, values) in enumerate(further_columns(table).items()):
                population[f"{_COLUMN}{k}"] = _storable(values)
                population[f"{_COLUMN}{k}"].attrs["name"] = str(heading)
            if origin := origin_of(table):
                population.attrs[_ORIGIN] = json.dumps(dataclasses.asdict(origin))


def read_spikes(path: Path) -> dict[str, pd.DataFrame]:
    with h5py.File(path) as file:
        return {
            name: _with_origin(
                spike_table(group["node_ids"][:], group["timestamps"][:], _stored_columns(group)), group
            )
            for name, group in file["spikes"].items()
        }


def _storable(column: pd.Series) -> np.ndarray:
    """Convert a column for HDF5: to numbers, in which a gap is NaN; or else to text, in which it is empty."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return column.to_numpy()
    values = column.astype(object).where(column.notna(), np.nan)
    if all(isinstance(value, int | float | np.number | np.bool_) for value in values.unique()):
        return values.infer_objects().to_numpy(float if column.hasnans or column.empty else None)
    return np.array(["" if pd.isna(value) else str(value) for value in values], dtype=h5py.string_dtype())


def _stored_columns(group: h5py.Group) -> dict[str, np.ndarray]:
    columns = {}
    for k in range(sum(name.startswith(_COLUMN) for name in group)):
        dataset = group[f"{_COLUMN}{k}"]
        is_text = h5py.check_string_dtype(dataset.dtype)
        values = np.array([text or None for text in dataset.asstr()[:]], object) if is_text else dataset[:]
        columns[dataset.attrs["name"]] = values
    return columns


def is_of_a_run(path: Path) -> bool:
    """Whether this is the spike file of a run, which tells its spikes' origin or has further columns."""
    with suppress(OSError, KeyError, AttributeError), h5py.File(path) as file:
        groups = (group for group in file["spikes"].values() if isinstance(group, h5py.Group))
        return any(_ORIGIN in group.attrs or f"{_COLUMN}0" in group for group in groups)
    return False


def _with_origin(table: pd.DataFrame, group: h5py.Group) -> pd.DataFrame:
    if _ORIGIN not in group.attrs:
        return table
    return with_origin(table, SpikeOrigin(**json.loads(group.attrs[_ORIGIN])))


def read_population(path: Path, name: str | None) -> pd.DataFrame:
    """One population's spikes from anyone's SONATA file, in ms. A file with only one needs no name."""
    try:
        with h5py.File(path) as file:
            root = file["spikes"]
            groups = (
                {"": root} if "timestamps" in root else dict(root)
            )  # the oldest files have no populations
            if name not in groups and (name is not None or len(groups) != 1):
                raise InputError(f"{path} has the populations {', '.join(groups)}. Name one of them.")
            group = groups[name] if name is not None else next(iter(groups.values()))
            nodes = group["node_ids" if "node_ids" in group else "gids"]
            times = group["timestamps"]
            if nodes.shape != times.shape or times.ndim != 1:
                raise ValueError(f"it has {nodes.size} nodes for {times.size} times")
            return spike_table(
                nodes[:], times[:].astype(float) * _ms_per_unit(path, times.attrs.get("units", "ms"))
            )
    except (OSError, KeyError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is not a SONATA file of spikes ({error}). Check the path.") from None


def _ms_per_unit(path: Path, attribute: Any) -> float:
    """Give the ms in the unit that an attribute names. It may be text, bytes, or an array of one of those."""
    [value] = np.ravel(attribute).tolist()
    unit = (value.decode() if isinstance(value, bytes) else str(value)).strip()
    if factor := ms_per(unit or "ms"):
        return factor
    raise InputError(f'{path} has its times in {unit!r}. Convert them, and set their `units` to "ms" or "s".')
