"""Parameters, declared once: flags, help, TOML, validation and run.json all come from the field."""

import dataclasses
import difflib
import math
import numbers
import os
import types
import typing
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

import numpy as np

from dendmem.errors import InputError

T = TypeVar("T")


def parameter(
    default: T,
    meaning: str,
    unit: str = "",
    *,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
) -> T:
    """Declare a field of a protocol or a cell. The range applies to each element of a tuple.

    Args:
        default: Its value unless another is given.
        meaning: Its description in the help and the manual.
        unit: Its unit, such as "ms".
        at_least: The lowest value that is allowed.
        above: A bound that the value must exceed.
        at_most: The highest value that is allowed.

    Returns:
        The dataclass field.

    >>> delay_ms = parameter(800.0, "Time without input", "ms", at_least=0)
    """
    limits = {"at least": at_least, "above": above, "at most": at_most}
    limits = {word: limit for word, limit in limits.items() if limit is not None}
    allowed = " and ".join(f"{word} {limit:,.10g}" for word, limit in limits.items())
    details = "; ".join(part for part in (unit, allowed) if part)
    metadata = {
        "meaning": meaning,
        "unit": unit,
        "limits": limits,
        "allowed": allowed,
        "help": f"{meaning} [{details}]" if details else meaning,
    }
    return dataclasses.field(default=default, metadata=metadata)


def with_default(owner: type["Parameters"], name: str, default: T) -> T:
    """An inherited parameter with another default, and the same meaning and range."""
    return dataclasses.field(default=default, metadata=owner.__dataclass_fields__[name].metadata)


def distinct(name: str, values: Sequence[Any]) -> None:
    """Refuse a list of conditions that is too long or names one twice."""
    if len(set(values)) < len(values) or len(values) > 100:
        raise InputError(f"{name} has a repeated value or more than 100. Give up to 100 different values.")


def all_distinct(parameters: "Parameters") -> None:
    """Refuse any parameter that is a list and is too long or names a value twice."""
    for name, values, _ in parameters.options():
        if isinstance(values, tuple):
            distinct(name, values)


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """A frozen set of parameters, checked against their types and ranges when it is made."""

    def __post_init__(self) -> None:
        owner: type = type(self)
        for field in dataclasses.fields(self):
            value = _converted(getattr(self, field.name), _types(owner)[field.name], field.name)
            if isinstance(value, tuple) and not value and field.default != ():
                raise InputError(f"{_label(field.name)} is empty. Give at least one value.")
            _check_range(value, field)
            object.__setattr__(self, field.name, value)
        self.check()

    def check(self) -> None:
        """Raise `InputError` if parameters contradict each other."""

    def updated(self, changes: Mapping[str, Any]) -> Self:
        """Change some of the parameters.

        Args:
            changes: The new values by name. A group is a nested dictionary, as in `{"cell": {"g_kir": 9}}`.

        Returns:
            A checked copy with those values.
        """
        names = [field.name for field in dataclasses.fields(self)]
        values = {}
        for key, value in changes.items():
            name = key.replace("-", "_")
            if name not in names:
                hint = difflib.get_close_matches(name, names, n=1)
                remedy = f"Did you mean {hint[0]!r}?" if hint else f"Use one of: {', '.join(names)}."
                raise InputError(f"There is no parameter {key!r}. {remedy}")
            group = getattr(self, name)
            is_group = isinstance(group, Parameters) and isinstance(value, Mapping)
            values[name] = group.updated(value) if is_group else value
        return dataclasses.replace(self, **values)

    def as_dict(self) -> dict[str, Any]:
        """Every value, in the types of JSON; `updated` takes it back."""
        return {field.name: _plain(getattr(self, field.name)) for field in dataclasses.fields(self)}

    def options(self, prefix: str = "") -> Iterator[tuple[str, Any, dataclasses.Field]]:
        """List the parameters, those of groups included.

        Args:
            prefix: Text to put before each name.

        Returns:
            The dotted name, the value and the dataclass field of each.
        """
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if isinstance(value, Parameters):
                yield from value.options(f"{prefix}{field.name}.")
            else:
                yield prefix + field.name, value, field


@cache
def _types(cls: type) -> dict[str, Any]:
    return typing.get_type_hints(cls)


def _plain(value: Any) -> Any:
    if isinstance(value, Parameters):
        return value.as_dict()
    if isinstance(value, tuple):
        return [_plain(element) for element in value]
    return str(value) if isinstance(value, Path) else value


def _label(name: str) -> str:
    """A parameter as Python spells it, and as the command line does if that differs."""
    return f"{name} ({name.replace('_', '-')})" if "_" in name else name


def _converted(value: Any, kind: Any, name: str) -> Any:
    """`value` as the declared type: lists become tuples, text a path, NumPy's numbers Python's."""
    origin = typing.get_origin(kind)
    arguments = typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return None if value is None else _converted(value, arguments[0], name)
    if origin is tuple:
        values = value if isinstance(value, list | tuple | range | np.ndarray) else [value]
        return tuple(_converted(element, arguments[0], name) for element in values)
    if origin is Literal:
        if value in arguments:
            return value
        wanted = "one of " + ", ".join(map(str, arguments))
    elif kind in (int, float):
        number: Any = numbers.Integral if kind is int else numbers.Real
        if isinstance(value, number) and not isinstance(value, bool) and abs(value) < math.inf:
            return kind(value)
        wanted = "a whole number" if kind is int else "a finite number"
    elif kind is Path:
        if isinstance(value, str | os.PathLike):
            return Path(value).expanduser()
        wanted = "a path"
    elif isinstance(value, kind):
        return value
    else:
        wanted = {bool: "true or false", str: "text"}.get(kind, f"a group of parameters ({kind.__name__})")
    raise InputError(f"{_label(name)} is {value!r}, but must be {wanted}.")


def _check_range(value: Any, field: dataclasses.Field) -> None:
    limits = field.metadata.get("limits")
    if value is None or not limits:
        return
    for element in value if isinstance(value, tuple) else (value,):
        inside = limits.get("at least", -math.inf) <= element <= limits.get("at most", math.inf)
        if not inside or element <= limits.get("above", -math.inf):
            given = f"{element} {field.metadata['unit']}".strip()
            raise InputError(f"{_label(field.name)} is {given}, but must be {field.metadata['allowed']}.")
