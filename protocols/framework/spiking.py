"""What the protocols that run in NEURON share."""

from dataclasses import dataclass
from typing import ClassVar

from dendmem.networks import Solver
from dendmem.protocols.framework.base import Protocol


@dataclass(frozen=True, kw_only=True)
class SpikingProtocol(Solver, Protocol):
    """A protocol that is also the `Solver` to hand to `simulate`, so it has `dt`, `seed` and `engine`.

    >>> find("pattern")(dt=0.1, seed=3).seed
    3
    """

    incidental: ClassVar[tuple[str, ...]] = ("seed", "engine", "arrays")
    uses_mpi: ClassVar[bool] = True
