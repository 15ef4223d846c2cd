"""Pickling a call for another process, with whatever the user has defined in a script or a notebook."""

import dataclasses
import inspect
import io
import pkgutil
import sys
from collections.abc import Callable
from functools import _lru_cache_wrapper, cached_property, lru_cache
from typing import Any

import cloudpickle

from dendmem.errors import DendmemError

_KNOWN = {"dendmem", "numpy", "pandas", "cloudpickle", *sys.stdlib_module_names}


@dataclasses.dataclass(frozen=True)
class PickledCall:
    """A call as bytes, which `pickle.loads(content)` gives back."""

    content: bytes
    has_users_code: bool


def pickled(call: Callable[[], Any]) -> PickledCall:
    """Pickle a call. Classes and functions that the other process could not import are sent whole."""
    buffer = io.BytesIO()
    pickler = _Pickler(buffer)
    try:
        pickler.dump(call)
    except Exception as error:  # an object's own __reduce__ may raise anything
        raise DendmemError(
            f"The run needs a process of its own, but cannot be sent there ({error}). Let cells, rules "
            "and stimuli hold plain data only, and make NEURON's objects in `build`."
        ) from error
    finally:
        for module in pickler.sent_whole:
            cloudpickle.unregister_pickle_by_value(module)
    return PickledCall(buffer.getvalue(), pickler.has_users_code)


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.has_users_code = False
        self.sent_whole: list[Any] = []

    def reducer_override(self, value: Any) -> Any:
        if value is dataclasses.MISSING:
            return getattr, (dataclasses, "MISSING")
        if isinstance(value, cached_property):  # it holds a lock
            return _cached_property, (value.func, value.attrname)
        if isinstance(value, _lru_cache_wrapper) and value.__module__ == "__main__":  # pickle sends its name
            return _cached_function, (value.__wrapped__, value.cache_parameters())
        if "neuron" in sys.modules and value is sys.modules["neuron"].h:
            return _hoc, ()
        if inspect.isclass(value) or inspect.isfunction(value):
            self._notice(value.__module__ or "builtins")
        return super().reducer_override(value)

    def _notice(self, name: str) -> None:
        """Note a module of the user's, and send it whole if it cannot be imported by name.

        That is so for one that was loaded from a path, as a user's protocol is.
        """
        package = name.partition(".")[0]
        if package in _KNOWN:
            return
        self.has_users_code = True
        if (
            name == "__main__"
            or name not in sys.modules
            or name in cloudpickle.list_registry_pickle_by_value()
        ):
            return
        spec = next(filter(None, (finder.find_spec(package, None) for finder in sys.meta_path)), None)
        if spec is None or spec.origin is None:
            cloudpickle.register_pickle_by_value(sys.modules[name])
            self.sent_whole.append(sys.modules[name])


def _cached_property(function: Callable[[Any], Any], name: str) -> cached_property:
    made = cached_property(function)
    made.attrname = name
    return made


def _cached_function(function: Callable[..., Any], settings: dict[str, Any]) -> Callable[..., Any]:
    return lru_cache(**settings)(function)


def _hoc() -> Any:
    """NEURON's `h` with our mechanisms. It is found by name, as the core lies below the mechanisms."""
    return pkgutil.resolve_name("dendmem.mechanisms:hoc")()
