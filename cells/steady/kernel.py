"""The compiled loops that find a cable's steady states.

A table holds outward currents, in pA, at evenly spaced voltages from `LOWEST_MV` to `HIGHEST_MV`. `own` has a
table for each node. `added` has each node's NMDA, AMPA and KIR in nS, and `gates` the tables for 1 nS
of NMDA and of KIR.
"""

import numpy as np
from numba import njit

LOWEST_MV = -120.0
HIGHEST_MV = 10.0
UP_MV = -40.0  # a steady state is up if the branch's far end is above this
UP_START_MV = 0.0
DOWN_START_MV = -100.0
LEAST_NS = 1e-3
MOST_NS = 1e6
HALVINGS = 17  # which leave 0.02% of a threshold
LONGEST_STEP_MV = 5.0
SETTLED_MV = 1e-4
MOST_ITERATIONS = 2000

compiled = njit(cache=True, error_model="numpy")


@compiled
def _look_up(tables: np.ndarray, row: int, v: float) -> tuple[float, float]:
    """Interpolate a current and its slope."""
    per_mv = (tables.shape[1] - 1) / (HIGHEST_MV - LOWEST_MV)
    place = (v - LOWEST_MV) * per_mv
    k = min(max(int(place), 0), tables.shape[1] - 2)
    rise = tables[row, k + 1] - tables[row, k]
    return tables[row, k] + (place - k) * rise, rise * per_mv


@compiled
def _membrane(
    own: np.ndarray, added: np.ndarray, gates: np.ndarray, node: int, v: float
) -> tuple[float, float]:
    """Give the outward current of a node, and its slope."""
    current, slope = _look_up(own, node, v)
    nmda, nmda_slope = _look_up(gates, 0, v)
    kir, kir_slope = _look_up(gates, 1, v)
    current += added[node, 0] * nmda + added[node, 1] * v + added[node, 2] * kir
    slope += added[node, 0] * nmda_slope + added[node, 1] + added[node, 2] * kir_slope
    return current, slope


@compiled
def settle(
    parent: np.ndarray,
    axial_ns: np.ndarray,
    own: np.ndarray,
    added: np.ndarray,
    gates: np.ndarray,
    nodes: np.ndarray,
    is_held: np.ndarray,
    v: np.ndarray,
) -> np.ndarray:
    """Move the voltages `v` of some nodes to the nearest stable state. Returns each node's axial outflow.

    This is Newton's method on a tree, with short steps and no negative slopes, so that it passes no state.
    """
    outflow = np.zeros(len(v))
    excess = np.zeros(len(v))
    diagonal = np.zeros(len(v))
    fall_mv = np.zeros(len(v))
    for _ in range(MOST_ITERATIONS):
        for node in nodes:
            excess[node], slope = _membrane(own, added, gates, node, v[node])
            diagonal[node] = max(slope, 1e-9)
            outflow[node] = 0.0
            above = parent[node]
            if above >= 0:
                flow = axial_ns[node] * (v[node] - v[above])
                outflow[node] += flow
                outflow[above] -= flow
                diagonal[node] += axial_ns[node]
                diagonal[above] += axial_ns[node]
        for node in nodes[::-1]:
            excess[node] += outflow[node]
            above = parent[node]
            if above >= 0 and not is_held[node]:
                share = axial_ns[node] / diagonal[node]
                diagonal[above] -= share * axial_ns[node]
                excess[above] += share * excess[node]
        for node in nodes:
            if not is_held[node]:
                pull = axial_ns[node] * fall_mv[parent[node]]  # the root's conductance is 0
                fall_mv[node] = (excess[node] + pull) / diagonal[node]
        largest = np.abs(fall_mv[nodes]).max()
        if largest < SETTLED_MV:
            break
        for node in nodes:
            v[node] -= fall_mv[node] * min(1.0, LONGEST_STEP_MV / largest)
    return outflow


@compiled
def settle_branch(
    own: np.ndarray, axial_ns: np.ndarray, added: np.ndarray, gates: np.ndarray, v: np.ndarray, side: float
) -> bool:
    """Move a branch's voltages `v` to the nearest stable state, as `settle` does.

    If `side` is 1 or -1, it stops as soon as the far end is no longer above, or below, `UP_MV`, and returns
    False. Shooting from the far end would be quicker, but loses all precision on a long branch.
    """
    excess = np.empty(len(v))
    diagonal = np.empty(len(v))
    for _ in range(MOST_ITERATIONS):
        excess_beyond = diagonal_beyond = 0.0
        for node in range(len(v) - 1, -1, -1):
            current, slope = _membrane(own, added, gates, node, v[node])
            axial = axial_ns[node] if node else 0.0
            flow = axial * (v[node] - v[node - 1])
            excess[node] = current + flow + excess_beyond
            diagonal[node] = max(slope, 1e-9) + axial + diagonal_beyond
            share = axial / diagonal[node]
            excess_beyond = share * excess[node] - flow
            diagonal_beyond = axial * (1 - share)
        largest = fall_mv = 0.0
        for node in range(len(v)):
            excess[node] = fall_mv = (excess[node] + axial_ns[node] * fall_mv) / diagonal[node]
            largest = max(largest, abs(fall_mv))
        if largest < SETTLED_MV:
            break
        for node in range(len(v)):
            v[node] -= excess[node] * min(1.0, LONGEST_STEP_MV / largest)
        if side * (v[-1] - UP_MV) < 0:
            return False
    return True


@compiled
def threshold(
    own: np.ndarray, axial_ns: np.ndarray, fixed: np.ndarray, per_ns: np.ndarray, gates: np.ndarray, up: bool
) -> float:
    """Find the least input, added as `per_ns` to `fixed`, that ends the down state or allows the up state.

    The lowest and the highest state rise with the input, so each trial may start from the last that held.
    """
    low = LEAST_NS
    high = MOST_NS
    held_mv = np.full(len(own), DOWN_START_MV if up else UP_START_MV)
    for _ in range(HALVINGS):
        middle = np.sqrt(low * high)
        v = held_mv.copy()
        holds = settle_branch(own, axial_ns, fixed + middle * per_ns, gates, v, -1.0 if up else 1.0)
        if holds:
            held_mv = v
        if holds != up:
            high = middle
        else:
            low = middle
    return np.sqrt(low * high)
