"""The files that a user's code reads in a worker, which Python's audit events name."""

import os
import sys
import sysconfig
import traceback
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

import platformdirs

import dendmem
from dendmem.identity import file_digest
from dendmem.mechanisms.build import cache_folder

OPENED_UNSEEN = (".h5", ".hdf5", ".nwb", ".hoc", ".so")  # by compiled code, so watched where they are named
_MODELS = "dendmem.cells.published"
# A traceback reads the sources. A model's whole folder is copied, and its cell is watched instead.
_BYSTANDERS = {"linecache", f"{_MODELS}.workspace"}

_read: dict[Path, str] = {}  # the digest of each file when it was first opened
_written: set[Path] = set()
_model_files: set[Path] = set()


def start(named: Iterable[str] = ()) -> None:
    """Watch these files, and all that are read until the process ends: its code may keep what it has read."""
    _home()
    for path in (*map(Path, named), *Path().glob("*64/libnrnmech.*")):  # NEURON loads the last by itself
        with suppress(OSError, ValueError):  # as for text that is too long for a path
            _watch(path.absolute())


def has_started() -> bool:
    return _home.cache_info().currsize > 0


def files_read(out: Path) -> dict[str, str]:
    """Give the digest of each input file: one that is still there, was not written, and is not in `out`."""
    inputs = [path for path in list(_read) if path not in _written and path.is_file()]
    return {_name(path): _read[path] for path in inputs if not path.is_relative_to(out.absolute())}


def models_read() -> list[str]:
    return [_name(path) for path in _model_files - _written]


def is_installed(spec: ModuleSpec) -> bool:
    """Tell whether a module is part of Python, of NEURON, of dendmem or of an installed library."""
    if spec.name.partition(".")[0] in ("dendmem", "neuron"):
        return True
    places = [spec.origin] if spec.has_location else spec.submodule_search_locations or ()
    return all(_is_of_the_system(Path(str(place))) for place in places)


@cache
def _home() -> Path:
    """Add the hook, which cannot be removed, and note the folder from which files are named."""
    _system_folders()
    sys.addaudithook(_notice)
    return Path.cwd()


def _name(path: Path) -> str:
    return str(path.relative_to(_home()) if path.is_relative_to(_home()) else path)


def _notice(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or isinstance(arguments[0], int):
        return
    with suppress(OSError, ValueError):  # an error here would be raised by the user's `open`
        name = os.fsdecode(arguments[0])
        path = Path(source_from_cache(name) if name.endswith(".pyc") else name).absolute()
        if arguments[2] & os.O_CREAT:
            _written.add(path)
        elif path not in _read and not _is_of_the_system(path):
            callers = {frame.f_globals.get("__name__") for frame, _ in traceback.walk_stack(sys._getframe())}
            if f"{_MODELS}.model_file" in callers:
                _model_files.add(path)
            if not callers & _BYSTANDERS:
                _watch(path)


def _watch(path: Path) -> None:
    if path not in _read and path.is_file():
        _read[path] = ""  # first, as digesting it opens it
        _read[path] = file_digest(path)


def _is_of_the_system(path: Path) -> bool:
    is_library = {"site-packages", "dist-packages"} & set(path.parts)
    return bool(is_library) or any(map(path.is_relative_to, _system_folders()))


@cache
def _system_folders() -> list[str | Path]:
    caches = [cache_folder(), platformdirs.user_cache_path() / "matplotlib"]
    return [sysconfig.get_path("stdlib"), *dendmem.__path__, *caches, "/proc", "/sys"]
