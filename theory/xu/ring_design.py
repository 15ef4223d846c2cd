"""Ring weights designed so that the memory's peak is linear in the input's (Xu 2024, 2.2.3.2)."""

from dataclasses import dataclass

import numpy as np

from dendmem.parameters import parameter
from dendmem.theory.xu.ring import RingNetwork


@dataclass(frozen=True, kw_only=True)
class LinearMapRing(RingNetwork):
    """A ring whose memory of a Gaussian cue peaks at slope × (the cue's peak - threshold_hz)."""

    slope: float = parameter(0.5, "Memory for each Hz of input, a", at_least=1e-3, at_most=1e3)
    threshold_hz: float = parameter(2.0, "Input at which the line starts, -b/a", "Hz", at_least=1e-3)
    width_deg: float = parameter(10.0, "SD of the cue", "degrees", at_least=0.01)

    def weights(self, distance_deg: np.ndarray) -> np.ndarray:
        """Give the weights of Eq 2.31 at rising distances, and zero from where they stop falling."""
        x = distance_deg
        a = self.slope
        b = -self.slope * self.threshold_hz
        log_shape = -(x**2) / (2 * self.width_deg**2)
        log_weights = np.log(self.up_hz / ((1 + a) * (2 * self.beta_hz * x - b) / a + b)) - log_shape
        falling = np.logical_and.accumulate(np.diff(log_weights, prepend=np.inf) < 0)
        return np.exp(np.where(falling, log_weights, -np.inf))
