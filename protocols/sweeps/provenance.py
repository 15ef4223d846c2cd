"""What a run of a sweep or a report was made from, which decides whether a later command may keep it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from dendmem import DendmemError
from dendmem.cells import read_model
from dendmem.fingerprint import fingerprint
from dendmem.identity import file_digest
from dendmem.protocols.framework.base import Protocol
from dendmem.result import installed_versions


@dataclass(frozen=True)
class Provenance:
    """The software and the input of one run.

    Args:
        versions: The versions of the libraries, and the digest of dendmem's code.
        files: The digests of the files that the options name or a user's code read, and of calibrations.
        folders: The digests of the folders that the options name.
        models: The digests of the cells that model files give, which cover the files that those name.
    """

    versions: dict[str, str]
    files: dict[str, str]
    folders: dict[str, str]
    models: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, named: Sequence[tuple[str, Path]], out: Path) -> "Provenance":
        """Record the software and the `named_paths` before a run whose job writes in `out`."""
        paths = [path for _, path in named]
        files = {str(path): file_digest(path) for path in paths if not path.is_dir()}
        folders = {str(path): _folder_digest(path, out) for path in paths if path.is_dir()}
        models = {str(path): model_digest(path) for name, path in named if name == "model" and path.is_file()}
        return cls(installed_versions(), files, folders, models)


class Present:
    """The software and the files as they are now. Each is read once, however many runs used it."""

    def __init__(self, out: Path) -> None:
        self._out = out
        self._versions = installed_versions()
        self._digests: dict[str, str] = {}
        self._model_digest = cache(model_digest)

    def change_since(self, made: Provenance, *, in_folders: bool = True) -> str:
        """Name something that has changed since a run was made, or return nothing."""
        for name, version in self._versions.items():
            if made.versions.get(name) != version:
                return name.replace("dendmem_code", "dendmem")
        digests = made.files | (made.folders if in_folders else {})
        for name, digest in digests.items():
            if self._digest(name) != digest:
                return name
        for name, digest in made.models.items():
            if self._model_digest(Path(name)) != digest:
                return f"a file that {name} names"
        return ""

    def _digest(self, name: str) -> str:
        if name not in self._digests:
            path = Path(name)
            self._digests[name] = _folder_digest(path, self._out) if path.is_dir() else file_digest(path)
        return self._digests[name]


def named_paths(protocol: Protocol) -> Iterator[tuple[str, Path]]:
    """Each path among a protocol's options, with its option's name. Free text counts if it names a file."""
    for name, value, option in protocol.options():
        is_choice = "Literal" in str(option.type)
        for element in value if isinstance(value, tuple) else [value]:
            if isinstance(element, Path):
                yield name, element
            elif isinstance(element, str) and not is_choice and _names_a_file(element):
                yield name, Path(element).expanduser()


def _names_a_file(text: str) -> bool:
    with suppress(OSError, RuntimeError, ValueError):  # too long for a path, or with a ~ that is no one's
        return Path(text).expanduser().is_file()
    return False


def model_digest(path: Path) -> str:
    """A digest of the cell that a model file gives; of the file itself, if it gives none."""
    try:
        return read_model(path, show_notes=False).fingerprint
    except DendmemError:  # the runs fail, and say why
        return file_digest(path)


def _folder_digest(folder: Path, out: Path) -> str:
    """Digest a folder by its files' names, sizes and times of change, as it may be too large to read."""
    folder, out = folder.resolve(), out.resolve()
    files = [path for path in sorted(folder.rglob("*")) if path.is_file() and not path.is_relative_to(out)]
    return fingerprint([(path, path.stat().st_size, path.stat().st_mtime_ns) for path in files])
