"""Running the authors' own hoc or Python to build their cell, in a process that is there for nothing else."""

import importlib.util
import os
import re
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from dendmem.cells.published.model_file import ModelFile
from dendmem.cells.published.script import Script
from dendmem.errors import InputError

_STEP = re.compile(r"""\.?([A-Za-z_]\w*)|\[\s*(\d+)\s*\]|\[\s*["']([^"']*)["']\s*\]""", re.ASCII)
_USUAL_LISTS = {"somatic": "soma", "axonal": "axon", "basal": "dend", "apical": "apic"}
_READERS = {".swc": "Import3d_SWC_read", ".asc": "Import3d_Neurolucida3"}


class AuthorsCode:
    """The authors' hoc or Python, run as a model file says.

    Attributes:
        cell: The object that holds the cell's sections, or None if they were made at the top level.
        was_changed: Whether anything was done to the cell after the authors' files had run.
        notes: Choices of which the user should know.
    """

    def __init__(self, h: Any, file: ModelFile, script: Script) -> None:
        self.h = h
        self.file = file
        self.script = script
        self.cell: Any = None
        self.was_changed = bool(file.after or file.morphology)
        self.notes: list[str] = []
        self._module: dict[str, Any] = {}

    def run(self) -> None:
        if self.file.python:
            self._run_python(*self.file.python)
        else:
            self._run_hoc()
        if (name := self.file.cell) and isinstance(name, str):
            if (cell := self.named(name)) is None:
                raise InputError(
                    f"`cell` is {name!r}, and its code has made nothing of that name. Name an object or a "
                    f"soma, such as: {', '.join(self._cells()[:6]) or 'Pyramidal[0]'}."
                )
            self.cell = cell
        if self.file.morphology:
            import_morphology(self.h, self.file.morphology, self.cell)
        for statement in self.file.after:
            self.script.run(partial(self._carry_out, statement))

    @property
    def variables(self) -> dict[str, Any]:
        """The variables of the authors' Python, by name."""
        return self._module | self.script.variables

    def named(self, name: str) -> Any:
        """The object with a name such as "cells[2].hold": in the cell, in Python or in hoc. None if none."""
        if _STEP.sub("", name):
            return None
        found: Any
        for found in (self.cell, self.variables, self.h):
            try:
                for attribute, index, key in _STEP.findall(name):
                    if attribute and not isinstance(found, dict):
                        found = getattr(found, attribute)
                    else:
                        found = found[int(index) if index else attribute or key]
                return found
            except (AttributeError, LookupError, TypeError, ValueError, RuntimeError):
                continue
        return None

    def _cells(self) -> list[str]:
        roots = (section for section in self.h.allsec() if section.parentseg() is None)
        return [str(root.cell()) if hasattr(root.cell(), "hname") else root.name() for root in roots]

    def _run_hoc(self) -> None:
        for path in self.file.hoc:
            # A file that an earlier one has loaded must not load twice.
            if not _defines_a_known_template(self.h, path):
                self.script.run(partial(_open, self.h, path))
        if self.file.template:
            self.cell = self._instance(self.file.template)

    def _instance(self, name: str) -> Any:
        """Give the template's instance that the files made, as they may have tuned it; or else a new one."""
        if not _is_callable(self.h, name):
            templates = [name for path in self.file.hoc for name in templates_in(path)]
            remedy = f"They define: {', '.join(templates)}." if templates else "Check the list in `hoc`."
            raise InputError(f"its hoc files define no template {name!r}. {remedy}")
        owners = {str(section.cell()) for section in self.h.allsec() if section.children()}
        made = [cell for cell in self.h.List(name) if str(cell) in owners]
        if made and not self.file.arguments and not self.file.morphology:
            if len(made) > 1:
                self.notes.append(
                    f"its code makes {len(made)} cells of {name}, and the first was taken. "
                    f'For another, write cell = "{made[1]}" in place of `template`.'
                )
            return made[0]
        if made:
            self.notes.append(
                f"its code makes {made[0]} and may tune it, but the model file asks for a new cell. "
                f'To take that one, write cell = "{made[0]}" in place of `template` and what goes with it.'
            )
        self.was_changed = True
        return getattr(self.h, name)(*_arguments(self.file))

    def _run_python(self, path: Path, function: str) -> None:
        if self.file.mechanisms:  # they are loaded, and NEURON would refuse them twice
            sys.modules["neuron"].load_mechanisms = lambda *_, **__: True  # type: ignore[attr-defined]
        sys.path[:0] = [str(path.parent), str(Path.cwd())]
        sys.argv = [str(path)]
        spec = importlib.util.spec_from_file_location(path.stem if function else "__main__", path)
        if spec is None or spec.loader is None:
            raise InputError(f"{path} is not a Python file. Name one that ends in .py.")
        module = importlib.util.module_from_spec(spec)
        sys.modules.setdefault(spec.name, module)
        self._module = vars(module)
        self.script.run(partial(spec.loader.exec_module, module))
        if not function:
            return
        if callable(builder := getattr(module, function, None)):
            self.cell = self.script.run(partial(builder, *self.file.arguments, **self.file.keywords))
        elif not self.script.has_quit:
            defined_names = [
                name for name, value in self._module.items() if getattr(value, "__module__", "") == spec.name
            ]
            raise InputError(
                f"{path} has no function {function}. Correct the name after the colon; it has: "
                f"{', '.join(defined_names[:12]) or 'none'}."
            )

    def _carry_out(self, statement: str) -> None:
        """Run one statement of `after`.

        A bare name is a procedure that takes the cell, or a method of the cell. Anything else is hoc.
        """
        h = self.h
        name = re.split(r"\W", statement)[0]
        is_method = self.cell is not None and name.isascii() and hasattr(self.cell, name)
        with_cell = [] if self.cell is None else [self.cell]
        if statement != name:
            within = [self.cell] if is_method and hasattr(self.cell, "hname") else []
            h.execute(os.fsencode(statement), *within)
        elif callable(self._module.get(name)):
            self._module[name](*with_cell)
        elif _is_callable(h, name) and not (is_method and self.file.python):
            getattr(h, name)(*with_cell)
        elif is_method:
            getattr(self.cell, name)()
        else:
            known = [name for path in self.file.sources for name in _procedures_in(path)]
            raise InputError(
                f"`after` names {name!r}, and its code defines no such procedure or method. "
                f"It has: {', '.join(dict.fromkeys(known[:30])) or 'none in the files that are named'}."
            )


