"""Running many tasks side by side, each into its own run folder, so that a killed command can go on."""

import json
import reprlib
import shutil
import uuid
from collections.abc import Callable, Collection, Mapping
from contextlib import closing, suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from threading import Event, Thread
from typing import Any

from filelock import FileLock, Timeout

from dendmem import InputError
from dendmem.io.run_folder import MANIFEST, PARTIAL, check_writable, contents, unused, write_atomically
from dendmem.io.sweep_folder import PLAN_VERSION
from dendmem.launcher import is_first_rank, launched_rank, launched_ranks
from dendmem.progress import progress
from dendmem.protocols.sweeps.provenance import Present, Provenance
from dendmem.protocols.sweeps.tasks import Task
from dendmem.protocols.sweeps.worker import TaskRunner

LOCKS = ".locks"
OUTDATED = "outdated"
INPUT_FILES = "input files"  # the key of their digests in a plan
SNAPSHOT = "snapshot"  # and that of a snapshot's


class Jobs:
    """A folder of runs. Its `plan` file says what they are, and no other plan may use the folder.

    A finished run is kept only if the software and the files that it was made from are still the same.
    Otherwise it is set aside, and so are the `summaries`, the files that the command makes of all runs.
    """

    def __init__(
        self, folder: Path, plan_name: str, plan: dict[str, Any], summaries: Collection[str]
    ) -> None:
        self.folder = folder
        self.summaries = summaries
        self.plan_path = folder / plan_name
        self.plan = json.loads(json.dumps(plan))
        check_writable(folder)
        present = contents(folder) - {LOCKS}
        if self.plan_path.exists():
            self._check_plan()
        elif present:
            raise InputError(f"{folder} holds other files ({min(present)}). Choose another --out.")

    def run_folder(self, name: str) -> Path:
        return self.folder / "runs" / name

    def is_finished(self, name: str) -> bool:
        return (self.run_folder(name) / MANIFEST).is_file()

    def run(self, tasks: Mapping[str, Task], *, processes: int = 1, bar: bool = False) -> dict[str, str]:
        """Run what is not finished, and return the error of each that failed. Only the first rank's is whole.

        Each rank works alone, first on its own points and then on whatever no other has begun. They meet only
        in the folder, so they need no MPI. Progress is shown as a `bar`, or else as a line for each run.
        """
        self._claim_folder(tasks)
        for path in (self.folder / "errors").glob("*.txt") if is_first_rank() else ():
            path.unlink()  # what failed is tried again
        names = list(tasks)
        queue = {name: tasks[name] for name in [*names[launched_rank() :: launched_ranks()], *names]}
        left = [name for name in names if not self.is_finished(name)]
        with progress("Sweep", len(left), show=bar) as shown:

            def count(_: str) -> None:
                ended = sum(self.is_finished(name) or self._error_file(name).exists() for name in left)
                shown.update(ended - shown.done)

            self._work_side_by_side(queue, processes, count if bar else partial(self._say, names=names))
            return self._errors(names) if is_first_rank() else {}

    def _work_side_by_side(self, queue: Mapping[str, Task], count: int, tell: Callable[[str], None]) -> None:
        stop = Event()
        threads = [Thread(target=self._work, args=(queue, tell, stop), daemon=True) for _ in range(count - 1)]
        try:
            for thread in threads:
                thread.start()
            self._work(queue, tell, stop)
            for thread in threads:
                thread.join()
        finally:
            stop.set()  # a notebook lives on after an interrupt

    def _errors(self, names: Collection[str]) -> dict[str, str]:
        errors = {}
        for name in names:
            with self._lock(name, wait=True):
                if not self.is_finished(name):
                    errors[name] = self._error_file(name).read_text(encoding="utf-8")
        present = Present(self.folder)
        for name in (name for name in names if name not in errors):
            if changed := self._change_since(name, present, in_folders=False):  # runs may write in folders
                errors[name] = f"{changed} changed while the runs went on. Repeat the command."
                self._set_aside(name)
        return errors

    def _claim_folder(self, names: Collection[str]) -> None:
        """Write or check the folder's plan, and set aside the finished runs that are out of date.

        Whichever rank comes first writes the plan, and the others must have the same.
        """
        with self._lock(self.plan_path.name, wait=True):
            if self.plan_path.exists():
                self._check_plan()
            plan = {"format_version": PLAN_VERSION, **self.plan}
            write_atomically(self.plan_path, (json.dumps(plan, indent=2) + "\n").encode())
            finished = list(filter(self.is_finished, names))
            present = Present(self.folder)
            outdated = {name: what for name in finished if (what := self._change_since(name, present))}
            for name in outdated:
                self._set_aside(name)
        if outdated:
            print(
                f"{len(outdated)} finished runs are made again, as {min(outdated.values())} has changed. "
                f"The earlier ones are kept in {self.folder / OUTDATED}.",
                flush=True,
            )

    def _change_since(self, name: str, present: Present, *, in_folders: bool = True) -> str:
        """Name what has changed since a finished run. A run without provenance is from an earlier dendmem."""
        try:
            made = Provenance(**json.loads(self._provenance_file(name).read_bytes()))
        except (OSError, ValueError, TypeError):
            return "dendmem"
        return present.change_since(made, in_folders=in_folders)

    def _set_aside(self, name: str) -> None:
        (self.folder / OUTDATED).mkdir(exist_ok=True)
        for path in (*(self.folder / summary for summary in self.summaries), self.run_folder(name)):
            with suppress(FileNotFoundError):
                path.rename(unused(self.folder / OUTDATED / path.name))

    def _work(self, queue: Mapping[str, Task], tell: Callable[[str], None], stop: Event) -> None:
        with closing(TaskRunner(self.folder)) as worker:
            for name, task in queue.items():
                if stop.is_set():
                    return
                with suppress(Timeout), self._lock(name, wait=False):
                    if not self.is_finished(name) and not self._error_file(name).exists():
                        self._run_one(worker, name, task)
                        tell(name)

    def _run_one(self, worker: TaskRunner, name: str, task: Task) -> None:
        stage = self.folder / "runs" / f"{PARTIAL}{name}-{uuid.uuid4().hex}"
        for left_by_a_kill in stage.parent.glob(f"{PARTIAL}{name}-{'?' * 32}"):
            shutil.rmtree(left_by_a_kill, ignore_errors=True)
        outcome = worker.run(task, stage / name)
        if isinstance(outcome, str):
            write_atomically(self._error_file(name), outcome.encode())
        else:
            write_atomically(self._provenance_file(name), json.dumps(asdict(outcome), indent=2).encode())
            (stage / name).replace(self.run_folder(name))
        shutil.rmtree(stage, ignore_errors=True)

    def _say(self, name: str, names: Collection[str]) -> None:
        outcome = "finished" if self.is_finished(name) else "FAILED"
        print(f"{name} {outcome} ({sum(map(self.is_finished, names))} of {len(names)} done)", flush=True)

    def _error_file(self, name: str) -> Path:
        return self.folder / "errors" / f"{name}.txt"

    def _provenance_file(self, name: str) -> Path:
        return self.folder / "provenance" / f"{name}.json"

    def _lock(self, name: str, *, wait: bool) -> FileLock:
        (self.folder / LOCKS).mkdir(parents=True, exist_ok=True)
        return FileLock(self.folder / LOCKS / name, timeout=-1 if wait else 0)

    def _check_plan(self) -> None:
        try:
            saved = json.loads(self.plan_path.read_text(encoding="utf-8-sig"))
            if saved.pop("format_version") > PLAN_VERSION:
                raise InputError(f"{self.folder} was made by a later dendmem. Upgrade to go on with it.")
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{self.plan_path} is damaged. Restore it, or choose another --out.") from None
        if edited := _differences(saved.get("code", {}), self.plan.get("code", {})):
            raise InputError(
                f"{min(edited)} has been edited since {self.folder} was begun, and the table would mix two "
                "models. Choose another --out."
            )
        settings = {
            key: saved[key] for key in saved if key in self.plan and key not in (INPUT_FILES, SNAPSHOT)
        }
        if changed := _differences(settings, self.plan):
            earlier = ", ".join(f"{name} was {reprlib.repr(value)}" for name, value in [*changed.items()][:4])
            raise InputError(
                f"{self.folder} was made with other parameters ({earlier}). To go on with it, give those "
                "values, also where they were an earlier version's defaults; or choose another --out."
            )
        then, now = saved.get(SNAPSHOT, {}), self.plan.get(SNAPSHOT, {})
        if bool(then) != bool(now):
            raise InputError(
                f"{self.folder} was begun with the protocol {'itself' if then else 'given by name'}. Give it "
                "so to go on, or choose another --out."
            )
        if edited := _differences(then, now) | _differences(now, then):
            raise InputError(
                f"{min(edited)} has changed since {self.folder} was begun, and the table would mix two "
                "models. Restore it to go on, or choose another --out."
            )
        if edited := _differences(saved.get(INPUT_FILES, {}), self.plan.get(INPUT_FILES, {})):
            raise InputError(
                f"{min(edited)}, or a file that it names, has changed since {self.folder} was begun, and the "
                "table would mix two inputs. Restore the file to go on, or choose another --out."
            )


def _differences(saved: Any, wanted: Any, name: str = "") -> dict[str, Any]:
    """Find the saved settings that differ from those wanted, ignoring any that a later release has added."""
    if isinstance(saved, dict) and isinstance(wanted, dict):
        each = (_differences(saved[key], wanted.get(key), key) for key in saved)
        return {key: value for found in each for key, value in found.items()}
    return {} if saved == wanted else {name: saved}
