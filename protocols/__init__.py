"""The experiments. Each is a frozen set of parameters with a `run` method."""

import dendmem.compat.protocols  # noqa: F401
from dendmem.protocols.framework.base import Protocol
from dendmem.protocols.framework.catalogue import find
from dendmem.protocols.framework.dendritic import DendriticProtocol
from dendmem.protocols.framework.spiking import SpikingProtocol

__all__ = ["DendriticProtocol", "Protocol", "SpikingProtocol", "find"]
