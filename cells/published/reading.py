"""Reading a model file into a checked model. The authors' code runs only in child processes."""

import json
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from dendmem.cells.morphology.reading import SYNTHETIC
from dendmem.cells.published import neuroml
from dendmem.cells.published.extraction import Extract, extract
from dendmem.cells.published.model import PublishedModel
from dendmem.cells.published.model_file import ModelFile, read_model_file
from dendmem.cells.published.original import MissingFileError, UnfinishedScriptError
from dendmem.cells.published.start import with_authors_start
from dendmem.cells.published.trial import (
    TRIAL_DT_MS,
    Response,
    Step,
    copy_response,
    nudged,
    original_responses,
    trial_steps,
)
from dendmem.cells.published.workspace import Workspace, likely_folders
from dendmem.errors import DendmemError, InputError
from dendmem.fingerprint import fingerprint
from dendmem.io.json_cache import JsonCache
from dendmem.mechanisms.build import SOURCES, cache_folder, cached_library
from dendmem.mechanisms.foreign import read_mods
from dendmem.processes import ProcessDiedError, Worker, in_fork
from dendmem.progress import note

_HERE = Path(__file__).parent
TIME_LIMIT_S = 600  # for building the cell, with the compiling of its mod files


class _CrashError(InputError):
    """The authors' code has ended its process."""


def read_model(path: str | os.PathLike[str], *, show_notes: bool = True) -> PublishedModel:
    """Read the cell that a model file points to. This runs its authors' code, so use models that you trust.

    The first reading gives steps of current to the original and to a copy, each in a process of its own. If
    they differ, that is an `InputError`.

    Args:
        path: A TOML file, or "synthetic" for dendmem's own cell.
        show_notes: Whether to say what was kept, left out or in doubt. The model's `notes` have it anyway.

    Returns:
        The cell as plain data, from which `PublishedCell` makes copies.

    >>> read_model("synthetic").segments  # doctest: +SKIP
    """
    file = _model_file(path)
    is_ours = file.path.parent == _HERE
    if is_ours or file.allen_fit:  # all that these depend on is known without running them
        files = [path.read_bytes() for path in (file.allen_fit, file.morphology) if path]
        mods = [text for _, text in read_mods(file.mechanisms).values()] if file.mechanisms else []
        settings = [file.celsius, file.v_init, file.spike_threshold, file.names]
        model = _cached([files, mods, settings], partial(_read, file))
    else:
        model = _read(file)
    name = "synthetic spiking cell" if is_ours else file.path.stem
    for text in model.notes if show_notes else ():
        note(f"{name}: {text}")
    return replace(model, name=name)


@contextmanager
def running_original(
    path: str | os.PathLike[str], series: Sequence[Sequence[Step]], dt: float
) -> Iterator[Callable[[], list[Response]]]:
    """Start the authors' own cell on some series of steps. Gives a function that waits for the responses."""
    with _Reading(_model_file(path)) as reading, reading.started(original_responses, series, dt) as responses:
        yield reading.naming_the_file()(responses)


def _model_file(path: str | os.PathLike[str]) -> ModelFile:
    if Path(path).name == SYNTHETIC and not Path(path).is_file():
        builder = (_HERE / "synthetic.py", "spiking_cell")
        return ModelFile(path=_HERE / SYNTHETIC, folder=_HERE, python=builder, celsius=34, v_init=-72)
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder. `dendmem model {path}` drafts the model file to name here.")
    return neuroml.converted(read_model_file(Path(path)))


def _read(file: ModelFile) -> PublishedModel:
    with _Reading(file) as reading, reading.naming_the_file():
        with reading.started(extract) as result:
            found = result(TIME_LIMIT_S)
        return _cached([found, reading.workspace.code_digest], partial(reading.checked, found))


def _cached(key: Any, read: Callable[[], PublishedModel]) -> PublishedModel:
    """Load a model from the cache, or read and cache it.

    The reader's own code is a part of the key, so no other version's reading is ever used.
    """
    paths = [*_HERE.parent.glob("*.py"), *_HERE.parent.glob("*/*.py"), *SOURCES.glob("*.py")]
    ours = [path.read_bytes() for path in sorted(paths)]
    digest = fingerprint([key, ours, cached_library("neuron").name])
    cache = JsonCache(cache_folder() / "models" / f"{digest[:16]}.json")
    if (model := cache.load(PublishedModel.from_json)) is not None:
        return model
    content = json.loads(read().to_json())  # so that the first reading is exactly like the later ones
    cache.save(content)
    return PublishedModel.from_json(content)


