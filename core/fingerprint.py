"""A digest of plain data that is the same in every process."""

import dataclasses
import hashlib
import importlib.util
import inspect
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from dendmem.lazy import pd

# The metadata of a field that counts only if it is not empty, so that adding it changes no saved digest.
ONLY_IF_SET = {"fingerprint": "only if set"}
_PACKAGES = ("", ".analysis", ".cells", ".mechanisms", ".networks", ".protocols", ".theory")


def fingerprint(value: Any) -> str:
    """Digest numbers, text, arrays, tables, containers and objects' fields. Anything else counts by type."""
    digest = hashlib.sha256()
    for piece in _pieces(value, ()):
        digest.update(piece)
    return digest.hexdigest()


@cache
def code_digest() -> str:
    """Digest all the source files of dendmem that can change a result."""
    digest = hashlib.sha256()
    for package in _PACKAGES:
        spec: Any = importlib.util.find_spec(f"dendmem{package}")
        folder = Path(spec.origin).parent
        for path in sorted(folder.rglob("*") if package else [*folder.glob("*"), *folder.glob("io/*")]):
            if path.suffix in (".py", ".mod", ".inc", ".hpp"):
                digest.update(path.read_bytes())
    return digest.hexdigest()


def _pieces(value: Any, within: tuple[int, ...]) -> Iterator[bytes]:
    if value is None or isinstance(value, str | int | float | np.generic | PurePath | range):
        yield f"{value!r},".encode(errors="backslashreplace")
    elif isinstance(value, bytes):
        yield value
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield f"{value.dtype}{value.shape}".encode() + value.tobytes()
    elif id(value) not in within:
        yield f"{type(value).__name__}(".encode()
        for part in _parts(value):
            yield from _pieces(part, (*within, id(value)))
        yield b")"


def _parts(value: Any) -> list[Any]:
    if inspect.isfunction(value):
        return [value.__qualname__, value.__defaults__, *(c.cell_contents for c in value.__closure__ or ())]
    if inspect.isclass(value) or inspect.ismodule(value):
        return [value.__name__]
    if dataclasses.is_dataclass(value):
        pairs = [(field, getattr(value, field.name)) for field in dataclasses.fields(value)]
        return [part for field, part in pairs if field.metadata != ONLY_IF_SET or part]
    if isinstance(value, pd.DataFrame):
        return [(name, column.to_numpy()) for name, column in value.items()]
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, list | tuple | np.ndarray | pd.Series):
        return list(value)
    if type(value).__module__.startswith(("hoc", "nrn", "neuron")):
        return []
    return [part for name, part in getattr(value, "__dict__", {}).items() if not name.startswith("_")]
