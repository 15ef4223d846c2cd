"""Following hoc code on paper: which files it opens, what it creates and inserts, and what its buttons do.

Every branch of an `if` is taken. A file's name that is put together while the code runs is guessed from the
text that is given to a procedure with `open` or `load` in its name.
"""

import copy
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

_STRING = r'"(?:\\.|[^"\\\n])*"'
_COMMENT_OR_STRING = re.compile(rf"({_STRING})|//[^\n]*|/\*.*?\*/", re.S)
_DEFINITION = re.compile(
    rf"{_STRING}|\bbegintemplate\s+(?P<template>\w+)(?P<body>.*?)\bendtemplate\s+\w+"
    r"|\b(?:proc|func|obfunc)\s+(?P<procedure>\w+)\s*\(\s*\)\s*\{",
    re.S,
)
_STATEMENT = re.compile(
    rf"\b(?P<opener>load_file|xopen)\s*\(\s*(?:\d\s*,\s*)?(?P<file>{_STRING})"
    rf"|\bx(?:radio)?button\s*\(\s*{_STRING}\s*,\s*(?P<action>{_STRING})"
    rf"|{_STRING}|\binsert\s+(?P<mechanism>\w+)|\bnew\s+(?P<instance>\w+)|\b(?P<create>create|connect)\s"
    r"|\b(?P<setting>celsius|v_init)\s*=(?!=)|\b(?P<call>\w+)\s*\((?=(?P<arguments>[^()\n]*))"
)
_SIMULATING = ("run", "continuerun", "fadvance", "psolve", "batch_run")
_TREE_BUILDERS = ("Import3d_GUI", "CellBuild")
_DEEPEST = 12


@dataclass
class Outline:
    """What hoc would have done so far.

    Attributes:
        files: All of the model's hoc files.
        procedures: The body of each, by name.
        templates: The same for the templates.
        opened: The files, in order.
        called: The names of the procedures that were called.
        cells: The templates with sections of which an instance was made.
        inserted: The mechanisms.
        settings: Which of `celsius` and `v_init` were set.
        actions: The statement of each button.
        has_sections: Whether anything was created.
        has_tree: Whether sections were joined.
        simulates: Whether a simulation was started.
    """

    files: Sequence[Path] = ()
    procedures: dict[str, str] = field(default_factory=dict)
    templates: dict[str, str] = field(default_factory=dict)
    opened: list[Path] = field(default_factory=list)
    called: set[str] = field(default_factory=set)
    cells: list[str] = field(default_factory=list)
    inserted: set[str] = field(default_factory=set)
    settings: set[str] = field(default_factory=set)
    actions: list[str] = field(default_factory=list)
    has_sections: bool = False
    has_tree: bool = False
    simulates: bool = False

    @property
    def builds_a_cell(self) -> bool:
        return self.has_sections and bool(self.inserted)

    def open(self, path: Path, folder: Path, depth: int = 0) -> None:
        """Follow a file, with `folder` as the working directory."""
        if path in self.opened or not path.is_file():
            return
        self.opened.append(path)
        for kind, name, body in pieces_of(code_of(path)):
            if kind == "template":
                self.templates[name] = body
            elif kind == "procedure":
                self.procedures[name] = body
            else:
                self.follow(body, folder, depth + 1)

    def pressing(self, action: str, folder: Path) -> "Outline":
        """The outline after a button, with only the buttons that it brings up."""
        after = copy.deepcopy(self, {id(self.files): self.files})
        after.actions = []
        after.follow(action, folder)
        return after

    def follow(self, code: str, folder: Path, depth: int = 0) -> None:
        for match in _STATEMENT.finditer(code) if depth < _DEEPEST else ():
            if match["file"]:
                path = (folder / _unquoted(match["file"])).resolve()
                self.open(path, path.parent if match["opener"] == "load_file" else folder, depth)
            elif match["action"]:
                self.actions.append(_unquoted(match["action"]))
            elif match["mechanism"]:
                self.inserted.add(match["mechanism"])
            elif match["setting"]:
                self.settings.add(match["setting"])
            elif match["create"] or match["instance"] in _TREE_BUILDERS:
                self.has_sections = True
                self.has_tree |= match["create"] != "create"
            elif (name := match["instance"]) in self.templates and name not in self.called:
                self.called.add(name)
                if re.search(r"\bcreate\s", self.templates[name]):
                    self.cells.append(name)
                self.follow(self.templates[name], folder, depth + 1)
            elif match["call"]:
                self._call(match["call"], folder, depth)
                if re.search("xopen|load", match["call"], re.I):
                    self._open_by_stem(re.findall(_STRING, match["arguments"]), folder, depth)

    def _open_by_stem(self, strings: Sequence[str], folder: Path, depth: int) -> None:
        """Follow the file that each string names. Of several files with such a name, take the nearest."""
        for name in map(_unquoted, strings):
            if paths := [path for path in self.files if name in (path.stem, path.name)]:
                self.open(max(paths, key=lambda path: len(os.path.commonpath([path, folder]))), folder, depth)

    def _call(self, name: str, folder: Path, depth: int) -> None:
        self.simulates |= name in _SIMULATING
        if name in self.procedures and name not in self.called:
            self.called.add(name)
            self.follow(self.procedures[name], folder, depth + 1)


def code_of(path: Path) -> str:
    """A hoc file's text without its comments."""
    text = path.read_text(encoding="utf-8", errors="replace")
    return _COMMENT_OR_STRING.sub(lambda match: match[1] or " ", text)


def pieces_of(code: str) -> Iterator[tuple[str, str, str]]:
    """The kind, name and body of each template, procedure and stretch of statements, in their order."""
    done = position = 0
    while match := _DEFINITION.search(code, position):
        position = match.end()
        if match["template"] or match["procedure"]:
            yield "statements", "", code[done : match.start()]
            if match["template"]:
                yield "template", match["template"], match["body"]
            else:
                position = _closing_brace(code, match.end())
                yield "procedure", match["procedure"], code[match.end() : position]
            done = position
    yield "statements", "", code[done:]


def _closing_brace(code: str, start: int) -> int:
    depth = 1
    for match in re.compile(rf"{_STRING}|[{{}}]").finditer(code, start):
        depth += {"{": 1, "}": -1}.get(match[0], 0)
        if depth == 0:
            return match.end()
    return len(code)


def _unquoted(string: str) -> str:
    return re.sub(r'\\(["\\])', r"\1", string[1:-1])
