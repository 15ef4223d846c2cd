"""A circuit as JSON and back. Only dendmem's own descriptions are made again; nothing is unpickled."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy

from dendmem.errors import InputError
from dendmem.networks.circuit import Circuit, layout_of
from dendmem.networks.parts import Projection
from dendmem.networks.rules import ByDistance, Matrix
from dendmem.networks.stored_names import CLASSES, NAMES
from dendmem.networks.upgrading import class_in_format_1, upgraded
from dendmem.networks.values import shown

FORMAT_VERSION = 2  # 1 had no version, and named each class by its Python path


def circuit_as_json(circuit: Circuit) -> dict[str, Any]:
    """Encode a checked circuit in the types of JSON. A class of the user's is saved by its name alone."""
    parts = [without_functions(circuit, part) for part in circuit.parts]
    return {
        "format_version": FORMAT_VERSION,
        "trial": circuit.trial,
        "wiring_seed": circuit.wiring_seed,
        "parts": _encoded(parts),
    }


def circuit_from_json(content: dict[str, Any]) -> Circuit:
    """Decode what `circuit_as_json` saved. Raises `InputError` if it has a class of the user's."""
    if (version := content.get("format_version", 1)) > FORMAT_VERSION:
        raise InputError(f"Its circuit has format {version}. Upgrade dendmem to open it.")
    if version == 1:
        parts = upgraded(_decoded(content["parts"], class_in_format_1), content["parts"])
    else:
        parts = _decoded(content["parts"], CLASSES.get)
    return Circuit(parts, trial=content["trial"], wiring_seed=content["wiring_seed"])


def without_functions(circuit: Circuit, part: Any) -> Any:
    """Replace a `ByDistance` rule, whose profile is the user's code, by the matrix that it gives."""
    if not isinstance(part, Projection) or type(part.rule) is not ByDistance:
        return part
    shape = layout_of(circuit).shape(part)
    rows = [part.rule.inputs(cell, shape, np.random.default_rng(0)) for cell in range(shape[0])]
    sources, factors = map(np.concatenate, zip(*rows, strict=True))
    ends = np.cumsum([0, *(len(row_sources) for row_sources, _ in rows)])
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
    if kind not in NAMES:
        return {"foreign": kind.__qualname__, "shown": shown(value)}
    is_dataclass = dataclasses.is_dataclass(value)
    names = (
        [field.name for field in dataclasses.fields(value) if field.init] if is_dataclass else value._fields
    )
    return {"class": NAMES[kind], **{f".{name}": _encoded(getattr(value, name)) for name in names}}


def _decoded(value: Any, class_named: Callable[[str], Callable[..., Any] | None]) -> Any:
    decoded = partial(_decoded, class_named=class_named)
    match value:
        case list():
            return [decoded(item) for item in value]
        case {"float": text}:
            return float(text)
        case {"array": rows, "dtype": dtype} if np.dtype(dtype).kind in "biuf":
            return np.array(decoded(rows), dtype=dtype)
        case {"sparse": arrays, "shape": shape}:
            return scipy.sparse.csr_matrix(tuple(decoded(arrays)), tuple(shape))
        case {"range": limits}:
            return range(*limits)
        case {"mapping": pairs}:
            return {decoded(key): decoded(item) for key, item in pairs}
        case {"tuple": items}:
            return tuple(decoded(items))
        case {"foreign": name}:
            raise InputError(
                f"Its circuit has a {name}, which is your own code and was not saved. Run it from your "
                "script."
            )
        case {"class": stored_name, **fields} if kind := class_named(stored_name):
            return kind(**{str(name)[1:]: decoded(item) for name, item in fields.items()})
        case dict():
            raise ValueError(f"{shown(value)} is no part of a circuit")
    return value
