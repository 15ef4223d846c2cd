"""Reading a bump of activity from the cells of a ring."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from dendmem.circular import distance

SMOOTHING_DEG = 4.0
FLOOR_PERCENT = 10  # of the cells, which fire less than the floor
LEAST_RISE_HZ = 8.0


class Bump(NamedTuple):
    """A bump's highest rate, the rate far from it, and its full width halfway between the two."""

    peak_hz: float
    floor_hz: float
    width_deg: float


def smoothed(rates_hz: np.ndarray) -> np.ndarray:
    """The rates of a ring's cells, averaged over neighbours with a Gaussian."""
    return scipy.ndimage.gaussian_filter1d(rates_hz, SMOOTHING_DEG * len(rates_hz) / 360, mode="wrap")


def bump_of(rates_hz: np.ndarray) -> Bump:
    """The highest bump of a ring, however low it is."""
    profile_hz = smoothed(rates_hz)
    top = int(profile_hz.argmax())
    floor_hz = float(np.percentile(profile_hz, FLOOR_PERCENT))
    is_low = np.roll(profile_hz, -top) <= (profile_hz[top] + floor_hz) / 2
    high_cells = 0 if is_low[0] else is_low.argmax() + is_low[::-1].argmax()
    return Bump(float(profile_hz[top]), floor_hz, float(360 * high_cells / len(profile_hz)))


def bumps_of(rates_hz: np.ndarray) -> pd.DataFrame:
    """List a ring's separate bumps, with `peak_hz`, and `middle_deg` and `width_deg` at half their height.

    A bump rises 8 Hz over the floor. Within its width there is no higher peak, so a ripple or a shoulder is
    part of its neighbour.
    """
    profile_hz = smoothed(rates_hz)
    cells = len(profile_hz)
    floor_hz = np.percentile(profile_hz, FLOOR_PERCENT)
    lowest = int(profile_hz.argmin())
    cut_open_hz = np.roll(profile_hz, -lowest)[np.arange(cells + 1) % cells]
    found = set()
    for top in scipy.signal.find_peaks(cut_open_hz, height=floor_hz + LEAST_RISE_HZ)[0]:
        low = np.flatnonzero(cut_open_hz <= (cut_open_hz[top] + floor_hz) / 2)
        left, right = low[low < top].max(), low[low > top].min()
        if cut_open_hz[left:right].max() == cut_open_hz[top]:
            found.add((cut_open_hz[top], (lowest + (left + right) / 2) % cells, right - left - 1))
    table = pd.DataFrame(sorted(found), columns=["peak_hz", "middle_deg", "width_deg"], dtype=float)
    return table * [1, 360 / cells, 360 / cells]


def is_in_a_bump(rates_hz: np.ndarray) -> np.ndarray:
    """Tell for each cell whether it lies within the width of a bump."""
    bumps = bumps_of(rates_hz)
    angles_deg = 360 * np.arange(len(rates_hz))[:, None] / len(rates_hz)
    away_deg = distance(angles_deg, bumps["middle_deg"].to_numpy(), 360)
    return (away_deg <= bumps["width_deg"].to_numpy() / 2).any(axis=1)
