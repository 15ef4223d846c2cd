"""The state of a simple cell under its tonic current alone, worked out without simulating it."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy

from dendmem.mechanisms.handlers import AFTER_INITIAL_BLOCKS, InitialisationHandler
from dendmem.mechanisms.loading import hoc, hoc_class

KIR_REVERSAL_MV = -90.0
KIR_PER_MV = 0.1
TOLERANCE_MV = 1e-9
MOST_ITERATIONS = 10_000
PIECES_OF_A_CYCLE = 400


@lru_cache
def down_state_mv(passive: float, passive_mv: float, g_kir: float) -> float:
    """The lowest voltage at which KIR balances a passive conductance of the same unit."""
    voltage_mv = KIR_REVERSAL_MV
    for _ in range(MOST_ITERATIONS):
        kir = g_kir * float(_kir_open(voltage_mv - KIR_REVERSAL_MV))
        before_mv = voltage_mv
        voltage_mv = (passive * passive_mv + kir * KIR_REVERSAL_MV) / (passive + kir)
        if abs(voltage_mv - before_mv) < TOLERANCE_MV:
            break
    return voltage_mv


class RestingStar(NamedTuple):
    """A soma with dendrites that differ only in their KIR. Conductances are per area, in one unit."""

    g_leak: float
    e_leak: float
    coupling: float  # as a dendrite feels it
    g_kir: np.ndarray

    def down_state_mv(self, unloaded_mv: float, load: float) -> tuple[float, np.ndarray]:
        """The lowest steady voltages of the soma and of each dendrite.

        Newton's method rises to them from KIR's reversal. It takes KIR's slope as 0 where that is negative,
        so that no step passes the lowest solution.

        Args:
            unloaded_mv: The soma's voltage without dendrites.
            load: A dendrite's coupling as the soma feels it, over the soma's leak. At 0 the soma is held.
        """
        drive_mv = np.zeros(len(self.g_kir))  # all voltages here count from KIR's reversal
        leak_current = self.g_leak * (self.e_leak - KIR_REVERSAL_MV)
        for _ in range(MOST_ITERATIONS):
            opened = _kir_open(drive_mv)
            kir = self.g_kir * opened
            slope = np.maximum(kir * (1 - KIR_PER_MV * drive_mv * (1 - opened)), 0)
            total = self.g_leak + self.coupling + slope
            offset_mv = (leak_current + (slope - kir) * drive_mv) / total
            gain = self.coupling / total
            soma_mv = (unloaded_mv - KIR_REVERSAL_MV + load * offset_mv.sum()) / (1 + load * (1 - gain).sum())
            before_mv = drive_mv
            drive_mv = offset_mv + gain * soma_mv
            if np.abs(drive_mv - before_mv).max() < TOLERANCE_MV:
                break
        return float(soma_mv + KIR_REVERSAL_MV), drive_mv + KIR_REVERSAL_MV


def _kir_open(drive_mv: Any) -> Any:
    """KIR's open fraction (Xu 2024, Eq 2.8), this far above its reversal."""
    return scipy.special.expit(-KIR_PER_MV * (drive_mv + 10))


def fires_at(steady_mv: float, threshold_mv: float) -> bool:
    """Whether a soma that tends to this voltage fires."""
    return steady_mv > threshold_mv + TOLERANCE_MV


def soma_start_mv(steady_mv: float, threshold_mv: float, reset_mv: float) -> float:
    """An integrate-and-fire soma's rest; or its reset, if it has no rest because it fires."""
    return reset_mv if fires_at(steady_mv, threshold_mv) else min(steady_mv, threshold_mv - TOLERANCE_MV)


class AdaptingSoma(NamedTuple):
    """An integrate-and-fire soma that tends to `steady_mv`, but for a shunt that each spike adds to."""

    capacitance_pf: float
    leak_ns: float
    steady_mv: float
    threshold_mv: float
    reset_mv: float
    refractory_ms: float
    jump_ns: float
    decay_ms: float
    reversal_mv: float

    def shunt_at_release_ns(self) -> float:
        """The shunt at the end of the refractory time, once the firing is regular. It is 0 if none comes."""
        if not fires_at(self.steady_mv, self.threshold_mv):
            return 0.0
        longest_ms = self.refractory_ms + 50 * (self.decay_ms + self.capacitance_pf / self.leak_ns)
        period_ms = scipy.optimize.brentq(self._past_threshold_mv, self.refractory_ms, longest_ms)
        return float(self._shunt_ns(self.refractory_ms, period_ms))

    def _shunt_ns(self, since_spike_ms: Any, period_ms: float) -> Any:
        return (
            self.jump_ns * np.exp(-since_spike_ms / self.decay_ms) / -math.expm1(-period_ms / self.decay_ms)
        )

    def _past_threshold_mv(self, period_ms: float) -> float:
        """Give the voltage above threshold when a spike is due, with the shunt constant in each piece."""
        piece_ms = (period_ms - self.refractory_ms) / PIECES_OF_A_CYCLE
        middles_ms = self.refractory_ms + piece_ms * (np.arange(PIECES_OF_A_CYCLE) + 0.5)
        shunt_ns = self._shunt_ns(middles_ms, period_ms)
        total_ns = self.leak_ns + shunt_ns
        targets_mv = (self.leak_ns * self.steady_mv + shunt_ns * self.reversal_mv) / total_ns
        decays = total_ns * piece_ms / self.capacitance_pf
        later_decays = decays.sum() - decays.cumsum()
        shares = -np.expm1(-decays) * np.exp(-later_decays)
        return float(self.reset_mv + shares @ (targets_mv - self.reset_mv) - self.threshold_mv)


def opened_at_start(synapse: Any, conductance_us: float) -> InitialisationHandler:
    """Give a linear synapse this conductance at the start of each run, for as long as the result is kept."""
    connection = hoc_class("NetCon")(None, synapse)
    connection.weight[0] = conductance_us
    return InitialisationHandler(hoc(), AFTER_INITIAL_BLOCKS, lambda: connection.event(hoc().t))
