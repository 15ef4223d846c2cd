"""What a run gives, and its form on disk."""

from __future__ import annotations

import base64
import dataclasses
import importlib.metadata
import json
import os
import platform
import re
import shutil
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import starmap
from pathlib import Path
from typing import Any

import numpy as np

from dendmem.claims import Claim
from dendmem.errors import InputError
from dendmem.fingerprint import code_digest, fingerprint
from dendmem.io.csv_text import to_csv, unmarked
from dendmem.io.long_tables import from_hdf5, to_hdf5
from dendmem.io.run_folder import MANIFEST, PARTIAL, check_destination, manifest_of, one_at_a_time, staged
from dendmem.io.shares import Share, join
from dendmem.io.sonata import new_hdf5, read_spikes, write_spikes
from dendmem.io.sweep_folder import PLAN, SWEEP, SweepFolder
from dendmem.launcher import launched_rank, launched_ranks
from dendmem.lazy import h5py, pd
from dendmem.spike_origin import SpikeOrigin, origin_of, with_origin
from dendmem.version import __version__

FORMAT_VERSION = 2  # which a folder has only with recorded.h5; without it, earlier releases read it as 1
CIRCUIT = "circuit.json"
RECORDED = "recorded.h5"
STATES = ("start", "state")


@dataclass(frozen=True, eq=False)
class Data:
    """What a protocol measures: tidy tables (the main one first), spikes by network, and arrays.

    Args:
        tables: by name; each is saved as a CSV file.
        spikes: a `SpikeTable` for each network, such as a recording's `spikes`. A plain table of `cell` and
            `time_ms` is saved too, but an analysis must then be told its cells and its duration.
        traces: arrays by name, such as voltages in mV.
        share: set only where it covers one MPI rank's cells.

    >>> Data({"levels": pd.DataFrame({"memory_hz": [12.6, 17.6]})}).table.shape
    (2, 1)
    """

    tables: dict[str, pd.DataFrame]
    spikes: dict[str, pd.DataFrame] = field(default_factory=dict)
    traces: dict[str, np.ndarray] = field(default_factory=dict)
    share: Share | None = field(default=None, kw_only=True)  # if it covers only this rank's cells

    @property
    def table(self) -> pd.DataFrame:
        """The protocol's main table."""
        return next(iter(self.tables.values()))


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result(Data):
    """A finished run. `claims` is empty unless the parameters were the paper's.

    `notes` say how its input files were read, and what was in doubt.

    Args:
        tables: as in `Data`, like `spikes`, `traces` and `share`.
        protocol: its name.
        parameters: all of them, by name.
        versions: of dendmem and its libraries.
        summary: a few lines of text.
        claims: each with its verdict.
        figure_png: the figure's bytes.
        notes: lines of text.
        conditions: what the run took from its input files, such as a published model's `celsius`.
        circuit: the parts of a circuit's run, which `dendmem.networks.load_circuit` makes again.
        states: the files of the "state" that a circuit's run kept, and of the "start" from which it went on.

    >>> result = find("rate-ring")().run()
    >>> result.save("mine").name
    'mine'
    """

    protocol: str
    parameters: dict[str, Any]
    versions: dict[str, str]
    summary: str
    claims: tuple[Claim, ...]
    figure_png: bytes
    notes: tuple[str, ...] = ()
    conditions: dict[str, Any] = field(default_factory=dict)
    circuit: dict[str, Any] | None = None
    states: dict[str, bytes] = field(default_factory=dict)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the run folder, whole or not at all.

        Under MPI any of the ranks may call it, and the run is written once. If it has a `share`, all must.

        Args:
            folder: Where to save.
            overwrite: Whether to replace an earlier run in that folder. Nothing else is ever replaced.

        Returns:
            The folder's path.
        """
        path = Path(folder)
        tables = dict(starmap(self._as_file, self.tables.items()))
        if self.claims:
            tables["claims.csv"] = to_csv(pd.DataFrame(map(dataclasses.asdict, self.claims)))
        if launched_ranks() == 1:
            self._write(path, tables, overwrite)
        elif self.share:
            self._write_share(path, tables, overwrite, self.share)
        else:
            with one_at_a_time(path):
                if manifest_of(path).get("digest") != self._digest(tables):
                    self._write(path, tables, overwrite)
        return path

    def _as_file(self, name: str, table: pd.DataFrame) -> tuple[str, bytes]:
        is_long = (self.protocol, name) == ("circuit", "recorded") and table["place"].dtype == "category"
        return (RECORDED, to_hdf5(table)) if is_long else (f"{name}.csv", to_csv(table))

    def _write(self, folder: Path, tables: dict[str, bytes], overwrite: bool) -> None:
        with staged(folder, overwrite=overwrite) as stage:
            states = {f"{name}.h5": content for name, content in self.states.items()}
            for name, content in {**tables, **states, "figure.png": self.figure_png}.items():
                (stage / name).write_bytes(content)
            if self.circuit is not None:
                (stage / CIRCUIT).write_text(
                    json.dumps(self.circuit, allow_nan=False) + "\n", encoding="utf-8"
                )
            if self.spikes:
                write_spikes(stage / "spikes.h5", self.spikes)
            if self.traces:
                with new_hdf5(stage / "traces.h5") as file:
                    file.update(self.traces)
            manifest = {
                "format_version": FORMAT_VERSION if RECORDED in tables else 1,
                "protocol": self.protocol,
                "seed": self.parameters.get("seed"),
                "parameters": self.parameters,
                "versions": self.versions,
                "summary": self.summary,
                "notes": self.notes,
                "conditions": self.conditions,
                "tables": {name: table.dtypes.astype(str).to_dict() for name, table in self.tables.items()},
                "text_is_marked": True,
                "digest": self._digest(tables),
                "files": sorted(path.name for path in stage.iterdir()),
            }
            (stage / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")

    def _write_share(self, folder: Path, tables: dict[str, bytes], overwrite: bool, share: Share) -> None:
        """Write this rank's share of a run. The rank that finishes last joins them all."""
        check_destination(folder, overwrite=overwrite)
        scratch = (folder if folder.is_dir() else folder.parent) / f"{PARTIAL}{share.token}"
        shares = [scratch / str(rank) for rank in range(launched_ranks())]
        try:
            self._write(shares[launched_rank()], tables, overwrite=False)
            with one_at_a_time(folder):
                if not all(map(Path.exists, shares)):
                    return
                with staged(folder, overwrite=overwrite) as stage:
                    join(shares, stage, share.order)
                shutil.rmtree(scratch)
        except BaseException:
            shutil.rmtree(scratch, ignore_errors=True)
            raise

    def _digest(self, tables: dict[str, bytes]) -> str:
        return fingerprint([self.protocol, self.parameters, tables, self.spikes, self.traces])

    def __eq__(self, other: object) -> bool:
        names = [field.name for field in dataclasses.fields(self)]
        return isinstance(other, Result) and all(_same(getattr(self, n), getattr(other, n)) for n in names)

    def __repr__(self) -> str:
        return f"<Result of {self.protocol}: tables {', '.join(self.tables)}; {len(self.claims)} claims>"

    def _repr_png_(self) -> bytes:
        return self.figure_png

    def _repr_html_(self) -> str:
        """Notebooks show the figure and the main table."""
        figure = base64.b64encode(self.figure_png).decode()
        table = self.table.to_html(index=False, max_rows=20) if self.tables else ""
        return f'<img src="data:image/png;base64,{figure}" style="max-width: min(100%, 60rem)">{table}'


