"""A user's function or protocol as it is now, with all that it refers to, for other processes to run.

A worker imports the user's modules afresh, so it would miss a value that the caller has set in one. A
snapshot carries those values too, and its digests tell a later sweep whether anything has changed.
"""

import dis
import hashlib
import importlib.util
import inspect
import pickle
import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import _lru_cache_wrapper, cached_property
from pathlib import PurePath
from types import CellType, CodeType, FunctionType
from typing import Any

import cloudpickle
import numpy as np

from dendmem import DendmemError, InputError
from dendmem.identity import identity
from dendmem.mechanisms.loading import bare_hoc, mechanisms, variables_of
from dendmem.networks.engine.session import with_users_mechanisms
from dendmem.packing import pickled
from dendmem.protocols.sweeps import watching

_FRESH_NEURON = {"celsius": 6.3}
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_CODE = ("co_code", "co_consts", "co_names", "co_varnames", "co_freevars", "co_argcount", "co_exceptiontable")


class Snapshot:
    """Named values, which `restored` gives back in a worker. `digests` has an entry for each global too."""

    def __init__(self, values: dict[str, Any]) -> None:
        walk = _Walk()
        settings = _neuron_settings()
        self.digests = {name: walk.digest(value) for name, value in values.items()}
        self.digests["NEURON's temperature or a mechanism of yours"] = walk.digest(settings)
        self._in_modules: dict[tuple[str, str], tuple[str, bytes]] = {}
        for module, name, value in walk.globals():
            label = name if module == "__main__" else f"{module}.{name}"
            self.digests[label] = self.digests.get(label, "") + (digest := walk.digest(value))
            if module != "__main__" and module in sys.modules:
                self._in_modules[module, name] = digest, _pickled_if_possible(value)
        self._files = walk.files
        self._prepare_neuron = with_users_mechanisms(int) if settings != _FRESH_NEURON else int
        whole: Any = (list(values.values()), walk.imported)
        self._content = pickled(whole).content

    @contextmanager
    def restored(self) -> Iterator[list[Any]]:
        """Give a fresh copy of the values, so that no point depends on those that ran before it."""
        watching.start(self._files)
        self._prepare_neuron()
        values, imported = pickle.loads(self._content)
        for (module, name), (digest, content) in self._in_modules.items():
            if module in sys.modules:  # or else its functions came whole, with their globals
                _restore(module, name, digest, content)
        walk = _Walk()
        walk.digest([values, imported])
        for *_, value in walk.globals():
            walk.digest(value)
        yield values
        if any(_Walk().digest(generator) != walk.digest(generator) for generator in walk.generators):
            raise InputError(
                "The point drew from a random generator that was made outside the function, so all trials "
                "would get the same numbers. Make it inside, as in `np.random.default_rng(trial)`."
            )


def _restore(module: str, name: str, digest: str, content: bytes) -> None:
    """Give a module's variable the value that it has in the caller's process."""
    names = vars(sys.modules[module])
    if name in names and _Walk().digest(names[name]) == digest:
        return
    with suppress(AttributeError, EOFError):  # it is gone from the file, or could not be pickled
        names[name] = pickle.loads(content)
        if not callable(names[name]) or _Walk().digest(names[name]) == digest:
            return
    raise InputError(
        f"{module}.{name} is not what importing {module} gives now, and the points run in other processes. "
        "If you have edited the file, reload it or restart Python; otherwise make the change there."
    )


def _pickled_if_possible(value: Any) -> bytes:
    with suppress(DendmemError):
        return pickled(value).content
    return b""


def _neuron_settings() -> dict[str, Any]:
    """Read the temperature, and the code and globals of the mechanisms that the user has loaded."""
    if "neuron" not in sys.modules:
        return _FRESH_NEURON
    h = bare_hoc()
    settings = {"celsius": h.celsius}
    for name, types in mechanisms(h):
        file = PurePath(types.file())
        if file.name and file.parent.name != "nrnoc" and not file.name.startswith("dm_"):
            scalars = [variable for variable, size in variables_of(h, name, -1).items() if size == 1]
            settings[name] = types.code(), [getattr(h, variable) for variable in scalars]
    return settings


