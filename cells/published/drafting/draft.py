"""Choosing among a download's cells, and writing the model file for one."""

import dataclasses
import json
import math
import os
import textwrap
from pathlib import Path
from typing import Any

from dendmem.cells.published.drafting.download import Download
from dendmem.cells.published.drafting.survey import Candidate, Survey, survey_of
from dendmem.cells.published.model_file import FILE_KEYS, FOLDER_KEYS
from dendmem.errors import InputError
from dendmem.fingerprint import code_digest, fingerprint
from dendmem.io.json_cache import JsonCache
from dendmem.mechanisms.build import cache_folder
from dendmem.progress import note

MOST_FAILURES = 6  # that are shown
MOST_NAMES = 12  # of the scripts that were cut off, and of the boxes
MOST_RECIPES = 3  # that are shown for a cell
WIDTH = 110


def draft_model_file(folder: Path, home: Path | None = None, cell: int | None = None) -> str:
    """Find the cells of a downloaded model by running its code, and write the model file for one.

    Args:
        folder: The model's folder, which is not changed.
        home: The folder in which the file will be saved. Without it, the paths are absolute.
        cell: The cell's number in the list. Without it, an `InputError` gives the list, unless the choice is
            clear.

    Returns:
        The file's text.
    """
    download = Download(folder)
    survey = _survey(download, as_last_listed=cell is not None)
    count = len(survey.candidates)
    if not count:
        raise InputError(
            f"no script in {folder} gave a cell with a membrane and dendrites. Name the folder of an "
            "unpacked NEURON, NetPyNE or NeuroML model, or write the model file as the guide shows."
            + _failures(survey.failures or survey.failed_parts, survey.untried)
        )
    doubts = _doubts(survey)
    doubt_lines = [line for text in doubts for line in textwrap.wrap(text, WIDTH)]
    table = _table(survey.candidates) + _failures(survey.failures, survey.untried)
    listing = "\n".join([table, *doubt_lines])
    if cell is not None and not 1 <= cell <= count:
        raise InputError(f"--cell is {cell}, and {folder} has only these:\n{listing}")
    chosen = survey.clear_choice() if cell is None else survey.candidates[cell - 1]
    if chosen is None:
        doubt = f"{count} different cells" if count > 1 else "one cell, which may not be the finished one"
        raise InputError(f"{folder} has {doubt}. Choose with --cell N.\n{listing}")
    if cell is None and (count > 1 or survey.failures):
        reason = "that its authors run" if chosen.cell.is_used else "that is no piece of another script"
        choice = f"Took cell 1, the only one {reason}. --cell N takes another."
        note(f"{choice if count > 1 else 'Took the only cell that was found.'}\n{listing}")
    elif doubts:
        note("\n".join(doubt_lines))
    return _text(chosen, doubts, download.folder, home.resolve() if home else None)


def _survey(download: Download, as_last_listed: bool) -> Survey:
    """Survey the download. A cell's number refers to the last list, if no file has changed since."""
    cache = JsonCache(
        cache_folder() / "downloads" / f"{fingerprint([download.digest, code_digest()])[:16]}.json"
    )
    if as_last_listed and (survey := cache.load(Survey.from_json)) and survey.candidates:
        return survey
    note(f"Running the code in {download.folder}, on a copy of that folder, to find its cells.")
    survey = survey_of(download)
    cache.save(dataclasses.asdict(survey))
    return survey


def _table(candidates: list[Candidate]) -> str:
    lines = ["cell  segments  rest (mV)    °C  kind            made by"]
    for number, candidate in enumerate(candidates, 1):
        cell = candidate.cell
        rest = "fires" if math.isnan(cell.rest_mv) else f"{cell.rest_mv:.2f}"
        use = "run" if cell.is_used else "piece" if candidate.is_part else "built"
        kind = f"{'active' if cell.is_active else 'passive'}, {use}"
        start = f"{number:>4}  {cell.segments:>8}  {rest:>9}  {cell.celsius:>4.3g}  {kind:<14}  "
        first, *others = (_printable(recipe.title) for recipe in candidate.recipes)
        if len(others) >= MOST_RECIPES:
            others[MOST_RECIPES - 1 :] = [f"and {len(others) - MOST_RECIPES + 1} more"]
        lines += [start + first, *(" " * len(start) + title for title in others)]
    return "\n".join(lines)


def _failures(errors: dict[str, str], untried: int) -> str:
    titles_by_error: dict[str, list[str]] = {}
    for title, error in errors.items():
        titles_by_error.setdefault(error, []).append(title)
    lines = ["These failed:"] if errors else []
    for error, (title, *others) in list(titles_by_error.items())[:MOST_FAILURES]:
        text = _printable(f"{title}{f' and {len(others)} more' if others else ''}: {error}")
        lines += textwrap.wrap(text, WIDTH, initial_indent="  - ", subsequent_indent="    ", max_lines=4)
    if unshown := sum(map(len, list(titles_by_error.values())[MOST_FAILURES:])):
        lines.append(f"  - and {unshown} more.")
    if untried:
        lines.append(f"The time ran out before {untried} more scripts and buttons were tried.")
    return "".join(f"\n{line}" for line in lines)


def _doubts(survey: Survey) -> list[str]:
    """Say where the download may hold cells that were not seen."""
    doubts = []
    if survey.cut_off:
        doubts.append(
            "Cut off at the first time step, as the rest took too long, failed or left no cell: "
            f"{_names(survey.cut_off)}. Such code might change the cell later. To let it finish, write "
            "stop_at_run = false in its model file."
        )
    if survey.boxes:
        doubts.append(
            f"Check boxes that were not tried, and might change the cell: {_names(survey.boxes)}. To use "
            "one, put what it sets or runs into the model file's `after`, before any button's statement."
        )
    return doubts


def _names(names: list[str]) -> str:
    more = f" and {len(names) - MOST_NAMES} more" if len(names) > MOST_NAMES else ""
    return ", ".join(f'"{_printable(name)}"' for name in names[:MOST_NAMES]) + more


def _text(candidate: Candidate, doubts: list[str], folder: Path, home: Path | None) -> str:
    def path(name: str) -> str:
        return os.path.relpath(folder / name, home) if home else str(folder / name)

    recipe = candidate.recipes[0]
    keys: dict[str, Any] = dict(recipe.keys)
    if keys.get("download") == keys.get("folder"):  # which is copied anyway
        keys.pop("download", None)
    for key in keys.keys() & {*FOLDER_KEYS, *FILE_KEYS, "python"}:
        keys[key] = path(keys[key])
    if "hoc" in keys:
        keys["hoc"] = [path(name) for name in keys["hoc"]]
    heading = f"The cell of {folder.name} that is made by {recipe.title}."
    if candidate.is_part:
        heading += " The authors never run it as it is, so check that their scripts do not tune it further."
    comments = [_printable(heading), *doubts]
    lines = [f"# {line}" for text in comments for line in textwrap.wrap(text, WIDTH - 2)]
    for key, value in keys.items():
        lines.append(f"{key} = " + json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f"))
    return "\n".join(lines) + "\n"


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, " ".join(text.split())))
