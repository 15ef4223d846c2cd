"""Inputs of the pattern network: a generated cloud, the perfect line, and a picture cut down to size."""

import numpy as np
from PIL import Image

from dendmem.errors import InputError
from dendmem.io.patterns import scaled
from dendmem.seeds import Streams
from dendmem.theory.xu.pattern import PAPER_NEURONS, PatternModel

PAPER_PEAK_HZ = 15.33
RAMP_NEURONS = 1750
_CLOUD_EXPONENT = 4 / 3  # with which the paper's peak gives f(0) = T_u, as with its photograph (Appendix C)


def ranked_cloud(peak_hz: float = PAPER_PEAK_HZ, neurons: int = PAPER_NEURONS) -> np.ndarray:
    """I(x): the cloud's intensities in descending order, from the peak to 0. No two are equal."""
    return peak_hz * np.linspace(1, 0, neurons) ** _CLOUD_EXPONENT


def cloud(seed: int, side: int = 50) -> np.ndarray:
    """A square of fractal noise from 0 to 1. The seed moves the intensities about, but never changes them."""
    frequency = np.hypot(*np.meshgrid(np.fft.fftfreq(side, 1 / side), np.fft.fftfreq(side, 1 / side)))
    white = Streams(seed).generator("cloud").standard_normal((side, side))
    field = np.fft.ifft2(np.fft.fft2(white) / (1 + frequency**2)).real
    rank = np.argsort(np.argsort(-field.ravel()))
    return ranked_cloud(1, side**2)[rank].reshape(side, side)


def perfect_line(model: PatternModel, length: int) -> np.ndarray:
    """Give the linear input of Eq 3.5, for x from 0 to A = `length`.

    A pattern that is added below the line's end is held without distortion.
    """
    t_up = model.t_up
    alpha = model.alpha
    beta = model.beta
    if not (0 < alpha < 1 and t_up > beta * length):
        raise InputError(
            f"A line of {length:,} neurons (Eq 3.5) needs alpha between 0 and 1, and t_up above "
            f"beta × {length:,} = {beta * length:g} Hz. Change those parameters."
        )
    return t_up - beta * length - (t_up * alpha / length - alpha * beta) * np.arange(length)


def room_below_line_hz(model: PatternModel, length: int) -> float:
    """I(A), the most that the other neurons may receive."""
    return float((1 - model.alpha) * perfect_line(model, length)[0])


def resampled(picture: np.ndarray, neurons: int) -> np.ndarray:
    """The picture with at most this many pixels and the same aspect, each the mean of those it covers."""
    if picture.size <= neurons:
        return picture
    grid = np.atleast_2d(scaled(picture, 1))
    rows = int(np.clip(round(grid.shape[0] * np.sqrt(neurons / grid.size)), 1, neurons))
    columns = min(neurons // rows, max(1, round(rows * grid.shape[1] / grid.shape[0])))
    small = Image.fromarray(grid.astype(np.float32)).resize((columns, rows), Image.Resampling.BOX)
    values = np.squeeze(np.asarray(small, dtype=float))
    if np.ptp(values) < 1e-6:
        raise InputError(f"The picture is one even grey at {rows} × {columns} pixels. Raise --neurons.")
    return values
