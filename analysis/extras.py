"""The libraries that the extra `export` installs."""

import importlib
from typing import Any

from dendmem.errors import InputError


def library(name: str) -> Any:
    """Import Neo, pynwb or pynapple, or say how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise InputError(
            f'This format needs {name} ({error}). In the folder of dendmem, run: pip install ".[export]"'
        ) from None
