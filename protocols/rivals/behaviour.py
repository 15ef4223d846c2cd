"""People's errors against the set size, and a model's distance from them."""

from typing import Any

import numpy as np
import pandas as pd
import scipy

from dendmem import Data, InputError
from dendmem.io.named_columns import named_columns
from dendmem.io.numerals import Decimal

LEAST_PEOPLE = 3
LEAST_TRIALS = 20  # of a person at a set size; the SD of fewer is too low
_NEEDED = ("subject", "items", "error_deg")


def _summary(items: list[int], sd_deg: list[float], sem_deg: list[float]) -> pd.DataFrame:
    return pd.DataFrame({"items": items, "human_sd_deg": sd_deg, "sem_deg": sem_deg})


# What `human_summary` gives for the authors' public colour reports: of 12 people, and of 19 in experiment 1.
FITTED_DATA = "Bays et al. 2009"
PREDICTED_DATA = "Oberauer and Lin 2017"
PUBLISHED = {
    FITTED_DATA: _summary([1, 2, 4, 6], [15.6, 28.3, 48.5, 63.5], [1.0, 2.3, 3.4, 3.9]),
    PREDICTED_DATA: _summary(
        [1, 2, 3, 4, 5, 6], [17.2, 28.4, 41.9, 52.2, 65.0, 78.8], [1.4, 2.5, 2.6, 2.5, 3.4, 4.0]
    ),
}


def circular_sd_deg(errors_deg: Any) -> float:
    return float(scipy.stats.circstd(np.ravel(errors_deg), high=360))


def against(errors: pd.DataFrame, human: pd.DataFrame) -> pd.DataFrame:
    """Give each model's SD beside the people's at each common set size, and their distance in SEMs."""
    sds = errors.groupby(["model", "items"], sort=False)["error_deg"].agg(circular_sd_deg).rename("sd_deg")
    table = sds.reset_index().merge(human, on="items")
    return table.assign(sems_off=(table["sd_deg"] - table["human_sd_deg"]) / table["sem_deg"])


def score_behaviour(result: Data, trials: Any, *, decimal: Decimal = "auto") -> pd.DataFrame:
    """Score the models of a `set-size` run against people's trials of your own.

    Args:
        result: The run, or what `dendmem.load` gives for its folder.
        trials: A DataFrame, a text file or a workbook with a row for each report: `subject`, the number of
            `items`, and `error_deg`, the signed error on a circle of 360°. Rows without an error are skipped.
        decimal: A file's decimal mark, "comma" or "point", if its numbers do not show it.

    Returns:
        A row for each `model` and each number of `items` that both have: the model's circular `sd_deg` in the
        control, the people's mean `human_sd_deg` with its `sem_deg`, and the difference in SEMs, `sems_off`.
    """
    if not isinstance(result, Data) or not {"errors", "windows"} <= set(result.tables):
        raise InputError("`result` is no run of set-size. Give one, or dendmem.load of its folder.")
    errors = result.tables["errors"].query("condition == 'control'")
    human = human_summary(trials, decimal)
    if (table := against(errors, human)).empty:
        sizes = " ".join(map(str, human["items"]))
        raise InputError(
            f"The run has no control at the trials' set sizes, {sizes}. Run one of those up to 6."
        )
    return table


def human_summary(trials: Any, decimal: Decimal = "auto") -> pd.DataFrame:
    """Give the mean over people of each one's circular SD, and its SEM, for each set size."""
    table, place = _reports(trials, decimal)
    of_people = table.groupby(["items", "subject"])["error_deg"].agg([circular_sd_deg, "size"])
    if len(few := of_people[of_people["size"] < LEAST_TRIALS]):
        items, subject = few.index[0]
        raise InputError(
            f"{place} has under {LEAST_TRIALS} reports of {items} items from subject {subject}, too few for "
            "an SD. Give single trials, and leave out such a subject."
        )
    sds = of_people["circular_sd_deg"].groupby("items")
    if sds.size().min() < LEAST_PEOPLE:
        raise InputError(
            f"{place} has under {LEAST_PEOPLE} subjects at {sds.size().idxmin()} items, too few for an SEM "
            "over people. Add some, or leave out that set size."
        )
    return _summary(sds.mean().index.tolist(), sds.mean().tolist(), sds.sem().tolist())


def _reports(trials: Any, decimal: Decimal) -> tuple[pd.DataFrame, str]:
    table, place = named_columns(trials, "trials", _NEEDED, _NEEDED[1:], decimal)
    if missing := [name for name in _NEEDED if name not in table]:
        raise InputError(f"{place} has no column {missing[0]}. It needs {', '.join(_NEEDED)}.")
    table = table[table["error_deg"].notna()]
    items, errors_deg = (pd.to_numeric(table[name], errors="coerce").astype(float) for name in _NEEDED[1:])
    subjects = table["subject"].astype("string").str.strip().fillna("")
    for name, is_sound, remedy in (
        ("subject", subjects != "", "Name one in every row."),
        ("items", (items >= 1) & (items % 1 == 0), "Give a whole number of 1 or more."),
        ("error_deg", errors_deg.abs() <= 360, "Give an angle within ±360°, or leave it empty."),
    ):
        if not is_sound.all():
            row = int(is_sound.to_numpy(bool).argmin())
            where = f"{table.index.name or 'row'} {table.index[row]}"
            raise InputError(f"{place} has the {name} {table[name].tolist()[row]!r} in {where}. {remedy}")
    if table.empty:
        raise InputError(f"{place} has no reports. Give a row for each.")
    if errors_deg.abs().max() <= 2 * np.pi:
        raise InputError(f"{place} has only errors within 2π, as radians are. Give them in degrees.")
    if errors_deg.between(0, 180).all():
        raise InputError(f"{place} has only errors from 0 to 180°. Give them with their signs.")
    columns = {"subject": subjects, "items": items.astype(int), "error_deg": errors_deg}
    return pd.DataFrame({name: column.to_numpy() for name, column in columns.items()}), place
