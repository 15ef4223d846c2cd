"""What every reader returns: labelled points and their parents, as the file has them and not yet checked."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

MAX_FILE_MB = 50
MAX_POINTS = 500_000
MAX_COORDINATE = 1e12
ROOT = -1  # the parent of a point that has none


class Label(IntEnum):
    """SWC's point types, which MorphIO shares."""

    SOMA = 1
    AXON = 2
    BASAL = 3
    APICAL = 4


class Flaw(Exception):
    """Why a file cannot be used, and the remedy. `read_morphology` puts the file's name before it."""


@dataclass(frozen=True, eq=False)
class Tracing:
    """A cell's labelled points and their parents, as the file has them.

    `points` has rows of x, y, z and diameter in the file's units, and `parents` has row numbers.
    `ids` are the file's own names for the points, and `kinds` for their types, where it has any.
    """

    points: np.ndarray
    labels: np.ndarray
    parents: np.ndarray
    ids: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    kinds: np.ndarray | None = None

    @cached_property
    def own_types(self) -> np.ndarray:
        """Each point's type as `--types` names it."""
        return self.labels.astype(str) if self.kinds is None else self.kinds

    def name_of(self, row: int) -> str:
        """Name a point so that a user can find it in the file."""
        if self.ids is not None:
            return str(self.ids[row]) if self.ids.dtype.kind == "U" else f"id {self.ids[row]}"
        return "({:g}, {:g}, {:g})".format(*self.points[row, :3])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
