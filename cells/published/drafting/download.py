"""The files of a downloaded model, and the recipes with which to try for its cells."""

import ast
import os
import re
import textwrap
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from dendmem.cells.published import netpyne, neuroml
from dendmem.cells.published.authors import templates_in
from dendmem.cells.published.script import Button
from dendmem.errors import InputError
from dendmem.fingerprint import fingerprint

MAX_FILES = 50_000
MAX_CODE_BYTES = 20e6
MAX_MORPHOLOGIES = 8  # that are tried in one template or fit
_SKIPPED = ("x86_64", "arm64", "aarch64", "__pycache__", "__MACOSX")
_DISUSED = re.compile(r"not.?used|unused|obsolete|backup|(?<![a-z])(old|bak)\b", re.I)  # in a folder's name
_USES_NEURON = re.compile(r"(?m)^\s*(from|import)\b.*\b(neuron|netpyne|LFPy|bluepyopt|bmtk)\b")
_MAKES_SECTIONS = re.compile(r"\bSection\(|\bImport3d_GUI\(")
# A word in quotes or in an import, which may be the name of another script.
_MENTION = re.compile(r"""(?m)["'/]([\w+-][\w.+ -]*)(?=\\?["'])|^\s*(?:from|import)\s+(?:[\w.]*\.)?(\w+)""")
# As an assignment, or as BluePyOpt's check_parameter("celsius", 34, celsius).
_SETTING = re.compile(r'\b(celsius|v_init)(?:\s*=|",)\s*(-?\d+\.?\d*)')


@dataclass(frozen=True)
class Recipe:
    """One way to try for a cell.

    Attributes:
        keys: Those of a model file, with paths relative to the download.
        title: The script and buttons, in words.
        is_part: Whether it is a piece that other scripts may build on, and no starting point of the authors'.
    """

    keys: dict[str, Any]
    title: str
    is_part: bool = False

    def pressing(self, button: Button) -> "Recipe":
        after = [*self.keys.get("after", []), button.statement]
        start = textwrap.shorten(self.title, 50, placeholder="...") if after[1:] else self.title
        return replace(self, keys=self.keys | {"after": after}, title=f"{start} > {button.label}")

    def to_its_end(self) -> "Recipe":
        """The same recipe, not stopped at its first time step."""
        keys = {key: value for key, value in self.keys.items() if key != "stop_at_run"}
        return replace(self, keys=keys, title=f"{self.title} (run to its end)")


