"""The finished parts of a long run, from which it goes on after a kill. The cache keeps them."""

import shutil
from collections.abc import Callable

import pandas as pd

from dendmem.fingerprint import fingerprint
from dendmem.identity import identity
from dendmem.io.json_cache import JsonCache
from dendmem.launcher import is_first_rank
from dendmem.mechanisms.build import cache_folder
from dendmem.networks.engine import parallel
from dendmem.result import installed_versions

Tables = dict[str, pd.DataFrame]


class FinishedParts:
    """A cache of the finished parts of a named run, valid for this code and these libraries."""

    def __init__(self, name: object) -> None:
        self._folder = cache_folder() / "unfinished" / fingerprint([installed_versions(), name])[:16]
        self._made: set[str | None] = set()
        self.reused = 0

    def tables(self, all_that_it_depends_on: object, make: Callable[[], Tables]) -> Tables:
        """Load a part's tables from the cache, or else make and save them. All ranks must call it.

        A part that depends on something without an `identity` is always made anew.
        """
        digest = identity(all_that_it_depends_on)
        cache = JsonCache(self._folder / f"{digest}.json", parallel.gather)
        content = cache.load(lambda saved: dict(saved) if digest else None)
        self.reused += content is not None and digest not in self._made
        if content is None:
            self._made.add(digest)
            content = {name: table.to_dict("list") for name, table in make().items()}
            if digest:
                cache.save(content)
        return {name: pd.DataFrame(columns) for name, columns in content.items()}

    def clear(self) -> None:
        if is_first_rank():
            shutil.rmtree(self._folder, ignore_errors=True)
