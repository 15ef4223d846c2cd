"""A user's own pattern, from a table, a NumPy file or a picture."""

import io
import math
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from dendmem.errors import InputError
from dendmem.io.numerals import Decimal
from dendmem.io.tables import read_table
from dendmem.io.text import read_bytes
from dendmem.progress import note

LIMIT_MB = 50
LIMIT_MEGAPIXELS = 16  # which take about 400 MB on their way to brightness
_PICTURES = {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".webp", ".pgm"}


def is_picture(path: Path) -> bool:
    return path.suffix.lower() in _PICTURES


def pattern_and_notes(
    path: Path, decimal: Decimal, columns: Sequence[str], most_values: float = math.inf
) -> tuple[np.ndarray, list[str]]:
    """Read a grid or vector of finite values that differ, with notes on what was read and left out."""
    notes: list[str] = []
    if columns and (is_picture(path) or path.suffix.lower() == ".npy"):
        raise InputError(f"{path} is not a table. Leave out --column.")
    values = (
        _read_picture(path) if is_picture(path) else read_numbers(path, decimal, columns, notes, most_values)
    )
    values = np.atleast_1d(np.squeeze(values))
    if values.ndim > 2 or values.size < 2:
        raise InputError(f"{path} has the shape {values.shape}. Give a row or a grid of two or more values.")
    if not np.isfinite(values).all():
        raise InputError(f"{path} holds NaN or infinity. Replace them with finite numbers.")
    if values.min() == values.max():
        raise InputError(f"Every value in {path} is {values.min():g}. Give a pattern whose values differ.")
    shape = " × ".join(map(str, values.shape))
    notes.insert(0, f"Read {shape} values, from {values.min():g} to {values.max():g}.")
    return values, [f"{path.name}: {text}" for text in notes]


def read_numbers(
    path: Path,
    decimal: Decimal = "auto",
    columns: Sequence[str] = (),
    notes: list[str] | None = None,
    most_values: float = math.inf,
) -> np.ndarray:
    """The array in a NumPy file or a table."""
    return (
        _read_npy(path)
        if path.suffix.lower() == ".npy"
        else read_table(path, LIMIT_MB, decimal, columns, notes, most_values)
    )


def scaled(values: np.ndarray, peak: float) -> np.ndarray:
    """The values, shifted and stretched to run from 0 to `peak`."""
    values = values / np.abs(values).max()
    return peak * ((values - values.min()) / np.ptp(values))


def _read_npy(path: Path) -> np.ndarray:
    try:
        values = np.lib.format.read_array(io.BytesIO(read_bytes(path, LIMIT_MB)), allow_pickle=False)
    except (ValueError, EOFError, MemoryError) as error:
        raise InputError(f"{path} is not an array of numbers ({error}). Write it with numpy.save.") from None
    if values.dtype.kind not in "biuf":
        raise InputError(f"{path} holds {values.dtype}, not real numbers. Save an array of floats.")
    return values.astype(float)


def _read_picture(path: Path) -> np.ndarray:
    """Read a picture's brightness, upright. What is transparent counts as black, which is no input."""
    try:
        with warnings.catch_warnings(action="error", category=Image.DecompressionBombWarning):
            picture: Image.Image = Image.open(io.BytesIO(read_bytes(path, LIMIT_MB)))
        width, height = picture.size
        if width * height > LIMIT_MEGAPIXELS * 1e6:
            picture.draft(None, (width // 4, height // 4))  # a JPEG can be decoded at a quarter of its width
            if picture.width * picture.height > LIMIT_MEGAPIXELS * 1e6:
                raise Image.DecompressionBombError
            note(f"{path} has {width} × {height} pixels, and is read as {picture.width} × {picture.height}.")
        picture = ImageOps.exif_transpose(picture)
        if picture.mode.startswith(("I", "F")):  # 16-bit and float grey, which RGB would clip
            return np.asarray(picture, dtype=float)
        rgba = picture.convert("RGBA")
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise InputError(f"{path} has over {LIMIT_MEGAPIXELS} million pixels. Scale it down.") from None
    except (OSError, ValueError, SyntaxError):
        raise InputError(f"{path} is damaged, or is not a picture. Save it again as PNG or JPEG.") from None
    return np.asarray(rgba.convert("F"), dtype=float) * (np.asarray(rgba.getchannel("A")) / 255)
