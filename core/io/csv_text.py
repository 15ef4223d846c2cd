"""Tables as CSV in which no text opens as a spreadsheet's formula."""

from __future__ import annotations

import csv
import re
from typing import Any

from dendmem.lazy import pd

_MARK = "'"
_RISKY = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n']")  # and the mark itself, so that marking can be undone
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def to_csv(table: pd.DataFrame) -> bytes:
    """Write a table as CSV. Text that a spreadsheet would run gets an apostrophe, in the header too."""
    safe = table.rename(columns=_marked)
    words = [str(name) for name in table.columns]
    for k, kind in enumerate(table.dtypes):
        if kind.kind not in "biufmM":
            safe.isetitem(k, table.iloc[:, k].astype(object).map(_marked))
            words += [value for value in table.iloc[:, k] if isinstance(value, str)]
    # Before Python 3.13 the csv module leaves a carriage return unquoted, and it would start a new row.
    quoting = csv.QUOTE_NONNUMERIC if any("\r" in word for word in words) else csv.QUOTE_MINIMAL
    return str(safe.to_csv(index=False, quoting=quoting)).encode(errors="backslashreplace")


def unmarked(table: pd.DataFrame) -> pd.DataFrame:
    """Remove the apostrophes that `to_csv` added, from a table that was read as text."""
    plain = table.apply(lambda column: column.str.removeprefix(_MARK)) if len(table) else table
    return plain.rename(columns=lambda name: name.removeprefix(_MARK))


def _marked(value: Any) -> Any:
    risky = isinstance(value, str) and _RISKY.match(value) and not _NUMBER.fullmatch(value)
    return _MARK + value if risky else value
