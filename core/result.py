"""What a run gives, and its form on disk."""

import dataclasses
import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from dendmem.claims import Claim
from dendmem.errors import InputError
from dendmem.run_folder import MANIFEST, staged
from dendmem.sonata import read_spikes, write_spikes

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Data:
    """What a protocol measures: tidy tables (the main one first), spikes by network, and arrays."""

    tables: dict[str, pd.DataFrame]
    spikes: dict[str, pd.DataFrame] = field(default_factory=dict)
    traces: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def table(self) -> pd.DataFrame:
        """The protocol's main table."""
        return next(iter(self.tables.values()))


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result(Data):
    """A finished run. `claims` is empty unless the parameters were the paper's."""

    protocol: str
    parameters: dict[str, Any]
    versions: dict[str, str]
    summary: str
    claims: tuple[Claim, ...]
    figure_png: bytes

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the run folder, whole or not at all. `overwrite` replaces an earlier run, nothing else."""
        with staged(Path(folder), overwrite=overwrite) as stage:
            for name, table in self.tables.items():
                table.to_csv(stage / f"{name}.csv", index=False)
            if self.claims:
                pd.DataFrame(map(dataclasses.asdict, self.claims)).to_csv(stage / "claims.csv", index=False)
            if self.spikes:
                write_spikes(stage / "spikes.h5", self.spikes)
            if self.traces:
                with h5py.File(stage / "traces.h5", "w", track_order=True) as file:
                    file.update(self.traces)
            (stage / "figure.png").write_bytes(self.figure_png)
            manifest = {
                "format_version": FORMAT_VERSION,
                "protocol": self.protocol,
                "seed": self.parameters.get("seed"),
                "parameters": self.parameters,
                "versions": self.versions,
                "summary": self.summary,
                "tables": {name: table.dtypes.astype(str).to_dict() for name, table in self.tables.items()},
                "files": sorted(path.name for path in stage.iterdir()),
            }
            (stage / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")
        return Path(folder)

    def __eq__(self, other: object) -> bool:
        names = [field.name for field in dataclasses.fields(self)]
        return isinstance(other, Result) and all(_same(getattr(self, n), getattr(other, n)) for n in names)

    def __repr__(self) -> str:
        return f"<Result of {self.protocol}: tables {', '.join(self.tables)}; {len(self.claims)} claims>"

    def _repr_png_(self) -> bytes:
        """Notebooks show the figure."""
        return self.figure_png


def load(folder: str | os.PathLike[str]) -> Result:
    """The result that was saved in a run folder."""
    path = Path(folder)
    if not (path / MANIFEST).is_file():
        raise InputError(f"{path} has no {MANIFEST}, so it is not a finished run. Name a run's folder.")
    try:
        manifest = json.loads((path / MANIFEST).read_text(encoding="utf-8-sig"))
        if manifest["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} has format {manifest['format_version']}. Upgrade dendmem to open it.")
        return _read(path, manifest)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Restore it, or run the protocol again.") from error


def _read(path: Path, manifest: dict[str, Any]) -> Result:
    files = manifest["files"]
    traces, claims = {}, []
    if "traces.h5" in files:
        with h5py.File(path / "traces.h5") as file:
            traces = {name: dataset[()] for name, dataset in file.items()}
    if "claims.csv" in files:
        rows = pd.read_csv(path / "claims.csv", dtype=str, keep_default_na=False).to_dict("records")
        claims = [Claim(**{**row, "holds": row["holds"].lower() == "true"}) for row in rows]
    return Result(
        tables={name: _read_table(path / f"{name}.csv", types) for name, types in manifest["tables"].items()},
        spikes=read_spikes(path / "spikes.h5") if "spikes.h5" in files else {},
        traces=traces,
        protocol=manifest["protocol"],
        parameters=manifest["parameters"],
        versions=manifest["versions"],
        summary=manifest["summary"],
        claims=tuple(claims),
        figure_png=(path / "figure.png").read_bytes(),
    )


def _read_table(path: Path, types: dict[str, str]) -> pd.DataFrame:
    """Read as text first, so that floats come back to the last bit and a label such as "NA" stays text."""
    table = pd.read_csv(path, dtype=str, keep_default_na=False, skip_blank_lines=False)
    for column, kind in types.items():
        if kind == "bool":
            table[column] = table[column].str.lower() == "true"
        elif kind.startswith(("float", "int", "uint")):
            table[column] = np.array([text or "nan" for text in table[column]]).astype(kind)
    return table


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, dict):
        return first.keys() == second.keys() and all(_same(first[key], second[key]) for key in first)
    if isinstance(first, pd.DataFrame):
        return bool(first.reset_index(drop=True).equals(second.reset_index(drop=True)))
    if isinstance(first, np.ndarray):
        return np.array_equal(first, second, equal_nan=True)
    return bool(first == second)
