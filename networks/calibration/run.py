"""Taking a recipe's steps. The cache keeps each one's result, so that an interrupted calibration goes on."""

import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from dendmem.cells import Calibration
from dendmem.cells.calibration import CalibrationKey
from dendmem.fingerprint import fingerprint
from dendmem.io.json_cache import JsonCache
from dendmem.launcher import is_first_rank
from dendmem.mechanisms.build import cache_folder
from dendmem.networks.calibration.confirm import confirm
from dendmem.networks.calibration.job import Job, Recipe, SiteError, Step
from dendmem.networks.engine import parallel
from dendmem.networks.engine.side_by_side import SideBySide
from dendmem.progress import note, progress
from dendmem.result import installed_versions

NEW_CHOICES = 3  # after so many, a site that fails is left out and not replaced


def run_recipe(recipe: Recipe, cell: Any, key: CalibrationKey, cores: SideBySide) -> Calibration:
    """Calibrate a cell that has nothing added yet. All ranks must call it.

    If the result has fewer sites than the key asks for, perhaps none, its `limit` says why.
    """
    digest = fingerprint([installed_versions(), recipe.method, key.as_saved()])
    folder = cache_folder() / "calibrations" / f"unfinished-{digest[:16]}"
    job = Job(key, cores, int(key.sites))
    cell = _take_steps(recipe.preparing, cell, job, folder, f"Measuring {cell.tree.name}")
    found = _place_sites(recipe, cell, job, folder)
    if is_first_rank():
        shutil.rmtree(folder, ignore_errors=True)
    return found


def _place_sites(recipe: Recipe, cell: Any, job: Job, folder: Path) -> Calibration:
    """Place and confirm as many sites as will hold, trying other branches in place of those that fail."""
    name = cell.tree.name
    steps: tuple[Step, ...] = (*recipe.placing, partial(confirm, recipe))
    new_choices = 0 if job.key.branches else NEW_CHOICES
    limit = ""
    while job.sites > 0:
        try:
            found = _take_steps(steps, cell, job, folder, f"Calibrating {name}").calibration
        except SiteError as error:
            limit = str(error) or limit
            if not error.sites and error.most_pa is None:
                break
            note(f"{name}: {limit}; trying again.")
            if error.most_pa is not None:
                job = replace(job, most_pa=error.most_pa)
            else:
                lost = 0 if new_choices > 0 else len(error.sites)
                job = replace(job, sites=job.sites - lost, failed=(*job.failed, *error.sites))
                new_choices -= 1
        else:
            is_short = len(found.sites) < job.key.sites
            return replace(found, limit="; ".join(filter(None, [limit if is_short else "", found.limit])))
    return replace(cell.calibration, limit=limit)


def _take_steps(steps: tuple[Step, ...], cell: Any, job: Job, folder: Path, label: str) -> Any:
    """Give the cell with the calibration that the steps lead to. All ranks use the first rank's."""
    with progress(label, len(steps)) as bar:
        for index, step in enumerate(steps):
            digest = fingerprint(
                [label, index, cell.calibration.as_json(), job.sites, job.failed, job.most_pa]
            )
            cache = JsonCache(folder / f"{digest[:16]}.json", parallel.gather)
            found = cache.load(Calibration.from_json) or parallel.gather(step(cell, job))[0]
            cache.save(found.as_json())
            cell = replace(cell, calibration=found)
            bar.update()
    return cell
