"""The NMODL mechanisms, and NEURON with them loaded."""

from dendmem.mechanisms.loading import hoc

__all__ = ["hoc"]
