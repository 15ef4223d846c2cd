"""Reading a bump of activity from the cells of a ring."""

from typing import NamedTuple

import numpy as np
import scipy

from dendmem.circular import distance

SMOOTHING_DEG = 4.0
FLOOR_PERCENT = 10  # of the cells, which fire less than the floor


class Bump(NamedTuple):
    """A bump's highest rate, the rate far from it, and its full width halfway between the two."""

    peak_hz: float
    floor_hz: float
    width_deg: float


def smoothed(rates_hz: np.ndarray) -> np.ndarray:
    """The rates of a ring's cells, averaged over neighbours with a Gaussian."""
    return scipy.ndimage.gaussian_filter1d(rates_hz, SMOOTHING_DEG * len(rates_hz) / 360, mode="wrap")


def bump_of(rates_hz: np.ndarray, angle_deg: float = 0.0, within_deg: float = 180.0) -> Bump:
    """The bump whose peak lies near an angle; by default the highest of the ring."""
    profile_hz = smoothed(rates_hz)
    cells = len(profile_hz)
    is_near = distance(360 * np.arange(cells) / cells, angle_deg, 360) <= within_deg
    top = int(np.where(is_near, profile_hz, -1).argmax())
    floor_hz = float(np.percentile(profile_hz, FLOOR_PERCENT))
    is_low = np.roll(profile_hz, -top) <= (profile_hz[top] + floor_hz) / 2
    high_cells = 0 if is_low[0] else is_low.argmax() + is_low[::-1].argmax()
    return Bump(float(profile_hz[top]), floor_hz, float(360 * high_cells / cells))
