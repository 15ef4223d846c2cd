"""The text of a drafted model file."""

import json
import os
import re
import textwrap
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dendmem.cells.published.drafting.hoc_outline import code_of
from dendmem.cells.published.drafting.recipes import DISUSED, Recipe, recipes_in, text_of
from dendmem.errors import InputError

MAX_FILES = 50_000
MAX_FILE_BYTES = 20e6
MAX_ALTERNATIVES = 8
_UNSET = {
    "celsius": [
        "# No line sets `celsius` to a number. The report gives the temperature; NEURON's own is 6.3 °C."
    ]
}
_SKIPPED = ("x86_64", "arm64", "aarch64", "__pycache__", "__MACOSX")
# As an assignment, or as BluePyOpt's check_parameter("celsius", 34, celsius).
_SETTINGS = {
    "celsius": r'\bcelsius(?:\s*=|",)\s*(\d+\.?\d*)',
    "v_init": r'\bv_init(?:\s*=|",)\s*(-\d+\.?\d*)',
}


def draft_model_file(folder: Path, home: Path | None = None) -> str:
    """Guess the model file for a downloaded model. None of the model's code is run.

    Args:
        folder: The model's folder.
        home: The folder in which the file will be saved. Without it, the paths are absolute.

    Returns:
        The file's text, with the doubts and the other choices as comments.
    """
    folder = folder.resolve()
    files = _files_in(folder)
    if not (recipes := recipes_in(files)):
        raise InputError(
            f"{folder} has no hoc, Python or Allen fit in which dendmem can see a cell being built. Name "
            "the folder of an unpacked NEURON model, or write the model file as the guide shows."
        )
    best, *others = recipes
    writer = _Writer(folder, home.resolve() if home else None)
    lines = _comment(
        f"Drafted from the text of {folder.name}, without running it. `dendmem model` with this file's name "
        "builds the cell, and says what was taken."
    )
    lines += writer.mechanisms(files)
    lines += [writer.line(key, value) for key, value in best.keys.items()]
    for key in (key for key in _SETTINGS if key not in best.settings):
        lines += _setting(key, best.keys.get("hoc", [])) or _setting(key, files) or _UNSET.get(key, [])
    for remark in best.remarks:
        lines += _comment(remark)
    if others:
        lines += ["", *_comment("Other ways to a cell, each in place of the keys above that it repeats:")]
    for recipe in _varied(others)[:MAX_ALTERNATIVES]:
        lines += ["#", *(f"# {writer.line(key, value)}" for key, value in recipe.keys.items())]
    return "\n".join(lines) + "\n"


def _files_in(folder: Path) -> list[Path]:
    files = []
    for root, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith(".") and name not in _SKIPPED)
        paths = (Path(root, name) for name in sorted(names) if not name.startswith("."))
        files += [path for path in paths if path.is_file() and path.stat().st_size < MAX_FILE_BYTES]
        if len(files) > MAX_FILES:
            raise InputError(f"{folder} has over {MAX_FILES:,} files. Name the folder of one model.")
    return files


def _varied(recipes: Sequence[Recipe]) -> list[Recipe]:
    """Keep so few recipes of each kind that they fill at most half of the choices, and others are seen."""
    seen: Counter[tuple[str, ...]] = Counter()
    kept = []
    for recipe in recipes:
        seen[tuple(recipe.keys)] += 1
        if seen[tuple(recipe.keys)] <= MAX_ALTERNATIVES // 2:
            kept.append(recipe)
    return kept


def _setting(key: str, files: Sequence[Path]) -> list[str]:
    """Lines for the values that these files name. If there are several, all are commented out."""
    sources: dict[float, Path] = {}
    for path in (path for path in files if path.suffix.lower() in (".hoc", ".ses", ".py")):
        code = re.sub(r"#.*", "", text_of(path)) if path.suffix == ".py" else code_of(path)
        sources = {float(value): path for value in re.findall(_SETTINGS[key], code)} | sources
    start = "# " if len(sources) > 1 else ""
    return [
        f"{start}{key} = {value:g}  {_comment(f'as in {path.name}')[0]}" for value, path in sources.items()
    ]


def _comment(text: str) -> list[str]:
    printable = "".join(filter(str.isprintable, " ".join(text.split())))
    return textwrap.wrap(printable, 108, initial_indent="# ", subsequent_indent="# ")


class _Writer:
    def __init__(self, folder: Path, home: Path | None) -> None:
        self.folder = folder
        self.home = home

    def line(self, key: str, value: Any) -> str:
        return f"{key} = {self._toml(value)}"

    def mechanisms(self, files: Sequence[Path]) -> list[str]:
        """The folder that ModelDB's `//moddir` names, or else the one with the most mod files."""
        counts = Counter(path.parent for path in files if path.suffix.lower() == ".mod")
        starts = (path for path in files if path.name == "mosinit.hoc")
        named = [
            path.parent / name for path in starts for name in re.findall(r"//moddir\s+(\S+)", text_of(path))
        ]
        folders = [*(folder for folder in named if folder in counts), *dict(counts.most_common())]
        folders.sort(key=lambda folder: bool(DISUSED.search(folder.name)))
        if not folders:
            return []
        others = ", ".join(str(path.relative_to(self.folder)) for path in counts if path != folders[0])
        return [
            self.line("mechanisms", folders[0]),
            *(_comment(f"More mod files are in {others}.") if others else ()),
        ]

    def _toml(self, value: Any) -> str:
        match value:
            case Path():
                return self._toml(self._path(value))
            case tuple((path, function)):
                return self._toml(f"{self._path(path)}:{function}".rstrip(":"))
            case list():
                return f"[{', '.join(map(self._toml, value))}]"
        return json.dumps(value, ensure_ascii=False)

    def _path(self, path: Path) -> str:
        return os.path.relpath(path, self.home) if self.home else str(path)
