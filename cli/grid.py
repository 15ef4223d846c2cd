"""The points of a sweep, from `--vary OPTION=V1,V2,...`."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dendmem import InputError
from dendmem.io.sweep_folder import grid_of
from dendmem.protocols import Protocol
from dendmem.protocols.framework.options import check_names

MAX_POINTS = 100_000
_WORDS = {"true": True, "false": False, "none": None}


@dataclass(frozen=True)
class Point:
    """One point of a sweep, with its `values` as the user typed them.

    A combination that cannot run has a `refusal` in place of a protocol.
    """

    values: dict[str, str]
    protocol: Protocol | None = None
    refusal: str = ""


def axes_of(protocol: Protocol, variations: Sequence[str]) -> dict[str, list[str]]:
    axes: dict[str, list[str]] = {}
    for variation in variations:
        option, _, listed = variation.partition("=")
        option = option.strip().removeprefix("--")
        texts = [text.strip() for text in listed.split(",")]
        if not option or not all(texts):
            raise InputError(f"--vary {variation} lacks a name or a value. Write it as --vary OPTION=V1,V2.")
        check_names(protocol, [f"--{option}"])
        if option.replace("_", "-") in (other.replace("_", "-") for other in axes):
            raise InputError(f"{option} is varied twice. Give all its values in one --vary.")
        axes[option] = list(dict.fromkeys(value for text in texts for value in _expanded(text)))
    if (count := math.prod(map(len, axes.values()))) > MAX_POINTS:
        raise InputError(
            f"The grid has {count:,} points, past the limit of {MAX_POINTS:,}. Use fewer values."
        )
    return axes


def points_of(protocol: Protocol, axes: dict[str, list[str]]) -> dict[str, Point]:
    """Make the points of the grid, by name.

    A value that can run at no point is an error; a corner of the grid that cannot run is not.
    """
    points = {name: _point(protocol, values) for name, values in grid_of(axes).items()}
    runnable = {pair for point in points.values() if point.protocol for pair in point.values.items()}
    for point in points.values():
        if not runnable.issuperset(point.values.items()):
            raise InputError(f"At {', '.join(map('='.join, point.values.items()))}: {point.refusal}")
    return points


def _expanded(text: str) -> list[str]:
    """Expand a range such as `3..6` into 3, 4, 5 and 6. Any other text is one value."""
    if span := re.fullmatch(r"(\d{1,18})\.\.(\d{1,18})", text):
        return [str(n) for n in range(int(span[1]), int(span[2]) + 1)[: MAX_POINTS + 1]] or [text]
    return [text]


def _point(protocol: Protocol, values: dict[str, str]) -> Point:
    types = {name: str(field.type) for name, _, field in protocol.options()}
    changes: dict[str, Any] = {}
    for option, text in values.items():
        *groups, name = (dotted := option.replace("-", "_")).split(".")
        place = changes
        for group in groups:
            place = place.setdefault(group, {})
        kind = types.get(dotted, "")
        if "tuple" in kind and text.lower() != "none":
            place[name] = [_value(word) for word in text.split()]
        else:
            place[name] = text if "Path" in kind and text.lower() != "none" else _value(text, kind)
    try:
        return Point(values, protocol.updated(changes))
    except InputError as error:
        return Point(values, refusal=error.for_command_line)


def _value(text: str, kind: str = "") -> Any:
    if repr(text) in kind:  # one of a Literal's choices
        return text
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return _WORDS.get(text.lower(), text)
