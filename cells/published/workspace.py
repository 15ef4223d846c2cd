"""A scratch copy of a model's folder, in which its code runs, so that the folder is never written to."""

import hashlib
import os
import re
import shutil
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from dendmem.cells.published.model_file import ModelFile

MAX_FILES = 5000
MAX_BYTES = 200e6
HOC_SUFFIXES = (".hoc", ".oc", ".ses", ".tem", ".nrn")
QUIT_PROCEDURE = "dendmem_quit"  # which stands in for hoc's quit(), as that cannot be redefined
_QUIT = re.compile(rb"(?<![\w.])quit\s*\(\s*\d*\s*\)")
EXECUTE_FUNCTION = "dendmem_execute1"  # and for execute1(), which would swallow the error that stops a script
_EXECUTE = re.compile(rb"(?<![\w.])execute1(?=\s*\()")
BUTTON_FUNCTION = "dendmem_button"  # and for xbutton(), which tells nobody what the button would do
RADIO_FUNCTION = "dendmem_radiobutton"
BOX_FUNCTION = "dendmem_box"  # and for xcheckbox() and xstatebutton()
_BOX = re.compile(rb"(?<![\w.])x(?:checkbox|statebutton)(?=\s*\()")
_BUTTON_OR_TEMPLATE = re.compile(
    rb"(?<![\w.])x(?P<kind>(?:radio)?button)(?=\s*\()|(?<![^\r\n])[ \t]*begintemplate\b.*?\bendtemplate\b",
    re.S,
)
_TEMPLATE = re.compile(rb"(?<![^\r\n])[ \t]*begintemplate[ \t]+\w+[^\r\n]*")
_STAND_INS = {b"button": BUTTON_FUNCTION.encode(), b"radiobutton": RADIO_FUNCTION.encode()}
_COMPILED = ("x86_64", "arm64", "aarch64", "i686", "__pycache__")


class Workspace:
    """A mirror of the file system, with copies of the model's files and links to all around them.

    Past `MAX_FILES` or `MAX_BYTES`, the model's files are linked too.

    Args:
        file: The model file.
        root: An empty folder, which stands for the root of the file system.
    """

    def __init__(self, file: ModelFile, root: Path) -> None:
        self.root = root.resolve()
        self._files = 0
        self._bytes = 0
        self._code = hashlib.sha256()
        if not file.sources:
            return
        code_folders = [path.parent.resolve() for path in file.sources]
        mechanisms = [file.mechanisms.resolve()] if file.mechanisms else []
        whole = Path(os.path.commonpath([*code_folders, *mechanisms]))
        working = [folder.resolve() for folder in likely_folders(file)]
        folders = [*code_folders, *([whole] if whole != whole.parent else []), *working]
        folders += [file.download.resolve()] if file.download else []
        for folder in folders:
            self._mirrored(folder).mkdir(parents=True, exist_ok=True)
        self._copy(folders)
        for above in {parent for folder in folders for parent in folder.parents}:
            for entry in self._missing_from(above):
                self._mirrored(entry).symlink_to(entry)

    @property
    def code_digest(self) -> str:
        """A digest of the hoc and Python files that were copied."""
        return self._code.hexdigest()

    def moved(self, file: ModelFile) -> ModelFile:
        """The model file, with the paths of its code leading into the copy."""
        if not file.sources:
            return file
        return replace(
            file,
            path=self._mirrored_file(file.path),
            folder=self._mirrored(file.folder.resolve()) if file.folder else None,
            hoc=tuple(map(self._mirrored_file, file.hoc)),
            python=(self._mirrored_file(file.python[0]), file.python[1]) if file.python else None,
        )

    def as_users_paths(self, message: str) -> str:
        return message.replace(str(self.root), "")

    def _mirrored(self, path: Path) -> Path:
        return self.root / path.relative_to(path.anchor)

    def _mirrored_file(self, path: Path) -> Path:
        return self._mirrored(path.parent.resolve() / path.name)

    def _missing_from(self, folder: Path) -> list[Path]:
        entries = []
        with suppress(OSError):
            entries = sorted(folder.iterdir())
        return [entry for entry in entries if not os.path.lexists(self._mirrored(entry))]

    def _copy(self, folders: Sequence[Path]) -> None:
        """Copy the folders breadth first, so that what is left at the limit lies deep."""
        queue = deque(folders)
        while queue:
            for entry in self._missing_from(queue.popleft()):
                if entry.name in _COMPILED or self.root.is_relative_to(entry):
                    continue
                try:
                    if self._copy_entry(entry):
                        queue.append(entry)
                except OSError:  # it cannot be read, and the model may well not need it
                    continue

    def _copy_entry(self, entry: Path) -> bool:
        """Copy or link one entry. Return whether it is a folder that is still to be filled."""
        copy = self._mirrored(entry)
        size = entry.stat().st_size
        is_plain = entry.is_file() or (entry.is_dir() and not entry.is_symlink())
        is_foreign = entry.name.startswith(".") or (entry.is_dir() and (entry / "pyvenv.cfg").exists())
        if not is_plain or is_foreign or self._files >= MAX_FILES or self._bytes + size > MAX_BYTES:
            copy.symlink_to(entry)
            return False
        self._files += 1
        self._bytes += size
        if entry.is_dir():
            copy.mkdir()
            return True
        if entry.suffix.lower() in (*HOC_SUFFIXES, ".py"):
            code = entry.read_bytes()
            self._code.update(code)
            copy.write_bytes(code if entry.suffix == ".py" else _with_stand_ins(code))
        else:
            shutil.copyfile(entry, copy)
        return False


def _with_stand_ins(hoc: bytes) -> bytes:
    """Replace quit(), execute1() and the buttons in hoc code by our stand-ins.

    Each template declares them, as it knows only those procedures of the top level that it declares. A
    template's own buttons are left alone, as their statements mean nothing outside it.
    """
    changed = _EXECUTE.sub(EXECUTE_FUNCTION.encode(), _QUIT.sub(f"{QUIT_PROCEDURE}()".encode(), hoc))
    changed = _BUTTON_OR_TEMPLATE.sub(lambda found: _STAND_INS.get(found["kind"], found[0]), changed)
    changed = _BOX.sub(BOX_FUNCTION.encode(), changed)
    names = (QUIT_PROCEDURE, EXECUTE_FUNCTION, BUTTON_FUNCTION, RADIO_FUNCTION, BOX_FUNCTION)
    declared = f"\nexternal {', '.join(names)}".encode()
    return _TEMPLATE.sub(lambda start: start[0] + declared, changed)


def likely_folders(file: ModelFile) -> list[Path]:
    """Where the code may expect to run, the likeliest first. It opens files by paths relative to that."""
    if file.folder:
        return [file.folder]
    above = [folder for source in file.sources[-1:] for folder in (source.parent, source.parent.parent)]
    return list(dict.fromkeys([file.path.parent, *above]))
