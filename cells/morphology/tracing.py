"""What every reader returns: labelled points and their parents, as the file has them and not yet checked."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

MAX_FILE_MB = 50
MAX_POINTS = 500_000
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
    """`points` has rows of x, y, z and diameter in the file's units, and `parents` has row numbers.

    `ids` are the file's own names for the points, where it has any.
    """

    points: np.ndarray
    labels: np.ndarray
    parents: np.ndarray
    ids: np.ndarray | None = None
    notes: tuple[str, ...] = ()

    def name_of(self, row: int) -> str:
        """How a user finds a point in the file."""
        if self.ids is not None:
            return f"id {self.ids[row]}"
        return "({:g}, {:g}, {:g})".format(*self.points[row, :3])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
