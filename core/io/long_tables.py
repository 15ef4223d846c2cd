"""A long tidy table in HDF5: a compressed dataset for each column, with labels as numbers."""

from __future__ import annotations

import io
from pathlib import Path

from dendmem.lazy import h5py, pd


def to_hdf5(table: pd.DataFrame) -> bytes:
    """Write a table of numbers and categories. A category's labels are the dataset `<column>_names`."""
    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        for name, column in table.items():
            if column.dtype == "category":
                file.create_dataset(
                    f"{name}_names", data=list(column.cat.categories), dtype=h5py.string_dtype()
                )
                column = column.cat.codes
            file.create_dataset(
                name, data=column.to_numpy(), compression="gzip", compression_opts=1, shuffle=True
            )
    return content.getvalue()


def from_hdf5(path: Path, columns: list[str]) -> pd.DataFrame:
    with h5py.File(path) as file:
        values = {name: file[name][()] for name in columns}
        for name in (name for name in columns if f"{name}_names" in file):
            values[name] = pd.Categorical.from_codes(values[name], file[f"{name}_names"].asstr()[()].tolist())
    return pd.DataFrame(values, copy=False)
