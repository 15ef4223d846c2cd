"""What a run of a sweep or a report was made from, which decides whether a later command may keep it."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from dendmem.fingerprint import fingerprint
from dendmem.identity import file_digest
from dendmem.protocols import Protocol
from dendmem.result import installed_versions


@dataclass(frozen=True)
class Provenance:
    """The software and the input of one run.

    Args:
        versions: Those of the libraries, and the digest of dendmem's code.
        files: The digests of the files that the options name, and of the calibrations that were used.
        folders: The digests of the folders that the options name.
    """

    versions: dict[str, str]
    files: dict[str, str]
    folders: dict[str, str]

    @classmethod
    def of(cls, protocol: Protocol, out: Path) -> "Provenance":
        """Note how things stand before a run whose job writes in `out`."""
        paths = [path for _, path in named_paths(protocol)]
        files = {str(path): file_digest(path) for path in paths if not path.is_dir()}
        folders = {str(path): _folder_digest(path, out) for path in paths if path.is_dir()}
        return cls(installed_versions(), files, folders)


class Present:
    """The software and the files as they are now. Each is read once, however many runs used it."""

    def __init__(self, out: Path) -> None:
        self._out = out
        self._versions = installed_versions()
        self._digests: dict[str, str] = {}

    def change_since(self, made: Provenance, *, in_folders: bool = True) -> str:
        """Name something that has changed since a run was made, or return nothing."""
        for name, version in self._versions.items():
            if made.versions.get(name) != version:
                return name.replace("dendmem_code", "dendmem")
        digests = made.files | (made.folders if in_folders else {})
        return next((name for name, digest in digests.items() if self._digest(name) != digest), "")

    def _digest(self, name: str) -> str:
        if name not in self._digests:
            path = Path(name)
            self._digests[name] = _folder_digest(path, self._out) if path.is_dir() else file_digest(path)
        return self._digests[name]


def named_paths(protocol: Protocol) -> Iterator[tuple[str, Path]]:
    """Each path among a protocol's options, with its option's name."""
    for name, value, _ in protocol.options():
        for element in value if isinstance(value, tuple) else [value]:
            if isinstance(element, Path):
                yield name, element


def _folder_digest(folder: Path, out: Path) -> str:
    """A folder may be large, so its files count by their names, sizes and times of change."""
    folder, out = folder.resolve(), out.resolve()
    files = [path for path in sorted(folder.rglob("*")) if path.is_file() and not path.is_relative_to(out)]
    return fingerprint([(path, path.stat().st_size, path.stat().st_mtime_ns) for path in files])