def import_morphology(h: Any, path: Path, cell: Any) -> None:
    """Let Import3d make a file's sections in a cell, or at the top level if that is None."""
    if path.suffix.lower() not in _READERS:
        raise InputError(f"`morphology` names {path}, but Import3d is given only SWC and ASC files.")
    reader = getattr(h, _READERS[path.suffix.lower()])()
    reader.quiet = 1
    reader.input(os.fsencode(path))
    importer = h.Import3d_GUI(reader, 0)
    # Import3d would crash on a template that lacks one of its usual lists, so they are filled here.
    h.execute("~proc mksubset() {}", importer)
    importer.instantiate(cell)
    for name, sections in _USUAL_LISTS.items() if hasattr(cell, "hname") else ():
        h.execute1(f'forsec "{sections}" {name}.append()', cell, 0)


def _open(h: Any, path: Path) -> None:
    """Run a hoc file with xopen, which leaves the working folder alone, unlike load_file."""
    if not h.xopen(os.fsencode(os.path.relpath(path))):
        raise RuntimeError(f"{path} did not load")


def templates_in(path: Path) -> list[str]:
    return re.findall(r"(?m)^\s*begintemplate\s+(\w+)", path.read_text(errors="replace"), re.ASCII)


def _procedures_in(path: Path) -> list[str]:
    return re.findall(r"(?m)^\s*(?:proc|def)\s+([A-Za-z]\w*)", path.read_text(errors="replace"), re.ASCII)


def _defines_a_known_template(h: Any, path: Path) -> bool:
    names = templates_in(path)
    return bool(names) and all(map(h.name_declared, names))


def _is_callable(h: Any, name: str) -> bool:
    return bool(name.isascii() and h.name_declared(name) and callable(getattr(h, name)))


def _arguments(file: ModelFile) -> Iterator[Any]:
    """Yield the template's arguments.

    A path is relative to the model file, whatever the working folder. NEURON takes only ASCII as text.
    """
    for argument in file.arguments:
        if not isinstance(argument, str):
            yield argument
            continue
        path = file.path.parent / argument
        folders = [Path(), file.path.parent]
        folders += [start / str(other) for start in folders for other in file.arguments]
        if path.suffix.lower() in _READERS and not any((folder / argument).exists() for folder in folders):
            raise InputError(f"`arguments` names {path}, and there is no such file. Check the path.")
        moved = bool(argument) and path.exists() and not Path(argument).exists()
        yield os.fsencode(os.path.relpath(path) if moved else argument)