def installed_versions() -> dict[str, str]:
    """The versions of dendmem and its libraries, which are the same in every process."""
    versions = {
        "dendmem": __version__,
        "dendmem_code": code_digest()[:16],
        "python": platform.python_version(),
    }
    versions |= {name: importlib.metadata.version(name) for name in ("numpy", "scipy", "pandas")}
    with suppress(importlib.metadata.PackageNotFoundError):
        versions["neuron"] = importlib.metadata.version("neuron")
    return versions


def library_versions() -> dict[str, str]:
    """The installed versions, with that of the NEURON that this process has loaded."""
    versions = installed_versions()
    if "neuron" in sys.modules:
        versions["neuron"] = sys.modules["neuron"].__version__
    return versions


def load(folder: str | os.PathLike[str]) -> Result:
    """Read a saved run, or a sweep.

    Args:
        folder: A folder that `Result.save`, `dendmem run` or a sweep wrote.

    Returns:
        The same result as the run gave. A sweep's `table` has the rows of all its finished points, and its
        column `point` names each row's own run folder in `runs/`.

    >>> folder = find("rate-ring")().run().save("earlier")
    >>> load(folder).protocol
    'rate-ring'
    """
    path = Path(folder)
    if not (path / MANIFEST).is_file() and not (path / PLAN).is_file():
        raise InputError(f"{path} has no {MANIFEST}, so it is not a finished run. Name a run's folder.")
    try:
        if not (path / MANIFEST).is_file():
            return _read_sweep(SweepFolder(path))
        manifest = json.loads((path / MANIFEST).read_text(encoding="utf-8-sig"))
        if manifest["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} has format {manifest['format_version']}. Upgrade dendmem to open it.")
        return _read(path, manifest)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Restore it, or run the protocol again.") from error


