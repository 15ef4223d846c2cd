"""A child process in which a rank runs its protocols, one after another.

A crash then costs one run and not the rest. NEURON's own way to part the ranks, `subworlds(1)`,
aborts CoreNEURON in NEURON 9.0.
"""

import os
import sys
import traceback
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from dendmem import DendmemError
from dendmem.cli.provenance import Provenance
from dendmem.cli.users_code import code_digests
from dendmem.networks.calibration import store
from dendmem.processes import ProcessDiedError, Worker
from dendmem.protocols import Protocol, find


class ProtocolRunner:
    """Runs protocols in one worker, and starts another if that dies."""

    def __init__(self, out: Path, code: dict[str, str]) -> None:
        self._out = out  # the job's folder
        self._code = code  # the digests of the user's files when the job began
        self._worker: Worker | None = None

    def run(self, protocol: Protocol, folder: Path, claims: bool) -> Provenance | str:
        """Save the run in `folder`. Returns what it was made from, or else its error."""
        if self._worker is None:
            one_core = {"OMP_NUM_THREADS": os.environ.get("OMP_NUM_THREADS", "1")}
            self._worker = Worker(environment=one_core, quiet=True)  # many ranks' bars would collide
        try:
            return self._worker.call(
                partial(_run, source_of(protocol), self._code, protocol.as_dict(), self._out, folder, claims)
            )
        except ProcessDiedError:
            self.close()
            return "The process died, perhaps for want of memory. `dendmem run` with its options shows more."

    def close(self) -> None:
        if self._worker:
            self._worker.close()
        self._worker = None


def source_of(protocol: Protocol) -> str:
    """Give a protocol's name, or the path of its file, from which `find` loads it in another process."""
    module = sys.modules[type(protocol).__module__]
    return protocol.name if module.__name__.startswith("dendmem.") else str(module.__file__)


def _run(
    source: str, code: dict[str, str], parameters: dict[str, Any], out: Path, folder: Path, claims: bool
) -> Provenance | str:
    try:
        if code and code_digests(source) != code:
            return f"{source}, or a module that it imports, was edited during the sweep. Use a new --out."
        store.files_in_use.clear()
        protocol = find(source)().updated(parameters)
        made = Provenance.of(protocol, out)
        protocol.run(claims=claims).save(folder)
    except DendmemError as error:
        return error.for_command_line
    except Exception:
        return traceback.format_exc()
    return replace(made, files=made.files | store.files_in_use)
