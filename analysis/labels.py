"""Matching a user's labels to trials, and a user's preferred angles to cells."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dendmem.analysis.found import Found, listed
from dendmem.analysis.from_tables import as_frame
from dendmem.analysis.headings import role_of
from dendmem.errors import InputError

TrialLabels: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike]


def labelled_trials(found: Found, labels: TrialLabels) -> pd.DataFrame:
    """A source's trials with these labels, which replace any of the same name."""
    given = _as_table(labels)
    known = found.trials
    if "trial" not in given:
        given = _numbered(given, known)
    if given["trial"].duplicated().any():
        raise InputError("The column `trial` of `trials` names a trial twice. Give one row for each.")
    needed = known["trial"] if len(found.table) or not found.may_lack_trials else []
    missing = np.setdiff1d(needed, given["trial"])
    extra = np.empty(0) if found.may_lack_trials else np.setdiff1d(given["trial"], known["trial"])
    if len(missing) or len(extra):
        cause = (
            f"lacks trial {missing[0]}" if len(missing) else f"names trial {extra[0]:g}, which is not there"
        )
        raise InputError(
            f"The column `trial` of `trials` {cause}. Give a row for each of the spikes' trials: "
            f"{listed(known['trial'].tolist())}."
        )
    known = known.drop(columns=given.columns.drop("trial"), errors="ignore")
    return known.merge(given, on="trial", how="right" if found.may_lack_trials else "left")


def in_order_of_cells(angles_deg: ArrayLike | Mapping[int, float], cells: np.ndarray) -> ArrayLike:
    """Put preferred angles in the cells' order.

    The angles of a dict, or of a Series whose index is headed as cells, go to the cells that they name.
    """
    if isinstance(angles_deg, Mapping):
        return in_order_of_cells(pd.Series(angles_deg).rename_axis("cell"), cells)
    if not isinstance(angles_deg, pd.Series | pd.DataFrame):
        return angles_deg
    index = angles_deg.index
    if role_of(index.name) == "cell":
        if len(index) != len(cells) or set(index) != set(cells):
            raise InputError(
                f"`angles_deg` names the cells {listed(index.tolist())}, but the spikes are of "
                f"{listed(cells.tolist())}. Give one angle for each, and `cells` if some were silent."
            )
        return angles_deg.loc[cells].to_numpy()
    if not index.is_monotonic_increasing:
        raise InputError(
            "`angles_deg` is not in the order of its index, so either might tell the cell. Give "
            'angles.rename_axis("cell") if the index does, and angles.to_numpy() if the order does.'
        )
    return angles_deg.to_numpy()


def previous_cues_deg(trials: pd.DataFrame) -> pd.Series | None:
    """Give each trial's previous cue, by trial number: the cue of the trial whose number is lower by one."""
    if "cue_deg" not in trials:
        return None
    return pd.Series(trials["cue_deg"].to_numpy(), index=trials["trial"] + 1)


def _as_table(labels: TrialLabels) -> pd.DataFrame:
    """The labels as a table in which the trials' numbers, under any usual heading, are called `trial`."""
    given = as_frame(labels, "`trials`").rename(columns=str)
    names = ["trial"] if "trial" in given else [name for name in given if role_of(name) == "trial"]
    if len(names) > 1 or given.columns.has_duplicates:
        raise InputError(f"`trials` has two columns for one thing: {listed(list(given))}. Rename one.")
    if not names:
        return given
    numbers = pd.to_numeric(given[names[0]], errors="coerce").to_numpy(float, na_value=np.nan)
    if not len(numbers) or not np.isfinite(numbers).all() or (numbers % 1).any():
        raise InputError(f"The column {names[0]} of `trials` must have a whole number for each trial.")
    return given.rename(columns={names[0]: "trial"}).assign(trial=numbers.astype(int)).reset_index(drop=True)


def _numbered(given: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    """Add trial numbers to labels that have none, matching rows and trials in order."""
    if len(given) != len(known):
        raise InputError(
            f"`trials` has {len(given)} rows for {len(known)} trials. Give one for each; a column `trial` "
            "can name those without a spike."
        )
    if not given.index.is_monotonic_increasing and set(given.index) == set(known["trial"]):
        raise InputError(
            "The rows of `trials` are not in the order of their index, so either might tell the trial. Give "
            "it a column `trial`."
        )
    return given.reset_index(drop=True).assign(trial=known["trial"].to_numpy())
