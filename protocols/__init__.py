"""The experiments. Each is a frozen set of parameters with a `run` method."""

from dendmem.protocols.base import Protocol
from dendmem.protocols.catalogue import find
from dendmem.protocols.dendritic import DendriticProtocol
from dendmem.protocols.spiking import SpikingProtocol

__all__ = ["DendriticProtocol", "Protocol", "SpikingProtocol", "find"]
