"""Finding the titles, comments and delimiter of a text table. `numerals` finds its decimal mark."""

import csv
import re
from collections.abc import Callable
from pathlib import Path

from dendmem.errors import InputError
from dendmem.io.numerals import GROUPED, SHEET_ERROR, SPACED, Decimal, is_number, is_word

MAX_TITLES = 100  # lines above the headings
_DELIMITERS = "\t;,| "
_ONE_COLUMN = "\0"  # a delimiter that no text has

IsHeader = Callable[[list[str]], bool]


def numbered_lines(content: str) -> list[tuple[int, str]]:
    """The lines that are not empty, each with its number, and with plain minus signs and spaces."""
    return [
        (number, line.replace("\u2212", "-").replace("\xa0", " "))
        for number, line in enumerate(content.split("\n"), start=1)
        if line.strip(' \t,;"\xa0')
    ]


def is_comment(line: str) -> bool:
    """Whether a line opens as a comment does. A spreadsheet's error, such as #N/A, is no comment."""
    return bool(re.match(r"\s*(#|sep=.$)", line)) and not SHEET_ERROR.match(line.lstrip())


def spaced(line: str, delimiter: str) -> str:
    """A line as the csv module needs it: where spaces part the fields, tabs do too."""
    return line.replace("\t", " ").strip() if delimiter == " " else line


def split(line: str, delimiter: str) -> list[str]:
    """The fields of a line, without quotes or padding. Raises `csv.Error` if it is no row of a table."""
    reader = csv.reader([spaced(line, delimiter)], delimiter=delimiter, skipinitialspace=True)
    return [field.strip() for field in next(reader, [])]


def split_or_skip(line: str, delimiter: str) -> list[str]:
    """The fields of a line that may be free text; none if it is no row of a table."""
    try:
        return split(line, delimiter)
    except csv.Error:
        return []


def split_numbers(line: str, count: int) -> list[str]:
    """Split a line that is known to open with `count` numbers. Any rest of it is one more field."""
    if line.count(";") >= count - 1:
        return line.split(";", count)
    words = line.split(None, count)
    if len(words) >= count and "," not in words[0] + words[1][0]:
        return words
    return line.split(",", count) if line.count(",") >= count - 1 > line.count("\t") else words


def find_header(lines: list[tuple[int, str]], is_header: IsHeader) -> tuple[int, list[str], str] | None:
    """The index of the line that `is_header` accepts, its headings, and the delimiter of the rows below."""
    start = None
    header: list[str] = []
    delimiter = ","
    for k, (_, line) in enumerate(lines[:MAX_TITLES]):
        text = line.lstrip(" ").lstrip("#%")  # NumPy writes the headings as a comment
        if marks := [mark for mark in _DELIMITERS if is_header(_headings(text, mark))]:
            start, header, delimiter = k, _headings(text, marks[0]), marks[0]
        elif header and not is_comment(line) and _holds_numbers(line, len(header) if delimiter == " " else 0):
            break  # so a title that reads like headings has given way to the true ones
    if start is None:
        return None
    first_row = next((line for _, line in lines[start + 1 :] if not is_comment(line)), None)
    if first_row and (is_comment(lines[start][1]) or delimiter not in first_row):  # as NumPy may write
        fitting = (m for m in delimiter + _DELIMITERS if len(split_or_skip(first_row, m)) == len(header))
        delimiter = next(fitting, delimiter)
    return start, header, delimiter


def _holds_numbers(line: str, least_fields: int) -> bool:
    splits = (split_or_skip(line, mark) for mark in _DELIMITERS)
    return any(len(fields) >= least_fields and sum(map(is_number, fields)) > 1 for fields in splits)


def _headings(line: str, delimiter: str) -> list[str]:
    """Split a line into headings. Where spaces part them, a unit in brackets belongs to the word before."""
    return split_or_skip(re.sub(r" +(?=[(\[])", "", line) if delimiter == " " else line, delimiter)


def delimiter_of_numbers(path: Path, lines: list[str], decimal: Decimal) -> str:
    """The delimiter of a grid of numbers, judged by its last line, which is never a title or a header."""
    last = re.sub(r'"[^"]*"', "0", lines[-1]) if lines else ""
    for delimiter in ";\t|":
        if delimiter in last:
            return delimiter
    titles = max((k + 1 for k, line in enumerate(lines[:-1]) if _is_title(line)), default=0)
    header = lines[titles - 1] if titles else None
    numeric = [line.strip() for line in lines[titles:]]
    if _is_one_grouped_column(numeric, header):
        return _ONE_COLUMN
    if decimal == "comma" or re.fullmatch(r"\s*(-?\d+(,\d+)? +)+-?\d+(,\d+)?\s*", last):
        return " "
    pairs = [line for line in numeric if "," in line]
    if decimal == "auto" and pairs and all(re.fullmatch(r"-?\d+(,\d+([eE][+-]?\d+)?)?", n) for n in numeric):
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


def _is_title(line: str) -> bool:
    """Whether a line is a title or a header."""
    fields = [field for field in re.split(r'[,\s"]+', line) if field]
    return bool(fields) and (is_word(fields[0]) or 2 * sum(map(is_word, fields)) > len(fields))


def _is_one_grouped_column(lines: list[str], header: str | None) -> bool:
    """Whether the commas or spaces in the lines can only be thousands separators."""
    for form, separator in ((GROUPED["."], ","), (SPACED, " ")):
        others = [line for line in lines if not form.fullmatch(line)]
        if len(others) < len(lines) and all(is_number(line) and separator not in line for line in others):
            return bool(others) or (header is not None and separator == "," and "," not in header)
    return False
