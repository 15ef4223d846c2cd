"""Spikes from a user's own table: a DataFrame, a text file or a workbook."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dendmem.analysis import headings
from dendmem.analysis.found import Found, chosen_population, listed
from dendmem.errors import InputError
from dendmem.io.headed_tables import read_headed_tables
from dendmem.io.numerals import INTEGER, MARKS, Decimal, Mark, decimal_mark, is_missing, value_of
from dendmem.io.patterns import LIMIT_MB
from dendmem.progress import note
from dendmem.spike_origin import EDGE_MS, with_index_as_columns
from dendmem.units import ms_per

_NEEDS = "needs the columns cell and time_ms, or the like, such as `neuron` and `Time (s)`. Name them so."
_TRUTHS = {"true": True, "false": False}
_KEYS = ["trial", "cell", "time_ms"]


class Format(NamedTuple):
    """The arguments of `read_spikes` that say how a table was written."""

    time_unit: str | None = None
    decimal: Decimal = "auto"
    sheet: str | None = None


def of_file(path: Path, population: str | None, form: Format) -> Found:
    """The spikes of a text file, or of all the sheets of a workbook that have some."""
    tables = read_headed_tables(path, LIMIT_MB, headings.is_header, headings.holds_numbers, form.sheet)
    if not tables:
        raise InputError(f"{path} {_NEEDS}")
    parts = [
        _of_columns(_Columns(table.fields, table.place, form, "line", table.has_semicolons), population)
        for table in [table for table in tables if len(table.fields)] or tables[:1]
    ]
    trials = pd.concat([part.trials for part in parts], ignore_index=True)
    if len(parts) > 1 and (trials["trial"].duplicated().any() or len({p.population for p in parts}) > 1):
        places = list(dict.fromkeys(table.place for table in tables))
        remedy = ", or name one as `sheet`" if len(places) > 1 else ""
        raise InputError(
            f"There are {len(parts)} tables of spikes in {' and '.join(places[:2])} which would be merged. "
            f"Give each its own numbers in a column `trial`, or put them under one line of headings{remedy}."
        )
    table = pd.concat([part.table for part in parts], ignore_index=True)
    return parts[0]._replace(table=table, trials=trials.sort_values("trial", ignore_index=True))


def of_frame(given: pd.DataFrame | Mapping[str, ArrayLike], population: str | None, form: Format) -> Found:
    """The spikes of a DataFrame, or of arrays by name, such as the events of a recorder in NEST."""
    frame = as_frame(given, "the spikes").reset_index(drop=True)
    return _of_columns(_Columns(frame, "The table", form), population)


def as_frame(given: pd.DataFrame | Mapping[str, ArrayLike], what: str) -> pd.DataFrame:
    """Make a DataFrame, with its index's named levels as columns unless it has columns of those names."""
    try:
        frame = pd.DataFrame(given)
    except (ValueError, TypeError) as error:
        raise InputError(f"Give {what} as a table, or as lists of equal length ({error}).") from None
    return with_index_as_columns(frame)


