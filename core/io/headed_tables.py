"""Tables whose columns are known by their headings, from a text file or a workbook, as fields of text."""

import csv
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from dendmem.errors import InputError
from dendmem.io.dialect import (
    MAX_TITLES,
    IsHeader,
    find_header,
    is_comment,
    numbered_lines,
    spaced,
    split_or_skip,
)
from dendmem.io.numerals import is_number
from dendmem.io.table_rows import Room, Row, is_workbook, workbook_sheets
from dendmem.io.text import read_text
from dendmem.progress import note

IsNumeric = Callable[[str], bool]  # whether the column under a heading can hold only numbers


class HeadedTable(NamedTuple):
    """A table of text whose index is the number of each line; and where it is, for messages."""

    place: str
    fields: pd.DataFrame
    has_semicolons: bool = False


def read_headed_tables(
    path: Path, limit_mb: float, is_header: IsHeader, is_numeric: IsNumeric, sheet: str | None = None
) -> list[HeadedTable]:
    """Every table in a file that stands under a line which `is_header` accepts. One may have no row."""
    if not is_workbook(path):
        if sheet is not None:
            raise InputError(f"{path} is no workbook, and has no sheets. Leave out `sheet`.")
        rows, delimiter = _text_rows(path, limit_mb, is_header, is_numeric)
        return list(_tables(f"{path}", rows, is_header, delimiter))
    sheets = {title: rows for title, rows, _ in workbook_sheets(path, limit_mb, Room())}
    if sheet is not None and sheet not in sheets:
        raise InputError(f"{path} has no sheet {sheet!r}. Name one of: {', '.join(sheets)}.")
    found = {
        title: list(_tables(f"{path}, sheet {title!r},", rows, is_header))
        for title, rows in sheets.items()
        if rows and sheet in (None, title)
    }
    if any(found.values()) and (others := [repr(title) for title in found if not found[title]]):
        note(f"These sheets of {path} have other headings, and were left out: {', '.join(others)}.")
    return [table for tables in found.values() for table in tables]


def _tables(place: str, rows: list[Row], is_header: IsHeader, delimiter: str = "") -> Iterator[HeadedTable]:
    """Yield the tables in these rows. Another starts where the headings come again, as in joined files."""
    first = next((k for k, row in enumerate(rows[:MAX_TITLES]) if is_header(row.fields)), None)
    if first is None:
        return
    headings = sorted(rows[first].fields)
    if above := [row for row in rows[:first] if sum(map(is_number, row.fields)) >= len(headings)]:
        raise InputError(
            f"{place} has values in line {above[0].line}, above its headings. Put the headings first."
        )
    starts = [k for k in range(first, len(rows)) if sorted(rows[k].fields) == headings]
    for start, stop in zip(starts, [*starts[1:], len(rows)], strict=True):
        fields = _under(rows[start].fields, rows[start + 1 : stop], place, delimiter)
        yield HeadedTable(place, fields, has_semicolons=delimiter == ";")


def _under(header: list[str], body: list[Row], place: str, delimiter: str) -> pd.DataFrame:
    """Put rows under their headings.

    Rows may lack their last fields, unless spaces part them: then any field may be the missing one.
    """
    if body and all(len(row.fields) == len(header) + 1 for row in body):
        counts_rows = [row.fields[0] for row in body] == [str(k + 1) for k in range(len(body))]
        if all(row.is_named for row in body) or (counts_rows and delimiter in (" ", "\t")):
            header = ["", *header]  # R's write.table gives the rows' names no heading
    width = len(header)
    for row in body:
        if any(row.fields[width:]) or (delimiter == " " and len(row.fields) < width):
            raise InputError(
                f"{place} has {len(row.fields)} values in line {row.line}, for {width} columns. Give every "
                "row one value for each, and quotes to a value that holds the separator."
            )
    padded = [(row.fields + [""] * width)[:width] for row in body]
    return pd.DataFrame(padded, index=[row.line for row in body], columns=header, dtype=object)


def _text_rows(
    path: Path, limit_mb: float, is_header: IsHeader, is_numeric: IsNumeric
) -> tuple[list[Row], str]:
    """The rows of a file that has such headings; and their delimiter."""
    lines = numbered_lines(read_text(path, limit_mb))
    if (found := find_header(lines, is_header)) is None:
        return [], ","
    start, header, delimiter = found
    top = lines[start]
    below = lines[start + 1 :]
    plain = [line for _, line in below if not is_comment(line)]
    others = [pair for pair in below if pair[1] != top[1]]
    comments = _comments(path, others, delimiter, len(header), bool(plain) and is_numeric(header[0]))
    body = [(number, line) for number, line in below if number not in comments]
    repeats = {number for number, line in body if line == top[1]}
    rows = [Row(row.line, header) if row.line in repeats else row for row in _parsed(path, body, delimiter)]
    titles = [
        Row(number, split_or_skip(line, delimiter)) for number, line in lines[:start] if not is_comment(line)
    ]
    return [*(row for row in titles if not is_header(row.fields)), Row(top[0], header), *rows], delimiter


def _comments(
    path: Path, lines: list[tuple[int, str]], delimiter: str, width: int, starts_with_numbers: bool
) -> set[int]:
    """The numbers of the lines that are comments. In a first column of labels, #1 or #ff0000 is a value."""
    comments = set()
    like_rows = []
    for number, line in lines:
        if not is_comment(line):
            continue
        fields = split_or_skip(re.sub(r"^\s*# *", "#", line), delimiter)
        numbers = sum(is_number(field.lstrip("#")) for field in fields)
        is_like_a_row = numbers > 0 if len(fields) == width else numbers > 1 and delimiter != " "
        if is_like_a_row and not starts_with_numbers and not re.match(r"\s*#+ ", line):
            continue
        comments.add(number)
        like_rows += [number] * is_like_a_row
    if like_rows:
        note(f"{len(like_rows)} rows of {path} are commented out with #, the first in line {like_rows[0]}.")
    return comments


def _parsed(path: Path, lines: list[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    """Split lines into rows of fields. A quoted field may run over several lines."""
    texts = (spaced(line, delimiter).rstrip(" ") + "\n" for _, line in lines)
    reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True, strict=True)
    done = 0
    try:
        for fields in reader:
            number, line = lines[done]
            yield Row(number, [field.strip() for field in fields], is_named=line.startswith('"'))
            done = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"{path}, line {lines[done][0]}, is not a row of a table ({error}). Check its quotes."
        ) from None
