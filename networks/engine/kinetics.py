"""A receptor's time course, as the kernel's decaying terms."""

import math

import numpy as np

from dendmem.cells import Receptor
from dendmem.cells.parts import SATURATING_JUMP
from dendmem.networks.engine import arrays
from dendmem.networks.engine.arrays import Effect, Gate

_GATES = {
    "none": Gate.UNGATED,
    "magnesium": Gate.MAGNESIUM,
    "jahr-stevens": Gate.JAHR_STEVENS,
    "kir": Gate.RECTIFYING,
}


def conductance_of(
    receptor: Receptor, first: int, gmax_us: np.ndarray, sums: int, dt: float
) -> arrays.Conductance:
    """Make a receptor's conductance on consecutive compartments, with a sum for each or one for all."""
    has_rise = receptor.rise_ms > 0 and not receptor.opening_per_ms
    return arrays.Conductance(
        first=first,
        gate=_GATES[receptor.gate],
        reversal_mv=receptor.reversal_mv,
        magnesium_mm=receptor.magnesium_mm,
        decay=math.exp(-dt / receptor.decay_ms),
        rise_decay=math.exp(-dt / receptor.rise_ms) if has_rise else 0.0,
        gmax=gmax_us,
        falling=np.zeros(sums),
        rising=np.zeros(sums * has_rise),
    )


def delivery_to(
    conductance: arrays.Conductance, receptor: Receptor, effect: Effect, dt: float
) -> arrays.Delivery:
    """Say what a spike adds to a receptor's terms. As means over a step, they give one charge at any step.

    With a rise, the conductance is a difference of two exponentials, whose peak is the weight. If the
    receptor saturates, its open fraction follows the bound one: the same difference, with another factor.
    """
    decay_ms = receptor.decay_ms
    rise_ms = receptor.rise_ms if len(conductance.rising) else 0.0
    peak = 1 - rise_ms / decay_ms
    if rise_ms and not receptor.saturating:
        peak *= (rise_ms / decay_ms) ** (rise_ms / (decay_ms - rise_ms))
    return arrays.Delivery(
        effect,
        falling=conductance.falling,
        rising=conductance.rising,
        to_falling=_step_mean(dt, decay_ms) / peak,
        to_rising=_step_mean(dt, rise_ms) / peak if rise_ms else 0.0,
        share=SATURATING_JUMP * receptor.saturating,
        decay_ms=decay_ms,
        rise_ms=receptor.rise_ms,
        opening_per_ms=receptor.opening_per_ms,
    )


def _step_mean(dt: float, time_constant_ms: float) -> float:
    return -math.expm1(-dt / time_constant_ms) * time_constant_ms / dt
