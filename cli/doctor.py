"""`dendmem doctor`: what works on this machine, and what to do about the rest."""

import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence

from dendmem import DendmemError
from dendmem.launcher import environment_without_launcher
from dendmem.mechanisms import build, hoc
from dendmem.mechanisms.loading import check_has_coreneuron
from dendmem.mechanisms.repair_paths import broken_commands
from dendmem.networks.engine import parallel
from dendmem.protocols.framework.options import Parser

_MPI_TRIAL = "from dendmem.networks.engine import parallel; parallel.context().barrier()"


def doctor(arguments: Sequence[str]) -> int:
    """Check the compiler, the mechanisms and MPI."""
    Parser("dendmem doctor", doctor.__doc__).parse_args(arguments)
    ready = [_report("compiler", _compiler), _report("mechanisms", _mechanisms)]
    _report("nrnivmodl", _neurons_commands, optional=True)
    _report("CoreNEURON", _coreneuron, optional=True)
    _report("MPI", _mpi, optional=True)
    return 0 if all(ready) else 1


def _report(name: str, check: Callable[[], str], *, optional: bool = False) -> bool:
    try:
        print(f"ok       {name}: {check()}", flush=True)
    except DendmemError as error:
        print(f"{'optional' if optional else 'PROBLEM '} {name}: {error.for_command_line}", flush=True)
        return False
    return True


def _compiler() -> str:
    return str(shutil.which(build.compiler()[0]))


def _mechanisms() -> str:
    return f"loaded into NEURON {hoc().nrnversion(0)}; the cache is {build.cache_folder()}"


def _neurons_commands() -> str:
    if broken := broken_commands():
        raise DendmemError(
            f"NEURON's commands in {broken[0].parent} do not work, as that path has a space. dendmem does "
            "not need them. To use them yourself, run: python -m dendmem.mechanisms.repair_paths"
        )
    return "its path suits it"


def _coreneuron() -> str:
    check_has_coreneuron()
    if (library := build.cached_library("coreneuron")).is_file():
        return str(library)
    build.compiler()
    return "will be compiled when a long run first needs it"


def _mpi() -> str:
    library = parallel.libmpi()
    launcher = str(parallel.mpiexec())
    command = [launcher, "-n", "2", sys.executable, "-c", _MPI_TRIAL]
    try:
        trial = subprocess.run(
            command,
            env=environment_without_launcher(),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=60,
        )
    except subprocess.TimeoutExpired:
        raise DendmemError(f"{launcher} did not start two ranks within a minute. Try it in a job.") from None
    if trial.returncode != 0:
        raise DendmemError(
            f"two ranks failed. Set MPI_LIB_NRN_PATH to the libmpi of {launcher}. "
            f"They said:\n{trial.stderr[-1000:]}"
        )
    return f"two ranks ran, with {launcher} and {library}"
