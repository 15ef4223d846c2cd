"""A circuit as JSON and back. Only dendmem's own descriptions are made again; nothing is unpickled."""

import dataclasses
import importlib
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from dendmem.errors import InputError
from dendmem.networks.circuit import Circuit, layout_of
from dendmem.networks.parts import Projection
from dendmem.networks.rules import ByDistance, Matrix
from dendmem.networks.upgrading import upgraded
from dendmem.networks.values import shown

_PACKAGES = ("dendmem.cells.", "dendmem.networks.", "dendmem.mechanisms.", "dendmem.compat.")


def circuit_as_json(circuit: Circuit) -> dict[str, Any]:
    """All of a checked circuit, in the types of JSON. A class of the user's is saved by its name alone."""
    parts = [_without_functions(circuit, part) for part in circuit.parts]
    return {"trial": circuit.trial, "wiring_seed": circuit.wiring_seed, "parts": _encoded(parts)}


def circuit_from_json(content: dict[str, Any]) -> Circuit:
    """The circuit that `circuit_as_json` saved. It is an `InputError` if it has a class of the user's."""
    parts = upgraded(_decoded(content["parts"]), content["parts"])
    return Circuit(parts, trial=content["trial"], wiring_seed=content["wiring_seed"])


def _without_functions(circuit: Circuit, part: Any) -> Any:
    """A profile is the user's code, so the weights that it gives are saved in its place."""
    if not isinstance(part, Projection) or type(part.rule) is not ByDistance:
        return part
    shape = layout_of(circuit).shape(part)
    rows = [part.rule.inputs(cell, shape, np.random.default_rng(0)) for cell in range(shape[0])]
    sources, factors = map(np.concatenate, zip(*rows, strict=True))
    ends = np.cumsum([0, *(len(own) for own, _ in rows)])
    return replace(part, rule=Matrix(scipy.sparse.csr_matrix((factors, sources, ends), shape)))


def _encoded(value: Any) -> Any:
    kind = type(value)
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": repr(float(value))}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.generic):
        return _encoded(value.item())
    if isinstance(value, np.ndarray):
        is_plain = value.dtype.kind != "f" or np.isfinite(value).all()
        return {"array": value.tolist() if is_plain else _encoded(value.tolist()), "dtype": value.dtype.name}
    if scipy.sparse.issparse(value):
        return {"sparse": _encoded([value.data, value.indices, value.indptr]), "shape": list(value.shape)}
    if isinstance(value, range):
        return {"range": [value.start, value.stop, value.step]}
    if isinstance(value, Mapping):
        return {"mapping": [[_encoded(key), _encoded(item)] for key, item in value.items()]}
    if kind is list:
        return [_encoded(item) for item in value]
    if kind is tuple:
        return {"tuple": [_encoded(item) for item in value]}
    if not kind.__module__.startswith(_PACKAGES):
        return {"foreign": kind.__qualname__, "shown": shown(value)}
    is_dataclass = dataclasses.is_dataclass(value)
    names = (
        [field.name for field in dataclasses.fields(value) if field.init] if is_dataclass else value._fields
    )
    return {
        "class": f"{kind.__module__}:{kind.__name__}",
        **{f".{name}": _encoded(getattr(value, name)) for name in names},
    }


def _decoded(value: Any) -> Any:
    match value:
        case list():
            return [_decoded(item) for item in value]
        case {"float": text}:
            return float(text)
        case {"array": rows, "dtype": dtype} if np.dtype(dtype).kind in "biuf":
            return np.array(_decoded(rows), dtype=dtype)
        case {"sparse": arrays, "shape": shape}:
            return scipy.sparse.csr_matrix(tuple(_decoded(arrays)), tuple(shape))
        case {"range": limits}:
            return range(*limits)
        case {"mapping": pairs}:
            return {_decoded(key): _decoded(item) for key, item in pairs}
        case {"tuple": items}:
            return tuple(_decoded(items))
        case {"foreign": name}:
            raise InputError(
                f"Its circuit has a {name}, which is your own code and was not saved. Run it from your "
                "script."
            )
        case {"class": path, **fields}:
            return _our_class(path)(**{str(name)[1:]: _decoded(item) for name, item in fields.items()})
        case dict():
            raise ValueError(f"{shown(value)} is no part of a circuit")
    return value


def _our_class(path: str) -> type:
    module, _, name = path.partition(":")
    kind = getattr(importlib.import_module(module), name) if module.startswith(_PACKAGES) else None
    is_description = isinstance(kind, type) and (dataclasses.is_dataclass(kind) or issubclass(kind, tuple))
    if not is_description or not kind.__module__.startswith(_PACKAGES):
        raise ValueError(f"{path} is no part of a circuit")
    return kind  # type: ignore[return-value]
