"""Reading one file within limits, in a worker. For a quick start, nothing here imports dendmem."""

import resource
import runpy
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np

_STACK_BYTES = 2**28  # MorphIO's parser recurses at every fork


def read(program: Path, path: Path, max_points: int, megabytes: int, seconds: int) -> dict[str, np.ndarray]:
    """Call the program's `arrays(path, max_points)`. A file that it refuses raises a `ValueError`."""
    _limit(megabytes, seconds)
    threading.stack_size(_STACK_BYTES)
    try:
        with ThreadPoolExecutor(1) as thread:
            arrays = thread.submit(runpy.run_path(str(program))["arrays"], path, max_points).result()
    except ImportError:
        raise
    except BaseException as error:
        raise ValueError(str(error) or type(error).__name__) from None
    return {name: np.asarray(values) for name, values in arrays.items()}


def _limit(megabytes: int, seconds: int) -> None:
    """Limit this process's resources. The limit on CPU time ends it even if its parent is gone."""
    limits = {"DATA": megabytes * 10**6, "FSIZE": megabytes * 10**5, "CPU": seconds + 5, "CORE": 0}
    for name, value in limits.items():
        with suppress(ValueError, OSError):  # a lower one is in force
            resource.setrlimit(getattr(resource, f"RLIMIT_{name}"), (value, value))
