"""Eq 3.10 for all N² dendrites, exactly, without visiting each one at each step.

A dendrite flips up when its input exceeds its neuron's up threshold, and stays up while it exceeds T_d.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from dendmem.errors import InputError

_WATCHED_HZ = 0.7  # changes the speed only
_ROUNDING_HZ = 1e-9


class RankedDendrites:
    """The dendrites' states in a network with uniform weights, whose rates stay in descending order.

    Each neuron's up dendrites are then those from neurons 0 to k - 1 (Eq 3.2), so k is all that is stored.
    """

    def __init__(self, neurons: int) -> None:
        self.in_degree = np.zeros(neurons, dtype=np.int64)

    def update(self, rate_hz: np.ndarray, up_hz: np.ndarray, down_hz: float) -> None:
        _update_ranked(self.in_degree, rate_hz, up_hz, down_hz)

    def out_degree(self) -> np.ndarray:
        neurons = self.in_degree.size
        return neurons - np.cumsum(np.bincount(self.in_degree, minlength=neurons))[:neurons]

    def matrix(self) -> np.ndarray:
        return np.arange(self.in_degree.size) < self.in_degree[:, None]


@njit(cache=True)
def _update_ranked(in_degree: np.ndarray, rate_hz: np.ndarray, up_hz: np.ndarray, down_hz: float) -> None:
    sustained = 0
    for rate in rate_hz:
        sustained += rate > down_hz
    recruited = sustained
    for i in range(rate_hz.size):
        while recruited > 0 and rate_hz[recruited - 1] <= up_hz[i]:
            recruited -= 1
        in_degree[i] = max(recruited, min(in_degree[i], sustained))


class _Axons(NamedTuple):
    """The dendrites by axon: a row for each axon, from its strongest dendrite to its weakest."""

    weight: np.ndarray
    target: np.ndarray
    up: np.ndarray
    end: np.ndarray  # no dendrite from here on in the row is up


class _Watched(NamedTuple):
    """The down dendrites of each axon that were close to their threshold when it was last searched."""

    weight: np.ndarray
    target: np.ndarray
    place: np.ndarray  # in the axon's row
    size: np.ndarray
    margin_hz: np.ndarray  # all its other down dendrites are at least this far below their threshold


class WeightedDendrites:
    """The dendrites' states in a network with any weights and any rates.

    The dendrites that fall are an axon's weakest, at the end of its row. Those that may rise are watched in
    a short list, made anew when rates have moved enough for another to rise (as in a Verlet list).
    """

    def __init__(self, weights: np.ndarray) -> None:
        neurons = len(weights)
        if weights.shape != (neurons, neurons) or not (np.isfinite(weights) & (weights >= 0)).all():
            raise InputError("The weights must be a square matrix of finite numbers, none negative.")
        by_axon = np.ascontiguousarray(weights.T, dtype=float)
        target = np.argsort(-by_axon).astype(np.uint16)
        weight = np.take_along_axis(by_axon, target, axis=1)
        self.in_degree, end, size = np.zeros((3, neurons), dtype=np.int64)
        self._rate_hz, self._up_hz, margin_hz = np.zeros((3, neurons))
        self._axons = _Axons(weight, target, np.zeros(weight.shape, dtype=np.bool_), end)
        self._watched = _Watched(np.empty(weight.shape), target.copy(), target.copy(), size, margin_hz)
        self._strongest = weight[:, 0].copy()

    def update(self, rate_hz: np.ndarray, up_hz: np.ndarray, down_hz: float) -> None:
        input_rise = self._strongest * np.maximum(rate_hz - self._rate_hz, 0)
        threshold_fall = max((self._up_hz - up_hz).max(), 0)
        self._watched.margin_hz[:] -= input_rise + threshold_fall + _ROUNDING_HZ
        self._rate_hz = rate_hz
        self._up_hz = up_hz
        _fall(self._axons, self._watched.margin_hz, self.in_degree, rate_hz, down_hz)
        able = np.flatnonzero(self._strongest * rate_hz > up_hz.min())
        _watch(
            self._axons, self._watched, able[self._watched.margin_hz[able] <= 0], rate_hz, up_hz, up_hz.min()
        )
        _rise(self._axons, self._watched, able, self.in_degree, rate_hz, up_hz)

    def out_degree(self) -> np.ndarray:
        return self._axons.up.sum(axis=1)

    def matrix(self) -> np.ndarray:
        up = np.empty_like(self._axons.up)
        np.put_along_axis(up, self._axons.target, self._axons.up, axis=1)
        return up.T


@njit(cache=True)
def _fall(
    axons: _Axons, margin_hz: np.ndarray, in_degree: np.ndarray, rate_hz: np.ndarray, down_hz: float
) -> None:
    weight, target, up, end = axons
    for j in range(rate_hz.size):
        while end[j] > 0 and weight[j, end[j] - 1] * rate_hz[j] <= down_hz:
            end[j] -= 1
            in_degree[target[j, end[j]]] -= up[j, end[j]]
            up[j, end[j]] = False
            margin_hz[j] = 0  # a down dendrite that nothing watches


@njit(cache=True)
def _watch(
    axons: _Axons,
    watched: _Watched,
    which: np.ndarray,
    rate_hz: np.ndarray,
    up_hz: np.ndarray,
    lowest_hz: float,
) -> None:
    weight, target, up, _ = axons
    for j in which:
        size = 0
        for k in range(rate_hz.size):
            reach_hz = weight[j, k] * rate_hz[j] + _WATCHED_HZ
            if reach_hz <= lowest_hz:
                break
            watched.place[j, size] = k  # overwritten unless it is kept, which saves a branch
            size += (reach_hz > up_hz[target[j, k]]) & (not up[j, k])
        for n in range(size):
            watched.weight[j, n] = weight[j, watched.place[j, n]]
            watched.target[j, n] = target[j, watched.place[j, n]]
        watched.size[j] = size
        watched.margin_hz[j] = _WATCHED_HZ


@njit(cache=True)
def _rise(
    axons: _Axons,
    watched: _Watched,
    which: np.ndarray,
    in_degree: np.ndarray,
    rate_hz: np.ndarray,
    up_hz: np.ndarray,
) -> None:
    weight, target, place, size, _ = watched
    for j in which:
        rate = rate_hz[j]
        for n in range(size[j]):
            if weight[j, n] * rate > up_hz[target[j, n]]:
                axons.up[j, place[j, n]] = True
                axons.end[j] = max(axons.end[j], place[j, n] + 1)
                in_degree[target[j, n]] += 1
                weight[j, n] = 0  # it rises only once
