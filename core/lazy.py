"""Libraries that are imported when they are first used, as they would double the time to import dendmem."""

from importlib import import_module
from typing import Any


class _Library:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        return getattr(import_module(self._name), attribute)


pd: Any = _Library("pandas")
h5py: Any = _Library("h5py")
