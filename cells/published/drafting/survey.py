"""Running all the scripts and buttons of a download, and grouping the cells that they make."""

import re
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

from dendmem.cells.published import neuroml
from dendmem.cells.published.drafting.download import Download, Recipe
from dendmem.cells.published.drafting.probe import Outcome, Sighting, probe
from dendmem.cells.published.model_file import ModelFile, model_file_of
from dendmem.cells.published.original import MOD_FILES_HINT, MissingFileError, load_mod_files
from dendmem.cells.published.reading import TIME_LIMIT_S, worker_in
from dendmem.cells.published.script import Button
from dendmem.cells.published.workspace import Workspace
from dendmem.errors import InputError
from dendmem.mechanisms import hoc
from dendmem.processes import ProcessDiedError, Worker, in_fork
from dendmem.progress import progress

SCRIPT_LIMIT_S = 60  # for a script to reach its first time step, and again for each of its cells
SURVEY_LIMIT_S = 1200
MAX_PRESSES = 3
_RUN_CONTROL = re.compile(
    r"\W*((run|steprun|continuerun|stdinit|quit|dendmem_quit)\s*\(|stoprun\b)[^(){}]*\)?\W*"
)


@dataclass
class Candidate:
    """A cell of the download, with all the recipes that make it. The first is the one for the model file."""

    cell: Sighting
    recipes: list[Recipe]

    @property
    def is_part(self) -> bool:
        """Whether it is only a stage, on which the authors' scripts may build and which they never run."""
        return not self.cell.is_used and all(recipe.is_part for recipe in self.recipes)


@dataclass
class Survey:
    """What a download holds.

    Attributes:
        candidates: The different cells, with those that the authors run first.
        failures: The error of each starting point and button that failed, by its title.
        failed_parts: The same for the pieces that other scripts load, which often cannot run alone.
        untried: The number of recipes for which there was no time.
        cut_off: The titles of the recipes that were seen only up to their first time step.
        boxes: The labels of the check boxes and state buttons, none of which is tried.
    """

    candidates: list[Candidate] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)
    failed_parts: dict[str, str] = field(default_factory=dict)
    untried: int = 0
    cut_off: list[str] = field(default_factory=list)
    boxes: list[str] = field(default_factory=list)

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        candidates = [
            Candidate(Sighting(*one["cell"]), [Recipe(**recipe) for recipe in one["recipes"]])
            for one in content["candidates"]
        ]
        return replace(cls(**content), candidates=candidates)

    def clear_choice(self) -> Candidate | None:
        """Give the only cell if nothing failed, or else the only cell with channels that the authors run.

        A cell is no clear choice if a script that failed, or was not tried, might have gone on to tune it.
        """
        whole = [one for one in self.candidates if not one.is_part] or self.candidates
        used = [one for one in self.candidates if one.cell.is_used]
        if self.untried:
            return None
        if len(whole) == 1 and not self.failures:
            return whole[0]
        return used[0] if len(used) == 1 and used[0].cell.is_active else None


def survey_of(download: Download) -> Survey:
    """Run every recipe of a download, each on a fresh copy of its folder, and group the cells."""
    with tempfile.TemporaryDirectory(prefix="dendmem-", ignore_cleanup_errors=True) as scratch:
        surveyor = _Surveyor(download, Path(scratch))
        try:
            surveyor.try_all(download.recipes())
            if not surveyor.survey.candidates:
                surveyor.try_all(download.template_recipes())
        finally:
            surveyor.close()
    surveyor.survey.candidates.sort(key=lambda one: (not one.cell.is_used, one.is_part))
    return surveyor.survey


