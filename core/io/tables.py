"""A grid of numbers from a table, as people, spreadsheets, pandas and R save one."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dendmem.errors import InputError
from dendmem.io.numerals import (
    INTEGER,
    MARKS,
    Decimal,
    Mark,
    decimal_mark,
    is_mistyped,
    is_number,
    is_word,
    value_of,
)
from dendmem.io.table_rows import Room, Row, is_workbook, text_rows, workbook_rows

ALL = "all"  # as a column: every number is a value
MAX_TITLES = 10

_THINGS = "cell|neuron|node|unit|roi|row|site|sample"
_INDEX = re.compile(
    rf"|unnamed\W*\d+(\.\d+)?|level_\d|\.\.\.\d|{_THINGS}|(({_THINGS})[\W_]*)?(g?id|index|idx|no|nr|number)\.?",
    re.I,
)
_UNIT = re.compile(r"k?Hz|mV|[pn]A|spikes/s", re.I)


def read_table(
    path: Path,
    limit_mb: float,
    decimal: Decimal = "auto",
    columns: Sequence[str] = (),
    notes: list[str] | None = None,
    most_values: float = math.inf,
) -> np.ndarray:
    """The rows and columns of numbers in a file, without titles, header, comments or row labels.

    `columns` picks some, by name or else by number from 1. What is left out is added to `notes`.
    """
    notes = [] if notes is None else notes
    room = Room(most_values, picks_columns=bool(columns) and list(columns) != [ALL])
    rows, delimiter = _rows(path, limit_mb, decimal, notes, room)
    try:
        header, body = _header_and_body(rows, columns, notes)
        kept = (
            _chosen(header, columns)
            if columns and list(columns) != [ALL]
            else _of_values(header, body, bool(columns), notes)
        )
        fields = [row.fields[k] for row in body for k in kept]
        mark = MARKS.get(decimal) or decimal_mark(fields, semicolons=delimiter == ";")
        return np.array([[_value(row, k, mark) for k in kept] for row in body])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _rows(
    path: Path, limit_mb: float, decimal: Decimal, notes: list[str], room: Room
) -> tuple[list[Row], str]:
    """The rows of a workbook or of a text file, and the latter's delimiter."""
    if is_workbook(path):
        return workbook_rows(path, limit_mb, notes, room), ""
    return text_rows(path, limit_mb, decimal, room)


def _header_and_body(
    rows: list[Row], columns: Sequence[str], notes: list[str]
) -> tuple[list[str | None], list[Row]]:
    """Split rows into a header, with a name or None for each column, and a body of equally long rows."""
    start = _first_data_row(rows, columns)
    if start == len(rows):
        raise InputError("it holds no numbers. Give one value for each cell, in a row, column or grid.")
    names = rows[start - 1].fields if start else []
    body = rows[start:]
    if len(body) > 1 and len(names) != len(body[-1].fields) and _is_numeric_header(body, columns):
        names = body[0].fields
        body = body[1:]
        notes.append(
            f"Line {rows[start].line} numbers the columns, and is no row of values; --column {ALL} keeps it."
        )
    _check_skipped_lines(rows[:start], body, notes)
    width = len(body[0].fields)
    for row in body:
        if len(row.fields) != width:
            raise InputError(
                f"it is ragged: line {row.line} has {len(row.fields)} values, but line {body[0].line} has "
                f"{width}. Give every row the same number of values."
            )
    first = [row.fields[0] for row in body]
    if len(names) == width - 1 > 0 and (
        all(row.is_named for row in body) or (len(body) > 2 and _counts(first, 1))
    ):
        names = ["", *names]  # R's write.table
    return [*names] if len(names) == width else [None] * width, body


def _check_skipped_lines(titles: list[Row], body: list[Row], notes: list[str]) -> None:
    """Check the lines skipped in a single column, where a header or an empty line may be meant as a value."""
    if len(body[0].fields) > 1:
        return
    for row in titles[-1:]:
        if is_mistyped(text := " ".join(row.fields)):
            _value(Row(row.line, [text]), 0, ".")
        if re.search(r"(?<![\w.])\d+(?!\w)", text):
            notes.append(
                f"Line {row.line}, {text[:40]!r}, was taken as a header. If it is a value, correct it."
            )
    steps = np.diff([row.line for row in body])
    if len(set(steps)) > 1:
        line = body[int(np.argmax(steps > steps.min()))].line + 1
        notes.append(
            f"Lines without a value were skipped, the first being {line}. If one is missing, fill it in."
        )


def _first_data_row(rows: list[Row], columns: Sequence[str]) -> int:
    labels = 0  # columns of words in front
    while rows and all(len(row.fields) > labels + 1 and is_word(row.fields[labels]) for row in rows[-2:]):
        labels += 1
    start = 0
    for k, (_, fields, _) in enumerate(rows[: min(MAX_TITLES, len(rows) - 1)]):
        if all(map(is_number, fields[labels:])) and fields[labels:]:
            break
        if all(map(is_word, fields)) or any(name in fields and not is_number(name) for name in columns):
            start = k + 1  # whatever stands above a header is a title
    return next((k for k in range(start, len(rows)) if _holds_data(rows[k].fields, labels)), len(rows))


