"""Factors that convert the papers' units to NEURON's. Multiply by a constant to convert."""

import re

S_CM2_PER_US_MM2 = 1e-4
MA_CM2_PER_NA_MM2 = 1e-4
UF_CM2_PER_NF_MM2 = 0.1
MM2_PER_UM2 = 1e-6
MS_CM2_PER_NS_UM2 = 100.0

_MS_PER_UNIT = {
    r"s|secs?|seconds?": 1000.0,
    r"ms|msecs?|milliseconds?": 1.0,
    r"[uμ]s|[uμ]secs?|microseconds?": 0.001,
}


def ms_per(unit: str) -> float | None:
    """The milliseconds in a unit of time, however it is spelt; None for any other text."""
    return next((ms for names, ms in _MS_PER_UNIT.items() if re.fullmatch(names, unit.casefold())), None)