class _Reading:
    """The child processes that read one model, and their scratch folder."""

    def __init__(self, file: ModelFile) -> None:
        self.file = file
        self._scratch = tempfile.TemporaryDirectory(prefix="dendmem-", ignore_cleanup_errors=True)
        self._numbers = count()
        self.workspace = Workspace(file, self._new_folder())
        first, *self._other_folders = likely_folders(file)
        self._attempt = replace(file, folder=first)
        self._missing: MissingFileError | None = None

    def __enter__(self) -> "_Reading":
        return self

    def __exit__(self, *_: object) -> None:
        self._scratch.cleanup()

    @contextmanager
    def naming_the_file(self) -> Iterator[None]:
        """Begin an error's message with the model file, and put the user's paths for the scratch copy's."""
        try:
            yield
        except DendmemError as error:
            kind = InputError if isinstance(error, InputError) else DendmemError
            raise kind(f"{self.file.path}: {self.workspace.as_users_paths(str(error))}") from None

    def checked(self, found: Extract) -> PublishedModel:
        """The finished model, if a copy of it answers steps of current as the original does."""
        steps = trial_steps(found.model)
        with self.started(original_responses, [steps], TRIAL_DT_MS, True) as responses:
            with self._worker() as (worker, log), _explaining(log, "a copy of the cell"):
                model, copy = worker.call(partial(_finish_and_try, found, steps))
            [original] = responses()
        if not np.isfinite(np.concatenate(original.traces_mv)).all():
            raise InputError(
                f"under its own code, the cell's voltage is no number at fixed steps of {TRIAL_DT_MS} ms. "
                "Check that all the procedures that set it up are named in `after`."
            )
        notes = model.notes
        time_ms = copy.departure_from(original)
        if time_ms is not None and (excuse := self._as_rounding(copy, steps)):
            notes += (excuse,)
        elif time_ms is not None:
            raise InputError(
                f"a copy of the cell differs from the original, from {time_ms:.4g} ms on.\n"
                f"  The original {original.summary()}.\n  The copy {copy.summary()}.\n"
                "So it has something that dendmem cannot copy: code that acts during the run (advance(), "
                "CVode.event, Vector.play), random numbers, or a state that hoc cannot read. Undo that "
                "with a statement in `after`, or name the process in `leave_out`."
            )
        if not any(original.spikes):
            notes += ("no step of current made it spike, so its copy was checked only below threshold.",)
        return replace(model, rest_mv=original.rest_mv, input_mohm=original.input_mohm, notes=notes)

    def _as_rounding(self, copy: Response, steps: Sequence[Step]) -> str:
        """Give a note if rounding explains why the copy leaves the original's course, or else empty text."""
        with self.started(original_responses, [steps, nudged(steps)], TRIAL_DT_MS, True, True) as responses:
            rounded, rounded_and_nudged = responses()
        if (time_ms := copy.departure_from(rounded)) is None:
            return (
                "the cell magnifies the rounding of its 3-D points. The copy answers as the original does "
                "with its points entered again."
            )
        if copy.drifts_like(rounded_and_nudged, rounded):
            return (
                "the cell is so sensitive that rounding shifts its spikes. The copy's voltage could be "
                f"checked for {time_ms:.0f} ms, and after that only its spike counts."
            )
        return ""

    @contextmanager
    def started(self, job: Callable[..., Any], *arguments: Any) -> Iterator[Callable[..., Any]]:
        """Start a job on the authors' code in a fresh process. Gives a function that waits for its result.

        If the code cannot find a file, it is tried from the next likely folder. If a script cannot be run to
        its end, it is stopped at its first simulation. Later jobs are run in the way that succeeded.
        """
        with ExitStack() as workers:

            def start() -> tuple[Worker, Path]:
                worker, log = workers.enter_context(self._worker())
                worker.start(partial(job, self.workspace.moved(self._attempt), log, *arguments))
                return worker, log

            def result(worker: Worker, log: Path, timeout_s: float | None = None) -> Any:
                while True:
                    try:
                        with _explaining(log, "its code"):
                            answer = worker.result(timeout_s)
                    except (MissingFileError, UnfinishedScriptError, _CrashError) as error:
                        self._try_otherwise(error)
                        worker, log = start()
                    else:
                        self._attempt = replace(self._attempt, stop_at_run=bool(self._attempt.stop_at_run))
                        return answer

            yield partial(result, *start())

    def _try_otherwise(self, error: InputError) -> None:
        """Choose the next way to run the code, or raise the error that says most."""
        if isinstance(error, MissingFileError):
            self._missing = self._missing or error
            if not self._other_folders:
                raise self._missing
            self._attempt = replace(self.file, folder=self._other_folders.pop(0))
        elif self._attempt.stop_at_run is None and self.file.sources:
            self._attempt = replace(self._attempt, stop_at_run=True)
        else:
            raise error

    @contextmanager
    def _worker(self) -> Iterator[tuple[Worker, Path]]:
        folder = self._new_folder()
        with worker_in(folder) as worker:
            yield worker, folder / "log"

    def _new_folder(self) -> Path:
        folder = Path(self._scratch.name, str(next(self._numbers)))
        folder.mkdir()
        return folder


def worker_in(folder: Path) -> Worker:
    """Start a worker for the authors' code, which prints to the file `log`.

    The folder must be empty, so that NEURON finds no compiled mechanisms to load by itself.
    """
    environment = {
        "DENDMEM_CACHE": str(cache_folder()),
        "NEURON_MODULE_OPTIONS": "-nogui",
        "MPLBACKEND": "agg",
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    return Worker(folder=folder, environment=environment, log=folder / "log")


def _finish_and_try(found: Extract, steps: Sequence[Step]) -> tuple[PublishedModel, Response]:
    """Finish the model and try a copy. The finishing is in a fork, so that the copy meets a fresh NEURON."""
    model = in_fork(partial(with_authors_start, found))
    return model, copy_response(model, steps)


@contextmanager
def _explaining(log: Path, what: str) -> Iterator[None]:
    """Put a child's crash, delay or error of NEURON's in words."""
    try:
        yield
    except TimeoutError:
        raise InputError(
            f"it was not built within {TIME_LIMIT_S} s. Name only the files that build the cell."
        ) from None
    except (ProcessDiedError, RuntimeError):
        words = " ".join(log.read_text(errors="replace").split())[-300:]
        said = f" Its last words: {words}" if words else ""
        raise _CrashError(f"{what} quit or crashed. Name only the files that build the cell.{said}") from None
