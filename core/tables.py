"""A grid of numbers from a text table, as people and spreadsheets save one."""

import csv
import re
from pathlib import Path
from typing import Literal

import numpy as np

from dendmem.errors import InputError
from dendmem.text import read_text

Decimal = Literal["auto", "point", "comma"]
Row = tuple[int, list[str]]  # line number and fields

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_MISSING = {"nan", "inf", "-inf", "+inf", "infinity", "na", "n/a", "#n/a", "null", "none", "-", "?"}
_INDEX_NAMES = {"", "cell", "id", "index", "neuron"}


def read_table(path: Path, limit_mb: float, decimal: Decimal = "auto") -> np.ndarray:
    """The rows and columns of numbers in a file, without titles, header, comments or row labels."""
    lines = [
        (number, line.replace("\u2212", "-").replace("\xa0", " "))
        for number, line in enumerate(read_text(path, limit_mb).split("\n"), start=1)
        if line.strip(' \t,;"\xa0') and not re.match(r"\s*(#(?![A-Z/0]+[!?]|N/A)|sep=.$)", line)
    ]
    rows = _split(path, lines, decimal)
    labelled = bool(rows) and len(rows[-1][1]) > 1 and all(_is_word(row[0]) for _, row in rows[-2:])
    start = next((k for k, (_, fields) in enumerate(rows) if _holds_data(fields, labelled)), len(rows))
    header, body = rows[start - 1][1] if start else [], rows[start:]
    if not body:
        raise InputError(f"{path} holds no numbers. Give one value for each cell, in a row, column or grid.")

    width = len(body[0][1])
    indexed = width > 1 and len(header) == width and header[0].lower() in _INDEX_NAMES
    first = 1 if labelled or indexed else 0
    for number, fields in body:
        if len(fields) != width:
            raise InputError(
                f"{path} is ragged: line {number} has {len(fields)} values, but line {body[0][0]} has "
                f"{width}. Give every row the same number of values."
            )
    if decimal == "auto":
        _check_one_decimal_mark(path, [field for _, fields in body for field in fields[first:]])
    return np.array([[_value(path, n, field, decimal) for field in fields[first:]] for n, fields in body])


def _split(path: Path, lines: list[tuple[int, str]], decimal: Decimal) -> list[Row]:
    delimiter = _delimiter(path, [line for _, line in lines], decimal)
    rows = []
    for number, line in lines:
        try:
            text = line.strip() if delimiter == " " else line
            fields = [
                field.strip()
                for field in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
            ]
        except csv.Error as error:
            raise InputError(
                f"{path}, line {number}, is not a row of a table ({error}). Save it as CSV."
            ) from None
        while fields and not fields[-1]:
            fields.pop()
        if fields:
            rows.append((number, fields))
    while rows and not any(fields[0] for _, fields in rows if any(map(_NUMBER.fullmatch, fields))):
        if all(fields[0] for _, fields in rows):
            break
        rows = [(number, fields if fields[0] else fields[1:]) for number, fields in rows]  # an empty margin
    return rows


def _delimiter(path: Path, lines: list[str], decimal: Decimal) -> str:
    """Judged by the last line, which is never a title or a header."""
    last = re.sub(r'"[^"]*"', "0", lines[-1]) if lines else ""
    for delimiter in ";\t|":
        if delimiter in last:
            return delimiter
    if decimal == "comma" or re.fullmatch(r"\s*(-?\d+(,\d+)? +)+-?\d+(,\d+)?\s*", last):
        return " "
    numeric = [line.strip() for line in lines if not _is_word(re.split(r"[,\s]", line.strip(' "'))[0])]
    pairs = [line for line in numeric if "," in line]
    if decimal == "auto" and pairs and all(re.fullmatch(r"-?\d+(,\d+([eE][+-]?\d+)?)?", n) for n in numeric):
        header = lines[-len(numeric) - 1] if len(lines) > len(numeric) else None
        if header is not None:
            return "," if "," in header else ";"
        if any(re.search(r",0\d", line) for line in pairs):
            return ";"
        ragged = " (then the table is ragged)" if len(pairs) < len(numeric) else ""
        raise InputError(
            f"In {path}, {pairs[0]!r} may be one number with a decimal comma, or two numbers{ragged}. "
            "Say which with --decimal comma or --decimal point."
        )
    return "," if "," in last or any("," in re.sub(r'"[^"]*"', "", line) for line in numeric) else " "


def _is_word(field: str) -> bool:
    """Text, as in a header: neither a number, a mistyped one, nor a mark for a missing one."""
    return bool(re.search(r"[^\W\d_]{2}|^[^\W\d_]", field)) and not (
        field.lower() in _MISSING or field.startswith("#")
    )


def _holds_data(fields: list[str], labelled: bool) -> bool:
    if not fields[0]:  # the header that pandas and R write above row labels, or a gap in the first row
        numbers = [field for field in fields[1:] if not _is_word(field)]
        return bool(numbers) and numbers != [str(k) for k in range(len(numbers))]
    if labelled:
        return len(fields) > 1 and not _is_word(fields[1])
    if _is_word(fields[0]):  # a title may end in a year, but a row of numbers with one word is a fault
        return (
            len(fields) > 2
            and all(map(_NUMBER.fullmatch, fields[1:]))
            and fields[0].lower() not in _INDEX_NAMES
        )
    return not (len(fields) > 1 and all(map(_is_word, fields[1:])))


def _check_one_decimal_mark(path: Path, fields: list[str]) -> None:
    comma = next((field for field in fields if "," in field), None)
    point = next((field for field in fields if "." in field), None)
    if comma and point:
        raise InputError(
            f"{path} has both commas and points in its numbers ({comma!r}, {point!r}). "
            "Save it with one decimal mark and no thousands separators."
        )


def _value(path: Path, line: int, field: str, decimal: Decimal) -> float:
    wrong_mark = {"point": ",", "comma": "."}.get(decimal)
    if _NUMBER.fullmatch(field) and not (wrong_mark and wrong_mark in field):
        return float(field.replace(",", "."))
    found = repr(field) if field else "a gap"
    raise InputError(
        f"{path}, line {line}, has {found} where a finite number should be. Correct or remove it."
    )
