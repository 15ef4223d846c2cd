"""Digests of a user's protocol file and of their modules that it imports, by which an edit is noticed."""

import ast
import hashlib
import sys
from collections.abc import Iterator
from importlib.machinery import PathFinder
from pathlib import Path


def code_digests(source: str) -> dict[str, str]:
    """Digest a user's protocol file and the modules of theirs that it imports, by file name.

    `source` is what `find` takes. One of dendmem's own protocols has no digests.
    """
    if not source.endswith(".py"):
        return {}
    first = Path(source).resolve()
    files = {first.name: first}
    waiting = [first]
    while waiting:
        for name, path in _imported_files(waiting.pop(), [str(first.parent), *sys.path]):
            if path not in files.values():
                files[name] = path
                waiting.append(path)
    return {name: hashlib.sha256(path.read_bytes()).hexdigest() for name, path in files.items()}


def _imported_files(file: Path, folders: list[str]) -> Iterator[tuple[str, Path]]:
    """Yield the name and path of each file that a file imports, except installed libraries.

    Imports inside functions count, and so do all files of an imported package.
    """
    for name in sorted(_imported_names(file) - {"dendmem", *sys.stdlib_module_names}):
        spec = PathFinder.find_spec(name, folders)
        for place in (spec.submodule_search_locations or [spec.origin or ""]) if spec else ():
            root = Path(place).resolve()
            if not {"site-packages", "dist-packages"} & set(root.parts):
                paths = sorted(root.rglob("*.py")) if root.is_dir() else [root]
                yield from ((path.relative_to(root.parent).as_posix(), path) for path in paths)


def _imported_names(file: Path) -> set[str]:
    try:
        nodes = list(ast.walk(ast.parse(file.read_bytes())))
    except (SyntaxError, ValueError):  # a compiled module, or one that is never run
        return set()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    return {name.partition(".")[0] for name in names}
