"""Euler steps of the ring with compartmentalised dendrites (Morita 2008, Materials and Methods).

The sum over cells and compartments is the cost. It is taken in single precision, in loops that the
compiler vectorises, and a run ends as soon as the rates have settled.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

SILENT = 1e-10  # a lower rate is 0, and never a slow subnormal number
SETTLED = 3e-6  # change per unit of time as a share of the peak rate; a little over the rounding error
_ZERO = np.float32(0)
_ONE = np.float32(1)


class Connections(NamedTuple):
    """The connections, in single precision."""

    feedforward: np.ndarray  # F, by cell and branch
    excitation: np.ndarray  # E / n, by source and target
    clustering: np.ndarray  # a source's excess share of E on each branch; no rows if there is none
    inhibition: np.ndarray  # D / n, by source and target; one column if it is global
    members: np.ndarray  # the branches, by cell, compartment and place in it
    inhibition_threshold: float
    somatic: float
    divisive: bool


class Compartments(NamedTuple):
    """The parameters of the nonlinearity σ_d, by cell and compartment; a single row serves all cells."""

    slope: np.ndarray
    threshold: np.ndarray
    ceiling: np.ndarray


@njit(cache=True, fastmath=True, error_model="numpy")
def euler_steps(
    x: np.ndarray, wiring: Connections, compartments: Compartments, inputs: np.ndarray, steps: int, dt: float
) -> None:
    """Advance the rates in place. The rows of `inputs` share the time equally; a lone row is constant."""
    slope, threshold, ceiling = compartments
    n = len(x)
    count = slope.shape[1]
    excitation = np.empty(n, np.float32)
    inhibition = np.empty(wiring.inhibition.shape[1], np.float32)
    rates = np.empty(n, np.float32)
    specific = np.empty((n, count), np.float32)
    for step in range(steps):
        if step == 0 or len(inputs) > 1 or len(wiring.clustering):
            specific = _specific_input(x, wiring, inputs[step * len(inputs) // steps])
        for i in range(n):
            rates[i] = x[i]
        np.dot(rates, wiring.excitation, excitation)
        np.dot(rates, wiring.inhibition, inhibition)
        somatic = wiring.somatic * x.sum() / n
        change = 0.0
        peak = 0.0
        for i in range(n):
            h = np.float32(max(inhibition[min(i, len(inhibition) - 1)] - wiring.inhibition_threshold, 0.0))
            gain = _ONE / (_ONE + h) if wiring.divisive else _ONE
            shared = excitation[i] * gain if wiring.divisive else excitation[i] - h
            row = min(i, len(slope) - 1)
            total = _ZERO
            for c in range(count):
                j = specific[i, c] * gain + shared  # J = (F I + E x) / (1 + H), or F I + E x - H
                total += min(max(slope[row, c] * (j - threshold[row, c]), _ZERO), ceiling[row, c])
            dx = -x[i] + max(total / count - somatic, 0.0)
            x[i] = x[i] + dt * dx if x[i] + dt * dx > SILENT else 0.0
            change = max(change, abs(dx))
            peak = max(peak, x[i])
        if len(inputs) == 1 and change <= SETTLED * peak:
            return


@njit(cache=True, fastmath=True, error_model="numpy")
def _specific_input(x: np.ndarray, wiring: Connections, inputs: np.ndarray) -> np.ndarray:
    """The excitation that differs between a cell's compartments, each the mean of its branches."""
    feedforward, excitation, clustering, _, members = wiring[:5]
    n, m = feedforward.shape
    if len(clustering):
        active = np.nonzero(x)[0]
        sent = np.empty((len(active), n), np.float32)
        share = np.empty((len(active), m), np.float32)
        for row, k in enumerate(active):
            for i in range(n):
                sent[row, i] = excitation[k, i] * np.float32(x[k])
            for j in range(m):
                share[row, j] = clustering[k, j]
        on_branch = np.dot(sent.T, share)
    else:
        on_branch = np.zeros((n, m), np.float32)
    for i in range(n):
        for j in range(m):
            on_branch[i, j] += feedforward[i, j] * inputs[j]
    _, count, size = members.shape
    if size == 1:
        return on_branch
    pooled = np.zeros((n, count), np.float32)
    for i in range(n):
        for c in range(count):
            for place in range(size):
                pooled[i, c] += on_branch[i, members[i, c, place]] / size
    return pooled
