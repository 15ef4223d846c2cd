"""Statements of a paper that a run checks."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Claim:
    """What was expected, what was measured, and whether they agree.

    The constructors take a number or an array, all of which must pass. A missing value never does.
    `known_gap` is empty, or says why this claim of the paper's is known not to reproduce.
    """

    claim: str
    source: str
    expected: str
    measured: str
    holds: bool
    known_gap: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "holds", bool(self.holds))

    @classmethod
    def between(
        cls, claim: str, source: str, measured: ArrayLike, low: float, high: float, unit: str = ""
    ) -> Self:
        values = np.asarray(measured, dtype=float)
        expected = f"{low:g} to {high:g}"
        if np.isinf(low) or np.isinf(high):
            expected = f"at least {low:g}" if np.isinf(high) else f"at most {high:g}"
        holds = values.size > 0 and bool(np.all((low <= values) & (values <= high)))
        return cls(claim, source, f"{expected} {unit}".strip(), _text(values, unit), holds)

    @classmethod
    def at_least(cls, claim: str, source: str, measured: ArrayLike, low: float, unit: str = "") -> Self:
        return cls.between(claim, source, measured, low, np.inf, unit)

    @classmethod
    def at_most(cls, claim: str, source: str, measured: ArrayLike, high: float, unit: str = "") -> Self:
        return cls.between(claim, source, measured, -np.inf, high, unit)

    @classmethod
    def matches(
        cls,
        claim: str,
        source: str,
        measured: ArrayLike,
        expected: ArrayLike,
        unit: str = "",
        *,
        within: float = 0.0,
        percent: float = 0.0,
    ) -> Self:
        """Equal element by element: exactly, or `within` an amount, or within a `percent` of `expected`."""
        values, wanted = np.asarray(measured, dtype=float), np.asarray(expected, dtype=float)
        holds = values.shape == wanted.shape and np.allclose(values, wanted, rtol=percent / 100, atol=within)
        tolerance = f", within {percent:g}%" if percent else f", within {within:g}" if within else ""
        return cls(claim, source, _text(wanted, unit) + tolerance, _text(values, unit), holds)

    def known_not_to_reproduce(self, why: str) -> Self:
        return replace(self, known_gap=why)

    @property
    def verdict(self) -> str:
        return "holds" if self.holds else "known gap" if self.known_gap else "FAILS"


def _text(values: np.ndarray, unit: str) -> str:
    numbers = (f"{value:.0f}" if abs(value) >= 1e4 else f"{value:.4g}" for value in values.ravel())
    return f"{' '.join(numbers)} {unit}".strip()
