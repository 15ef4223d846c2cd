"""Reading a user's file, however it was saved."""

import math
from pathlib import Path

from charset_normalizer import from_bytes

from dendmem.errors import InputError

_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]


def read_bytes(path: Path, limit_mb: float) -> bytes:
    """The content of a file that exists, is not empty and is within the limit."""
    try:
        if not path.is_file():
            raise InputError(
                f"{path} {'is not a file' if path.exists() else 'does not exist'}. Check the path."
            )
        if (size_mb := path.stat().st_size / 1e6) > limit_mb:
            raise InputError(
                f"{path} has {size_mb:.0f} MB; the limit is {limit_mb:g} MB. Use a smaller file."
            )
        content = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check the path and its rights."
        ) from error
    if not content.strip():
        raise InputError(f"{path} is empty. Check that it was saved.")
    return content


def read_text(path: Path, limit_mb: float) -> str:
    """A file's text, from UTF-8, marked UTF-16 or UTF-32, or a Western code page. Lines end in "\\n"."""
    # The least sample: judged as prose, a short UTF-8 table with a "Δt" or a "−" can pass for cp1252.
    match = from_bytes(
        read_bytes(path, limit_mb), steps=1, chunk_size=1, cp_isolation=_ENCODINGS, threshold=math.inf
    ).best()
    text = str(match).rstrip("\0\x1a")
    if match is None or "\0" in text:
        raise InputError(f"{path} is not a text file that can be read. Save it as plain text in UTF-8.")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
