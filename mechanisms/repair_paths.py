"""Making NEURON's commands start in an environment whose path has a space.

`python -m dendmem.mechanisms.repair_paths` rewrites them, and changes nothing in any other environment.
"""

import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from find_libpython import find_libpython

from dendmem.mechanisms.build import build_tool, plain_temporary_folder, wheel_home

_BIN = Path(sys.executable).parent


def broken_commands() -> list[Path]:
    """List NEURON's commands that a space in the environment's path breaks.

    The system splits a first line at a space, and nrnivmodl splits the path of NEURON's files too.
    """
    home = wheel_home()
    commands = sorted(_BIN / path.name for path in (home / "bin").iterdir()) if home else []
    return [
        path
        for path in commands
        if " " in str(_BIN) and path.is_file()
        if _starts_with(path, os.fsencode(f"#!{_BIN}/"))
        or (path.name == "nrnivmodl" and b"dendmem.mechanisms" not in path.read_bytes())
    ]


def repair() -> None:
    for path in broken_commands():
        script = path.read_bytes().partition(b"\n")[2]
        if path.name == "nrnivmodl":
            script = b"import sys\nfrom dendmem.mechanisms.repair_paths import nrnivmodl\n"
            script += b"sys.exit(nrnivmodl(sys.argv[1:]))\n"
        path.write_bytes(_first_lines() + script)


def nrnivmodl(arguments: Sequence[str]) -> int:
    """Run NEURON's nrnivmodl, which reaches itself and the working folder through links free of spaces."""
    with tempfile.TemporaryDirectory(prefix="dendmem-", dir=plain_temporary_folder()) as name:
        tool, environment = build_tool("nrnivmodl", Path(name))
        (here := Path(name, "here")).symlink_to(Path.cwd())
        status = subprocess.call([tool, *arguments], cwd=here, env=environment | {"PWD": str(here)})
    for special in Path().glob("*/special") if status == 0 else ():
        if not _starts_with(special, b"#!"):
            _wrap(special)
    return status


def _wrap(special: Path) -> None:
    """Wrap `special` in a script that finds NEURON's libraries, which it seeks behind a link now gone."""
    home = wheel_home()
    settings = {"LD_LIBRARY_PATH": f"{home}/lib", "NEURONHOME": f"{home}/share/nrn"}
    settings |= {"NRN_PYTHONEXE": sys.executable, "NRN_PYLIB": find_libpython() or ""}
    settings["NRN_PYTHONVERSION"] = "{}.{}".format(*sys.version_info)
    script = f"import os, sys\nos.execve(sys.argv[0] + '.nrn', sys.argv, os.environ | {settings!a})\n"
    special.rename(special.with_suffix(".nrn"))
    special.write_bytes(_first_lines() + script.encode())
    special.chmod(0o755)


def _first_lines() -> bytes:
    """Give the first lines of a script that starts this Python.

    The shell reads the second line as a command, and Python as the start of a string.
    """
    return os.fsencode(f"#!/bin/sh\n'''exec' {shlex.quote(sys.executable)} \"$0\" \"$@\"\n' '''\n")


def _starts_with(path: Path, start: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(len(start)) == start


if __name__ == "__main__":
    repair()
