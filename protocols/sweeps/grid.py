"""The points of a sweep: every combination of the varied values."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np

from dendmem import InputError
from dendmem.io.sweep_folder import grid_of
from dendmem.protocols.framework.base import Protocol

MAX_POINTS = 100_000
LONGEST_LABEL = 80

Axes = dict[str, dict[str, Any]]  # the values of each varied name, by the labels that the folder gives them


def labelled(vary: Mapping[str, Iterable[Any]]) -> Axes:
    """Label each value with its text, or with its type and its place where that would not tell it apart."""
    axes: Axes = {}
    for name, given in vary.items():
        is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping | set | frozenset)
        if not is_list or not (values := list(islice(given, MAX_POINTS + 1))):
            raise InputError(f"{name} is varied over {given!r:.60}. Give a list of one or more values.")
        values = [value.item() if isinstance(value, np.generic) else value for value in values]
        texts = list(map(_text, values))
        counts = Counter(texts)
        plain = Counter(repr(value) for value in values if isinstance(value, str | int | float))
        if repeated := [text for text, count in plain.items() if count > 1]:
            raise InputError(f"{name} has the value {repeated[0]} twice. For repeats, use `trials`.")
        axes[name] = {
            text if text and counts[text] == 1 else f"{type(value).__name__} {k}": value
            for k, (text, value) in enumerate(zip(texts, values, strict=True))
        }
    check_size(axes)
    return axes


def _text(value: Any) -> str:
    """Give a value's name or text; nothing if that is long, or may differ from one process to the next."""
    text = str(getattr(value, "__name__", value))
    is_unsuited = len(text) > LONGEST_LABEL or re.search(r" at 0x|\n|\{[^:]*\}", text)
    return text if isinstance(value, str) or not is_unsuited else ""


def check_size(axes: Axes) -> None:
    if (count := math.prod(map(len, axes.values()))) > MAX_POINTS:
        raise InputError(
            f"The grid has {count:,} points, past the limit of {MAX_POINTS:,}. Use fewer values."
        )


def points_of(protocol: Protocol, axes: Axes) -> tuple[dict[str, Protocol], dict[str, str]]:
    """Make the protocol of each point that can run, and say why each other cannot. Both are by name.

    A value that can run at no point is an error; a corner of the grid that cannot run is not.
    """
    grid = grid_of(axes)
    points = {}
    refusals = {}
    for name, labels in grid.items():
        try:
            points[name] = changed(protocol, {option: axes[option][text] for option, text in labels.items()})
        except InputError as error:
            refusals[name] = error.for_command_line
    runnable = {pair for name in points for pair in grid[name].items()}
    for name, refusal in refusals.items():
        if not runnable.issuperset(grid[name].items()):
            raise InputError(f"At {described(grid[name])}: {refusal}")
    return points, refusals


def changed(protocol: Protocol, values: Mapping[str, Any]) -> Protocol:
    """Copy a protocol with other values, whose names may have dots, as "cell.g_kir" has."""
    changes: dict[str, Any] = {}
    for option, value in values.items():
        *groups, name = option.replace("-", "_").split(".")
        place = changes
        for group in groups:
            place = place.setdefault(group, {})
        if not isinstance(place, dict) or name in place:
            raise InputError(f"{option} is varied twice. Give all its values in one list.")
        place[name] = value
    return protocol.updated(changes)


def described(labels: Mapping[str, str]) -> str:
    return ", ".join(map("=".join, labels.items()))
