"""Numbers as people write them: decimal marks, thousands separators, and slips of the finger."""

import re
from typing import Literal

from dendmem.errors import InputError

Decimal = Literal["auto", "point", "comma"]
Mark = Literal[".", ","]

MARKS: dict[Decimal, Mark] = {"point": ".", "comma": ","}
_SPACERS = r"[ '’\xa0\u202f\u2009]"
_HEDGES = r"(about|approx\w*\.?|around|ca\.?|circa|c\.|est\.?|roughly|nearly|over|under|[~≈<>])"
_MISSING = {"nan", "inf", "-inf", "+inf", "infinity", "na", "n/a", "#n/a", "null", "none", "-", "?"}


def _grouped(separator: str, mark: str) -> re.Pattern[str]:
    return re.compile(rf"[+-]?[1-9]\d{{0,2}}({separator}\d{{3}})+({mark}\d*)?")


PLAIN = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
SHEET_ERROR = re.compile(r"#([A-Z/0]+[!?]|N/A|n/a)")
INTEGER = re.compile(r"[+-]?\d{1,18}")
SPACED = _grouped(_SPACERS, "[.,]")
GROUPED = {".": _grouped(",", r"\."), ",": _grouped(r"\.", ",")}  # by the decimal mark that goes with it


def is_number(field: str) -> bool:
    return any(form.fullmatch(field) for form in (PLAIN, SPACED, *GROUPED.values()))


def is_missing(field: str) -> bool:
    """Whether a field is empty, or has a mark for a missing value."""
    return not field or field.lower() in _MISSING


def is_mistyped(field: str) -> bool:
    """Tell whether a field is a mistyped number.

    Examples are 12OO, l5, 340x, q340 and "about 12"; but not x1 or 2nd, which name things.
    """
    if is_number(field) or not re.search(r"\d", field) or re.fullmatch(r"\d+(st|nd|rd|th)", field):
        return False
    if re.match(rf"{_HEDGES}\s*[+-]?[\d.,]+$", field, re.I):
        return True
    slip = r"[+-]?[\d.,]+[^\W\d_]{1,2}[\d.,]*|[^\W\d_](\d{3,}|\d*[.,]\d+)"
    return bool(re.fullmatch(slip, field)) or is_number(re.sub("[OolI]", "1", field))


def is_word(field: str) -> bool:
    """Tell whether a field is text: neither a number, a mistyped one, nor a mark for a missing one."""
    if field.startswith("#"):
        return bool(re.match(r"#\w", field)) and not SHEET_ERROR.match(field)
    has_letters = re.search(r"[^\W\d_]{2}|^[^\W\d_]", field)
    return bool(has_letters) and not (field.lower() in _MISSING or is_mistyped(field))


def decimal_mark(
    fields: list[str], *, semicolons: bool, remedy: str = "--decimal comma or --decimal point"
) -> Mark:
    """Find the decimal mark of the numbers among the fields. Between semicolons it is usually the comma."""
    numbers = [field for field in fields if ("," in field or "." in field) and is_number(field)]
    possible = [
        mark for mark in MARKS.values() if all(value_of(field, mark) is not None for field in numbers)
    ]
    if not possible:
        comma, point = (
            next(field for field in numbers if value_of(field, m) is None) for m in MARKS.values()
        )
        raise InputError(
            f"it has both commas and points in its numbers ({comma!r}, {point!r}). Use one decimal mark."
        )
    if len(possible) == 1 or not numbers:
        return possible[0]
    # Each number with a mark looks like 1,200 or 1.200. Whoever writes 340 for 340.000 also writes 1.2.
    has_padding = any(map(INTEGER.fullmatch, fields)) and any(field.endswith("0") for field in numbers)
    has_commas, has_points = (any(mark in field for field in numbers) for mark in ",.")
    if not has_commas and not (has_padding and semicolons):
        return "."
    if not has_points and (semicolons or has_padding):
        return "," if semicolons else "."
    raise InputError(
        f"{numbers[0]!r} may have a decimal mark or a thousands separator. Say which mark is the decimal one "
        f"with {remedy}."
    )


def value_of(field: str, mark: Mark) -> float | None:
    """Read a field as a number with this decimal mark; None if it is not one."""
    other = "," if mark == "." else "."
    if SPACED.fullmatch(field):
        field = re.sub(_SPACERS, "", field)
    elif GROUPED[mark].fullmatch(field):
        field = field.replace(other, "")
    return float(field.replace(",", ".")) if PLAIN.fullmatch(field) and other not in field else None
