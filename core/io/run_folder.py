"""Writing a folder so that nothing is overwritten unasked and nothing half-written looks finished."""

import itertools
import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from dendmem.errors import InputError, WriteError

MANIFEST = "run.json"  # a folder is a finished run if and only if it has this file
PARTIAL = ".partial-"


def contents(folder: Path) -> set[str]:
    """The names in a folder, without what a killed run or a file browser left there."""
    names = (path.name for path in folder.iterdir()) if folder.is_dir() else ()
    return {name for name in names if not name.startswith(PARTIAL) and name != ".DS_Store"}


def check_writable(folder: Path, option: str = "--out") -> None:
    try:
        nearest = next(
            path for path in (folder, *folder.absolute().parents) if path.is_symlink() or path.exists()
        )
    except OSError as error:
        raise InputError(f"{folder} cannot be used: {error.strerror}. Choose another {option}.") from error
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder. Choose another {option}.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"You may not write in {nearest}. Choose another {option}.")


def check_destination(folder: Path, *, overwrite: bool = False) -> None:
    """Raise `InputError` unless a run can be saved in `folder` with nothing lost."""
    check_writable(folder)
    present = contents(folder)
    if others := sorted(present - _files_of_run(folder)):
        raise InputError(
            f"{folder} already exists and holds files that no run wrote ({', '.join(others[:3])}). "
            "Choose another --out."
        )
    if present and not overwrite:
        raise InputError(f"{folder} already holds a run. Choose another --out, or add --overwrite.")


def unused(folder: Path) -> Path:
    """`folder`, or else the first of `folder-2`, `folder-3`, ... that does not exist."""
    numbered = (Path(f"{folder.absolute() if not folder.name else folder}-{k}") for k in itertools.count(2))
    return next(path for path in itertools.chain([folder], numbered) if not path.exists())


@contextmanager
def staged(folder: Path, *, overwrite: bool = False) -> Iterator[Path]:
    """A hidden folder to write in, whose files take their place in `folder` if all went well."""
    check_destination(folder, overwrite=overwrite)
    existed = folder.is_dir()
    stage = (folder if existed else folder.parent) / f"{PARTIAL}{uuid.uuid4().hex}"
    with _writing(folder):
        try:
            stage.mkdir()
            yield stage
            check_destination(folder, overwrite=overwrite)
            if existed:  # it may be a mount point or someone's working directory, so it stays
                for name in sorted(contents(folder), key=lambda name: name != MANIFEST):
                    (folder / name).unlink()
                for name in sorted(contents(stage), key=lambda name: name == MANIFEST):
                    (stage / name).rename(folder / name)
            else:
                stage.rename(folder)
        finally:
            shutil.rmtree(stage, ignore_errors=True)


@contextmanager
def one_at_a_time(folder: Path) -> Iterator[None]:
    """Let the processes that want to save in `folder` take turns."""
    check_writable(folder)
    lock = folder / f"{PARTIAL}lock"
    if not os.access(folder, os.W_OK) or os.access(folder.absolute().parent, os.W_OK):
        lock = folder.absolute().with_name(f"{PARTIAL}{folder.absolute().name}.lock")
    with _writing(folder), FileLock(lock):
        try:
            yield
        finally:
            lock.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes) -> None:
    """Replace a file in one step, so that a reader sees the old content or the new."""
    partial = path.with_name(f"{PARTIAL}{uuid.uuid4().hex}")
    with _writing(path):
        try:
            partial.write_bytes(content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def manifest_of(folder: Path) -> dict[str, Any]:
    """What a folder's run.json holds; nothing if it has none that can be read."""
    try:
        return dict(json.loads((folder / MANIFEST).read_text(encoding="utf-8-sig")))
    except (OSError, ValueError, TypeError):
        return {}


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    """Make the folders above `path`. If a write fails, take them away again and say why."""
    missing = [folder for folder in path.absolute().parents if not folder.exists()]
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        for folder in missing:
            with suppress(OSError):
                folder.rmdir()
        if isinstance(error, WriteError):
            raise
        raise WriteError(
            f"{path} could not be written: {error.strerror or error}. Free some space, "
            "or choose another place."
        ) from error


def _files_of_run(folder: Path) -> set[str]:
    files = manifest_of(folder).get("files")
    return {MANIFEST, *map(str, files)} if isinstance(files, list) else set()
