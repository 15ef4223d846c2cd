"""Euler steps of the rate ring, at a cost that grows with the cells and not with the dendrites.

Weights fall with distance, so the dendrites that one cell holds up are always its nearest ones.
A single number, the cell's *reach*, then stands for the states of all the dendrites that it drives.
"""

import numpy as np
from numba import njit


@njit(cache=True)
def euler_steps(
    state: np.ndarray,
    rate: np.ndarray,
    reach: np.ndarray,
    dendrites_up: np.ndarray,
    rise_above: np.ndarray,
    fall_below: np.ndarray,
    external: np.ndarray,
    noise: np.ndarray,
    steps: int,
    beta: float,
    alpha: float,
    dt_over_tau: float,
    lowest: float,
) -> None:
    """Advance the first four arrays in place (Xu 2024, Eqs 2.21 and 2.22).

    A cell of reach k holds up the dendrites at distances below k. Its reach grows at rates over
    `rise_above[k]` and shrinks at rates under `fall_below[k]`. `noise` has a row a step, or one for all.
    The rate is the positive part of the state, which never goes below `lowest`.
    """
    cells = len(rate)
    ceiling = rise_above[reach]
    floor = fall_below[reach]
    flipping = np.empty(cells, np.uint32)
    for step in range(steps):
        count = 0
        total = 0.0
        for j in range(cells):  # lists the cells without a branch, which noise would make unpredictable
            flipping[count] = j
            count += (rate[j] > ceiling[j]) | (rate[j] < floor[j])
            total += rate[j]
        for j in flipping[:count]:
            k = reach[j]
            while rate[j] > rise_above[k]:
                _flip(dendrites_up, j, k, 1)
                k += 1
            while rate[j] < fall_below[k]:
                k -= 1
                _flip(dendrites_up, j, k, -1)
            reach[j] = k
            ceiling[j] = rise_above[k]
            floor[j] = fall_below[k]
        inhibition = alpha * total / cells
        jitter = noise[step % len(noise)]
        for i in range(cells):
            drive = beta * dendrites_up[i] - inhibition + external[i] + jitter[i]
            moved = max(state[i] + dt_over_tau * (drive - state[i]), lowest)
            state[i] = moved if abs(moved) > 1e-30 else 0.0  # never a slow subnormal number
            rate[i] = max(state[i], 0.0)


@njit(cache=True, inline="always")
def _flip(dendrites_up: np.ndarray, cell: int, distance: int, change: int) -> None:
    """Count the dendrites at this distance on both sides, once where the sides coincide."""
    cells = len(dendrites_up)
    dendrites_up[cell - distance] += change  # a negative index wraps round
    if 0 < 2 * distance < cells:
        dendrites_up[cell + distance - cells] += change
