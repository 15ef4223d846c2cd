"""A small pyramidal cell grown from random numbers, so that examples and tests need no download."""

import numpy as np

from dendmem.cells.morphology.tracing import ROOT, Label, Tracing
from dendmem.cells.morphology.tree import Tree
from dendmem.cells.morphology.validation import validated
from dendmem.seeds import Streams

NAME = "synthetic pyramidal cell"

_SOMA_DIAMETER_UM = 18.0
_STEP_UM = 8.0
_BASAL_HEADINGS_DEG = (168, 219, 270, 321, 372)
_UP_DEG = 90


def synthetic_pyramidal(seed: int = 0) -> Tree:
    """A made-up cell with 28 tips: five basal stems that fork twice, four obliques and a tuft.

    Args:
        seed: each gives another cell of that build.

    >>> len(synthetic_pyramidal(seed=3).tips)
    28
    """
    return validated(synthetic_tracing(seed), NAME, scale=1, min_diameter=None, soma_diameter=None)


def synthetic_tracing(seed: int = 0) -> Tracing:
    cell = _Growth(Streams(seed).generator("synthetic morphology"))
    for heading in _BASAL_HEADINGS_DEG:
        stem = cell.extend(cell.sprout(Label.BASAL, heading, 1.9), heading, (18, 32), 1.6)
        cell.fork_twice(stem, heading, spread_deg=14, inner_um=(20, 45))

    trunk = cell.sprout(Label.APICAL, _UP_DEG, 3.6)
    for side, diameter in zip((1, -1, 1, -1), (3.0, 2.7, 2.5, 2.3), strict=True):
        trunk = cell.extend(trunk, _UP_DEG, (35, 50), diameter)
        cell.terminal(trunk, _UP_DEG + 58 * side)
    trunk = cell.extend(trunk, _UP_DEG, (90, 110), 1.9)
    cell.fork_twice(trunk, _UP_DEG, spread_deg=36, inner_um=(35, 60))

    note = f"This cell is synthetic: dendmem generated it (seed {seed}). It is not a reconstruction."
    return Tracing(
        np.array(cell.points).round(2), np.array(cell.labels), np.array(cell.parents), notes=(note,)
    )


class _Growth:
    """A soma and the points grown from it so far. Headings are angles in the x-y plane."""

    def __init__(self, random: np.random.Generator) -> None:
        self.random = random
        self.points = [np.array([0, 0, 0, _SOMA_DIAMETER_UM])]
        self.labels = [Label.SOMA]
        self.parents = [ROOT]

    def sprout(self, label: Label, heading_deg: float, diameter_um: float) -> int:
        """The first point of a stem, on the soma's surface."""
        return self._add(0, label, _SOMA_DIAMETER_UM / 2 * _direction(heading_deg, 0), diameter_um)

    def extend(
        self, row: int, heading_deg: float, lengths_um: tuple[float, float], diameter_um: float
    ) -> int:
        """Grow a meandering branch that tapers to a diameter, and return its last point."""
        length = self.random.uniform(*lengths_um)
        steps = int(np.ceil(length / _STEP_UM))
        tilt_deg = self.random.normal(0, 12)
        wander_deg = 0.0
        for _ in range(steps):
            wander_deg = 0.7 * wander_deg + self.random.normal(0, 7)
            place = self.points[row][:3] + length / steps * _direction(heading_deg + wander_deg, tilt_deg)
            row = self._add(row, self.labels[row], place, (self.points[row][3] + diameter_um) / 2)
        return row

    def terminal(self, row: int, heading_deg: float) -> None:
        diameter = self.random.uniform(0.6, 0.9)
        start = self._add(row, self.labels[row], self.points[row][:3], diameter)  # thin from the fork on
        self.extend(start, heading_deg, (81, 179), diameter)

    def fork_twice(
        self, row: int, heading_deg: float, spread_deg: float, inner_um: tuple[float, float]
    ) -> None:
        for heading in (heading_deg - spread_deg, heading_deg + spread_deg):
            fork = self.extend(row, heading, inner_um, 1.15)
            self.terminal(fork, heading - 0.6 * spread_deg)
            self.terminal(fork, heading + 0.6 * spread_deg)

    def _add(self, parent: int, label: Label, place_um: np.ndarray, diameter_um: float) -> int:
        self.points.append(np.append(place_um, diameter_um))
        self.labels.append(label)
        self.parents.append(parent)
        return len(self.points) - 1


def _direction(heading_deg: float, tilt_deg: float) -> np.ndarray:
    heading, tilt = np.radians([heading_deg, tilt_deg])
    return np.array([np.cos(heading) * np.cos(tilt), np.sin(heading) * np.cos(tilt), np.sin(tilt)])
