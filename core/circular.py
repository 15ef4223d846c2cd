"""Positions on a ring of cells."""

import numpy as np
from numpy.typing import ArrayLike


def offset(position: ArrayLike, origin: ArrayLike, size: float) -> np.ndarray:
    """The signed way from `origin` to `position`, the short way round."""
    return (np.asarray(position) - np.asarray(origin) + size / 2) % size - size / 2


def distance(position: ArrayLike, origin: ArrayLike, size: float) -> np.ndarray:
    return np.abs(offset(position, origin, size))


def centre(activity: np.ndarray) -> np.ndarray:
    """The centre of mass along the last axis, in cells; NaN where there is no activity."""
    size = activity.shape[-1]
    angle = np.angle(activity @ np.exp(2j * np.pi * np.arange(size) / size))
    return np.where(activity.any(axis=-1), np.round(angle * size / (2 * np.pi), 9) % size, np.nan)[()]
