"""Running one protocol from a command line: as a script, or through `dendmem run`."""

import os
import sys
import traceback
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from dendmem import DendmemError, InputError, Result
from dendmem.io.run_folder import check_destination, unused
from dendmem.launcher import is_first_rank, launched_ranks
from dendmem.networks.engine import parallel
from dendmem.networks.engine.launch import call_on_ranks, launch, must_launch
from dendmem.progress import note
from dendmem.protocols.framework.options import Parser, configured, with_flags
from dendmem.protocols.framework.runnable import Runnable


def run_command(kind: type[Runnable], arguments: Sequence[str], prog: str | None = None) -> int:
    parser = Parser(prog, add_help=False)
    parser.add_argument("--out", type=Path, metavar="DIR", help=f"the run folder (default: runs/{kind.name})")
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier run in that folder")
    parser.add_protocol_sources(list(kind.presets))
    parser.add_ranks()
    options, flags = parser.parse_known_args(arguments)
    try:
        protocol = with_flags(configured(kind, options.preset, options.config), flags, prog)
    except SystemExit as stop:
        if stop.code == 0 and is_first_rank():  # after the parameters' help
            print(parser.format_help().partition("\n\n")[2].replace("options:", "options of the run:", 1))
        raise

    default = Path("runs", kind.name)
    folder = options.out or (default if options.overwrite else unused(default))
    check_destination(folder, overwrite=options.overwrite)
    if not kind.uses_mpi and max(options.ranks or 1, launched_ranks()) > 1:
        raise InputError(f"{kind.name} runs in one process. Leave out --ranks and mpiexec.")
    return on_ranks(options.ranks, partial(_run, protocol, folder, options.overwrite))


def on_ranks(ranks: int | None, command: Callable[[], int], *, uses_mpi: bool = True) -> int:
    """Carry out a command here, or on the ranks that `--ranks` asks for, which need MPI only to talk."""
    if ranks is None or not must_launch(ranks):
        if launched_ranks() > 1 and uses_mpi:
            parallel.context()
        return command()
    typed = sys.argv[1:]
    if any(word.startswith("--ranks") for word in typed) and sys.orig_argv[-len(typed) :] == typed:
        return launch(ranks, [sys.executable, *sys.orig_argv[1:]])  # each rank runs the whole script
    return call_on_ranks(ranks, command)  # this process is a host, such as a notebook's


def exit_status_of(command: Callable[[], int]) -> int:
    """Run a command. A failure becomes one message and an exit status, and ends the other ranks."""
    try:
        return command()
    except DendmemError as error:
        status = error.exit_status
        parallel.yield_to_first_rank()
        print(f"error: {error.for_command_line}", file=sys.stderr)
    except KeyboardInterrupt:
        status = 130
        note("Interrupted.")
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        status = 141
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception:
        status = 1
        traceback.print_exc()
    if launched_ranks() > 1:
        parallel.abort(status)
    return status


def _run(protocol: Runnable, folder: Path, overwrite: bool) -> int:
    result = protocol.run()
    if result.share:
        folder = parallel.gather(folder)[0]
        parallel.gather(result.save(folder, overwrite=overwrite))  # and so waits for the rank that joins
        if is_first_rank():
            print(_report(result, folder))
    elif is_first_rank():
        try:
            result.save(folder, overwrite=overwrite)
        except InputError:
            note(f"{folder} was taken while this run was going on; saving beside it.")
            folder = result.save(unused(folder))
        print(_report(result, folder))
    return 0


def _report(result: Result, folder: Path) -> str:
    lines = [result.summary, ""]
    for claim in result.claims:
        lines.append(f"{claim.verdict:>9}  {claim.claim}")
        if not claim.holds:
            lines.append(f"{'':9}  expected {claim.expected}; measured {claim.measured}")
    return "\n".join([*lines, f"Saved in {folder}; the figure is {folder / 'figure.png'}"])
