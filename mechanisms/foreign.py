"""Other people's mod files: reading them, compiling them into the cache, and loading them beside ours."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dendmem.errors import DendmemError, InputError
from dendmem.io.json_cache import JsonCache
from dendmem.io.text import read_text
from dendmem.mechanisms.build import CompileError, cached_library, library
from dendmem.mechanisms.loading import hoc, loaded_code, significant_lines
from dendmem.mechanisms.mod_text import ModText
from dendmem.mechanisms.variables import write

_INCLUDE = re.compile(r'(?ms)^[ \t]*COMMENT\b.*?\bENDCOMMENT\b|^[ \t]*(?:INCLUDE|#\s*include)\s*"([^"\n]+)"')
_NAMING_WORDS = "SUFFIX|POINT_PROCESS|ARTIFICIAL_CELL"
MAX_INCLUDE_DEPTH = 10
HELPER = "file_"  # begins the name of a mod file that has functions and no mechanism

Table = Sequence[Sequence[float]]  # a row of arguments and a row of values

_table_vectors: dict[str, list[Any]] = {}  # NEURON reads a table from these, and keeps no reference


@dataclass(frozen=True)
class Needs:
    """What a cell needs of NEURON besides dendmem's own mechanisms.

    Args:
        mods: The text of each mod file, by the name of its mechanism. They act in this order.
        values: NEURON's global variables, such as `celsius`. An array's element is named as "shifts_na[1]".
        tables: The points of each FUNCTION_TABLE, by the name of its function.
        extracellular: Whether the cell has NEURON's `extracellular` mechanism.
        second_order: The value of NEURON's `secondorder` with which the cell was published.
    """

    mods: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, float] = field(default_factory=dict)
    tables: Mapping[str, Table] = field(default_factory=dict)
    extracellular: bool = False
    second_order: int = 0

    @classmethod
    def of_all(cls, each: Iterable["Needs"]) -> "Needs":
        """Combine the needs of cells that are to run together. Raise `InputError` if they conflict."""
        each = list(each)
        mods: dict[str, str] = {}
        values: dict[str, float] = {}
        tables: dict[str, Table] = {}
        for needs in each:
            for name, text in needs.mods.items():
                if (first := mods.setdefault(name, text)) != text and not _same_code(first, text):
                    raise InputError(
                        f"Two of the models or mod files define the mechanism {name} differently, and NEURON "
                        "holds only one. Run them apart, or rename it in a copy of one."
                    )
            for name, value in needs.values.items():
                if values.setdefault(name, value) != value:
                    raise InputError(
                        f"One model needs {name} = {values[name]:g} and another {value:g}, but NEURON has "
                        "one value for all. Run them apart."
                    )
            for name, table in needs.tables.items():
                if tables.setdefault(name, table) != table:
                    raise InputError(
                        f"Two of the models fill the table {name} differently, but NEURON has one for all. "
                        "Run them apart."
                    )
        return cls(
            mods,
            values,
            tables,
            extracellular=any(needs.extracellular for needs in each),
            second_order=min((needs.second_order for needs in each), default=0),
        )

    def load(self) -> None:
        """Compile and load those of the mechanisms that NEURON lacks, and fill their tables."""
        h = hoc()
        if not self.mods:
            return
        loaded = loaded_code(h)
        missing = {name: text for name, text in self.mods.items() if _is_missing(h, loaded, name, text)}
        if missing and not h.nrn_load_dll(os.fsencode(path := _library_of(missing))):
            raise DendmemError(f"NEURON could not load {path}. Delete it, and it will be compiled again.")
        for name, (arguments, values) in self.tables.items():
            _table_vectors[name] = [h.Vector(values), h.Vector(arguments)]
            getattr(h, f"table_{name}")(*_table_vectors[name])

    def apply(self) -> None:
        """Load the mechanisms, and set the globals."""
        self.load()
        for name, value in self.values.items():
            write(hoc(), name, value)

    @property
    def files(self) -> dict[str, bytes]:
        return _as_files(self.mods)


def read_mod(path: Path) -> str:
    """The text of a mod file, with what it includes written out."""
    text = _expanded(path, 0)
    if path.stem.isidentifier() and not ModText(text).mentions(_NAMING_WORDS):
        text += f"NEURON {{ SUFFIX {path.stem} }}\n"  # as NEURON names it after its file
    return text


def read_mods(folder: Path) -> dict[str, tuple[Path, str]]:
    """The file and text of each mechanism in a folder, in the order of the files' names."""
    found: dict[str, tuple[Path, str]] = {}
    for path in sorted(path for path in folder.glob("*.[mM][oO][dD]") if not path.name.startswith(".")):
        text = read_mod(path) if path.is_file() and path.stat().st_size else ""
        name = ModText(text).name or re.sub(r"\W", "_", f"{HELPER}{path.stem}", flags=re.ASCII)
        if name in found:
            raise InputError(
                f"{path} defines {name}, a name that {found[name][0].name} has already taken. Check that "
                "`mechanisms` names the folder that the authors compile; if so, leave one out in a copy of "
                "it."
            )
        if text:
            found[name] = path, text
    return found


