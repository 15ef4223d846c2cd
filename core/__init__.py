"""Working memory in bistable dendrites, on the NEURON simulator."""

from dendmem.claims import Claim
from dendmem.errors import DendmemError, InputError
from dendmem.parameters import parameter
from dendmem.result import Data, Result, load
from dendmem.spike_table import SpikeOrigin, SpikeTable
from dendmem.version import __version__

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