class _Columns:
    """A table's columns by their roles, with their values as numbers."""

    def __init__(
        self, given: pd.DataFrame, place: str, form: Format, row: str = "row", has_semicolons: bool = False
    ) -> None:
        self.given = given.rename(columns=lambda heading: str(heading).strip())
        self.place = place
        self.form = form
        self.row = row
        if not headings.is_header(list(self.given)):
            raise InputError(f"{place} {_NEEDS} It has: {listed(list(self.given))}.")
        self.roles = headings.columns_by_role(list(self.given), place)
        self.mark = MARKS.get(form.decimal) or self._decimal_mark(has_semicolons)

    def whole_numbers(self, role: headings.Role) -> pd.Series:
        values = self._numbers(self.given[self.roles[role]])
        self._check(role, (values % 1 == 0) & (values.abs() <= 2**53), "a whole number")
        return values.astype(np.int64)

    def times_ms(self) -> pd.Series:
        column = self.given[self.roles["time"]].infer_objects()
        if column.dtype.kind == "m":
            values = column / pd.Timedelta(milliseconds=1)
        else:
            values = self._numbers(column) * self._ms_per_unit()
        self._check("time", np.isfinite(values), "a finite number, counted from the start of the trial")
        for other in headings.times_with_units(list(self.given))[1:]:
            others = self._numbers(self.given[other]) * (ms_per(headings.time_unit_of(other, "")) or np.nan)
            if not np.allclose(others, values, rtol=1e-7, atol=EDGE_MS):
                raise InputError(
                    f"{self.place} has two columns for the time, {self.roles['time']!r} and {other!r}, and "
                    "they differ. Remove or rename the one that does not count from the start of the trial."
                )
        return values.astype(float)

    def labels(self, heading: str) -> pd.Series:
        """Read labels as numbers, or as True and False, if all that are filled in are such; else as is."""
        column = self.given[heading]
        if self.row != "line":
            return column
        numbers = self._numbers(column)
        if (numbers.notna() | column.map(is_missing)).all():
            return numbers.astype(np.int64) if all(map(INTEGER.fullmatch, column)) else numbers
        truths = column.str.casefold().map(_TRUTHS)
        if (truths.notna() | column.map(is_missing)).all():
            return truths
        return column.str.normalize("NFC").mask(column == "").infer_objects()

    def _numbers(self, column: pd.Series) -> pd.Series:
        """Convert a column to numbers, with NaN for anything else, such as a date.

        A float32 is taken as it prints.
        """
        if column.dtype.kind in "iu" or (column.dtype.kind == "f" and column.dtype.itemsize == 8):
            return pd.Series(column.to_numpy(float, na_value=np.nan), column.index)
        codes, distinct = pd.factorize(column.astype(str), use_na_sentinel=False)
        values = np.array([value_of(str(text).strip(), self.mark) for text in distinct], dtype=float)
        return pd.Series(values[codes], column.index)

    def _check(self, role: headings.Role, is_right: pd.Series, wanted: str) -> None:
        if not is_right.all():
            row = is_right.idxmin()
            value = self.given[self.roles[role]].astype(object)[row]
            shown = "a gap" if pd.isna(value) or value == "" else f"{value!r:.60}"
            raise InputError(
                f"{self.place} has {shown} in {self.row} {row} of its column {self.roles[role]}. "
                f"Give {wanted}, or remove the {self.row}."
            )

    def _ms_per_unit(self) -> float:
        heading = self.roles["time"]
        stated = ms_per(headings.time_unit_of(heading, self.roles["cell"]))
        asked = ms_per(self.form.time_unit or "")
        if stated and asked and stated != asked:
            raise InputError(
                f"{self.place} has its times under {heading!r}, but time_unit is {self.form.time_unit!r}. "
                "Correct the heading, or leave out `time_unit`."
            )
        if not (factor := stated or asked):
            raise InputError(
                f'{self.place} does not tell the unit of its column {heading!r}. Give time_unit="ms" or "s".'
            )
        return factor

    def _decimal_mark(self, has_semicolons: bool) -> Mark:
        """Find the table's decimal mark.

        Whole numbers among the cells and trials are ignored, as they say nothing of how times were rounded.
        """
        fields: list[str] = []
        for role, heading in self.roles.items():
            if role != "population" and self.given[heading].dtype.kind == "O":
                texts = [value.strip() for value in self.given[heading].unique() if isinstance(value, str)]
                keeps_whole = role == "time" and has_semicolons
                fields += [text for text in texts if keeps_whole or not INTEGER.fullmatch(text)]
        try:
            return decimal_mark(
                fields, semicolons=has_semicolons, remedy='decimal="comma" or decimal="point"'
            )
        except InputError as error:
            raise InputError(f"{self.place.removesuffix(',')}: {error}") from None


def _of_columns(columns: _Columns, wanted: str | None) -> Found:
    roles = columns.roles
    table = pd.DataFrame({"cell": columns.whole_numbers("cell"), "time_ms": columns.times_ms()})
    table.insert(0, "trial", columns.whole_numbers("trial") if "trial" in roles else 0)
    names = columns.given[roles["population"]].astype(object).map(str) if "population" in roles else None
    population = chosen_population([] if names is None else list(names.unique()), wanted, columns.place)
    kept = table if names is None else table[names == population]
    trials = _trials(columns, table, kept)
    if (is_repeat := kept.duplicated(_KEYS)).any():
        raise InputError(
            f"{columns.place} has two spikes of one cell at the same time, in {columns.row} "
            f"{is_repeat.idxmax()}. Remove the repeated rows, or tell the trials apart by a column `trial`."
        )
    return Found(kept, trials, population, may_lack_trials="trial" in roles)


def _trials(columns: _Columns, table: pd.DataFrame, kept: pd.DataFrame) -> pd.DataFrame:
    """List the trials in which any population fired, labelled by the columns with one value a trial."""
    trials = pd.DataFrame({"trial": np.unique(table["trial"]) if len(table) else [0]})
    unused = []
    used = [*columns.roles.values(), *headings.times_with_units(list(columns.given))]
    others = columns.given.columns.drop_duplicates(keep=False).difference(used, sort=False)
    for heading in filter(headings.plain, others):
        values = columns.labels(heading)
        codes = pd.Series(pd.factorize(values.astype(str))[0], values.index)
        if codes.groupby(table["trial"]).nunique().le(1).all():
            name = heading if headings.label_name(heading) in others else headings.label_name(heading)
            trials[name] = trials["trial"].map(values.groupby(table["trial"]).first())
        elif headings.names_a_group(heading) and _varies_in_a_cell(codes[values.notna()], kept):
            shown = listed([f"{value!r:.30}" for value in values.dropna().unique().tolist()])
            raise InputError(
                f"{columns.place} has several values of {heading!r} ({shown}) for one cell and in one trial, "
                "so different cells or trials may share a number, and would be merged. Number them through, "
                "correct the column, or keep the rows of one value."
            )
        else:
            unused.append(repr(heading))
    if unused:
        note(
            f"These columns vary within a trial, so they are no labels, and were left out: {listed(unused)}."
        )
    return trials


def _varies_in_a_cell(codes: pd.Series, spikes: pd.DataFrame) -> bool:
    return bool(codes.groupby(spikes["cell"]).nunique().gt(1).any())