def check_names_are_free(mods: Mapping[str, tuple[Path, str]]) -> None:
    h = hoc()
    loaded = loaded_code(h)
    for name, (path, text) in mods.items():
        try:
            _is_missing(h, loaded, name, text)
        except InputError:
            raise InputError(
                f"{path} defines {name}, a name that NEURON or dendmem has already taken. Rename the "
                "mechanism in a copy of the model."
            ) from None


def compilable(mods: Mapping[str, str]) -> tuple[dict[str, str], dict[str, str]]:
    """The mechanisms that compile, and the compiler's words on each of the others."""
    h = hoc()
    loaded = loaded_code(h)
    left = {name: text for name, text in mods.items() if _is_missing(h, loaded, name, text)}
    cache = JsonCache(cached_library("neuron", _as_files(left)).with_suffix(".json"))
    broken: dict[str, str] = cache.load(dict) or {}
    while left := {name: text for name, text in left.items() if name not in broken}:
        try:
            library("neuron", _as_files(left))
            break
        except CompileError as error:
            if not error.by_file:
                raise
            broken |= {Path(file).stem: words for file, words in error.by_file.items()}
            cache.save(broken)
    return {name: text for name, text in mods.items() if name not in broken}, broken


def _library_of(mods: Mapping[str, str]) -> Path:
    try:
        return library("neuron", _as_files(mods))
    except CompileError as error:
        if not error.by_file:
            raise
        file, words = next(iter(error.by_file.items()))
        raise InputError(
            f"The mechanism {Path(file).stem} did not compile. Mend its file. The compiler said:\n{words}"
        ) from None


def _is_missing(h: Any, loaded: Mapping[str, str], name: str, text: str) -> bool:
    if not (mod := ModText(text)).name:  # NEURON lists no such file, but knows its functions
        return not mod.functions or not all(map(h.name_declared, mod.functions))
    if name in loaded and _same_code(loaded[name], text):
        return False
    if name in loaded or h.name_declared(name):
        raise InputError(
            f"The model's mechanism {name} has a name that is already taken in this NEURON session. Start "
            "from a folder without an x86_64 or arm64 of other mechanisms, and use one model at a time."
        )
    return True


def _same_code(first: str, second: str) -> bool:
    return significant_lines(first) == significant_lines(second)


def _as_files(mods: Mapping[str, str]) -> dict[str, bytes]:
    return {f"{name}.mod": text.encode() for name, text in mods.items()}


def _expanded(path: Path, depth: int) -> str:
    """Read a mod file with its includes written out, in ASCII, as NEURON's translator takes no more."""

    def included(match: re.Match[str]) -> str:
        other = path.parent / (match[1] or "")  # a COMMENT names no file
        return _expanded(other, depth + 1) if other.is_file() and depth < MAX_INCLUDE_DEPTH else match[0]

    text = re.sub(r"\r(?!\n)", "\n", read_text(path, limit_mb=10)).replace(
        "\xa0", " "
    )  # old Macs ended lines so
    return _INCLUDE.sub(included, text).encode("ascii", "replace").decode() + "\n"
