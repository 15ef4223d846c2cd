"""What a worker does for one point: it runs a protocol, or calls a user's function."""

import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dendmem import InputError, Result
from dendmem.protocols.framework.base import Protocol
from dendmem.protocols.framework.catalogue import find
from dendmem.protocols.sweeps import watching
from dendmem.protocols.sweeps.grid import changed
from dendmem.protocols.sweeps.provenance import named_paths
from dendmem.protocols.sweeps.snapshot import Snapshot
from dendmem.protocols.sweeps.users_code import code_digests
from dendmem.result import library_versions


class Task(NamedTuple):
    """A call that gives a run, and the paths among its options, each with its option's name."""

    call: Callable[[], Result]
    paths: list[tuple[str, Path]]


def task_of(protocol: Protocol, *, claims: bool, code: Mapping[str, str] = {}) -> Task:
    """Make the task of a protocol that `find` gives. `code` has the digests that a user's files must keep."""
    call = partial(_run_found, source_of(protocol), code, protocol.as_dict(), claims)
    return Task(call, list(named_paths(protocol)))


def source_of(protocol: Protocol) -> str:
    """Give a protocol's name, or the path of its file, from which `find` loads it in another process."""
    module = sys.modules[type(protocol).__module__]
    return protocol.name if module.__name__.startswith("dendmem.") else str(module.__file__)


def _run_found(source: str, code: Mapping[str, str], parameters: dict[str, Any], claims: bool) -> Result:
    if code:
        watching.start()
        if code_digests(source) != code:
            raise InputError(
                f"{source}, or a module that it imports, was edited during the sweep. Use a new --out."
            )
    return find(source)().updated(parameters).run(claims=claims)


def run_snapshot(snapshot: Snapshot, name: str, labels: dict[str, str]) -> Result:
    """Run one point of a snapshot that holds a protocol or a function, and then the axes."""
    with snapshot.restored() as (subject, axes):
        values = {option: axes[option][label] for option, label in labels.items()}
        if isinstance(subject, Protocol):
            return changed(subject, values).run(claims=False)
        table = _as_table(subject(**values))
    return Result(
        tables={"table": table},
        protocol=name,
        parameters=labels,
        versions=library_versions(),
        summary=table.to_string(index=False, max_rows=24),
        claims=(),
        figure_png=b"",
    )


def _as_table(returned: Any) -> pd.DataFrame:
    """Turn what a function returned into a table that a run folder gives back as it is."""
    remedy = 'Return a DataFrame, or a dictionary of numbers such as {"memory_hz": 12.5}.'
    if not isinstance(returned, pd.DataFrame | pd.Series | Mapping) or not len(returned.keys()):
        raise InputError(f"The function returned {returned!r:.60}. {remedy}")
    if not isinstance(returned, pd.DataFrame):
        has_rows = any(map(np.ndim, dict(returned).values()))
        returned = pd.DataFrame(dict(returned), index=None if has_rows else [0])
    repeats_columns = set(returned.index.names) <= {None, *returned}
    table = returned.reset_index(drop=repeats_columns)
    table.columns = [str(name) for name in table.columns.to_flat_index()]
    if table.columns.has_duplicates:
        raise InputError("The function's table has two columns of one name. Rename one.")
    if len(table):
        table = table.astype(object).where(table.notna(), np.nan).infer_objects()
    for name, column in table.items():
        if column.dtype.kind not in "biuf" and not all(isinstance(cell, str) for cell in column.dropna()):
            raise InputError(f"The function's {name!r} is neither all numbers nor all text. {remedy}")
    return table
