"""A child process in which a rank carries out its tasks, one after another.

A crash then costs one run and not the rest. NEURON's own way to part the ranks, `subworlds(1)`,
aborts CoreNEURON in NEURON 9.0.
"""

import os
import traceback
from contextlib import chdir
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from dendmem import DendmemError
from dendmem.networks.calibration import store
from dendmem.processes import ProcessDiedError, Worker
from dendmem.protocols.sweeps import watching
from dendmem.protocols.sweeps.provenance import Provenance, model_digest
from dendmem.protocols.sweeps.tasks import Task

_first_model_digest = cache(model_digest)


class TaskRunner:
    """Carries out tasks in one worker, and starts another if that dies."""

    def __init__(self, out: Path) -> None:
        self._out = out  # the job's folder
        self._worker: Worker | None = None

    def run(self, task: Task, folder: Path) -> Provenance | str:
        """Save the run in `folder`. Returns what it was made from, or else its error."""
        if self._worker is None:
            one_core = {"OMP_NUM_THREADS": os.environ.get("OMP_NUM_THREADS", "1")}
            self._worker = Worker(environment=one_core, quiet=True)  # many ranks' bars would collide
        try:
            return self._worker.call(partial(_run, task, self._out, folder))
        except ProcessDiedError:
            self.close()
            return "The process died, perhaps for want of memory. Running this point alone shows more."

    def close(self) -> None:
        if self._worker:
            self._worker.close()
        self._worker = None


def _run(task: Task, out: Path, folder: Path) -> Provenance | str:
    try:
        if not watching.has_started():  # a user's code may keep a cell from one point to the next
            store.files_in_use.clear()
        made = Provenance.of(task.paths, out)
        with chdir("."):  # and back, wherever the call goes
            result = task.call()
        result.save(folder)
    except DendmemError as error:
        return error.for_command_line
    except (Exception, SystemExit):
        return traceback.format_exc()
    models = {name: _first_model_digest(Path(name)) for name in watching.models_read()}
    files = watching.files_read(out) | made.files | store.files_in_use
    return replace(made, files=files, models=models | made.models)
