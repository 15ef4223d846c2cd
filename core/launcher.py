"""What mpiexec or srun has told this process, read without starting MPI."""

import os
from pathlib import Path

_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "SLURM_PROCID")
_OF_MPIEXEC = ("OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS")
_RANK_PROCESS = "DENDMEM_RANK_PROCESS"


def launched_ranks() -> int:
    """How many copies of this process were started; 1 without a launcher."""
    size = _first_set(_SIZES, 1)
    return 1 if size == 1 or _is_child_of_a_rank() or _is_in_interactive_shell() else size


def launched_rank() -> int:
    """Give this process's number among the launched ranks, from 0."""
    return 0 if launched_ranks() == 1 else _first_set(_RANKS, 0)


def is_first_rank() -> bool:
    """Whether this is the process that prints and saves."""
    return launched_rank() == 0


def is_task_of_srun() -> bool:
    """Whether srun itself started the ranks, and not an mpiexec within a SLURM job."""
    return "SLURM_STEP_NUM_TASKS" in os.environ and not any(name in os.environ for name in _OF_MPIEXEC)


def mark_rank() -> None:
    """Let the processes that this rank starts know that they are no ranks, whatever they inherit."""
    if launched_ranks() > 1:
        os.environ[_RANK_PROCESS] = str(os.getpid())


def environment_without_launcher() -> dict[str, str]:
    """Give the environment for a process that is to start ranks of its own, or to run alone."""
    told = (*_SIZES, *_RANKS, *_OF_MPIEXEC, _RANK_PROCESS)
    kept = {name: value for name, value in os.environ.items() if name not in told}
    if any(name.startswith("SLURM_") for name in os.environ):
        kept.setdefault(
            "SLURM_OVERLAP", "1"
        )  # or mpiexec's step would wait for the cores that this step holds
    return kept


def _is_child_of_a_rank() -> bool:
    return os.environ.get(_RANK_PROCESS, str(os.getpid())) != str(os.getpid())


def _is_in_interactive_shell() -> bool:
    """Tell whether this process runs in the shell of an interactive SLURM job.

    `srun -n 4 --pty bash` tells its one shell that there are four tasks.
    The tasks of an `srun` typed in that shell inherit its variables, but SLURM's daemon leads their session.
    """
    if "SLURM_PTY_PORT" not in os.environ or any(name in os.environ for name in _OF_MPIEXEC):
        return False
    try:
        return not Path(f"/proc/{os.getsid(0)}/comm").read_text().startswith("slurmstepd")
    except OSError:
        return True


def _first_set(names: tuple[str, ...], default: int) -> int:
    return next((int(os.environ[name]) for name in names if name in os.environ), default)
