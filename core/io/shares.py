"""Joining the run folders that the ranks of a large run wrote, without holding more than one in memory."""

from __future__ import annotations

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

from dendmem.io.run_folder import MANIFEST, manifest_of
from dendmem.lazy import h5py


@dataclass(frozen=True)
class Share:
    """Marks data that covers one rank's cells. All ranks of a run have the same `token`.

    `order` has, for each table, the columns by which its rows are sorted when the run is loaded.
    """

    token: str
    order: dict[str, list[str]]


def join(shares: list[Path], folder: Path, order: dict[str, list[str]]) -> None:
    """Join the ranks' folders into one.

    The figure, the summary and the arrays are those of the first share, whose files are moved away.
    """
    manifest = manifest_of(shares[0])
    for name in manifest["files"]:
        (shares[0] / name).rename(folder / name)
    for share in shares[1:]:
        for name in manifest["tables"]:
            with (share / f"{name}.csv").open("rb") as rows, (folder / f"{name}.csv").open("ab") as table:
                rows.readline()
                shutil.copyfileobj(rows, table)
    if "spikes.h5" in manifest["files"]:
        (folder / "spikes.h5").rename(shares[0] / "spikes.h5")
        _join_spikes([share / "spikes.h5" for share in shares], folder / "spikes.h5")
    (folder / MANIFEST).write_text(json.dumps(manifest | {"order": order}, indent=2) + "\n", encoding="utf-8")


def _join_spikes(shares: list[Path], path: Path) -> None:
    if shutil.disk_usage(path.parent).free < 1.1 * sum(share.stat().st_size for share in shares) + 2**20:
        raise OSError("too little space is left")  # HDF5 would crash on finding that out
    with h5py.File(path, "w", track_order=True, locking=False) as whole:
        root = whole.create_group("spikes", track_order=True)
        for share in shares:
            with h5py.File(share, locking=False) as part:
                whole.attrs.update(part.attrs)
                for name, population in part["spikes"].items():
                    _append(root.require_group(name), population)


def _append(whole: h5py.Group, part: h5py.Group) -> None:
    whole.attrs.update(part.attrs)
    whole.attrs.create("sorting", 0, dtype=part.attrs.get_id("sorting").dtype)  # none
    for name, values in part.items():
        if name not in whole:
            whole.create_dataset(name, (0,), values.dtype, maxshape=(None,), chunks=(4096,)).attrs.update(
                values.attrs
            )
        before = len(whole[name])
        whole[name].resize((before + len(values),))
        whole[name][before:] = values[:]
