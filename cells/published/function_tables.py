"""Reading back the FUNCTION_TABLEs that the authors' code has filled. NEURON lets them only be evaluated."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from dendmem.cells.published.transcript import text_of
from dendmem.errors import InputError
from dendmem.mechanisms.foreign import Table

RELATIVE_ERROR = 1e-9
MAX_HALVINGS = 40
_MAGNITUDES = np.geomspace(1e-9, 1e6, 751)  # for concentrations and times
_FIRST_GRID = np.unique([*-_MAGNITUDES, *np.arange(-200, 200, 0.125), *_MAGNITUDES])


def tables_of(h: Any, mechanisms: Iterable[str]) -> dict[str, Table]:
    """The points of each table that was filled, by the name of its function in hoc."""
    tables = {}
    for mechanism in mechanisms:
        mod = text_of(mechanism)
        for name, arguments in mod.function_tables.items():
            if arguments > 1 or mod.mentions("POINT_PROCESS"):
                raise InputError(
                    f"the FUNCTION_TABLE {name} of {mechanism} cannot be copied: only those of one argument "
                    "in a density mechanism can. Write it as a FUNCTION in a copy of the mod file."
                )
            try:
                tables[f"{name}_{mechanism}"] = points_of(getattr(h, f"{name}_{mechanism}"))
            except RuntimeError:  # it was never filled, so the cell does not use it
                continue
    return tables


def points_of(function: Callable[[float], float]) -> Table:
    """The corners of a function that is straight between them and constant beyond."""
    known = {x: function(x) for x in _FIRST_GRID.tolist()}
    tolerance = RELATIVE_ERROR * max(map(abs, known.values()))

    def is_bent(left: float, middle: float, right: float) -> bool:
        on_the_line = known[left] + (known[right] - known[left]) * (middle - left) / (right - left)
        return abs(known[middle] - on_the_line) > tolerance

    spans = list(pairwise(known))
    for _ in range(MAX_HALVINGS):
        triples = [(left, (left + right) / 2, right) for left, right in spans]
        known |= {middle: function(middle) for _, middle, _ in triples}
        spans = [half for points in triples if is_bent(*points) for half in (points[:2], points[1:])]
    arguments = sorted(known)
    corners = arguments[:1]
    for middle, right in pairwise(arguments[1:]):
        if is_bent(corners[-1], middle, right):
            corners.append(middle)
    corners.append(arguments[-1])
    return [corners, [known[x] for x in corners]]
