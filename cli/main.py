"""The `dendmem` command: it hands over to the subcommand that is named first."""

import gc
import sys
from collections.abc import Callable, Sequence
from typing import NoReturn

from dendmem import InputError, __version__
from dendmem.cli.doctor import doctor
from dendmem.cli.model import model
from dendmem.cli.morphology import morphology
from dendmem.cli.reproduce import reproduce
from dendmem.cli.sweep import sweep
from dendmem.cli.viewer.command import view
from dendmem.protocols import find
from dendmem.protocols.framework.catalogue import PAPERS
from dendmem.protocols.framework.command import exit_status_of, run_command
from dendmem.protocols.framework.options import Parser


def list_protocols(arguments: Sequence[str]) -> int:
    """Show the protocols."""
    Parser("dendmem list", list_protocols.__doc__).parse_args(arguments)
    for paper, (_, names) in PAPERS.items():
        print(paper, *(f"  {name:<24}{find(name).headline()}" for name in names), "", sep="\n")
    print("`dendmem run NAME --help` shows a protocol's options.")
    return 0


def run(arguments: Sequence[str]) -> int:
    """Run a protocol, given by its name or as a Python file, and save its run folder."""
    parser = Parser("dendmem run", run.__doc__)
    parser.add_argument("NAME", help="see `dendmem list`; `dendmem run NAME --help` shows its options")
    name = parser.parse_args(arguments[:1]).NAME
    return run_command(find(name), arguments[1:], f"dendmem run {name}")


COMMANDS: dict[str, Callable[[Sequence[str]], int]] = {
    "list": list_protocols,
    "run": run,
    "view": view,
    "sweep": sweep,
    "reproduce": reproduce,
    "morphology": morphology,
    "model": model,
    "doctor": doctor,
}


def dispatch(arguments: Sequence[str]) -> int:
    if not arguments or arguments[0] in ("-h", "--help"):
        print("usage: dendmem COMMAND [options]\n")
        print(*(f"  {name:<12}{command.__doc__}" for name, command in COMMANDS.items()), sep="\n")
    elif arguments[0] == "--version":
        print(f"dendmem {__version__}")
    elif arguments[0] in COMMANDS:
        return COMMANDS[arguments[0]](arguments[1:])
    else:
        raise InputError(f"There is no command {arguments[0]!r}. Use one of: {', '.join(COMMANDS)}.")
    return 0


def main() -> NoReturn:
    gc.freeze()  # what was imported stays, and need not be searched for garbage again and again
    sys.exit(exit_status_of(lambda: dispatch(sys.argv[1:])))
