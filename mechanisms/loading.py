"""Loading the mechanisms into NEURON: once, and never a stale build."""

import os
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from dendmem.errors import DendmemError
from dendmem.launcher import launched_ranks
from dendmem.mechanisms.build import SOURCES, Sources, library, source_files
from dendmem.mechanisms.reversals import offer_both_kinds

_in_coreneuron: list[dict[str, bytes]] = []  # the foreign files of the one library that it ever loads


@cache
def bare_hoc() -> Any:
    """NEURON's `h`. The import also loads whatever `nrnivmodl` has built in the working directory."""
    if "DISPLAY" not in os.environ:
        os.environ.setdefault("NEURON_MODULE_OPTIONS", "-nogui")
    # NEURON loads any MPI that it finds, even when alone, and CoreNEURON then splits that path at a space.
    without_mpi = launched_ranks() == 1 and "NEURON_INIT_MPI" not in os.environ
    if without_mpi:
        os.environ["NEURON_INIT_MPI"] = "0"
        os.environ.pop("NRN_CORENRN_MPI_LIB", None)  # the same path, from a rank that started this process
    try:
        from neuron import h
    finally:
        if without_mpi:
            del os.environ["NEURON_INIT_MPI"]
    return h


@cache
def hoc() -> Any:
    """NEURON's `h`, with dendmem's mechanisms: those of the user's own `nrnivmodl`, or else the cache's.

    >>> dendrite = hoc().Section(name="dendrite").insert("dm_kir")
    """
    h = bare_hoc()
    if loaded := _loaded_sources(h):
        for path in SOURCES.glob("*.mod"):
            if loaded.get(path.name) != significant_lines(_with_includes(path.name)):
                raise DendmemError(
                    f"NEURON has loaded a stale build: {path.name} is missing from it or has changed since. "
                    f"Run `nrnivmodl` on {SOURCES} again after deleting its output folder (x86_64 or arm64), "
                    "or just delete that folder, and dendmem compiles for itself."
                )
    elif not h.nrn_load_dll(os.fsencode(path := library("neuron"))):  # as text, it would have to be ASCII
        raise DendmemError(f"NEURON could not load {path}. Delete it, and it will be compiled again.")
    offer_both_kinds(h)
    return h


@cache
def hoc_class(name: str) -> Any:
    """Look up a class of NEURON's, once.

    NEURON finds a name by comparing it with every other, which takes longer than making the object.
    """
    return getattr(hoc(), name)


def check_has_coreneuron() -> None:
    """Raise an error if NEURON lacks CoreNEURON, as some builds do, such as conda-forge's."""
    bare_hoc()
    from neuron import config

    if not config.arguments.get("NRN_ENABLE_CORENEURON"):
        raise DendmemError(
            "This NEURON was built without CoreNEURON, so long runs are slower. PyPI's has it: pip install "
            "neuron."
        )


def use_coreneuron_library(foreign: Mapping[str, bytes] | None = None) -> None:
    """Point CoreNEURON at our build of our mechanisms and these others, unless the user has named one."""
    if _user_named_a_library():
        return
    if _in_coreneuron:
        if not (foreign or {}).items() <= _in_coreneuron[0].items():
            raise DendmemError(
                "CoreNEURON has already started in this process, without the model's mechanisms. "
                "Run the model in a job of its own."
            )
        return
    os.environ["CORENEURONLIB"] = str(library("coreneuron", coreneuron_sources(foreign)))
    _in_coreneuron.append(dict(foreign or {}))


def coreneuron_sources(foreign: Mapping[str, bytes] | None) -> Sources:
    return dict(sorted((source_files() | dict(foreign)).items())) if foreign else SOURCES


def loaded_code(h: Any) -> dict[str, str]:
    """The text from which each loaded mechanism was compiled, by its name."""
    return {name: types.code() for name, types in mechanisms(h)}


def mechanisms(h: Any, kinds: tuple[int, ...] = (0, 1)) -> Iterator[tuple[str, Any]]:
    """The names of density mechanisms (0) and point processes (1), with a MechanismType set to each."""
    name = h.ref("")
    for kind in kinds:
        types = h.MechanismType(kind)
        for index in range(int(types.count())):
            types.select(index)
            types.selected(name)
            yield name[0], types


def variables_of(h: Any, mechanism: str, kind: int) -> dict[str, int]:
    """The names and lengths of its globals (-1), parameters (1), assigned variables (2) or states (3)."""
    standard = h.MechanismStandard(mechanism, kind)
    name = h.ref("")
    found = {}
    for k in range(int(standard.count())):
        length = int(standard.name(name, k))
        found[name[0]] = length
    return found


def coreneuron_lacks_mechanisms() -> bool:
    """Whether the user has loaded mechanisms of their own, and named no CoreNEURON library with them."""
    paths = [path for path, _ in _mod_files(hoc())]
    foreign = any(path.parent.name != "nrnoc" and not path.name.startswith("dm_") for path in paths)
    return foreign and not _user_named_a_library()


def _user_named_a_library() -> bool:
    """Tell whether the user has named a library in CORENEURONLIB.

    One from our cache was named by a parent process, and may be of other sources.
    """
    name = Path(os.environ.get("CORENEURONLIB", "")).name
    return bool(name) and not name.startswith("coreneuron-")


def _loaded_sources(h: Any) -> dict[str, list[str]]:
    """The code from which each of our loaded mechanisms was compiled, by file name."""
    return {path.name: significant_lines(code) for path, code in _mod_files(h) if path.name.startswith("dm_")}


def _mod_files(h: Any) -> Iterator[tuple[Path, str]]:
    return ((Path(types.file()), types.code()) for _, types in mechanisms(h) if types.file())


def _with_includes(name: str) -> str:
    """A source with its INCLUDE lines replaced by the files, as NEURON keeps it."""
    lines = (SOURCES / name).read_text().splitlines()
    return "\n".join(
        _with_includes(line.split('"')[1]) if line.startswith("INCLUDE") else line for line in lines
    )


def significant_lines(text: str) -> list[str]:
    lines = (line.split(":")[0].strip() for line in text.splitlines())
    return [line for line in lines if line and not line.startswith("INCLUDE")]
