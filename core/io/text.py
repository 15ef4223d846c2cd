"""Reading a user's file, however it was saved."""

import codecs
from pathlib import Path

from dendmem.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
    """The text of a file in UTF-8, UTF-16, UTF-32 or a Western code page, with line ends as "\\n"."""
    content = read_bytes(path, limit_mb)
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")  # only comments and headers are not ASCII
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text.")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:1000]
    even = start[0::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > 0.4 * len(start):  # UTF-16 without a mark: every other byte of ASCII is zero
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
