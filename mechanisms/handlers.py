"""Our own FInitializeHandlers, which are counted so that they can be told from a user's."""

from collections.abc import Callable
from typing import Any
from weakref import WeakSet

# NEURON's numbers for the moments of `finitialize`, in their order.
FIRST = 3
BEFORE_INITIAL_BLOCKS = 0
AFTER_INITIAL_BLOCKS = 1
LAST = 2


class InitialisationHandler:
    """Makes a call at one moment of every `finitialize`, for as long as it is kept."""

    def __init__(self, h: Any, moment: int, call: Callable[[], Any]) -> None:
        self._handler = h.FInitializeHandler(moment, call)
        _ours.add(self)


_ours: WeakSet[InitialisationHandler] = WeakSet()


def others_handlers(h: Any) -> int:
    """The number of FInitializeHandlers that are not ours."""
    return int(h.List("FInitializeHandler").count()) - len(_ours)
