"""Handing a file to a library in a child process, where a crash or a hang harms nothing."""

import re
import signal
import tempfile
from pathlib import Path

import numpy as np

from dendmem.cells.morphology.tracing import MAX_POINTS, Flaw
from dendmem.errors import DendmemError
from dendmem.processes import ProcessDiedError, Worker

TIME_LIMIT_S = 30
MEMORY_LIMIT_MB = 2000
_HERE = Path(__file__).parent
_OUT_OF_MEMORY = re.compile(r"MemoryError|bad_alloc|out of memory|Unable to allocate|not enough space", re.I)


def arrays_from(
    library: str, content: bytes, suffix: str, remedy: str, folder: Path = _HERE
) -> dict[str, np.ndarray]:
    """Parse a file's content with the library's `*_process.py`. Other files are looked for in `folder`."""
    environment = {
        "DENDMEM_FOLDER": str(folder.absolute()),
        "NEURON_MODULE_OPTIONS": "-nogui",
        "OPENBLAS_NUM_THREADS": "1",  # each thread's buffer counts against the memory
    }
    too_slow = Flaw(f"{library} did not finish reading it in {TIME_LIMIT_S} s, the limit. {remedy}")
    with tempfile.TemporaryDirectory(prefix="dendmem-") as name:
        scratch = Path(name)
        copy = scratch / f"cell{suffix}"
        copy.write_bytes(content)
        program = _HERE / f"{library.lower()}_process.py"
        arguments = (program, copy, MAX_POINTS, MEMORY_LIMIT_MB, TIME_LIMIT_S)
        try:
            with Worker(folder=scratch, environment=environment, log=scratch / "log") as worker:
                return worker.call_in_file(
                    _HERE / "child_main.py", "read", *arguments, timeout_s=TIME_LIMIT_S
                )
        except TimeoutError:
            raise too_slow from None
        except ImportError as error:
            raise DendmemError(f"{library} could not be started ({error}). Install dendmem again.") from None
        except ProcessDiedError as error:
            if error.status == -signal.SIGXCPU:
                raise too_slow from None
            refusal = ""
        except ValueError as error:
            refusal = str(error)
        with (scratch / "log").open("rb") as file:
            log = file.read(100_000).decode(errors="replace")
    if _OUT_OF_MEMORY.search(refusal + log):
        raise Flaw(f"reading it takes more than {MEMORY_LIMIT_MB:,} MB of memory, the limit. {remedy}")
    if not refusal:
        raise Flaw(f"it made {library} quit or crash. {remedy}")
    said = log.partition("NEURON: ")[2].partition("xopen(")[0] or refusal
    said = re.sub(
        r"\S*:(\d+):error", r"line \1:", re.sub(r"\x1b\[[\d;]*m", "", said).replace(str(copy), "the file")
    )
    said = "".join(filter(str.isprintable, " ".join(said.split())))
    raise Flaw(f"{library} cannot read it ({said[:240]}). {remedy}")
