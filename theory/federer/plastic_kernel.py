"""Euler steps of the self-organising rate network, with one pass over the weights a step.

A step needs L r twice, before and after the weights change. The change is known in closed form, so
the second product is a correction to the first, and the weights themselves are changed during the
next step's pass. That pass skips silent cells, whose synapses neither carry input nor learn.
"""

import numpy as np
from numba import njit


@njit(cache=True)
def euler_steps(
    a: np.ndarray,
    weights: np.ndarray,
    errors: np.ndarray,
    plastic: np.ndarray,
    q: np.ndarray,
    d: np.ndarray,
    eta: np.ndarray,
    first_step: int,
    dt_over_tau: float,
    floor: float,
    binary: bool,
) -> None:
    """Advance the first three arrays in place, by one step for each learning rate in `eta`.

    `weights` and the mask `plastic` have a row for each presynaptic cell, and `q` and `d` one for each
    stimulus. `errors` is a ring of the errors under way, a row a step. Rates never fall below `floor`.
    """
    cells = len(a)
    learning = bool(eta.any())
    r = np.empty(cells)
    before = np.zeros(cells)
    post = np.zeros(cells)
    drive = np.zeros(cells)
    leverage = np.zeros(cells)
    for i in range(cells):
        r[i] = max(a[i], floor)
    _sweep(weights, plastic, post, before, r, drive, leverage, learning)
    for step in range(len(eta)):
        for i in range(cells):
            a[i] += dt_over_tau * (drive[i] - post[i] * leverage[i] - a[i])  # Eq 1
            before[i] = r[i]
            r[i] = max(a[i], floor)
        _sweep(weights, plastic, post, before, r, drive, leverage, learning)
        sent = (first_step + step) % len(errors)
        heard = (first_step + step + 1) % len(errors)
        for i in range(cells):
            post[i] = 0.0
        for k in range(len(q)):
            error = 0.0
            for i in range(cells):
                error += q[k, i] * (a[i] > floor) * (drive[i] - a[i])  # tau ds/dt, from Eqs 1 and 5
            errors[sent, k] = np.sign(error) if binary else error
            signal = 2 * eta[step] * errors[heard, k]
            for i in range(cells):
                post[i] += signal * d[k, i] * (a[i] > floor)  # Eq 4, but for the presynaptic rate
    _sweep(weights, plastic, post, r, r, drive, leverage, learning)


@njit(cache=True, fastmath={"contract"})
def _sweep(
    weights: np.ndarray,
    plastic: np.ndarray,
    post: np.ndarray,
    pre: np.ndarray,
    r: np.ndarray,
    drive: np.ndarray,
    leverage: np.ndarray,
    learning: bool,
) -> None:
    """Take `post` times `pre` from the plastic weights, then set `drive` to L r.

    `leverage` becomes how far each drive will fall for each unit of the next `post`.
    """
    cells = len(r)
    for i in range(cells):
        drive[i] = leverage[i] = 0.0
    for j in range(cells):
        pre_j = pre[j]
        r_j = r[j]
        if not learning and r_j != 0:
            for i in range(cells):
                drive[i] += weights[j, i] * r_j
        elif pre_j != 0 or r_j != 0:
            for i in range(cells):
                learns = plastic[j, i]
                weight = weights[j, i] - learns * post[i] * pre_j
                weights[j, i] = weight
                drive[i] += weight * r_j
                leverage[i] += learns * (r_j * r_j)
