"""Reading a sweep's folder: its plan, and the one table of the points that have finished."""

from __future__ import annotations

import copy
import itertools
import json
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dendmem.errors import InputError
from dendmem.io.csv_text import unmarked
from dendmem.io.run_folder import MANIFEST
from dendmem.lazy import pd

SWEEP = "sweep"  # the name of the result's protocol, and of its table
PLAN = "sweep.json"
PLAN_VERSION = 2  # of a report's plan too
POINT = "point"

Axes = dict[str, list[str]]  # the values of each varied option, as they were typed


def grid_of(axes: Mapping[str, Iterable[str]]) -> dict[str, dict[str, str]]:
    """Every combination of the values, by the name of its run folder. The last option changes fastest."""
    rows = itertools.product(*axes.values())
    return {f"{POINT}{k}": dict(zip(axes, row, strict=True)) for k, row in enumerate(rows)}


class SweepFolder:
    """A folder that a sweep has begun. It need not have ended."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._plan = json.loads((path / PLAN).read_text(encoding="utf-8-sig"))
        if (version := self._plan["format_version"]) > PLAN_VERSION:
            raise InputError(f"{path} has format {version}. Upgrade dendmem to open it.")
        self.protocol: str = self._plan["protocol"]
        self.axes: Axes = dict(self._plan["vary"])
        texts = self._plan.get("text", ())  # format 1 does not say which options are text
        self.values = {
            option: dict(zip(labels, labels if option in texts else _typed(labels), strict=True))
            for option, labels in self.axes.items()
        }
        self.grid = grid_of(self.axes)
        self.finished = [name for name in self.grid if (self.run_folder(name) / MANIFEST).is_file()]

    def run_folder(self, point: str) -> Path:
        return self.path / "runs" / point

    def table(self, main_table_of: Callable[[Path], pd.DataFrame]) -> pd.DataFrame:
        """The varied options as they were typed, the protocol's main table, and each row's point."""
        if not self.finished:
            raise InputError(
                f"{self.path} is a sweep, but has no finished point in runs/. Give its command again, or "
                "restore that folder."
            )
        tables = []
        for point in self.finished:
            table = main_table_of(self.run_folder(point))
            table = table.rename(columns={name: f"{name} (table)" for name in (*self.axes, POINT)})
            values = pd.DataFrame(self.grid[point], index=table.index)
            tables.append(pd.concat([values, table], axis=1).assign(**{point_column(self.axes): point}))
        return pd.concat(tables, ignore_index=True)

    def failures(self) -> pd.DataFrame:
        """The points that failed when the command last ended and have not finished since, and why."""
        if not (self.path / "failures.csv").is_file():
            return pd.DataFrame()
        failed = unmarked(pd.read_csv(self.path / "failures.csv", dtype=str, keep_default_na=False))
        names = {tuple(values.values()): point for point, values in self.grid.items()}
        column = point_column(self.axes)
        failed[column] = [
            names.get(row) for row in failed[list(self.axes)].itertuples(index=False, name=None)
        ]
        return failed[~failed[column].isin(self.finished)].reset_index(drop=True)

    def with_values(self, table: pd.DataFrame, values: dict[str, dict] | None = None) -> pd.DataFrame:
        """Replace the varied options' labels by these values, or by numbers where all labels are numbers."""
        columns = {
            option: pd.Series(np.fromiter(map(axis.get, table[option]), object), table.index, object)
            for option, axis in (values or self.values).items()
        }
        return table.assign(**{option: _inferred(column) for option, column in columns.items()})

    def parameters(self) -> dict[str, Any]:
        """The protocol's parameters, with the list of its values for each that was varied."""
        parameters: dict[str, Any] = copy.deepcopy(self._plan["parameters"])
        for option, values in self.values.items():
            *groups, name = option.replace("-", "_").split(".")
            place = parameters
            for group in groups:
                place = place.setdefault(group, {})
            place[name] = list(values.values())
        return parameters


def point_column(varied: Collection[str]) -> str:
    """The heading of the points' names, which gives way to an option that has it."""
    return f"{POINT} (folder)" if POINT in varied else POINT


def _inferred(column: pd.Series) -> pd.Series:
    """Give a column the type that its values share. Among text, pandas would turn None into NaN."""
    return column if any(value is None for value in column) else column.infer_objects()


def _typed(texts: list[str]) -> list[Any]:
    for number in (int, float):
        try:
            return [number(text) for text in texts]
        except ValueError:
            continue
    return list(texts)
