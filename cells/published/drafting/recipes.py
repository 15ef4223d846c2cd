"""The ways in which the code in a folder might be made to build a cell, the likeliest first."""

import ast
import re
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dendmem.cells.published.drafting.hoc_outline import Outline, code_of, pieces_of

MAX_BUTTONS = 60
MAX_PRESSES = 3
MORPHOLOGY_SUFFIXES = (".swc", ".asc")
_FIRST_NAMES = ("mosinit", "init", "main", "run")
DISUSED = re.compile(r"not.*used|unused|obsolete|backup|^old$|^bak$", re.I)  # as the name of a folder
_MAKES_SECTIONS = re.compile(r"\bSection\(|\bImport3d_GUI\(|\bcreate \w")
_RUN_CONTROL = re.compile(r"\W*(run\(|stoprun|steprun|continuerun|stdinit|quit\()")
_SIMULATES = re.compile(r"\.(run|continuerun|fadvance|psolve)\(")


@dataclass(frozen=True)
class Recipe:
    """Keys for a model file.

    Attributes:
        keys: Their values, with files as paths.
        is_active: Whether the cell gets channels besides a leak.
        settings: Which of `celsius` and `v_init` its code sets.
        remarks: What the user should check.
        has_tree: Whether the cell has more than a soma, as far as can be told.
    """

    keys: dict[str, Any]
    is_active: bool
    settings: set[str] = field(default_factory=set)
    remarks: list[str] = field(default_factory=list)
    has_tree: bool = True


def recipes_in(files: Sequence[Path]) -> list[Recipe]:
    """Find all the recipes among a model's files, the likeliest first."""
    hoc = sorted((path for path in files if path.suffix.lower() == ".hoc"), key=_likelihood)
    python = sorted((path for path in files if path.suffix == ".py"), key=_likelihood)
    morphologies = [path for path in files if path.suffix.lower() in MORPHOLOGY_SUFFIXES]
    found = [
        *_allen_fits(files, morphologies),
        *_hoc_scripts(hoc),
        *_python_builders(python),
        *_templates(hoc, [*python, *hoc], morphologies),
        *_python_scripts(python),
    ]
    return sorted(found, key=_doubts)


def _doubts(recipe: Recipe) -> tuple[bool, bool, bool]:
    """Give a recipe's sort key. What the authors chose as the start is taken even if it is passive."""
    is_disused = bool(DISUSED.search(recipe.keys.get("folder", Path()).name))
    return is_disused, not recipe.has_tree, not (recipe.is_active or _starts_at_mosinit(recipe))


