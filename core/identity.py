"""Telling whether finished work is surely that which is asked for again, so that it may be reused.

`fingerprint` gives every value a digest, and must stay the same from release to release, so it overlooks
much. An identity overlooks nothing: a value that cannot be seen through has none.
"""

import dataclasses
import hashlib
import inspect
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from dendmem.lazy import pd

_SCALARS = (type(None), bool, int, float, complex, str, bytes, range, slice, np.ufunc)


class _OpaqueError(Exception):
    """A value's behaviour may depend on more than its data and dendmem's code."""


def identity(value: Any) -> str | None:
    """A digest of plain data and of dendmem's own objects; None if the value holds anything else.

    A function or class of the user's has no identity, since it may read any variable or file. The digest does
    not cover dendmem's code, which `installed_versions` does.
    """
    try:
        return _digest(value, {}).hex()
    except (_OpaqueError, RecursionError):
        return None


def file_digest(path: Path) -> str:
    """A digest of a file's bytes; empty if there is no such file."""
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _digest(value: Any, known: dict[int, tuple[Any, bytes]]) -> bytes:
    """Digest a value. Trials share most of their parts, which `known` keeps, so their ids stay in use."""
    if id(value) not in known:
        digest = hashlib.sha256(f"{type(value).__module__}.{type(value).__qualname__}:".encode())
        if type(value) in _SCALARS:
            digest.update(ascii(value).encode())
        elif (type(value) is np.ndarray or isinstance(value, np.generic)) and not value.dtype.hasobject:
            digest.update(f"{value.dtype}{value.shape}".encode() + value.tobytes())
        else:
            for part in _parts(value):
                digest.update(_digest(part, known))
        known[id(value)] = value, digest.digest()
    return known[id(value)][1]


def _parts(value: Any) -> list[Any]:
    kind = type(value)
    if kind in (list, tuple) or (isinstance(value, tuple) and _is_ours(kind)):
        return list(value)
    if kind is dict:
        return list(value.items())
    if kind in (set, frozenset):
        return sorted(_digest(member, {}) for member in value)
    if kind is np.ndarray:
        return [value.shape, value.tolist()]
    if kind is pd.DataFrame:
        return [value.index.to_numpy(), *((name, column.to_numpy()) for name, column in value.items())]
    if scipy.sparse.issparse(value):
        entries = value.tocoo()
        return [entries.shape, entries.row, entries.col, entries.data]
    if kind is partial:
        return [value.func, value.args, value.keywords]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if inspect.isfunction(value) and _is_ours_to_run(value):
        captured = [cell.cell_contents for cell in value.__closure__ or ()]
        place = [value.__module__, value.__qualname__, value.__code__.co_firstlineno]
        return [*place, value.__defaults__, value.__kwdefaults__, captured]
    if dataclasses.is_dataclass(kind) and _is_ours(kind):
        state = {field.name: getattr(value, field.name) for field in dataclasses.fields(kind)} | vars(value)
        return [item for item in state.items() if not isinstance(getattr(kind, item[0], 0), cached_property)]
    raise _OpaqueError


def _is_ours(kind: type) -> bool:
    return kind.__module__.partition(".")[0] == "dendmem"


def _is_ours_to_run(function: Any) -> bool:
    """Tell whether a function was written in dendmem, by its globals: a wrapper takes over `__module__`."""
    return str(function.__globals__.get("__name__")).partition(".")[0] == "dendmem"
