"""`Network`, which stands for a circuit of one population, and other released names of `dendmem.networks`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dendmem.cells import BuiltCell, Cell
from dendmem.cells.receptors import PlainExponential
from dendmem.compat.attaching import added_to
from dendmem.compat.networks.wiring import Wiring
from dendmem.mechanisms.foreign import Needs
from dendmem.networks import electrodes, interventions, parts, stimuli
from dendmem.networks.circuit import Circuit
from dendmem.networks.parts import Drive, Projection, target_of
from dendmem.networks.population import Population, Target
from dendmem.networks.rules import AllToAll
from dendmem.networks.stimuli import Train
from dendmem.seeds import PAPERS_POPULATION as POPULATION

NOMINAL_HZ = 10


@dataclass(frozen=True)
class Network:
    """Copies of a `cell` with their `wiring`, `stimuli` and `trial`. Use a `Circuit` instead.

    With `inhibition`, each spike of any cell inhibits every soma. The conductance is that many times the
    soma's leak while the network's mean rate is 10 Hz.
    """

    cell: Cell
    wiring: Wiring
    stimuli: Sequence[Train] = ()
    trial: int = 0
    inhibition: float = 0.0

    @property
    def circuit(self) -> Circuit:
        """The same as a `Circuit`, whose one population is called "cells"."""
        drives = [
            Drive(POPULATION, train, shared=True, name=f"train {k}") for k, train in enumerate(self.stimuli)
        ]
        circuit = Circuit(Population(POPULATION, self.cell, self.wiring), drives, trial=self.trial)
        if self.inhibition > 0:
            receptor = ScaledToLeak(name="GABA-A", reversal_mv=-80, decay_ms=10, cells=self.size)
            circuit += Projection(POPULATION, POPULATION, AllToAll(), receptor, self.inhibition)
        return circuit

    @property
    def size(self) -> int:
        return self.wiring.shape[0]

    @property
    def compartments(self) -> int:
        return self.size * self.cell.compartments(self.wiring.shape[1])


@dataclass(frozen=True, kw_only=True)
class ScaledToLeak(PlainExponential):
    """Its weight is in leaks, which only a built cell knows."""

    cells: int

    def attach(self, cell: BuiltCell, segment: Any, weight_ns: float) -> tuple[Any, float]:
        spikes_per_decay = self.cells * NOMINAL_HZ * self.decay_ms / 1000
        return super().attach(cell, segment, 0)[0], weight_ns * cell.leak_us / spikes_per_decay


@added_to(Drive, as_property=True)
def aim(self: Drive) -> Target:
    """Its target, or else its train's."""
    return target_of(self)


@added_to(Needs)
def meet(self: Needs) -> None:
    """The same as `apply`."""
    self.apply()


# Two modules were split, and still have what they had.
vars(stimuli).update({name: getattr(electrodes, name) for name in ("Clamp", "Current", "Electrode", "Pulse")})
vars(parts).update({name: getattr(interventions, name) for name in ("Change", "Record", "Silence")})
