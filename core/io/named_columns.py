"""Reading a user's long table by the names of its columns, from a file or a DataFrame."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from dendmem.errors import InputError
from dendmem.io.headed_tables import read_headed_tables
from dendmem.io.numerals import MARKS, Decimal, decimal_mark, is_missing, value_of

LIMIT_MB = 2000


def named_columns(
    given: Any, subject: str, marks: Sequence[str], numeric: Sequence[str], decimal: Decimal
) -> tuple[pd.DataFrame, str]:
    """Give a table with its headings in lower case, and its name for messages.

    A file's table has the number of each line as its index. What is no number in it stays text.

    Args:
        given: The path of a text file or a workbook, or anything that makes a DataFrame.
        subject: What its rows are, such as "connections".
        marks: The headings by which its header is known.
        numeric: The headings of the columns of numbers.
        decimal: A file's decimal mark.
    """
    if isinstance(given, str | os.PathLike):
        table, place = _read(Path(given), marks, numeric, decimal), f"{given}"
    else:
        try:
            table, place = pd.DataFrame(given).rename(columns=_plain), f"The table of {subject}"
        except (ValueError, TypeError) as error:
            raise InputError(
                f"Give the {subject} as a DataFrame, or as the path of a table ({error})."
            ) from None
    _check_distinct(table, place)
    return table, place


def _plain(heading: object) -> str:
    return str(heading).strip().lower()


def _check_distinct(table: pd.DataFrame, place: str) -> None:
    if table.columns.has_duplicates:
        raise InputError(
            f"{place} has the column {table.columns[table.columns.duplicated()][0]} twice. Remove one."
        )


def _read(path: Path, marks: Sequence[str], numeric: Sequence[str], decimal: Decimal) -> pd.DataFrame:
    tables = read_headed_tables(
        path,
        LIMIT_MB,
        lambda fields: set(marks) <= set(map(_plain, fields)),
        lambda heading: _plain(heading) in numeric,
    )
    if not tables:
        raise InputError(f"{path} has no line of headings with {' and '.join(marks)}. Add one.")
    pieces = [one.fields.rename(columns=_plain) for one in tables]
    for piece in pieces:
        _check_distinct(piece, f"{path}")
    table = pd.concat(pieces)
    present = [name for name in numeric if name in table]
    fields = pd.unique(table[present].fillna("").to_numpy().ravel()).tolist()
    try:
        remedy = 'decimal="comma" or decimal="point"'
        mark = MARKS.get(decimal) or decimal_mark(fields, semicolons=tables[0].has_semicolons, remedy=remedy)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    values = {field: float("nan") if is_missing(field) else value_of(field, mark) for field in fields}
    kept = {field: field if value is None else value for field, value in values.items()}
    return table.assign(**{name: table[name].map(kept) for name in present}).rename_axis("line")
