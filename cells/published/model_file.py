"""The TOML file that points to a model as its authors published it."""

import difflib
import math
import tomllib
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from dendmem.errors import InputError
from dendmem.io.text import read_text

USUAL_NAMES = {
    "soma": ("soma",),
    "basal": ("dend", "basal"),
    "apical": ("apic",),
    "axon": ("axon", "myelin", "node", "hill", "iseg", "ais"),
}
_OF_CELL = ("cell", "keep", "leave_out")
_OF_CODE = (*_OF_CELL, "mechanisms", "download", "arguments", "after", "stop_at_run", "pointers")
_KINDS = {
    "hoc": ("template", "morphology", *_OF_CODE),
    "python": _OF_CODE,
    "allen_fit": ("mechanisms", "morphology"),
    "netpyne": ("mechanisms", *_OF_CELL),
    "neuroml": ("cell",),
}
FOLDER_KEYS = ("download", "folder", "mechanisms")
FILE_KEYS = ("allen_fit", "morphology", "netpyne", "neuroml")  # besides `hoc` and `python`
_RANGES = {"celsius": (0, 50), "v_init": (-150, 50), "spike_threshold": (-60, 40)}


@dataclass(frozen=True, kw_only=True)
class ModelFile:
    """A model file's keys, with the paths made absolute. The guide to published cells explains each."""

    path: Path
    download: Path | None = None
    folder: Path | None = None
    mechanisms: Path | None = None
    celsius: float | None = None
    v_init: float | None = None
    spike_threshold: float = -15.0
    hoc: tuple[Path, ...] = ()
    template: str = ""
    arguments: tuple[Any, ...] = ()
    keywords: dict[str, Any] = field(default_factory=dict)  # `arguments`, if it is a table
    after: tuple[str, ...] = ()
    cell: str | int = ""  # a name, or a number from 1
    stop_at_run: bool | None = None
    keep: tuple[str, ...] = ()
    leave_out: tuple[str, ...] = ()
    pointers: dict[str, float] = field(default_factory=dict)
    python: tuple[Path, str] | None = None  # a file, and a function or nothing
    allen_fit: Path | None = None
    netpyne: Path | None = None
    neuroml: Path | None = None
    morphology: Path | None = None
    names: dict[str, tuple[str, ...]] = field(default_factory=dict)  # of the sections, by their role

    @property
    def sources(self) -> list[Path]:
        """The files of the authors' code that it names."""
        return [*self.hoc, *([self.python[0]] if self.python else [])]


