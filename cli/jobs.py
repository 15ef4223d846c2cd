"""Running many protocols side by side, each into its own run folder, so that a killed command can go on."""

import json
import shutil
import uuid
from collections.abc import Collection, Mapping
from contextlib import closing, suppress
from pathlib import Path
from threading import Thread
from typing import Any

from filelock import FileLock, Timeout

from dendmem import InputError
from dendmem.cli.worker import ProtocolRunner
from dendmem.io.run_folder import MANIFEST, PARTIAL, check_writable, contents, write_atomically
from dendmem.launcher import is_first_rank, launched_rank, launched_ranks
from dendmem.protocols import Protocol

FORMAT_VERSION = 1
LOCKS = ".locks"


class Jobs:
    """A folder of runs. Its `plan` file says what they are, and no other plan may use the folder."""

    def __init__(self, folder: Path, plan_name: str, plan: dict[str, Any]) -> None:
        self.folder = folder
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

    def run(self, protocols: Mapping[str, Protocol], *, claims: bool, processes: int = 1) -> dict[str, str]:
        """Run what is not finished, and return the error of each that failed. Only the first rank's is whole.

        Each rank works alone, first on its own points and then on whatever no other has begun. They meet only
        in the folder, so they need no MPI.
        """
        self._claim_folder()
        for path in (self.folder / "errors").glob("*.txt") if is_first_rank() else ():
            path.unlink()  # what failed is tried again
        names = list(protocols)
        queue = {name: protocols[name] for name in [*names[launched_rank() :: launched_ranks()], *names]}
        threads = [Thread(target=self._work, args=(queue, claims), daemon=True) for _ in range(processes - 1)]
        for thread in threads:
            thread.start()
        self._work(queue, claims)
        for thread in threads:
            thread.join()
        errors = {}
        for name in names if is_first_rank() else ():
            with self._lock(name, wait=True):
                if not self.is_finished(name):
                    errors[name] = self._error_file(name).read_text(encoding="utf-8")
        return errors

    def _claim_folder(self) -> None:
        """Whichever rank comes first writes the plan, and the others must have the same."""
        with self._lock(self.plan_path.name, wait=True):
            if self.plan_path.exists():
                self._check_plan()
            plan = {"format_version": FORMAT_VERSION, **self.plan}
            write_atomically(self.plan_path, (json.dumps(plan, indent=2) + "\n").encode())

    def _work(self, queue: Mapping[str, Protocol], claims: bool) -> None:
        with closing(ProtocolRunner(self.plan.get("code", {}))) as worker:
            for name, protocol in queue.items():
                with suppress(Timeout), self._lock(name, wait=False):
                    if not self.is_finished(name) and not self._error_file(name).exists():
                        self._run_one(worker, name, protocol, claims)
                        self._say(name, queue)

    def _run_one(self, worker: ProtocolRunner, name: str, protocol: Protocol, claims: bool) -> None:
        stage = self.folder / "runs" / f"{PARTIAL}{name}-{uuid.uuid4().hex}"
        for left_by_a_kill in stage.parent.glob(f"{PARTIAL}{name}-{'?' * 32}"):
            shutil.rmtree(left_by_a_kill, ignore_errors=True)
        if error := worker.run(protocol, stage / name, claims):
            write_atomically(self._error_file(name), error.encode())
        else:
            (stage / name).replace(self.run_folder(name))
        shutil.rmtree(stage, ignore_errors=True)

    def _say(self, name: str, names: Collection[str]) -> None:
        outcome = "finished" if self.is_finished(name) else "FAILED"
        print(f"{name} {outcome} ({sum(map(self.is_finished, names))} of {len(names)} done)", flush=True)

    def _error_file(self, name: str) -> Path:
        return self.folder / "errors" / f"{name}.txt"

    def _lock(self, name: str, *, wait: bool) -> FileLock:
        (self.folder / LOCKS).mkdir(parents=True, exist_ok=True)
        return FileLock(self.folder / LOCKS / name, timeout=-1 if wait else 0)

    def _check_plan(self) -> None:
        try:
            saved = json.loads(self.plan_path.read_text(encoding="utf-8-sig"))
            if saved.pop("format_version") > FORMAT_VERSION:
                raise InputError(f"{self.folder} was made by a later dendmem. Upgrade to go on with it.")
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{self.plan_path} is damaged. Restore it, or choose another --out.") from None
        if edited := _differences(saved.get("code", {}), self.plan.get("code", {})):
            raise InputError(
                f"{edited[0]} has been edited since {self.folder} was begun, and the table would mix two "
                "models. Choose another --out."
            )
        if changed := _differences(saved, self.plan):
            raise InputError(
                f"{self.folder} was made with other parameters ({', '.join(changed[:4])}). "
                "Repeat its command exactly to go on with it, or choose another --out."
            )


def _differences(saved: Any, wanted: Any, name: str = "") -> list[str]:
    """Parameters that a later release has added are no difference."""
    if isinstance(saved, dict) and isinstance(wanted, dict):
        return [found for key in saved for found in _differences(saved[key], wanted.get(key), key)]
    return [] if saved == wanted else [name]
