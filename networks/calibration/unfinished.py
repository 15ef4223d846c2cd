"""The finished stages of a search, from which an interrupted calibration goes on. The cache keeps them."""

import dataclasses
import shutil
from dataclasses import replace
from typing import Any

from dendmem.cells import Calibration
from dendmem.fingerprint import fingerprint
from dendmem.io.json_cache import JsonCache
from dendmem.launcher import is_first_rank
from dendmem.mechanisms.build import cache_folder
from dendmem.networks.engine import parallel
from dendmem.result import installed_versions


class Unfinished:
    """The finished stages of one calibration, which only the same code and libraries take up again.

    A calibration may take several searches. Each is known by its first guess.
    """

    def __init__(self, *all_that_it_depends_on: object) -> None:
        digest = fingerprint([installed_versions(), all_that_it_depends_on])
        self._folder = cache_folder() / "calibrations" / f"unfinished-{digest[:16]}"

    def load(self, guess: Calibration, search: str) -> tuple[int, Calibration]:
        """Load the number of finished stages, and what they found. All ranks must call it."""

        def parse(content: Any) -> tuple[int, Calibration]:
            stages, values = content
            pairs = zip(guess.sites, values.pop("sites"), strict=True)
            sites = tuple(replace(site, **saved) for site, saved in pairs)
            return int(stages), replace(guess, **values, sites=sites)

        return self._cache(guess, search).load(parse) or (0, guess)

    def save(self, guess: Calibration, search: str, stages: int, found: Calibration) -> None:
        self._cache(guess, search).save([stages, dataclasses.asdict(found)])

    def clear(self) -> None:
        if is_first_rank():
            shutil.rmtree(self._folder, ignore_errors=True)

    def _cache(self, guess: Calibration, search: str) -> JsonCache:
        return JsonCache(self._folder / f"{fingerprint([guess, search])[:16]}.json", parallel.gather)
