"""The rings that `rivals` compares, and what it needs to know of one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dendmem import InputError
from dendmem.networks import Circuit, Drive, Projection, cortical_regime
from dendmem.networks.cortical import cells_near
from dendmem.protocols.rivals.classical_ring import ClassicalRing

DENDRITIC_CUE_HZ = 1180.0  # fitted
CLASSICAL_CUE_PA = 500.0


@dataclass(frozen=True)
class Rival:
    """A ring that can enter `rivals`.

    Args:
        name: Its name in the tables.
        circuit: The ring at rest. With a `wiring_seed`, all trials share one built network, which is faster.
        cue: A function of a strength, an angle in degrees, and a start and an end in ms, which gives the
            `Drive` of that cue. A strength of 1 is the ring's usual cue.
        population: The name of the population that holds the memory. Its cells lie evenly round the ring.
        recurrence: The name of the projection that is mistuned; by default that of the population to itself.
        tuned: What was tuned for the comparison, in words.
    """

    name: str
    circuit: Circuit
    cue: Callable[[float, float, float, float], Any]
    population: str = "E"
    recurrence: str = ""
    tuned: str = "not stated"

    def __post_init__(self) -> None:
        object.__setattr__(self, "recurrence", self.recurrence or f"{self.population}->{self.population}")
        if not (isinstance(self.name, str) and isinstance(self.circuit, Circuit) and callable(self.cue)):
            raise InputError(
                "A Rival needs a name, a Circuit and a function that gives its cue, in this order."
            )
        if self.population not in self.circuit.populations:
            known = ", ".join(self.circuit.populations)
            raise InputError(
                f"{self.name} has no population {self.population!r}. Give `population` one of: {known}."
            )
        if self.recurrence not in (names := [projection.name for projection in self.circuit.all(Projection)]):
            known = ", ".join(names)
            raise InputError(
                f"{self.name} has no projection {self.recurrence!r}. Give `recurrence` one of: {known}."
            )

    @property
    def cells(self) -> int:
        """The number of cells that hold the memory."""
        return self.circuit.populations[self.population].size


def dendritic(cells: int, wiring_seed: int) -> Rival:
    """The ring of the dissertation's cells, as modified for the cortical regime."""
    regime = cortical_regime()

    def cue(strength: float, angle_deg: float, start_ms: float, stop_ms: float) -> Drive:
        return regime.cue(strength * DENDRITIC_CUE_HZ, start_ms, stop_ms, cells=cells_near(angle_deg, cells))

    tuned = "the regime, for irregular graded memory; the reach and the cue, for the classical bump's shape"
    return Rival("dendritic", regime.ring(cells, wiring_seed=wiring_seed), cue, tuned=tuned)


def classical(cells: int, *, facilitation: bool) -> Rival:
    """The ring of Compte et al. 2000 with the values of Murray et al. 2012, or its facilitating form."""
    ring = ClassicalRing(cells=cells, facilitation=facilitation)

    def cue(strength: float, angle_deg: float, start_ms: float, stop_ms: float) -> Drive:
        return ring.cue(strength * CLASSICAL_CUE_PA, angle_deg, start_ms, stop_ms)

    if facilitation:
        tuned = "5% less recurrent NMDA, for the classical bump's rate"
        return Rival("facilitating", ring.circuit(), cue, tuned=tuned)
    return Rival(
        "classical", ring.circuit(), cue, tuned="only the cue, so that it ignites a small ring reliably"
    )
