"""Starting and ending MPI, and the ParallelContext that every simulation runs under."""

import atexit
import ctypes
import os
import pickle
import shutil
import sys
import tempfile
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import TracebackType
from typing import Any, NoReturn, TypeVar

from dendmem.errors import DendmemError, InputError
from dendmem.fingerprint import fingerprint
from dendmem.launcher import is_first_rank, is_task_of_srun, launched_rank, launched_ranks, mark_rank
from dendmem.mechanisms.build import plain_temporary_folder, wheel_home
from dendmem.mechanisms.loading import bare_hoc

T = TypeVar("T")

GATHER_BYTES = 2**28  # from all ranks together, at a time
_ENDED = "ended"
SUM = 1  # of ParallelContext.allreduce
MAXIMUM = 2
_MPICH_WORLD = 0x44000000  # MPI_COMM_WORLD in the MPICH family
_REMEDY = "Install dendmem's `mpi` extra (pip install mpich), or load your cluster's MPI"
_LIBRARY_NAMES = ("libmpi.so", "libmpi.so.12", "libmpi.so.40", "libmpi.dylib", "libmpi.12.dylib")


def mpiexec() -> Path:
    """Find the MPI launcher beside this Python, or else the one on PATH."""
    found = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    if not found:
        raise DendmemError(f"mpiexec was not found. {_REMEDY}.")
    return Path(found)


def libmpi() -> str:
    """Find the launcher's MPI library. Without one, NEURON would run a whole copy on each rank."""
    if named := os.environ.get("MPI_LIB_NRN_PATH"):
        candidates = [named]
    else:
        beside_python = [str(Path(sys.prefix) / "lib" / name) for name in _LIBRARY_NAMES]
        open_mpi = "OMPI_COMM_WORLD_SIZE" in os.environ  # PyPI's MPICH cannot join Open MPI's ranks
        system = [*_LIBRARY_NAMES, "libmpich.so", "libmpich.so.12"]
        candidates = ["libmpi.so.40", *system] if open_mpi else beside_python + system
    for candidate in candidates:
        try:
            if hasattr(ctypes.CDLL(candidate), "MPI_Init"):
                return candidate
        except OSError:
            continue
    where = f" at MPI_LIB_NRN_PATH ({named})" if named else ""
    raise DendmemError(f"libmpi was not found{where}. {_REMEDY}; MPI_LIB_NRN_PATH can name the library.")


@cache
def context() -> Any:
    """The ParallelContext, with MPI started if a launcher started this process."""
    if launched_ranks() == 1:
        return bare_hoc().ParallelContext()
    os.environ["MPI_LIB_NRN_PATH"] = libmpi()
    h = bare_hoc()
    with _plain_neuron_home():
        h.nrnmpi_init()
    pc = h.ParallelContext()
    if pc.nhost_world() != launched_ranks() and is_task_of_srun():
        raise DendmemError(
            f"srun started {launched_ranks()} tasks, but {libmpi()} did not join them in MPI. Use "
            "`srun --mpi=pmix` with Open MPI, or `srun --mpi=pmi2` with MPICH; `srun --mpi=list` shows what "
            "your cluster has. MPI_LIB_NRN_PATH can name another libmpi."
        )
    if pc.nhost_world() != launched_ranks():
        raise DendmemError(
            f"{launched_ranks()} ranks were launched, but NEURON sees {pc.nhost_world()}: the launcher and "
            f"{libmpi()} belong to different MPIs. Set MPI_LIB_NRN_PATH to the launcher's own libmpi."
        )
    pc.timeout(0)  # ranks may wait long for one that compiles or has more to do
    return pc


@contextmanager
def _plain_neuron_home() -> Iterator[None]:
    """Point NRNHOME at a path without spaces while MPI starts.

    NEURON notes where its MPI libraries are as it starts, and CoreNEURON splits that path at a space.
    """
    named = os.environ.get("NRNHOME")
    home = named or wheel_home()
    if home and " " in str(home):
        folder = tempfile.mkdtemp(prefix="dendmem-", dir=plain_temporary_folder())
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        Path(folder, "neuron").symlink_to(home)
        os.environ["NRNHOME"] = f"{folder}/neuron"
    try:
        yield
    finally:
        os.environ.pop("NRNHOME", None)
        if named:
            os.environ["NRNHOME"] = named


