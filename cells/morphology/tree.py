"""A reconstruction as a soma and unbranched pieces of dendrite, whatever file it came from."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

SOMA = -1  # the parent of a stem


@dataclass(frozen=True, eq=False)
class Branch:
    """Dendrite from the soma or a fork to the next fork or a tip.

    Args:
        parent: the index of the branch that it leaves, or `SOMA`.
        region: "basal" or "apical".
        points: a row of x, y, z and diameter, in µm, for each of two or more points.

    >>> Branch(SOMA, "basal", np.array([[0, 0, 0, 1], [30, 40, 0, 1]])).length_um
    50.0
    """

    parent: int
    region: Literal["basal", "apical"]
    points: np.ndarray

    @cached_property
    def arc_um(self) -> np.ndarray:
        """The distance of each point from the first, along the branch."""
        steps = np.linalg.norm(np.diff(self.points[:, :3], axis=0), axis=1)
        return np.concatenate([[0], np.cumsum(steps)])

    @property
    def length_um(self) -> float:
        return float(self.arc_um[-1])

    @property
    def area_um2(self) -> float:
        radii = self.points[:, 3] / 2
        slant = np.hypot(np.diff(self.arc_um), np.diff(radii))
        return float(np.sum(np.pi * (radii[:-1] + radii[1:]) * slant))

    def position_um(self, x: float) -> np.ndarray:
        """The place at a fraction `x` of the length."""
        return np.array([np.interp(x * self.length_um, self.arc_um, axis) for axis in self.points.T[:3]])


@dataclass(frozen=True, eq=False)
class Tree:
    """A validated cell without its axon.

    Args:
        name: the name of its file.
        soma_area_um2: the soma's membrane.
        soma_centre_um: its x, y and z.
        branches: parents come before children.
        notes: what was reinterpreted.

    >>> len(read_morphology("synthetic").tips)
    28
    """

    name: str
    soma_area_um2: float
    soma_centre_um: tuple[float, float, float]
    branches: tuple[Branch, ...]
    notes: tuple[str, ...] = ()

    @cached_property
    def tips(self) -> tuple[int, ...]:
        """The indices of the branches that have no children."""
        parents = {branch.parent for branch in self.branches}
        return tuple(k for k in range(len(self.branches)) if k not in parents)

    @cached_property
    def length_um(self) -> float:
        """The total length of the dendrites, in µm."""
        return sum(branch.length_um for branch in self.branches)

    @cached_property
    def area_um2(self) -> float:
        """The total membrane area of the dendrites, without the soma, in µm²."""
        return sum(branch.area_um2 for branch in self.branches)

    @property
    def soma_diameter_um(self) -> float:
        """The diameter of the sphere with the soma's area, in µm."""
        return float(np.sqrt(self.soma_area_um2 / np.pi))

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the geometry, to a nanometre. The file's name, comments and encoding do not enter."""
        digest = hashlib.sha256(f"{self.soma_area_um2:.3f}".encode())
        for branch in self.branches:
            digest.update(f"{branch.parent} {branch.region}".encode())
            digest.update(np.rint(1000 * branch.points).astype("<i8").tobytes())
        return digest.hexdigest()
