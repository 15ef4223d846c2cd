"""A JSON file in the cache, which saves time and may be missing, damaged or unwritable."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from dendmem.io.run_folder import write_atomically
from dendmem.launcher import is_first_rank

T = TypeVar("T")


class JsonCache(NamedTuple):
    """One cached value.

    Attributes:
        path: The file. Its path must hold a digest of all that the value depends on.
        gather: For a value on which MPI ranks must agree, the function that gives every rank's share.
            All ranks must then call `load`, and only the first rank's file counts.
    """

    path: Path
    gather: Callable[[Any], list[Any]] | None = None

    def load(self, parse: Callable[[Any], T]) -> T | None:
        """The file's content as `parse` returns it; None if there is no file, or `parse` rejects it."""
        value = None
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            value = parse(json.loads(self.path.read_bytes()))
        return self.gather(value)[0] if self.gather else value

    def save(self, content: object) -> None:
        """Replace the file in one step, if it can be written."""
        if is_first_rank() or not self.gather:
            with suppress(OSError):
                write_atomically(self.path, json.dumps(content).encode())
