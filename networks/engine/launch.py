"""Starting MPI ranks from a running Python, which stays as it is and waits for them."""

import ctypes
import os
import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from dendmem.errors import DendmemError, InputError
from dendmem.io.run_folder import write_atomically
from dendmem.launcher import environment_without_launcher, is_first_rank, launched_ranks
from dendmem.networks.engine import parallel
from dendmem.networks.engine.session import with_users_mechanisms
from dendmem.packing import pickled
from dendmem.processes import child_environment
from dendmem.worker_main import portable

T = TypeVar("T")

MAX_RANKS_PER_CORE = 4  # waiting ranks spin, so many more than the cores would freeze the machine
_LAUNCHED = "DENDMEM_LAUNCHED"
_LIBC = ctypes.CDLL(None)
_SET_PARENT_DEATH_SIGNAL = 1


def must_launch(ranks: int | None) -> bool:
    """Tell whether that many ranks are still to be started. Raises an error if they cannot be."""
    if ranks is None or ranks == launched_ranks():
        return False
    limit = MAX_RANKS_PER_CORE * (os.cpu_count() or 1)
    if launched_ranks() > 1:
        raise InputError(f"--ranks is {ranks}, but {launched_ranks()} were launched. Leave out --ranks.")
    if ranks not in range(1, limit + 1):
        raise InputError(
            f"--ranks is {ranks}, but must be 1 to {limit} here. On a cluster, use its launcher."
        )
    if os.environ.get(_LAUNCHED):
        raise DendmemError(f"{parallel.mpiexec()} does not tell ranks their number. Use another launcher.")
    parallel.libmpi()
    return True


def launch(ranks: int, command: Sequence[str], environment: dict[str, str] | None = None) -> int:
    """Run a command on that many ranks, and return its exit status."""
    sys.stdout.flush()
    with subprocess.Popen(
        [parallel.mpiexec(), "-n", str(ranks), *command],
        env=(environment or environment_without_launcher()) | {_LAUNCHED: "1"},
        stdin=subprocess.DEVNULL,
        preexec_fn=_end_with_parent if sys.platform == "linux" else None,
    ) as job:
        try:
            return job.wait(timeout=1e9)  # once NEURON has run, Ctrl-C no longer breaks a plain wait
        finally:
            job.terminate()  # mpiexec passes it on to its ranks


def call_on_ranks(ranks: int, call: Callable[[], T]) -> T:
    """Make the call on that many new ranks. Returns what the first rank got, or raises what any raised."""
    command = [sys.executable, "-c", f"from {__name__} import serve; serve()"]
    with tempfile.TemporaryDirectory(prefix="dendmem-") as name:
        folder = Path(name)
        task = pickled(call)
        if task.has_users_code:
            task = pickled(with_users_mechanisms(call))
        write_atomically(folder / "call", task.content)
        status = launch(ranks, [*command, name], child_environment())
        if (folder / "error").exists():
            raise pickle.loads((folder / "error").read_bytes())
        if status != 0 or not (folder / "result").exists():
            raise DendmemError(f"The ranks ended with status {status}. `dendmem doctor` checks MPI.")
        return pickle.loads((folder / "result").read_bytes())


def serve() -> None:
    folder = Path(sys.argv[1])  # ranks on other nodes may not see it
    try:
        call = parallel.gather((folder / "call").read_bytes() if is_first_rank() else b"")[0]
        result = pickle.loads(call)()
        if is_first_rank():
            write_atomically(folder / "result", pickle.dumps(result))
    except Exception as error:
        if not folder.is_dir():
            raise
        write_atomically(folder / "error", pickle.dumps(portable(error)))
        parallel.abort(1)


def _end_with_parent() -> None:
    """Have Linux end mpiexec if the process that waits for it is killed."""
    with suppress(OSError, AttributeError):
        _LIBC.prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGTERM)
