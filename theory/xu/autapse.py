"""One rate neuron that excites its own bistable dendrites (Xu 2024, 2.2.2)."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from dendmem.errors import InputError
from dendmem.parameters import Parameters, parameter

# Fig 2.3B, C and D: the weight of dendrite x.
WEIGHT_FUNCTIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "power": lambda x: 30 / (x + 9) ** 1.4,
    "linear": lambda x: 4 / (x + 1),
    "gaussian": lambda x: np.exp(-(x**2) / (2 * 14.14**2)),
}


@dataclass(frozen=True, kw_only=True)
class Switch(Parameters):
    """A dendrite of the rate models (Eq 2.12). An input exactly at a threshold changes nothing."""

    beta_hz: float = parameter(1.0, "Rate that an up dendrite adds, β", "Hz", above=0, at_most=1e6)
    up_hz: float = parameter(9.0, "Weighted input above which it goes up", "Hz", above=0, at_most=1e6)
    down_hz: float = parameter(2.0, "Weighted input below which it goes down", "Hz", at_least=0)

    def check(self) -> None:
        if self.down_hz > self.up_hz:
            raise InputError(f"down_hz is {self.down_hz}, but must be at most up_hz ({self.up_hz}).")

    def thresholds_hz(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The presynaptic rates at which dendrites with these weights go up and down (Eq 2.13)."""
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            return self.up_hz / weights, np.nan_to_num(self.down_hz / weights, posinf=np.inf)

    def linear_memory_hz(self, input_hz: ArrayLike, a: float, b: float) -> np.ndarray:
        """The memory of a continuum of dendrites with weights a / (x + b); infinite if it runs away."""
        excess_hz = np.asarray(input_hz) - self.up_hz * b / a  # Eq 2.19
        if a * self.beta_hz >= self.up_hz:
            return np.where(excess_hz > 0, np.inf, 0.0)
        return a * self.beta_hz * np.maximum(excess_hz, 0) / (self.up_hz - a * self.beta_hz)  # Eq 2.20


@dataclass(frozen=True, eq=False)
class Band:
    """Stacked dendrites: the rates at which each goes up and down, and the rate that each adds (Eq 2.14)."""

    up_hz: np.ndarray
    down_hz: np.ndarray
    step_hz: np.ndarray

    @classmethod
    def of(
        cls, switch: Switch, weight: Callable[[np.ndarray], np.ndarray], count: int, split: int = 1
    ) -> Self:
        """Stack dendrites 1 to `count`. Splitting each into many approaches the continuum (Eq 2.15)."""
        x = np.arange(1, count * split + 1) / split
        return cls(*switch.thresholds_hz(weight(x)), np.full(len(x), switch.beta_hz / split))

    def settle(self, up: np.ndarray, rate_hz: Callable[[float], float]) -> np.ndarray:
        """The dendrites that are up once Eq 2.11 is at rest, given the soma's rate for each feedback.

        The rate moves one way only, so iterating stops at the same fixed point as integrating does.
        """
        while True:
            rate = rate_hz(self.feedback_hz(up))
            after = (rate > self.up_hz) | (up & (rate >= self.down_hz))
            if np.array_equal(after, up):
                return up
            up = after

    def feedback_hz(self, up: np.ndarray) -> float:
        return float(self.step_hz[up].sum())

    def remember(self, input_hz: float) -> tuple[float, float]:
        """Give the feedback while an input to the silent cell is on (Eq 2.18), and the memory after it."""
        encoded = self.settle(np.zeros(len(self.up_hz), bool), lambda feedback: feedback + input_hz)
        return self.feedback_hz(encoded), self.feedback_hz(self.settle(encoded, lambda feedback: feedback))


@dataclass(frozen=True, eq=False)
class FittedAutapse:
    """The rate autapse nearest to a measured cell. With any dendrite up, it rests at offset + β × count."""

    band: Band
    beta_hz: float
    offset_hz: float

    @classmethod
    def of(cls, up_hz: np.ndarray, down_hz: np.ndarray, counts: np.ndarray, rates_hz: np.ndarray) -> Self:
        """Fit each dendrite's thresholds (NaN if it never flips) and the rates held with some counts up.

        The weights follow from the up thresholds (Eq 2.13), which leaves one ratio for the down thresholds.
        """
        flips = np.isfinite(up_hz + down_hz)
        held = counts > 0
        [ratio] = np.linalg.lstsq(up_hz[flips, None], down_hz[flips], rcond=None)[0]
        has_offset = (
            len(set(counts[held])) > 1 and np.cov(counts[held], rates_hz[held])[0, 1] > 0
        )  # keeps β ≥ 0
        terms = np.column_stack([counts, np.full(len(counts), float(has_offset))])
        beta_hz, offset_hz = np.linalg.lstsq(terms[held], rates_hz[held], rcond=None)[0]
        return cls(Band(up_hz, ratio * up_hz, np.full(len(up_hz), beta_hz)), beta_hz, offset_hz)

    def staircase(
        self, inputs_hz: Iterable[float], combine: Callable[[float, float], float]
    ) -> Iterator[tuple[int, float]]:
        """The count and rate after each input in turn; `combine` joins an input to the cell's own rate."""

        def cued_hz(input_hz: float, feedback_hz: float) -> float:
            return combine(input_hz, self._rate_hz(feedback_hz))

        up = np.zeros(len(self.band.up_hz), bool)
        for input_hz in inputs_hz:
            up = self.band.settle(up, partial(cued_hz, input_hz))
            up = self.band.settle(up, self._rate_hz)
            yield int(up.sum()), self._rate_hz(self.band.feedback_hz(up))

    def _rate_hz(self, feedback_hz: float) -> float:
        return max(self.offset_hz + feedback_hz, 0.0) if feedback_hz else 0.0