def read_model_file(path: Path) -> ModelFile:
    text = read_text(path, limit_mb=1)
    try:
        return model_file_of(path, tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = (
            "Write paths with /" if "\\" in text else "Write each line as `name = value`, with text in quotes"
        )
        raise InputError(f"{path} is not valid TOML: {error}. {hint}.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def model_file_of(path: Path, keys: dict[str, Any]) -> ModelFile:
    """Check the keys of the model file at this path, and find the files that they name."""
    known = [f.name for f in fields(ModelFile) if f.name not in ("path", "names", "keywords")] + list(
        USUAL_NAMES
    )
    if unknown := [key for key in keys if key not in known]:
        key = unknown[0]
        hint = difflib.get_close_matches(key.lower(), known, n=1)
        remedy = f"Did you mean {hint[0]!r}?" if hint else f"Use: {', '.join(known)}."
        raise InputError(f"there is no key {key!r}. {remedy}")
    if len(kinds := [kind for kind in _KINDS if keys.get(kind)]) != 1:
        raise InputError("give exactly one of `hoc`, `python`, `allen_fit`, `netpyne` and `neuroml`.")
    given = {key for kind_keys in _KINDS.values() for key in kind_keys if key in keys}
    if misplaced := list(given - set(_KINDS[kinds[0]])):
        raise InputError(f"`{misplaced[0]}` does not go with `{kinds[0]}`. Leave it out.")
    if "allen_fit" in keys and not {"morphology", "mechanisms"} <= set(keys):
        raise InputError("an Allen fit needs its SWC as `morphology`, and its mod files as `mechanisms`.")

    def existing(key: str, name: str) -> Path:
        found = (path.parent / Path(name.replace("\\", "/")).expanduser()).absolute()
        is_folder = key in FOLDER_KEYS
        if not (found.is_dir() if is_folder else found.is_file()):
            raise InputError(
                f"`{key}` names {found}, and there is no such {'folder' if is_folder else 'file'}. "
                "Paths are relative to the model file."
            )
        return found

    values: dict[str, Any] = {key: _number(key, keys[key]) for key in _RANGES if key in keys}
    for key in {*FOLDER_KEYS, *FILE_KEYS} & set(keys):
        values[key] = existing(key, _text(key, keys[key]))
    if "python" in keys:
        file, function = _file_and_function(_text("python", keys["python"]))
        if "arguments" in keys and not function:
            raise InputError(
                '`arguments` needs a function to take them. Write `python` as "file.py:function".'
            )
        values["python"] = existing("python", file), function
    arguments = keys.get("arguments", [])
    if isinstance(arguments, dict) and "python" in keys:
        values["keywords"] = arguments
    else:
        values["arguments"] = tuple(_arguments(arguments))
    if not isinstance(keys.get("stop_at_run", False), bool):
        raise InputError(f"`stop_at_run` is {keys['stop_at_run']!r}. Give true or false, without quotes.")
    if isinstance(keys.get("cell"), str) and "template" in keys:
        raise InputError("`cell` names a cell that the code has made. Leave out `template`, or `cell`.")
    return ModelFile(
        path=path.absolute(),
        hoc=tuple(existing("hoc", name) for name in _texts("hoc", keys.get("hoc", []))),
        template=_text("template", keys.get("template", "")),
        cell=_cell(keys.get("cell", "")),
        stop_at_run=keys.get("stop_at_run"),
        keep=_texts("keep", keys.get("keep", [])),
        leave_out=_texts("leave_out", keys.get("leave_out", [])),
        after=_texts("after", keys.get("after", [])),
        pointers=_pointers(keys.get("pointers", {})),
        names={role: _texts(role, keys[role]) for role in USUAL_NAMES if role in keys},
        **values,
    )


def _file_and_function(text: str) -> tuple[str, str]:
    if text.endswith(".py"):
        return text, ""
    file, _, function = text.rpartition(":")
    if not file or not function.isidentifier():
        raise InputError('write `python` as "file.py:function", or as "script.py".')
    return file, function


def _cell(value: Any) -> str | int:
    if type(value) is int and value >= 1:
        return value
    if not isinstance(value, str):
        raise InputError(f"`cell` is {value!r}. Give a name in quotes, or a number from 1.")
    return _text("cell", value)


def _pointers(table: Any) -> dict[str, float]:
    if not isinstance(table, dict) or not all(map(_is_number, table.values())):
        raise InputError(f"`pointers` is {table!r}. Give a number for each name, as in {{pka = 0}}.")
    return {name: float(value) for name, value in table.items()}


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def _number(key: str, value: Any) -> float:
    low, high = _RANGES[key]
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise InputError(f"`{key}` is {value!r}. Give a number from {low} to {high}.")
    return float(value)


def _text(key: str, value: Any) -> str:
    if not isinstance(value, str) or "\0" in value:
        raise InputError(f"`{key}` is {value!r}. Give text in quotes.")
    return value.strip()


def _texts(key: str, value: Any) -> tuple[str, ...]:
    return tuple(_text(key, item) for item in (value if isinstance(value, list) else [value]))


def _arguments(value: Any) -> list[Any]:
    values = value if isinstance(value, list) else [value]
    if not all(isinstance(item, str) or _is_number(item) for item in values):
        raise InputError(f"`arguments` is {value!r}. Give a list of numbers and text.")
    return values