class _Surveyor:
    """Tries recipes, each in a fork of one worker, which so imports NEURON only once."""

    def __init__(self, download: Download, scratch: Path) -> None:
        self.download = download
        self.scratch = scratch
        self.survey = Survey()
        self._by_digest: dict[str, Candidate] = {}
        self._pressed: set[tuple[str, frozenset[str]]] = set()  # each statement, and the cells that it met
        self._compiled: set[tuple[Any, ...]] = set()
        self._worker: Worker | None = None
        self._left_s = float(SURVEY_LIMIT_S)

    def try_all(self, recipes: Iterable[Recipe]) -> None:
        """Try the recipes, and after each the buttons that it brings up."""
        waiting: list[tuple[Recipe, Sequence[Button]]] = [(recipe, ()) for recipe in recipes]
        with progress("Running its scripts", len(waiting)) as bar:
            while waiting and self._left_s > 0:
                recipe, earlier_buttons = waiting.pop(0)
                recipe, outcome = self._run(recipe)
                self._record(recipe, outcome)
                buttons = self._worth_pressing(recipe, outcome, earlier_buttons)
                waiting[:0] = [(recipe.pressing(button), outcome.buttons) for button in buttons]
                bar.total += len(buttons)
                if outcome.was_stopped:
                    further = self._finish(recipe, outcome)
                    waiting += further
                    bar.total += len(further)
                bar.update()
        self.survey.untried += len(waiting)

    def close(self) -> None:
        if self._worker:
            self._worker.close()
        self._worker = None

    def _finish(self, recipe: Recipe, first: Outcome) -> list[tuple[Recipe, Sequence[Button]]]:
        """Run a stopped recipe to its end, and record its other cells. Return the presses of new buttons."""
        whole, last = self._run(recipe.to_its_end())
        if last.error:
            self.survey.cut_off.append(recipe.title)
        seen = {cell.digest for cell in first.cells}
        changed = [cell for cell in last.cells if cell.digest not in seen]
        self._record(whole, Outcome(changed, boxes=last.boxes))
        buttons = self._worth_pressing(whole, last, first.buttons) if last.buttons else []
        return [(whole.pressing(button), last.buttons) for button in buttons]

    def _worth_pressing(self, recipe: Recipe, outcome: Outcome, earlier: Sequence[Button]) -> list[Button]:
        """Choose the next buttons: the new ones, or after a mere setting those that may act on it."""
        pressed = recipe.keys.get("after", [])
        buttons = [button for button in outcome.buttons if button not in earlier]
        was_setting = any(button.is_radio and [button.statement] == pressed[-1:] for button in earlier)
        if was_setting and not (buttons or outcome.cells):
            buttons = [button for button in outcome.buttons if not button.is_radio]
        cells = frozenset(cell.digest for cell in outcome.cells)
        by_statement = {
            button.statement: button
            for button in (buttons if len(pressed) < MAX_PRESSES else ())
            if not _RUN_CONTROL.fullmatch(button.statement)
            if not (recipe.is_part and (button.statement, cells) in self._pressed)
        }
        self._pressed |= {(statement, cells) for statement in by_statement}
        return list(by_statement.values())

    def _record(self, recipe: Recipe, outcome: Outcome) -> None:
        if outcome.error:
            errors = self.survey.failed_parts if recipe.is_part else self.survey.failures
            errors[recipe.title] = outcome.error.replace(MOD_FILES_HINT, "")  # a recipe names any there are
        self.survey.boxes = list(dict.fromkeys([*self.survey.boxes, *outcome.boxes]))
        for cell in outcome.cells:
            own = recipe
            if cell.number:
                title = f"{recipe.title}: {cell.name}"
                own = replace(recipe, keys=recipe.keys | {"cell": cell.number}, title=title)
            if (known := self._by_digest.get(cell.digest)) is None:
                self._by_digest[cell.digest] = Candidate(cell, [own])
                self.survey.candidates.append(self._by_digest[cell.digest])
            elif cell.is_used and not known.cell.is_used:  # only its experiment is sure to set v_init
                known.cell = known.cell._replace(is_used=True)
                known.recipes.insert(0, own)
            else:
                known.recipes.append(own)

    def _run(self, recipe: Recipe) -> tuple[Recipe, Outcome]:
        """Run a recipe. If it cannot find a file, it is tried from each folder above its own."""
        folder = Path(recipe.keys.get("folder", "."))
        others = [replace(recipe, keys=recipe.keys | {"folder": str(above)}) for above in folder.parents]
        errors = []
        for attempt in [recipe] if "after" in recipe.keys else [recipe, *others]:
            try:
                return attempt, self._outcome(attempt)
            except InputError as error:
                errors.append(str(error))
                if not isinstance(error, MissingFileError):
                    break
        return recipe, Outcome(error=errors[0])

    def _outcome(self, recipe: Recipe) -> Outcome:
        file = neuroml.converted(model_file_of(self.download.folder / "cell.toml", recipe.keys))
        if (mod_files := (file.mechanisms, file.allen_fit, file.netpyne)) not in self._compiled:
            self._compiled.add(mod_files)
            with suppress(InputError):  # which the recipe itself meets again
                self._call(partial(_compile, file), TIME_LIMIT_S)
        started_s = time.monotonic()
        with tempfile.TemporaryDirectory(dir=self.scratch, ignore_cleanup_errors=True) as name:
            (copy := Path(name, "copy")).mkdir()
            workspace = Workspace(file, copy)
            job = partial(probe, workspace.moved(file), Path(name, "log"), set(self._by_digest))
            try:
                outcome: Outcome = self._call(job, SCRIPT_LIMIT_S)
                return outcome._replace(error=workspace.as_users_paths(outcome.error))
            except InputError as error:
                raise type(error)(workspace.as_users_paths(str(error))) from None
            finally:
                self._left_s -= time.monotonic() - started_s

    def _call(self, job: Callable[[], Any], limit_s: float) -> Any:
        if self._worker is None:
            self._worker = worker_in(Path(tempfile.mkdtemp(dir=self.scratch)))
            self._worker.call(_load_neuron)
        try:
            return self._worker.call(partial(in_fork, job), limit_s)
        except TimeoutError:
            self.close()
            raise InputError(f"it was still running after {limit_s:g} s.") from None
        except (ProcessDiedError, RuntimeError):
            self.close()
            raise InputError("it quit or crashed.") from None


def _load_neuron() -> None:
    hoc()


def _compile(file: ModelFile) -> None:
    load_mod_files(file)