def _holds_data(fields: list[str], labels: int) -> bool:
    first, *rest = fields
    if rest and all(is_word(field) or is_mistyped(field) or not field for field in fields):
        return False
    if not first:  # the header that pandas and R write above row labels, or a gap in the first row
        numbers = [field for field in rest if field and not is_word(field)]
        return bool(numbers) and not (_counts(numbers, 0) or (len(numbers) > 2 and _counts(numbers, 1)))
    if _INDEX.fullmatch(first):
        return False
    if labels:
        return len(fields) > labels and not is_word(fields[labels])
    if is_word(first):  # a title may end in a year, but a row of numbers with one word is a fault
        return len(rest) > 1 and all(map(is_number, rest))
    if len(rest) == 1 and _UNIT.fullmatch(rest[0]):
        return True
    words = sum(map(is_word, rest))
    return not rest or (words < len(rest) and 2 * words <= len(fields))


def _is_numeric_header(rows: list[Row], columns: Sequence[str]) -> bool:
    """Whether the first row is the 0, 1, 2, ... that pandas writes above unnamed columns."""
    first = rows[0].fields
    rest = [field for row in rows[1:] for field in row.fields]
    if list(columns) == [ALL] or not (_counts(first, 0) or (len(first) > 2 and _counts(first, 1))):
        return False
    if columns:
        return True
    has_marks = not any(map(INTEGER.fullmatch, rest))
    if has_marks and (len(first) > 1 or any(re.fullmatch(r"-?\d+[.,]0", field) for field in rest)):
        return True  # whatever wrote those would have written 0.0
    is_like_the_rest = (
        _counts(first + rest, int(first[0]))
        or any(row.fields == first for row in rows[1:])
        or (len(first) == 2 and bool(set(first) & set(rest)))
        or (len(first) == 1 and not has_marks)
    )
    if is_like_the_rest:
        return False
    raise InputError(
        f"line {rows[0].line} may number the columns, or hold values. For the first, give --column "
        f"{' '.join(first[:20])}{' ...' * (len(first) > 20)}; for the second, --column {ALL}."
    )


def _chosen(header: list[str | None], columns: Sequence[str]) -> list[int]:
    by_name = {name.casefold(): k for k, name in enumerate(header) if name}
    known = {str(k + 1): k for k in range(len(header))} | by_name
    if unknown := [name for name in columns if name.casefold() not in known]:
        names = "".join(f"{name!r}, " for name in list(filter(None, header))[:20])
        raise InputError(
            f"it has no column {unknown[0]!r}. "
            f"Give --column {names}a number from 1 to {len(header)}, or {ALL}."
        )
    return [known[name.casefold()] for name in columns]


def _of_values(header: list[str | None], body: list[Row], keep_numbers: bool, notes: list[str]) -> list[int]:
    """The columns that neither label nor number the rows."""
    columns = [[row.fields[k] for row in body] for k in range(len(header))]

    def is_label(k: int) -> bool:
        name = header[k]
        column = columns[k]
        if all(map(is_word, column)):
            return k == 0 or len(body) > 1
        if keep_numbers:
            return False
        is_r_index = (
            re.fullmatch(r"X(\.\d+)?", name or "") and header[0] == "" and all(map(INTEGER.fullmatch, column))
        )
        is_quoted = k == 0 and len(body) > 1 and all(row.is_named for row in body)
        return bool(is_r_index or is_quoted or (name is not None and _INDEX.fullmatch(name)))

    kept = [k for k in range(len(header)) if not is_label(k)] or [len(header) - 1]
    if left_out := [repr(name) if name else str(k + 1) for k, name in enumerate(header) if k not in kept]:
        notes.append(f"These columns label the rows, and were left out: {', '.join(left_out[:10])}.")
    if (
        len(kept) > 1
        and not keep_numbers
        and _may_be_index([columns[k] for k in kept], header[kept[0]] is not None)
    ):
        first, last = (repr(header[k]) if header[k] else str(k + 1) for k in (kept[0], kept[-1]))
        raise InputError(
            f"column {first} rises from row to row, so it may be an index and not values. Name those that "
            f"hold the values, as in --column {last}; or give --column {ALL}."
        )
    return kept


def _may_be_index(columns: list[list[str]], has_header: bool) -> bool:
    """Tell whether the first column may be an index.

    It may if it counts the rows and the others do not all do so, or if it rises beside one other column.
    """
    first, *others = columns
    if len(first) >= 4 - has_header and _counts(first):
        return not all(map(_counts, others))
    return has_header and len(others) == 1 and len(first) >= 6 and _rises(first)


def _counts(fields: list[str], start: int | None = None) -> bool:
    """Tell whether the fields are whole numbers that rise by one."""
    if not all(map(INTEGER.fullmatch, fields)):
        return False
    first = int(fields[0]) if start is None else start
    return list(map(int, fields)) == list(range(first, first + len(fields)))


def _rises(fields: list[str]) -> bool:
    values = np.array([value_of(field.replace(",", "."), ".") for field in fields], dtype=float)
    return bool((np.diff(values) > 0).all())


def _value(row: Row, column: int, mark: Mark) -> float:
    if (value := value_of(field := row.fields[column], mark)) is None:
        found = repr(field[:40]) if field else "a gap"
        remedy = (
            "Open the workbook and save it, which stores the values"
            if field[:1] == "="
            else "Correct or remove it"
        )
        raise InputError(f"line {row.line} has {found} where a finite number should be. {remedy}.")
    return value
