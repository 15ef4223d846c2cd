"""The rows of a text table or a workbook, as fields of text."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from dendmem.errors import InputError
from dendmem.io.dialect import delimiter_of_numbers, is_comment, numbered_lines, split
from dendmem.io.numerals import PLAIN, Decimal, is_number, is_word
from dendmem.io.text import read_bytes, read_text

WORKBOOKS = (".xlsx", ".xlsm")
MAX_CELLS = 2_000_000  # of a workbook, with the empty ones between its values
FAR_PAST = 20  # times the limit on values, which leaves room for labels and exponents


class Row(NamedTuple):
    line: int
    fields: list[str]
    is_named: bool = False  # whether its first field alone is quoted, as R writes a row's name


class Room(NamedTuple):
    """The most values that a table's user can take. A table far past that is refused before all is read."""

    values: float = math.inf
    picks_columns: bool = False

    def check(self, path: Path, rows: int, fields: int) -> None:
        if (rows if self.picks_columns else fields) > FAR_PAST * self.values:
            raise InputError(
                f"{path} has far more values than the limit of {self.values:,.0f}. Scale it down, or pick a "
                "--column."
            )


def is_workbook(path: Path) -> bool:
    """Whether a file is to be read as a workbook, and not as text."""
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise InputError(f"{path} is a kind of workbook that dendmem cannot read. Save it as XLSX or CSV.")
    return path.suffix.lower() in WORKBOOKS


def text_rows(path: Path, limit_mb: float, decimal: Decimal, room: Room) -> tuple[list[Row], str]:
    """Read a text file's rows, without comments and empty lines. Return them and their delimiter."""
    content = read_text(path, limit_mb)
    if math.isfinite(room.values):
        rows_with_digits = sum(1 for _ in re.finditer(r"\d.*", content))
        room.check(path, rows_with_digits, sum(1 for _ in re.finditer(r"\d[\d.]*", content)))
    lines = numbered_lines(content)
    plain = [line for _, line in lines if not is_comment(line)]
    delimiter = delimiter_of_numbers(path, plain, decimal)
    rows = []
    for number, line in lines:
        if is_comment(line) and not (plain and _is_labelled_row(line, plain[-1], delimiter)):
            continue
        try:
            fields = split(line, delimiter)
        except csv.Error as error:
            raise InputError(
                f"{path}, line {number}, is not a row of a table ({error}). Save it as CSV."
            ) from None
        rows.append(Row(number, fields, bool(re.fullmatch(r' *"\d+"[^"]+', line))))
    if rows and len(rows[-1].fields) == 1:  # where pandas writes a missing value so
        gaps = [number for number, line in enumerate(content.split("\n"), start=1) if line.strip() == '""']
        if gaps:
            raise InputError(f"{path}: line {gaps[0]} has a gap where a number should be. Fill or remove it.")
    return _without_margins(rows), delimiter


def _is_labelled_row(line: str, other: str, delimiter: str) -> bool:
    """Whether a line such as `#1,20,30` is a row: so it is where another line has a label in that place."""
    try:
        (label, *values), (first, *rest) = (split(text, delimiter) for text in (line, other))
    except csv.Error:
        return False
    has_labels = is_word(label) and not is_number(first)
    return has_labels and len(values) == len(rest) and any(map(is_number, values))


def workbook_rows(path: Path, limit_mb: float, notes: list[str], room: Room) -> list[Row]:
    """The rows of the first sheet that has numbers."""
    for title, rows, count in workbook_sheets(path, limit_mb, room):
        if any(is_number(field) for row in rows for field in row.fields):
            if count > 1:
                notes.append(f"Of its sheets, {title!r} is the first with numbers, and was read.")
            return rows
    return []


def workbook_sheets(path: Path, limit_mb: float, room: Room) -> Iterator[tuple[str, list[Row], int]]:
    """Each sheet's title and rows, and the number of sheets. The limit holds for the unpacked content too."""
    import openpyxl  # here, or it would slow every command's start

    content = io.BytesIO(read_bytes(path, limit_mb))
    try:
        _check_archive(path, content, limit_mb)
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(content, read_only=True, data_only=only) for only in (True, False)
            )
        for sheet in values.worksheets:
            with warnings.catch_warnings(action="ignore"):
                rows = list(_sheet_rows(path, room, sheet, formulas[sheet.title]))
            yield sheet.title, _without_margins(rows), len(values.worksheets)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged part
        raise InputError(
            f"{path} is damaged, or is not a workbook ({error!r:.100}). Save it as XLSX or CSV."
        ) from None


def _check_archive(path: Path, content: io.BytesIO, limit_mb: float) -> None:
    """Refuse a workbook that unpacks past the limit, or that declares XML entities.

    The declared sizes suffice, as zipfile never unpacks more than a member declares.
    """
    with zipfile.ZipFile(content) as archive:
        if (size_mb := sum(member.file_size for member in archive.infolist()) / 1e6) > limit_mb:
            raise InputError(
                f"{path} unpacks to {size_mb:,.0f} MB; the limit is {limit_mb:g} MB. "
                "Save the one sheet as CSV."
            )
        if any(b"<!ENTITY" in archive.read(member).replace(b"\0", b"") for member in archive.infolist()):
            raise InputError(f"{path} declares XML entities, which can expand without bound. Save it as CSV.")


def _sheet_rows(path: Path, room: Room, *sheets: Any) -> Iterator[Row]:
    """Yield a sheet's rows. A formula with no stored value stays as text, so it is not taken for a gap."""
    cells = 0
    rows = 0
    filled = 0
    for sheet in sheets:
        sheet.reset_dimensions()
    for number, (values, formulas) in enumerate(
        zip(*(sheet.values for sheet in sheets), strict=True), start=1
    ):
        if (cells := cells + max(len(values), 1)) > MAX_CELLS:
            raise InputError(f"{path} spans over {MAX_CELLS:,} cells. Copy the values to a new sheet.")
        shown = (formula if value is None else value for value, formula in zip(values, formulas, strict=True))
        if any(fields := ["" if value is None else _as_text(value) for value in shown]):
            rows += 1
            filled += sum(map(bool, fields))
            room.check(path, rows, filled)
            yield Row(number, fields)


def _as_text(value: Any) -> str:
    """Write a cell's value as text. A stored 1.125 gets an exponent, so its decimal mark is beyond doubt."""
    return f"{value:.17e}" if isinstance(value, float) and not value.is_integer() else str(value).strip()


def _without_margins(rows: list[Row]) -> list[Row]:
    for row in rows:
        while row.fields and not row.fields[-1]:
            row.fields.pop()
    rows = [row for row in rows if row.fields]
    numeric = [row.fields for row in rows if any(map(PLAIN.fullmatch, row.fields))]
    margin = min((_indent(fields) for fields in numeric), default=0)
    return [row._replace(fields=row.fields[min(margin, _indent(row.fields)) :]) for row in rows]


def _indent(fields: list[str]) -> int:
    return next(k for k, field in enumerate(fields) if field)