def check_ranks_agree(task: Any) -> None:
    """Begin something that all ranks do together. It is an error if one has ended, or has another task."""
    if launched_ranks() == 1:
        return
    answers = context().py_allgather(fingerprint(task))
    if _ENDED in answers:
        _stop(f"Rank {answers.index(_ENDED)} ended while rank {launched_rank()} still needed it.")
    if differing := [rank for rank, answer in enumerate(answers) if answer != answers[0]]:
        rank = differing[0]
        raise InputError(
            f"Ranks 0 and {rank} were given different parameters, but all ranks run one simulation together. "
            "Give them the same ones; `dendmem sweep --ranks` runs different ones side by side."
        )


def gather(share: T) -> list[T]:
    """Give every rank the shares of all ranks. They travel in pieces, as MPI counts bytes in 32 bits."""
    pc = context()
    if pc.nhost() == 1:
        return [share]
    mine = pickle.dumps(share, pickle.HIGHEST_PROTOCOL)
    piece = max(1, GATHER_BYTES // pc.nhost())
    received = [bytearray() for _ in range(pc.nhost())]
    for start in range(0, int(pc.allreduce(len(mine), MAXIMUM)), piece):
        for whole, part in zip(received, pc.py_allgather(mine[start : start + piece]), strict=True):
            whole += part
    return [pickle.loads(received.pop(0)) for _ in range(pc.nhost())]


def yield_to_first_rank() -> None:
    """Wait a moment: if every rank has met the same error, the first reports it and ends the rest."""
    if not is_first_rank():
        time.sleep(3)


def abort(exit_status: int) -> NoReturn:
    """End every rank now."""
    sys.stdout.flush()
    sys.stderr.flush()
    time.sleep(0.3)  # the launcher drops what it has not yet passed on
    with suppress(DendmemError, OSError, ValueError):
        if _mpi_says("MPI_Initialized") and not _mpi_says("MPI_Finalized"):
            mpi = ctypes.CDLL(libmpi())
            mpi.MPI_Abort(getattr(mpi, "ompi_mpi_comm_world", _MPICH_WORLD), exit_status)
    with suppress(KeyError, OSError, ValueError):  # MPICH's launcher would let the others wait for ever
        os.write(int(os.environ["PMI_FD"]), f"cmd=abort exitcode={exit_status}\n".encode())
        time.sleep(1)
    os._exit(exit_status)


def guard_ranks() -> None:
    """Make sure that, under a launcher, this rank's end never leaves another rank waiting."""
    if launched_ranks() > 1:
        mark_rank()
        sys.excepthook = _abort_on_exception
        atexit.register(_leave)


def _abort_on_exception(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    traceback.print_exception(kind, error, trace)
    if launched_ranks() > 1:
        abort(error.exit_status if isinstance(error, DendmemError) else 1)


def _leave() -> None:
    """Answer one last roll call. Python does not tell an exit handler whether the exit is a failure."""
    try:
        started_by_the_user = _mpi_says("MPI_Initialized") and context.cache_info().currsize == 0
        if launched_ranks() == 1 or started_by_the_user or _mpi_says("MPI_Finalized"):
            return
        answers = context().py_allgather(_ENDED)
    except DendmemError:  # without a working MPI no rank can be waiting
        return
    if set(answers) != {_ENDED}:
        time.sleep(10)  # a rank that is left reports it, and ends this one
        abort(1)
    ctypes.CDLL(libmpi()).MPI_Finalize()


def _stop(reason: str) -> NoReturn:
    yield_to_first_rank()
    print(f"error: {reason} Every rank must make the same calls to dendmem.", file=sys.stderr)
    abort(1)


def _mpi_says(question: str) -> bool:
    answer = ctypes.c_int()
    getattr(ctypes.CDLL(libmpi()), question)(ctypes.byref(answer))
    return bool(answer.value)
