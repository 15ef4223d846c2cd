"""What mpiexec or srun has told this process, read without starting MPI."""

import os

_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "SLURM_PROCID")


def launched_ranks() -> int:
    """How many copies of this process were started; 1 without a launcher."""
    return _first_set(_SIZES, 1)


def is_first_rank() -> bool:
    """Whether this is the process that prints and saves."""
    return launched_ranks() == 1 or _first_set(_RANKS, 0) == 0


def forget_launcher() -> None:
    """In a rank's child process, which is no rank itself."""
    for name in (*_SIZES, *_RANKS):
        os.environ.pop(name, None)


def _first_set(names: tuple[str, ...], default: int) -> int:
    return next((int(os.environ[name]) for name in names if name in os.environ), default)
