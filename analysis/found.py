"""The record in which every reader returns spikes, with what their source says about them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from dendmem.errors import InputError


class Found(NamedTuple):
    """Spikes as `trial`, `cell` and `time_ms`, and their trials with any labels. What is unknown is None."""

    table: pd.DataFrame
    trials: pd.DataFrame
    population: str | None = None
    cells: int | np.ndarray | None = None
    start_ms: float | None = None
    duration_ms: float | None = None
    angles_deg: np.ndarray | None = None
    previous_deg: pd.Series | None = None  # as in `Spikes`, where the trials before may have been left out
    may_lack_trials: bool = False  # as a table does, which shows only those with a spike


def chosen_population(present: Sequence[str], wanted: str | None, place: str) -> str | None:
    """Choose the one population to read among those that a source names; None if it names none."""
    if wanted is None and len(present) <= 1:
        return present[0] if present else None
    if wanted in present:
        return wanted
    if not present:
        raise InputError(f"{place} names no populations, so {wanted!r} is not known. Leave out `population`.")
    raise InputError(
        f"{place} has the populations {listed(present)}. Name one, as in "
        f"read_spikes(..., population={present[0]!r})."
    )


def listed(names: Sequence[object]) -> str:
    """The first few names, for a message."""
    return ", ".join(map(str, names[:8])) + ", ..." * (len(names) > 8)
