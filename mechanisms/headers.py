"""Precompiling the simulator's headers, whose parsing is over half the time that a mod file takes."""

import platform
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

LEAST_FILES = 4  # from which the header saves more time than it takes


class _Makefile(NamedTuple):
    """The names in one engine's makefile, and the headers with which each translated mod file begins."""

    objects: str
    command: str
    headers: tuple[str, ...]


_MAKEFILES = {
    "neuron": _Makefile(
        ".", "$(CXXCOMPILE) $(INCLUDES) -fPIC", ("stdio.h", "stdlib.h", "math.h", "mech_api.h")
    ),
    "coreneuron": _Makefile(
        f"{platform.machine()}/corenrn/build",
        "$(CXX_COMPILE_CMD)",
        ("math.h", "coreneuron/mechanism/mech/mod2c_core_thread.hpp", "coreneuron/nrniv/nrniv_decl.h"),
    ),
}


def precompiling(engine: str, stems: Collection[str], work: Path) -> dict[str, str]:
    """Write rules by which make precompiles the headers, with its own flags, before these mod files.

    Returns:
        The environment variables that have make read the rules.
    """
    if len(stems) < LEAST_FILES:
        return {}
    makefile = _MAKEFILES[engine]
    header = work / "precompiled.h"
    includes = "".join(f"#include <{name}>\n" for name in makefile.headers)
    header.write_text(f"#ifndef DENDMEM_PRECOMPILED\n#define DENDMEM_PRECOMPILED\n{includes}#endif\n")
    objects = " ".join(f"{makefile.objects}/{stem}.o" for stem in stems)
    rules = work / "precompiled.mk"
    rules.write_text(
        f"{objects}: INCLUDES += -include {header}\n"
        f"{objects}: | {header}.gch\n"
        f"{header}.gch:\n\t-{makefile.command} -x c++-header {header} -o $@\n"
    )
    return {"MAKEFILES": str(rules)}
