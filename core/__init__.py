"""Working memory in bistable dendrites, on the NEURON simulator."""

from typing import TYPE_CHECKING, Any

from dendmem.claims import Claim
from dendmem.errors import DendmemError, InputError
from dendmem.parameters import parameter
from dendmem.result import Data, Result, load
from dendmem.spike_origin import SpikeOrigin
from dendmem.version import __version__

if TYPE_CHECKING:
    from dendmem.spike_table import SpikeTable

__all__ = [
    "Claim",
    "Data",
    "DendmemError",
    "InputError",
    "Result",
    "SpikeOrigin",
    "SpikeTable",
    "__version__",
    "load",
    "parameter",
]


def __getattr__(name: str) -> Any:
    """Give `SpikeTable` when it is asked for, as it needs pandas."""
    if name != "SpikeTable":
        raise AttributeError(f"module 'dendmem' has no attribute {name!r}")
    from dendmem.spike_table import SpikeTable

    return SpikeTable
