"""The finished stages of a search, from which an interrupted calibration goes on. The cache keeps them."""

import dataclasses
import json
import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from dendmem.cells import Calibration
from dendmem.fingerprint import fingerprint
from dendmem.io.run_folder import write_atomically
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
        """The number of stages that are done, and what they found. All ranks must call it."""
        found = 0, guess
        with suppress(OSError, ValueError, KeyError, TypeError):  # a damaged file costs only time
            stages, values = json.loads(self._file(guess, search).read_bytes())
            sites = [replace(site, **own) for site, own in zip(guess.sites, values.pop("sites"), strict=True)]
            found = int(stages), replace(guess, **values, sites=tuple(sites))
        return parallel.gather(found)[0]

    def save(self, guess: Calibration, search: str, stages: int, found: Calibration) -> None:
        if is_first_rank():
            with suppress(OSError):
                write_atomically(
                    self._file(guess, search), json.dumps([stages, dataclasses.asdict(found)]).encode()
                )

    def clear(self) -> None:
        if is_first_rank():
            shutil.rmtree(self._folder, ignore_errors=True)

    def _file(self, guess: Calibration, search: str) -> Path:
        return self._folder / f"{fingerprint([guess, search])[:16]}.json"