class Download:
    """The folder of an unpacked model."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self.files = sorted(self._walk(), key=lambda path: (path.stem != "mosinit", len(path.parts), path))
        self._mod_counts = Counter(path.parent for path in self._ending(".mod"))

    @property
    def digest(self) -> str:
        """A digest that changes when a file does. Model files, which may be saved here, do not count."""
        stamps = [(path, (self.folder / path).stat()) for path in self.files if path.suffix != ".toml"]
        return fingerprint([self.folder, [(path, stat.st_size, stat.st_mtime_ns) for path, stat in stamps]])

    def recipes(self) -> list[Recipe]:
        """List every script and every cell that is given as data, with the authors' starting points first."""
        found = [*self._scripts(), *self._allen_fits(), *self._netpyne_cells(), *self._neuroml_cells()]
        return sorted([*found, *self._python_builders()], key=lambda recipe: recipe.is_part)

    def template_recipes(self) -> Iterator[Recipe]:
        """Yield the templates with likely arguments, for a download in which no script makes a cell."""
        for path in (path for path in self._ending(".hoc") if re.search(r"\bcreate\s", self._code[path])):
            shapes = self._morphologies_near(path, ".swc", ".asc") if "Import3d" in self._code[path] else []
            shapes = [Path(os.path.relpath(shape, path.parent)) for shape in shapes]
            choices = [[], *([str(s)] for s in shapes), *([str(s.parent), s.name] for s in shapes)]
            for name in templates_in(self.folder / path):
                for arguments in choices:
                    keys = {"hoc": [str(path)], "template": name} | (
                        {"arguments": arguments} if arguments else {}
                    )
                    title = f"{name}({', '.join(arguments)}) of {path}"
                    yield from self._of_code(path, keys | self._settings, title, is_part=True)

    def _scripts(self) -> Iterator[Recipe]:
        named = {name for path, names in self._mentions.items() for name in names - {path.name, path.stem}}
        for path in self._ending(".hoc", ".py"):
            keys: dict[str, Any] = {"python": str(path)} if path.suffix == ".py" else {"hoc": [str(path)]}
            if path.suffix != ".py" or path in self._neuron_python:
                is_part = path.stem != "mosinit" and bool({path.name, path.stem} & named)
                yield from self._of_code(path, keys, str(path), is_part)

    def _python_builders(self) -> Iterator[Recipe]:
        """Yield the classes and functions that make sections."""
        for path in (path for path in self._ending(".py") if path in self._neuron_python):
            for node in _definitions(self._code[path]):
                if _MAKES_SECTIONS.search(ast.unparse(node)):
                    builder = f"{path}:{node.name}"
                    yield from self._of_code(
                        path, {"python": builder} | self._settings, builder, is_part=True
                    )

    def _allen_fits(self) -> Iterator[Recipe]:
        for fit in (path for path in self._ending(".json") if '"genome"' in self._text(path)):
            for swc in self._morphologies_near(fit, ".swc"):
                keys = {"allen_fit": str(fit), "morphology": str(swc)}
                yield from self._with_mechanisms(fit, Recipe(keys, f"{fit} on {swc.name}"))

    def _netpyne_cells(self) -> Iterator[Recipe]:
        for path in (path for path in self._ending(".json") if '"secs"' in self._text(path)):
            for label in netpyne.rules_in(self.folder / path):
                keys = {"netpyne": str(path)} | ({"cell": label} if label else {})
                yield from self._with_mechanisms(
                    path, Recipe(keys, f"{label} in {path}" if label else str(path))
                )

    def _neuroml_cells(self) -> Iterator[Recipe]:
        paths = [path for path in self._ending(".nml", ".xml") if "<neuroml" in self._text(path)]
        networks = [neuroml.temperatures_in(self.folder / path) for path in paths]
        for path in paths:
            for cell in neuroml.cells_in(self.folder / path):
                temperatures = sorted({network[cell] for network in networks if cell in network})
                for setting in [{"celsius": celsius} for celsius in temperatures] or [{}]:
                    yield Recipe({"neuroml": str(path), "cell": cell, **setting}, f"{cell} in {path}")

    def _of_code(self, path: Path, keys: dict[str, Any], title: str, is_part: bool) -> Iterator[Recipe]:
        places = {"download": ".", "folder": str(path.parent)}
        return self._with_mechanisms(path, Recipe(keys | places | {"stop_at_run": True}, title, is_part))

    def _with_mechanisms(self, path: Path, recipe: Recipe) -> Iterator[Recipe]:
        """Yield a recipe with the mod files nearest to a file. If several folders are as near, with each."""
        if not (folders := self._mod_folders_near(path)):
            yield recipe
        for folder in folders:
            title = f"{recipe.title} with {folder}" if len(folders) > 1 else recipe.title
            yield replace(recipe, keys={"mechanisms": str(folder)} | recipe.keys, title=title)

    def _mod_folders_near(self, path: Path) -> list[Path]:
        """Find the nearest folders of mod files. One that a `//moddir` names counts as beside its script."""
        places = {folder: folder for folder in self._mod_counts}
        for start in (start for start in self._ending(".hoc") if start.stem == "mosinit"):
            for name in re.findall(r"//\s*moddir\s+(\S+)", self._code[start]):
                if (folder := Path(os.path.normpath(start.parent / name))) in places:
                    places[folder] = start.parent
        distances = {
            folder: (bool(_DISUSED.search(str(folder))), *_steps(path.parent, place))
            for folder, place in places.items()
        }
        return [folder for folder, distance in distances.items() if distance == min(distances.values())]

    def _morphologies_near(self, path: Path, *suffixes: str) -> list[Path]:
        distances = {shape: _steps(path.parent, shape.parent) for shape in self._ending(*suffixes)}
        return [shape for shape in distances if distances[shape] == min(distances.values())][
            :MAX_MORPHOLOGIES
        ]

    @cached_property
    def _settings(self) -> dict[str, float]:
        """The temperature and starting voltage on which all the files agree, for a cell without a script."""
        found = {(key, float(value)) for code in self._code.values() for key, value in _SETTING.findall(code)}
        counts = Counter(key for key, _ in found)
        return {key: value for key, value in sorted(found) if counts[key] == 1}

    @cached_property
    def _code(self) -> dict[Path, str]:
        return {path: self._text(path) for path in self._ending(".hoc", ".py")}

    @cached_property
    def _mentions(self) -> dict[Path, set[str]]:
        return {
            path: {quoted or imported for quoted, imported in _MENTION.findall(code)}
            for path, code in self._code.items()
        }

    @cached_property
    def _neuron_python(self) -> set[Path]:
        """The Python files that use NEURON, by themselves or through each other. No other is ever run."""
        python = self._ending(".py")
        found = [path for path in python if _USES_NEURON.search(self._code[path])]
        for used in found:
            found += [p for p in python if {used.name, used.stem} & self._mentions[p] and p not in found]
        return set(found)

    def _ending(self, *suffixes: str) -> list[Path]:
        return [path for path in self.files if path.suffix.lower() in suffixes]

    def _text(self, path: Path) -> str:
        file = self.folder / path
        return file.read_text("utf-8", errors="replace") if file.stat().st_size < MAX_CODE_BYTES else ""

    def _walk(self) -> list[Path]:
        files = []
        for root, folders, names in os.walk(self.folder):
            folders[:] = [name for name in folders if not _is_foreign(Path(root, name))]
            paths = (Path(root, name) for name in names if not name.startswith("."))
            files += [p.relative_to(self.folder) for p in paths if p.is_file() and os.access(p, os.R_OK)]
            if len(files) > MAX_FILES:
                raise InputError(f"{self.folder} has over {MAX_FILES:,} files. Name the folder of one model.")
        return files


def _is_foreign(folder: Path) -> bool:
    return folder.name.startswith(".") or folder.name in _SKIPPED or os.access(folder / "pyvenv.cfg", os.F_OK)


def _steps(start: Path, end: Path) -> tuple[int, int]:
    """Count the steps up, and then down, that lead from one folder to another."""
    parts = Path(os.path.relpath(end, start)).parts
    return parts.count(".."), len(parts) - parts.count("..")


def _definitions(python: str) -> list[ast.ClassDef | ast.FunctionDef]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return [
                node for node in ast.parse(python).body if isinstance(node, ast.ClassDef | ast.FunctionDef)
            ]
    except (SyntaxError, ValueError, RecursionError):  # much of ModelDB is Python 2
        return []