def _read_sweep(sweep: SweepFolder) -> Result:
    from dendmem.figures import render  # only here, as matplotlib would slow `import dendmem`
    from dendmem.sweep_figure import draw_sweep

    table = sweep.with_values(sweep.table(lambda folder: load(folder).table))
    failures = sweep.failures()
    counts = f"{len(sweep.finished)} of {len(sweep.grid)} points finished"
    counts += f", and {len(failures)} failed" if len(failures) else ""
    is_drawn = (sweep.path / "figure.png").is_file() and len(sweep.finished) + len(failures) == len(
        sweep.grid
    )
    draw = partial(draw_sweep, table, sweep.protocol, list(sweep.axes), {})
    return Result(
        tables={SWEEP: table} | ({"failures": sweep.with_values(failures)} if len(failures) else {}),
        protocol=SWEEP,
        parameters=sweep.parameters(),
        conditions={"protocol": sweep.protocol, "varied": list(sweep.axes)},
        versions=manifest_of(sweep.run_folder(sweep.finished[0]))["versions"],
        summary=f"A sweep of {sweep.protocol} over {', '.join(sweep.axes)}: {counts}.",
        notes=(f"Only {counts}.",) if len(sweep.finished) < len(sweep.grid) else (),
        claims=(),
        figure_png=(sweep.path / "figure.png").read_bytes() if is_drawn else render(draw),
    )


def _read(path: Path, manifest: dict[str, Any]) -> Result:
    files = manifest["files"]
    traces = {}
    claims = []

    def text_of(name: str) -> pd.DataFrame:
        table = pd.read_csv(path / f"{name}.csv", dtype=str, keep_default_na=False, skip_blank_lines=False)
        return unmarked(table) if manifest.get("text_is_marked") else table

    if "traces.h5" in files:
        with h5py.File(path / "traces.h5") as file:
            traces = {name: dataset[()] for name, dataset in file.items()}
    if "claims.csv" in files:
        rows = text_of("claims").to_dict("records")
        claims = [Claim(**{**row, "holds": row["holds"].lower() == "true"}) for row in rows if row["holds"]]
    tables = {
        name: _typed(text_of(name), types) if f"{name}.csv" in files else from_hdf5(path / RECORDED, [*types])
        for name, types in manifest["tables"].items()
    }
    for name, columns in manifest.get("order", {}).items():
        tables[name] = tables[name].sort_values(columns, ignore_index=True)
    spikes = read_spikes(path / "spikes.h5") if "spikes.h5" in files else {}
    return Result(
        tables=tables,
        spikes={name: _migrated(name, table, manifest) for name, table in spikes.items()},
        traces=traces,
        protocol=manifest["protocol"],
        parameters=manifest["parameters"],
        versions=manifest["versions"],
        summary=manifest["summary"],
        notes=tuple(manifest.get("notes", ())),
        conditions=manifest.get("conditions", {}),
        circuit=json.loads((path / CIRCUIT).read_text(encoding="utf-8-sig")) if CIRCUIT in files else None,
        states={name: (path / f"{name}.h5").read_bytes() for name in STATES if f"{name}.h5" in files},
        claims=tuple(claims),
        figure_png=(path / "figure.png").read_bytes(),
    )


def _migrated(name: str, table: pd.DataFrame, manifest: dict[str, Any]) -> pd.DataFrame:
    """Spikes with their origin, where an earlier release kept it in run.json and in their name."""
    is_circuit = manifest["protocol"] == "circuit"
    about = manifest.get("parameters" if is_circuit else "conditions", {})
    if origin_of(table) or not {"populations", "duration_ms"} <= set(about):
        return table
    if is_circuit:
        trial, population = about.get("trial", 0), name
    elif named := re.fullmatch(r".*_trial(\d+)_(E|I)", name):
        trial, population = int(named[1]), named[2]
    else:
        return table
    sizes = {population: about["populations"][population]}
    return with_origin(table, SpikeOrigin(sizes, about["duration_ms"], trial))


def _typed(table: pd.DataFrame, types: dict[str, str]) -> pd.DataFrame:
    """Convert columns from text, so floats come back to the last bit and a label like "NA" stays text."""
    for column, kind in types.items():
        if kind == "bool":
            table[column] = table[column].str.lower() == "true"
        elif kind == "boolean":
            table[column] = table[column].str.lower().map({"true": True, "false": False}).astype(kind)
        elif kind.startswith(("float", "int", "uint")):
            table[column] = np.array([text or "nan" for text in table[column]]).astype(kind)
    return table


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, dict):
        return first.keys() == second.keys() and all(_same(first[key], second[key]) for key in first)
    if isinstance(first, pd.DataFrame):
        has_same_rows = first.reset_index(drop=True).equals(second.reset_index(drop=True))
        return bool(has_same_rows) and origin_of(first) == origin_of(second)
    if isinstance(first, np.ndarray):
        return np.array_equal(first, second, equal_nan=True)
    return bool(first == second)
