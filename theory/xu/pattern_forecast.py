"""What the theory expects of a pattern in the uniform network, without integrating it in time."""

from dataclasses import dataclass

import numpy as np

from dendmem.io.patterns import scaled
from dendmem.theory.xu.pattern import PAPER_NEURONS, PatternModel, distortion_percent, fidelity

_NOTICEABLE = 0.01  # an error is named once it reaches this share of the neurons, or of the memory's peak
_MAX_ROUNDS = 5000
_PEAKS_TRIED = 200


@dataclass(frozen=True, eq=False)
class Forecast:
    """The equilibria of Eqs 3.3 and 3.4, with the neurons in descending order of input."""

    model: PatternModel
    beta_hz: float
    input_hz: np.ndarray
    encoded: np.ndarray  # up dendrites of each neuron while the input is on
    kept: np.ndarray  # and after it

    @property
    def memory_hz(self) -> np.ndarray:
        return self.beta_hz * self.kept

    @property
    def rate_hz(self) -> np.ndarray:
        """Each neuron's rate f(x) while the input is on."""
        return self.input_hz + self.beta_hz * self.encoded

    def too_flat(self) -> np.ndarray:
        """The neurons of the mutual-correlated group that break Eq 3.8, by the slope over 2% of the group."""
        group = self.encoded[0]
        span = max(1, group // 50)
        slope = (self.input_hz[:-span] - self.input_hz[span:]) / span
        return np.flatnonzero(slope[: max(group - span, 0)] < self.model.alpha * self.beta_hz) + span // 2

    def errors(self) -> dict[str, str]:
        """The errors to expect: the name of each, and a sentence on its extent and cause."""
        model = self.model
        neurons = self.input_hz.size
        if not self.encoded.any():
            least = model.t_up / (1 + model.alpha)
            return {"no encoding": f"no dendrite flips unless the peak exceeds {least:.4g} Hz (Eq 3.6)"}
        if not self.kept.any():
            return {"loss": "the dendrites that flip cannot keep each other above t_down (Eqs 3.4 and 3.7)"}
        failed = np.mean((self.encoded == 0) & (self.input_hz > _NOTICEABLE * self.input_hz[0]))
        background = self.encoded[-1] / self.encoded[0]
        full = np.mean((self.encoded == neurons) | (model.up_threshold_hz(self.rate_hz) <= model.t_down))
        forgotten = 1 - self.kept[0] / self.encoded[0]
        flat = self.too_flat().size / self.encoded[0]
        distortion = distortion_percent(self.input_hz, self.memory_hz) / 100
        extents = {
            "encoding failure": (failed, "of the neurons have input but flip no dendrite (Appendix C)"),
            "out-degree saturation": (background, "of the peak is a background in all neurons (Appendix C)"),
            "in-degree saturation": (full, "of the neurons can flip no more dendrites (Appendix C)"),
            "forgetting": (forgotten, "of the peak is lost when the input ends (Eq 3.7)"),
            "runaway": (flat, "of the mutual-correlated neurons have inputs too alike (Eq 3.8)"),
            "distortion": (distortion, "of the peak at worst, as the input is not the line of Eq 3.5"),
        }
        found = {name: f"{share:.0%} {of}" for name, (share, of) in extents.items() if share >= _NOTICEABLE}
        if model.alpha == 0:
            found["flat memory"] = "with alpha at 0 all neurons flip the same dendrites (Appendix E)"
        return found


def forecast(model: PatternModel, input_hz: np.ndarray, beta_hz: float | None = None) -> Forecast:
    """Iterate each equation to its fixed point. `beta_hz` is by default scaled to the size."""
    ranked = np.sort(input_hz, axis=None)[::-1]
    beta = model.beta_for(ranked.size) if beta_hz is None else beta_hz
    encoded = np.zeros(ranked.size, dtype=np.int64)
    for _ in range(_MAX_ROUNDS):
        f = ranked + beta * encoded
        before = encoded
        encoded = np.searchsorted(-f, -model.up_threshold_hz(f))  # Eq 3.2
        if np.array_equal(encoded, before):
            break
    kept = encoded
    while (sustained := np.count_nonzero(beta * kept > model.t_down)) < kept[0]:
        kept = np.minimum(kept, sustained)  # Eq 3.4
    return Forecast(model, beta, ranked, encoded, kept)


def best_peak_hz(model: PatternModel, pattern: np.ndarray) -> float | None:
    """The peak whose forecast memory correlates best with the pattern, or None if none is graded.

    A large pattern is judged by 2,500 of its quantiles: the network sees only the distribution of values.
    """
    ranked = np.sort(scaled(pattern, 1), axis=None)[::-1]
    sample = ranked[np.linspace(0, ranked.size - 1, min(ranked.size, PAPER_NEURONS)).round().astype(int)]
    peaks = np.geomspace(model.t_up / (1 + model.alpha), 5 * model.t_up, _PEAKS_TRIED)
    scores = np.array([fidelity(sample, forecast(model, peak * sample).memory_hz) for peak in peaks])
    # A run of finite length falls a little short of equilibrium, so a peak at a cliff's edge will not do.
    safe = np.minimum(scores[1:], scores[:-1])
    return float(f"{peaks[1 + safe.argmax()]:.4g}") if safe.max() > 0 else None
