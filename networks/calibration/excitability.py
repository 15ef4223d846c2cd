"""The current at which a cell fires at a wanted rate."""

import math
from collections.abc import Callable

from dendmem.networks.recording import Recording

GROWTH = 1.4
MAX_STEPS = 14


def steady_rate_hz(recording: Recording, start_ms: float, stop_ms: float) -> float:
    """Measure the rate as the inverse mean interval, capped if the spikes die out or come in a burst."""
    most_hz = 1000 * (recording.spike_counts(start_ms, stop_ms)[0] + 1) / (stop_ms - start_ms)
    return float(min(recording.interval_rate_hz(start_ms, stop_ms)[0], most_hz))


def least_current(
    rate_at: Callable[[float], float],
    wanted_hz: float,
    start: float,
    step: float,
    within: float,
    most: float = math.inf,
) -> float | None:
    """Find the least current that gives the wanted rate; None if there is none from `-most` to `most`.

    The search climbs from `start` in small steps, as a long one might land in depolarisation block.
    """
    direction = -1 if rate_at(start) >= wanted_hz else 1
    before = start
    for k in range(MAX_STEPS):
        after = before + direction * step * GROWTH**k
        if abs(after) > most:
            return None
        if (rate_at(after) >= wanted_hz) == (direction > 0):
            break
        before = after
    else:
        return None
    low, high = sorted((before, after))
    while high - low > within:
        middle = (low + high) / 2
        low, high = (low, middle) if rate_at(middle) >= wanted_hz else (middle, high)
    return high