def text_of(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")


def _likelihood(path: Path) -> tuple[int, int, str]:
    rank = next((k for k, name in enumerate(_FIRST_NAMES) if path.stem.lower().startswith(name)), 9)
    return rank, len(path.parts), str(path)


def _starts_at_mosinit(recipe: Recipe) -> bool:
    return recipe.keys.get("hoc", [Path()])[0].name == "mosinit.hoc" and "after" not in recipe.keys


def _allen_fits(files: Sequence[Path], morphologies: Sequence[Path]) -> Iterator[Recipe]:
    swc = [path for path in morphologies if path.suffix.lower() == ".swc"]
    for fit in (path for path in files if path.suffix == ".json" and "fit" in path.name.lower()):
        if swc and '"genome"' in text_of(fit):
            beside = [path for path in swc if path.parent == fit.parent] or swc
            remarks = ["Check that the morphology is the one of this fit."] if len(beside) > 1 else []
            yield Recipe({"allen_fit": fit, "morphology": beside[0]}, True, {"celsius", "v_init"}, remarks)


def _hoc_scripts(hoc: Sequence[Path]) -> Iterator[Recipe]:
    """Files that build a cell as they load, or when some of their buttons are pressed."""
    outlines = {path: _outline(path, hoc) for path in hoc}
    opened_by_others = {opened for outline in outlines.values() for opened in outline.opened[1:]}
    for path in (path for path in hoc if path not in opened_by_others):
        queue: deque[tuple[Outline, list[str]]] = deque([(outlines[path], [])])
        for _ in range(MAX_BUTTONS):
            if not queue:
                break
            outline, pressed = queue.popleft()
            if outline.builds_a_cell:
                yield _script_recipe(path, outline, pressed)
            elif len(pressed) < MAX_PRESSES:
                actions = _own_buttons(outline)[:MAX_BUTTONS]
                queue.extendleft((outline.pressing(a, path.parent), [*pressed, a]) for a in reversed(actions))


def _own_buttons(outline: Outline) -> list[str]:
    """List the buttons' statements, without those of NEURON's RunControl panel."""
    return [action for action in dict.fromkeys(outline.actions) if not _RUN_CONTROL.match(action)]


def _outline(path: Path, files: Sequence[Path]) -> Outline:
    outline = Outline(files)
    outline.open(path, path.parent)
    return outline


def _script_recipe(path: Path, outline: Outline, pressed: list[str]) -> Recipe:
    keys: dict[str, Any] = {"hoc": [path], "folder": path.parent}
    remarks = []
    if pressed:
        keys["after"] = pressed
        remarks.append("`after` does what the authors' buttons do.")
    if outline.simulates:
        keys["stop_at_run"] = True
    if len(outline.cells) > 1:
        keys["cell"] = f"{outline.cells[0]}[0]"
        remarks.append(f"`cell` may also be one of: {', '.join(f'{name}[0]' for name in outline.cells[1:])}.")
    idle = [
        name
        for name, body in outline.procedures.items()
        if name not in outline.called and re.search(r"\binsert\s+\w", body)
    ]
    if idle:
        remarks.append(f"These procedures insert channels, and nothing calls them: {', '.join(idle)}.")
    if not pressed and (buttons := _own_buttons(outline)[:8]):
        remarks.append(f"Its buttons may change the cell; `after` can do the same: {'; '.join(buttons)}.")
    return Recipe(keys, bool(outline.inserted - {"pas"}), outline.settings, remarks, outline.has_tree)


def _templates(
    hoc: Sequence[Path], scripts: Sequence[Path], morphologies: Sequence[Path]
) -> Iterator[Recipe]:
    """Templates with sections, for when no script makes one."""
    for path in hoc:
        for kind, name, body in pieces_of(code_of(path)):
            if kind != "template" or not re.search(r"\bcreate\s", body):
                continue
            methods = {method: code for kind, method, code in pieces_of(body) if kind == "procedure"}
            users = [text for text in map(text_of, scripts) if name in text and "begintemplate" not in text]
            named = [file for text in [body, *users] for file in morphologies if file.name in text]
            morphology = next(iter(named or morphologies), None)
            keys: dict[str, Any] = {"hoc": [path], "folder": path.parent, "template": name}
            remarks = []
            if morphology and _is_empty(body):
                keys |= {"morphology": morphology, "after": _methods_after_import(users, methods)}
                remarks.append("Check the morphology, and `after`, against the authors' script.")
            elif morphology and "$s2" in methods.get("init", "") and "$s1" in methods["init"]:
                keys["arguments"] = [morphology.parent, morphology.name]
            elif morphology and "$s1" in methods.get("init", ""):
                keys["arguments"] = [morphology]
            elif "$" in methods.get("init", ""):
                remarks.append(f"{name} takes `arguments`. Give those of the authors' script.")
            is_active = bool(set(re.findall(r"\binsert\s+(\w+)", body)) - {"pas"})
            yield Recipe(keys, is_active, set(re.findall(r"\b(celsius|v_init)\s*=(?!=)", body)), remarks)


def _is_empty(template: str) -> bool:
    """Whether it has only the stubs that Import3d expects to fill."""
    has_stubs = re.search(r"\bcreate\s+soma\s*\[\s*1\s*\]", template)
    return bool(has_stubs) and not re.search(r"Import3d|pt3dadd|xopen|load_file", template)


def _methods_after_import(users: Sequence[str], methods: dict[str, str]) -> list[str]:
    """List the methods that a script calls once Import3d has filled the cell, or else the likely ones."""
    for text in users:
        following = "\n".join(text.partition("instantiate(")[2].splitlines()[:15])
        if called := [name for name in re.findall(r"\.(\w+)\(\)", following) if name in methods]:
            return list(dict.fromkeys(called))
    return [name for name, code in methods.items() if name != "init" and re.search(r"nseg|insert", code)]


def _parsed(path: Path) -> ast.Module | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(path.read_bytes())
    except (SyntaxError, ValueError, RecursionError):  # much of ModelDB is Python 2
        return None


def _python_builders(python: Sequence[Path]) -> Iterator[Recipe]:
    """Classes and functions that make sections, those that need no arguments first."""
    found = []
    for path, module in ((path, module) for path in python if (module := _parsed(path))):
        settings = set(re.findall(r"\bh\.(celsius|v_init)\s*=(?!=)", text_of(path)))
        for node in (node for node in module.body if isinstance(node, ast.ClassDef | ast.FunctionDef)):
            code = ast.unparse(node)
            if _MAKES_SECTIONS.search(code) and ".insert(" in code:
                needed = _needed_arguments(node)
                remarks = [f"{node.name} needs `arguments`, by name: {', '.join(needed)}."] if needed else []
                found.append(Recipe({"python": (path, node.name)}, True, settings, remarks))
    yield from sorted(found, key=lambda recipe: bool(recipe.remarks))


def _needed_arguments(node: ast.ClassDef | ast.FunctionDef) -> list[str]:
    """List the arguments that have no default, or None as their default."""
    if isinstance(node, ast.ClassDef):
        makers = [part for part in node.body if isinstance(part, ast.FunctionDef) and part.name == "__init__"]
        return _needed_arguments(makers[0])[1:] if makers else []
    defaults = [None] * (len(node.args.args) - len(node.args.defaults)) + list(node.args.defaults)
    return [
        argument.arg
        for argument, default in zip(node.args.args, defaults, strict=True)
        if default is None or ast.unparse(default) == "None"
    ]


def _python_scripts(python: Sequence[Path]) -> Iterator[Recipe]:
    for path in filter(_parsed, python):
        if "neuron" in (text := text_of(path)) and _SIMULATES.search(text):
            keys = {"python": (path, ""), "folder": path.parent, "stop_at_run": True}
            yield Recipe(keys, True, {"celsius", "v_init"})
