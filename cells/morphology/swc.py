"""Reading SWC, with its lines in any order and its columns separated in any usual way."""

import io
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dendmem.cells.morphology.labels import label_of
from dendmem.cells.morphology.tracing import MAX_FILE_MB, MAX_POINTS, ROOT, Flaw, Label, Tracing
from dendmem.io.dialect import MAX_TITLES, split_numbers
from dendmem.io.text import read_text

_COLUMNS = "id, type, x, y, z, radius, parent"


def read_swc(path: Path) -> Tracing:
    text = read_text(path, MAX_FILE_MB)
    if text.count("\n") > 2 * MAX_POINTS:
        raise Flaw(f"it has too many lines; the limit is {MAX_POINTS:,} points. Resample the cell.")
    notes: set[str] = set()
    rows = dict(_rows(text, notes))
    if not rows:
        raise Flaw(f"it has no line of {_COLUMNS}. If it is a Neurolucida file, rename it to .asc.")
    lines = list(rows)
    table = np.array(list(rows.values()))

    whole = table[:, [0, 1, 6]]
    if (wrong := ~((np.abs(whole) <= 2**53) & (whole == np.rint(whole))).all(axis=1)).any():
        raise Flaw(
            f"line {lines[wrong.argmax()]} has an id, type or parent that is not a whole number. "
            f"The columns must be {_COLUMNS}."
        )
    ids, labels, parent_ids = whole.astype(np.int64).T
    parents = _parent_rows(ids.tolist(), parent_ids.tolist(), lines)
    kinds = labels.astype(str)
    for kind, label in _declared_types(text).items():
        if kind not in set(Label) and (chosen := kinds == str(kind)).any():
            labels[chosen] = label
            other = "basal" if label == Label.AXON else "axon"
            notes.add(
                f"Type {kind} is {label.name.lower()}, as a comment says. "
                f"If not, give such as --types {kind}={other}."
            )
    return Tracing(table[:, 2:6] * [1, 1, 1, 2], labels, parents, ids, tuple(sorted(notes)), kinds)


def _declared_types(text: str) -> dict[int, Label]:
    """Read the point types that comments declare, such as "7 = axon" and "axon: 7"."""
    declared: dict[int, Label] = {}
    for comment in re.findall(r"#(.{1,500})", text)[:1000]:
        sign = r"[-=:>(]+" if not re.search(r"type|label", comment, re.I) else r"[-=:>(]*"
        for piece in re.split(r"[,;|]", comment):
            pairs = re.findall(rf"(?<![\w.])(\d+)\s*{sign}\s*([A-Za-z][A-Za-z_ ]*)", piece)
            pairs = pairs or [pair[::-1] for pair in re.findall(r"([A-Za-z_ ]+)[=:(]\s*(\d+)[\s)]*$", piece)]
            declared |= {int(kind): Label(label_of(words)) for kind, words in pairs if _names_a_part(words)}
    return declared


def _names_a_part(words: str) -> bool:
    """Tell whether words name a part of the cell.

    In SWC a node is any point, and a fork or an end belongs to whatever it lies on.
    """
    return bool(label_of(words)) and not re.search(r"node|fork|\bend|tip|terminal|point", words, re.I)


def _rows(text: str, notes: set[str]) -> Iterator[tuple[int, list[float]]]:
    """The number and the seven values of each line that holds a point."""
    points = headers = 0
    for number, line in enumerate(io.StringIO(text), start=1):
        line = line.partition("#")[0].replace('"', "").replace("−", "-").strip()
        if not line.strip(",; \t"):
            continue
        if points == 0 and line[0].isalpha() and headers < MAX_TITLES:
            headers += 1
            _check_column_order(line, number)
            notes.add("Text above the first point was skipped.")
            continue
        fields = split_numbers(line, 7)[:7]
        if "," in line and any("," in field for field in fields):
            fields = [field.replace(",", ".") for field in fields]
            notes.add("Commas inside numbers were read as decimal marks.")
        try:
            values = [float(field) for field in fields]
        except ValueError:
            values = []
        if len(values) < 7:
            remedy = "If it is a Neurolucida file, rename it to .asc" if line[0] in "(;" else "Correct it"
            raise Flaw(f"line {number} is {line[:60]!r}, not the seven numbers {_COLUMNS}. {remedy}.")
        if (points := points + 1) > MAX_POINTS:
            raise Flaw(f"it has more than {MAX_POINTS:,} points, which is the limit. Resample the cell.")
        yield number, values


def _check_column_order(header: str, number: int) -> None:
    names = [name.strip().lower() for name in split_numbers(header, 7)]
    if len(names) >= 7 and {"x", "y", "z"} <= set(names) and names[2:5] != ["x", "y", "z"]:
        raise Flaw(f"line {number} names the columns in another order. Save them as {_COLUMNS}.")


def _parent_rows(ids: list[int], parent_ids: list[int], lines: list[int]) -> np.ndarray:
    row_of: dict[int, int] = {}
    for row, point_id in enumerate(ids):
        if (first := row_of.setdefault(point_id, row)) != row:
            raise Flaw(
                f"id {point_id} is on lines {lines[first]} and {lines[row]}. Give each point its own id."
            )
    for parent, line in zip(parent_ids, lines, strict=True):
        if parent > 0 and parent not in row_of:
            raise Flaw(
                f"line {line} has the parent {parent}, but no point has that id. "
                "Correct the parent, or check that the file is whole."
            )
    return np.array([row_of.get(parent, ROOT) for parent in parent_ids])
