"""Connections that are listed one by one, in a table such as `Circuit.connections` gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dendmem.errors import InputError
from dendmem.fingerprint import ONLY_IF_SET
from dendmem.io.numerals import Decimal
from dendmem.lazy import pd
from dendmem.networks.rules import Inputs, Rule, Shape
from dendmem.networks.values import keep_snapshots

_NEEDED = ("source", "target", "weight_ns")
_NUMERIC = (*_NEEDED, "site", "section", "delay_ms")


@dataclass(frozen=True, eq=False)
class Listed(Rule):
    """The rule of `Projection.from_table`. Each array has an item for each connection, in order of cell.

    `sites` has each one's site, or its section of a region, if the table tells that; `place` then names the
    target within which they count. `delays_ms` is empty if the projection's delay holds.
    """

    cells: np.ndarray
    sources: np.ndarray
    factors: np.ndarray
    sites: np.ndarray
    delays_ms: np.ndarray
    place: str = field(default="", metadata=ONLY_IF_SET)

    def __post_init__(self) -> None:
        keep_snapshots(self, "cells", "sources", "factors", "sites", "delays_ms")

    def __repr__(self) -> str:
        return f"<{len(self.cells):,} listed connections>"

    def check(self, shape: Shape) -> None:
        for column, cells, size in ("target", self.cells, shape[0]), ("source", self.sources, shape[1]):
            if cells.max() >= size:
                raise InputError(
                    f"Its table has the {column} {cells.max()}, but that population has {size} cells. Count "
                    "them from 0, within each population."
                )

    def rows(self, cell: int) -> slice:
        return slice(*np.searchsorted(self.cells, [cell, cell + 1]))

    def inputs(self, cell: int, shape: Shape, rng: np.random.Generator) -> Inputs:
        return self.sources[self.rows(cell)], self.factors[self.rows(cell)]

    def mean_inputs(self, shape: Shape) -> float:
        return len(self.cells) / shape[0] / (self.sites.max(initial=0) + 1)


def read_connections(
    given: Any, wanted: Mapping[str, str], receptors: Sequence[str], decimal: Decimal
) -> tuple[Listed, str, list[float]]:
    """Make the rule from a table's rows that have the `wanted` labels and one of the receptors.

    Returns:
        The rule, its target, and each receptor's share of the weights.
    """
    from dendmem.io.named_columns import named_columns  # which needs pandas

    table, place = named_columns(given, "connections", _NEEDED[:2], _NUMERIC, decimal)
    for column in (name for name in ("delay_ms", "weight_ns", "site") if name not in table):
        if alike := [name for name in table if name.startswith(column.partition("_")[0])]:
            raise InputError(
                f"{place} has the column {alike[0]}. Name it {column}, in that unit, or drop it."
            )
    if missing := [name for name in _NEEDED if name not in table]:
        raise InputError(f"{place} has no column {missing[0]}. It needs {', '.join(_NEEDED)}.")
    tables = [_labelled(table, place, {**wanted, "receptor": receptor}) for receptor in receptors]
    target = _target(pd.concat(tables), place)
    rule, shares = _summed([_rule(rows, place, target) for rows in tables])
    return rule, target, shares


def _labelled(table: Any, place: str, wanted: Mapping[str, str]) -> Any:
    """Select the rows that have the `wanted` label in each of those columns that the table has."""
    for column, label in wanted.items():
        if label and column in table and len(table):
            labels = table[column].astype(str)
            if not (labels == label).any():
                raise InputError(
                    f"{place} has no connections whose {column} is {label!r}, but only: "
                    f"{', '.join(labels.unique()[:8])}. Name one of those, or drop the column."
                )
            misspelt = labels[(labels != label) & (labels.str.strip().str.lower() == label.lower())]
            if len(misspelt) and column == "receptor":
                raise InputError(
                    f"{place} has the receptors {label!r} and {misspelt.iloc[0]!r}. Spell them alike."
                )
            table = table[labels == label]
    if not len(table):
        raise InputError(f"{place} has no rows. Give one for each connection.")
    return table


def _rule(table: Any, place: str, target: str) -> Listed:
    cells, sources = (_numbers(table, name, place, is_whole=True) for name in ("target", "source"))
    order = np.argsort(cells, kind="stable")
    column = "site" if target == "sites" else "section"
    is_placed = column in table and table[column].notna().any()
    sites = _numbers(table, column, place, is_whole=True)[order] if is_placed else np.empty(0, int)
    delays_ms = _numbers(table, "delay_ms", place)[order] if "delay_ms" in table else np.empty(0)
    weights_ns = _numbers(table, "weight_ns", place)[order]
    return Listed(cells[order], sources[order], weights_ns, sites, delays_ms, target if is_placed else "")


def _summed(rules: Sequence[Listed]) -> tuple[Listed, list[float]]:
    """Join the rules of several receptors on the same connections. Returns it, and each one's share."""
    if len(rules) == 1:
        return rules[0], [1.0]
    totals = np.array([rule.factors.sum() for rule in rules])
    listed = [_columns(rule) for rule in rules]
    orders = [np.lexsort(columns) for columns in listed]  # as each receptor's rows may have their own
    first, *others = (columns[:, order] for columns, order in zip(listed, orders, strict=True))
    if totals.any() and all(np.array_equal(first, other) for other in others):
        as_first = np.argsort(orders[0])
        each = [rule.factors[order[as_first]] for rule, order in zip(rules, orders, strict=True)]
        factors = np.sum(each, axis=0)
        shares = totals / totals.sum()
        if np.allclose(np.outer(shares, factors), each, rtol=1e-6, atol=0):
            return replace(rules[0], factors=factors), shares.tolist()
    raise InputError(
        "In the table, those receptors differ in their connections or their proportions, or have no weight. "
        "Make a projection of each."
    )


def _columns(rule: Listed) -> np.ndarray:
    """Stack what tells a rule's connections apart, with a column for each connection."""
    return np.array([row for row in (rule.cells, rule.sources, rule.sites, rule.delays_ms) if len(row)])


def _target(table: Any, place: str) -> str:
    has_site = table["site"].notna() if "site" in table else pd.Series(False, table.index)
    targets = table["place"].astype(str) if "place" in table else has_site.map({True: "sites", False: "soma"})
    if targets.nunique() > 1:
        raise InputError(
            f"{place} has connections to {' and to '.join(targets.unique()[:2])}. "
            "Make a projection of the rows of each."
        )
    if has_site.any() != (targets.iloc[0] == "sites"):
        raise InputError(
            f'In {place}, a connection needs a site if, and only if, its place is "sites". Mend one.'
        )
    if "section" in table and table["section"].notna().any() and targets.iloc[0] in ("soma", "sites"):
        raise InputError(
            f"{place} has sections, which count within a region. Name that in a column place, such as "
            '"apical", and give no site; or drop the column section.'
        )
    return str(targets.iloc[0])


def _numbers(table: Any, column: str, place: str, is_whole: bool = False) -> np.ndarray:
    values = pd.to_numeric(table[column], errors="coerce").to_numpy(float, na_value=np.nan)
    is_sound = (values >= 0) & (values < 2**31) & ((values == np.floor(values)) | (not is_whole))
    if not is_sound.all():
        row = int(is_sound.argmin())
        raise InputError(
            f"{place} has the {column} {table[column].tolist()[row]!r} in {table.index.name or 'row'} "
            f"{table.index[row]}. Give a {'whole ' * is_whole}number of 0 or more."
        )
    return values.astype(int) if is_whole else values
