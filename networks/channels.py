"""A density mechanism of the user's, as a part of a circuit."""

import os
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from dendmem.errors import InputError
from dendmem.mechanisms.users_mod import UsersMod
from dendmem.networks.population import Population, Target, check_target
from dendmem.networks.values import PerCell, keep_snapshots, numbers, per_cell


@dataclass(frozen=True)
class Channel:
    """Adds a density mechanism of your own to a population's cells. dendmem compiles it.

    The cells keep all that they had, also the synapses and the tonic current of a calibration, and start from
    their new rest. A `Change`, a `Record` or a population's `varied` reaches the mechanism's variables by
    their names in NEURON, such as "gbar_kcnq".

    Args:
        mod: The path of the mod file. It is read now, and its text is saved with the circuit.
        population: The name of the population.
        target: A part of each cell, as for a `Projection`; by default all of it. A mechanism covers whole
            sections, so a site stands for the section that it is on.
        values: Parameters, in the mod file's units; or for a RANGE one, a list with a value for each cell.
            If the mechanism reads `celsius` or a reversal potential such as `ek`, and the cell has none, give
            that too.

    >>> kcnq = Channel("kcnq.mod", "E", target="soma", values={"gbar": 1e-4})  # doctest: +SKIP
    """

    mod: str | os.PathLike[str] | UsersMod
    population: str
    _: KW_ONLY
    target: Target | None = None
    values: Mapping[str, PerCell] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        if not isinstance(self.mod, UsersMod):
            object.__setattr__(self, "mod", UsersMod.read(self.mod))
        keep_snapshots(self, "target", "values")
        mod = mod_of(self)
        mod.check_is_channel()
        if not isinstance(self.values, Mapping):
            raise InputError(f'Give the values for {mod.file} as a dictionary, such as {{"gbar": 1e-4}}.')
        for name, value in self.values.items():
            numbers(f"value of {name}", value)
        mod.check_values(self.values, mod.ion_variables)

    def check(self, population: Population) -> None:
        """Raise `InputError` if the channel does not suit its population.

        Args:
            population: The one that it names.
        """
        check_target("soma" if self.target is None else self.target, population)
        for name, value in self.values.items():
            per_cell(name, value, population.size)


def mod_of(part: Any) -> UsersMod:
    """Give the mod file of a channel, or of a receptor that has one."""
    assert isinstance(part.mod, UsersMod)
    return part.mod