class _Walk:
    """Digests values, and collects what the user's code among them refers to.

    A function counts by its compiled code, so comments and its place in a file or a notebook do not. A
    library's functions count by name, and what cannot be pickled by its type.
    """

    def __init__(self) -> None:
        self.files: list[str] = []
        self.generators: list[Any] = []
        self.imported: list[Any] = []  # the user's modules that a function imports when it runs
        self._globals: list[tuple[dict[str, Any], str]] = []
        self._known: dict[int, tuple[Any, str]] = {}  # which keeps the values, so their ids stay in use

    def globals(self) -> Iterator[tuple[str, str, Any]]:
        """Yield the module, name and value of each global that was met, or is met meanwhile."""
        seen = set()
        for names, name in self._globals:
            if name in names and not _is_dunder(name) and (id(names), name) not in seen:
                seen.add((id(names), name))
                yield names.get("__name__", "__main__"), name, names[name]

    def digest(self, value: Any) -> str:
        if id(value) not in self._known:
            self._known[id(value)] = value, "within itself"
            if isinstance(value, str | PurePath) and str(value).endswith(watching.OPENED_UNSEEN):
                self.files.append(str(value))
            digest = None if isinstance(value, list | tuple | dict) else identity(value)
            if digest is None:
                parts = [type(value).__name__, *map(self.digest, self._parts(value))]
                digest = hashlib.sha256(" ".join(parts).encode()).hexdigest()
            self._known[id(value)] = value, digest[:16]
        return self._known[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind in (list, tuple):
            return list(value)
        if kind is dict:
            return list(value.items())
        if kind in (set, frozenset):
            return sorted(map(self.digest, value))
        if kind is CodeType:
            return [getattr(value, name) for name in _CODE]
        if inspect.ismodule(value):
            if _is_users(value.__name__):
                self._globals += [(vars(value), name) for name in vars(value)]
            return [value.__name__]
        if inspect.isclass(value) or inspect.isfunction(value):
            if not _is_users(value.__module__) and "<" not in value.__qualname__:
                return [value.__module__, value.__qualname__]
            if inspect.isfunction(value):
                return self._of_function(value)
            members = {n: v for n, v in vars(value).items() if not _is_dunder(n) or inspect.isfunction(v)}
            return [value.__name__, value.__bases__, sorted(members.items())]
        if kind is _lru_cache_wrapper or (kind.__module__.startswith("numba") and hasattr(value, "py_func")):
            return [value.__wrapped__]
        if isinstance(value, _GENERATORS):
            if any(value is getattr(seed, "__self__", None) for seed in (np.random.normal, random.seed)):
                return []  # each process has its own
            self.generators.append(value)
        return _pickled_parts(value)

    def _of_function(self, function: FunctionType) -> list[Any]:
        if _is_users(function.__globals__.get("__name__")):
            for instruction in _instructions(function.__code__):
                if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                    self._globals.append((function.__globals__, instruction.argval))
                elif instruction.opname == "IMPORT_NAME":
                    self._import(instruction.argval)
        defaults = [function.__defaults__, function.__kwdefaults__]
        cells = [cell.cell_contents for cell in function.__closure__ or () if cell != CellType()]
        return [function.__code__, defaults, cells, vars(function)]

    def _import(self, name: str) -> None:
        with suppress(ImportError, ValueError):  # the point will say so
            spec = importlib.util.find_spec(name.partition(".")[0])
            if spec and not watching.is_installed(spec):
                self.imported.append(importlib.import_module(name))
                self.digest(self.imported[-1])


def _pickled_parts(value: Any) -> list[Any]:
    """List what pickle would keep of an object, without the values that its properties have cached."""
    reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
    try:
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:  # an object's own __reduce__ may raise anything
        return []
    parts = [list(part) if isinstance(part, Iterator) else part for part in reduced]
    if len(parts) > 2 and type(parts[2]) is dict:
        cached = {name for name, _ in inspect.getmembers(type(value), _is_cached_property)}
        parts[2] = {name: part for name, part in parts[2].items() if name not in cached}
    return parts


def _is_cached_property(member: Any) -> bool:
    return isinstance(member, cached_property)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in filter(inspect.iscode, code.co_consts):
        yield from _instructions(constant)


def _is_users(module: str | None) -> bool:
    """Tell whether a module is a script, a notebook or another of the user's, and no installed library."""
    spec = getattr(sys.modules.get(module or ""), "__spec__", None)
    return module == "__main__" or spec is None or not watching.is_installed(spec)


def _is_dunder(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")
