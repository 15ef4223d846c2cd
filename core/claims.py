"""Statements of a paper that a run checks."""

from dataclasses import dataclass, replace
from typing import Final, Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from dendmem.errors import InputError

Kind = Literal["paper-number", "paper-trend", "fitted", "regression", "extension", ""]

NUMBER: Final = "paper-number"  # checks a number or a formula that the paper prints
TREND: Final = "paper-trend"  # checks what the paper says in words; the bound is our reading of them
FITTED: Final = "fitted"  # a setting or a bound was chosen after seeing the result
REGRESSION: Final = "regression"  # checks values of our own
EXTENSION: Final = "extension"  # goes beyond what the paper says
KINDS: Final = (NUMBER, TREND, FITTED, REGRESSION, EXTENSION)


@dataclass(frozen=True)
class Claim:
    """What was expected, what was measured, and whether they agree.

    The constructors take a number or an array, all of which must pass. A missing value never does.

    Args:
        claim: the statement.
        source: where it is made.
        expected: the bound, as text.
        measured: the value, as text.
        holds: whether they agree.
        known_gap: empty, or why it is known not to reproduce.
        kind: "paper-number", "paper-trend", "fitted", "regression" or "extension", or else empty. Only the
            first two count as reproducing a paper.

    >>> Claim.at_least("It fires", "Our own", [12.5, 30], 5, "Hz", kind="extension").verdict
    'holds'
    """

    claim: str
    source: str
    expected: str
    measured: str
    holds: bool
    known_gap: str = ""
    kind: Kind = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "holds", bool(self.holds))
        if self.kind not in get_args(Kind):
            raise InputError(f"A claim's kind is {self.kind!r}. Use one of: {', '.join(KINDS)}.")

    @classmethod
    def between(
        cls,
        claim: str,
        source: str,
        measured: ArrayLike,
        low: float,
        high: float,
        unit: str = "",
        *,
        kind: Kind = "",
    ) -> Self:
        """Check that a measurement lies within two bounds.

        Args:
            claim: The statement.
            source: Where it is made.
            measured: A number, or an array whose elements must all pass.
            low: The lower bound.
            high: The upper bound.
            unit: The unit of those values.
            kind: The kind of claim.

        Returns:
            The claim with its verdict.
        """
        values = np.asarray(measured, dtype=float)
        expected = f"{low:g} to {high:g}"
        if np.isinf(low) or np.isinf(high):
            expected = f"at least {low:g}" if np.isinf(high) else f"at most {high:g}"
        holds = values.size > 0 and bool(np.all((low <= values) & (values <= high)))
        return cls(claim, source, f"{expected} {unit}".strip(), _text(values, unit), holds, kind=kind)

    @classmethod
    def at_least(
        cls, claim: str, source: str, measured: ArrayLike, low: float, unit: str = "", *, kind: Kind = ""
    ) -> Self:
        """Check that a measurement reaches a bound.

        Args:
            claim: The statement.
            source: Where it is made.
            measured: A number, or an array whose elements must all pass.
            low: The bound.
            unit: The unit of those values.
            kind: The kind of claim.

        Returns:
            The claim with its verdict.
        """
        return cls.between(claim, source, measured, low, np.inf, unit, kind=kind)

    @classmethod
    def at_most(
        cls, claim: str, source: str, measured: ArrayLike, high: float, unit: str = "", *, kind: Kind = ""
    ) -> Self:
        """Check that a measurement does not pass a bound.

        Args:
            claim: The statement.
            source: Where it is made.
            measured: A number, or an array whose elements must all pass.
            high: The bound.
            unit: The unit of those values.
            kind: The kind of claim.

        Returns:
            The claim with its verdict.
        """
        return cls.between(claim, source, measured, -np.inf, high, unit, kind=kind)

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
        kind: Kind = "",
    ) -> Self:
        """Check that a measurement equals some values, element by element.

        Args:
            claim: The statement.
            source: Where it is made.
            measured: A number, or an array whose elements must all pass.
            expected: The values that it should equal.
            unit: The unit of those values.
            within: The difference that is allowed, in that unit.
            percent: The difference that is allowed, in percent of `expected`.
            kind: The kind of claim.

        Returns:
            The claim with its verdict.
        """
        values = np.asarray(measured, dtype=float)
        wanted = np.asarray(expected, dtype=float)
        holds = values.shape == wanted.shape and np.allclose(values, wanted, rtol=percent / 100, atol=within)
        tolerance = f", within {percent:g}%" if percent else f", within {within:g}" if within else ""
        return cls(claim, source, _text(wanted, unit) + tolerance, _text(values, unit), holds, kind=kind)

    def known_not_to_reproduce(self, why: str) -> Self:
        """Mark a paper's statement as one that we could not reproduce.

        Args:
            why: What was tried, and what is found instead.

        Returns:
            The same claim, which no longer fails a run.
        """
        return replace(self, known_gap=why)

    @property
    def verdict(self) -> str:
        return "holds" if self.holds else "known gap" if self.known_gap else "FAILS"


def ours(source: str) -> str:
    """The source of values that we obtained for a paper's experiment, and that the paper does not print."""
    return f"Our own values for {source}"


def _text(values: np.ndarray, unit: str) -> str:
    numbers = (f"{value:.0f}" if abs(value) >= 1e4 else f"{value:.4g}" for value in values.ravel())
    return f"{' '.join(numbers)} {unit}".strip()
