"""The receptors through which projections and drives act, and their short-term plasticity."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, Literal

from dendmem.cells import parts
from dendmem.cells.base import BuiltCell
from dendmem.errors import InputError
from dendmem.mechanisms.users_mod import UsersMod
from dendmem.parameters import Parameters, parameter


@dataclass(frozen=True, kw_only=True)
class ShortTerm(Parameters):
    """Short-term facilitation and depression (Tsodyks et al. 1998), for a `Projection` or a `Drive`.

    At a spike, u first rises by `release`·(1 - u). The synapse then releases u·x, and x falls by that.
    Between spikes u decays to 0 and x recovers to 1. A connection's weight is that of a first spike after
    rest, so a spike counts u·x / `release` times. For a saturating receptor that multiplies the fraction that
    it opens.

    >>> facilitating = ShortTerm(release=0.2, facilitation_ms=1500, depression_ms=200)
    """

    release: float = parameter(0.2, "Release probability U of a first spike", at_least=0.001, at_most=1)
    facilitation_ms: float = parameter(0.0, "Time constant of the decay of u; 0 for none", "ms", at_least=0)
    depression_ms: float = parameter(0.0, "Time constant of the recovery of x; 0 for none", "ms", at_least=0)


@dataclass(frozen=True, kw_only=True)
class Receptor(Parameters):
    """A synaptic conductance. Changes and records find it by its `name`.

    A connection's weight is the peak conductance that one spike gives. If the receptor is `saturating`, the
    weight is that of all the connection's receptors together, and a spike binds half of those that are
    free. The bound fraction decays with `decay_ms`, and the open fraction follows it with `rise_ms`.

    With `opening_per_ms` it has two stages, as NMDA has in Compte et al. 2000, and saturates too. A spike
    adds 1 to x, which decays with `rise_ms`, and the open fraction obeys ds/dt = -s/decay_ms + opening·x·(1 -
    s).

    `from_mod` makes a receptor of a mod file. For more, give a subclass the method `attach(cell, segment,
    weight_ns)`, which returns a point process on that segment and the NetCon weight of a connection to it.

    >>> slow_ampa = Receptor(name="AMPA", reversal_mv=0, decay_ms=5)
    """

    name: str = parameter("AMPA", "The kind by which changes and records find it")
    reversal_mv: float = parameter(0.0, "Reversal potential", "mV", at_least=-150, at_most=100)
    decay_ms: float = parameter(2.0, "Time constant of its decay", "ms", at_least=0.1)
    rise_ms: float = parameter(0.0, "Time constant of its rise", "ms", at_least=0)
    saturating: bool = parameter(False, "Whether each connection saturates")
    gate: Literal["none", "magnesium", "jahr-stevens", "kir"] = parameter(
        "none", "Its dependence on voltage: the magnesium block of Xu 2024 or Jahr and Stevens 1990, or KIR's"
    )
    magnesium_mm: float = parameter(parts.MAGNESIUM_MM, "Magnesium, for either block", "mM", at_least=0)
    opening_per_ms: float = parameter(
        0.0, "Opening rate of a two-stage receptor; 0 for one stage", "1/ms", at_least=0
    )

    def check(self) -> None:
        if self.rise_ms >= self.decay_ms:
            raise InputError(f"The receptor {self.name} must rise faster than it decays. Lower rise_ms.")
        if self.opening_per_ms and not 0 < self.rise_ms <= self.decay_ms / 2:
            raise InputError(
                f"The two-stage receptor {self.name} needs a rise_ms above 0, of at most half its decay_ms."
            )

    @staticmethod
    def from_mod(
        path: str | os.PathLike[str],
        *,
        values: Mapping[str, float] | None = None,
        name: str = "",
        shared: bool = False,
    ) -> "Receptor":
        """Make a receptor of a point process of your own. dendmem compiles it.

        A connection's weight, in nS, reaches its NET_RECEIVE in µS, or in nS or pS if that declares so. A
        `Change` of the receptor scales those weights. `Change`, `Record` and a population's `varied` name its
        variables as in "MySyn.tau".

        Args:
            path: The mod file. It is read now, and its text is saved with the circuit.
            values: Its parameters, in the mod file's units, with `celsius` if it reads that.
            name: The name by which changes and records find it; by default that of the mechanism.
            shared: Whether a place's connections share one instance, and do not each have their own. That is
                faster, but right only if their effects simply add up.

        Returns:
            The receptor, for a `Projection` or a `Drive`.

        >>> slow = Receptor.from_mod("syn.mod", values={"tau": 5})  # doctest: +SKIP
        """
        mod = UsersMod.read(path)
        mod.check_is_synapse()
        if not isinstance(values := {} if values is None else values, Mapping):
            raise InputError(f'Give the values for {mod.file} as a dictionary, such as {{"tau": 5}}.')
        for key, value in values.items():
            if not isinstance(value, Real) or not math.isfinite(value):
                raise InputError(f"The value of {key} is {value!r}. Give one number; `varied` takes a list.")
        mod.check_values(values)
        return ModReceptor(
            name=name or mod.name, mod=mod, names=tuple(values), numbers=tuple(values.values()), shared=shared
        )


@dataclass(frozen=True, kw_only=True)
class ModReceptor(Receptor):
    """The receptor that `Receptor.from_mod` makes. Its mod file stands for the other fields."""

    mod: UsersMod
    names: tuple[str, ...] = ()
    numbers: tuple[float, ...] = ()
    shared: bool = False

    def __repr__(self) -> str:
        return (
            f"Receptor.from_mod({self.mod!r}, values={self.values}, name={self.name!r}, shared={self.shared})"
        )

    def check(self) -> None:
        for field in fields(Receptor):
            if field.name != "name" and getattr(self, field.name) != field.default:
                raise InputError(
                    f"{self.mod.file} would ignore {field.name}. Give `from_mod` its own parameter."
                )

    @property
    def values(self) -> dict[str, float]:
        return dict(zip(self.names, self.numbers, strict=True))

    def attach(self, cell: BuiltCell, segment: Any, weight_ns: float) -> tuple[Any, float]:
        own = {name: value for name, value in self.values.items() if name in self.mod.range_parameters}
        return parts.point(self.mod.name, segment, **own), weight_ns / self.mod.ns_per_weight


@dataclass(frozen=True, kw_only=True)
class PlainExponential(Receptor):
    """NEURON's own ExpSyn, which defines the ring's inhibition. It can be recorded, but not changed."""

    def attach(self, cell: BuiltCell, segment: Any, weight_ns: float) -> tuple[Any, float]:
        return parts.linear_synapse(segment, 0, self.decay_ms, self.reversal_mv), weight_ns / 1000


def is_stock(receptor: Receptor) -> bool:
    """Tell whether a receptor's parameters say all about it, as no subclass has given it a mechanism."""
    return not hasattr(receptor, "attach")


TWO_STAGE_NMDA = Receptor(name="NMDA", decay_ms=100, rise_ms=2, opening_per_ms=0.5, gate="jahr-stevens")
RECEPTORS = {
    receptor.name: receptor
    for receptor in (
        Receptor(name="AMPA"),
        Receptor(name="NMDA", decay_ms=parts.NMDA_DECAY_MS, saturating=True, gate="magnesium"),
        Receptor(name="GABA-A", reversal_mv=-80, decay_ms=10),
        Receptor(name="GABA-B", reversal_mv=-90, rise_ms=30, decay_ms=170, gate="kir"),
    )
}
