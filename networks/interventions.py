"""Interventions in a running circuit: drugs and other changes, silencing, and recording."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, cast

from dendmem.cells.receptors import RECEPTORS
from dendmem.errors import InputError
from dendmem.networks.parts import Projection
from dendmem.networks.plasticity import long_term_in
from dendmem.networks.population import Population, Target, check_target, is_named
from dendmem.networks.values import (
    Indices,
    PerCell,
    Triples,
    check_indices,
    check_number,
    check_period,
    check_triples,
    keep_snapshots,
    keep_triples,
    numbers,
    per_cell,
)

DIPOLE = "dipole"
LFP = "lfp"
FIELDS = (DIPOLE, LFP)
MEMBRANE_CURRENT = "Membrane.i"
OF_WHOLE_CELLS = (*FIELDS, MEMBRANE_CURRENT)


@dataclass(frozen=True)
class Change:
    """Scales or sets a conductance, or any range variable, from a given time on.

    With a `population`, each number may also be a list with one for each of its cells. Of two changes to the
    same thing at the same time, the one that names fewer cells or places has the last word.

    Args:
        what: A receptor's name or "KIR", for all conductances of that kind; the name of a projection or a
            drive that has a `receptor`; a variable of a receptor from a mod file, such as "MySyn.tau"; or a
            NEURON range variable, such as "gbar_SK" or "cm". A state, such
            as "v" or "cai", is set and then evolves. A variable on which a change would not take hold is
            refused: the geometry, and what a mechanism computes at each step or reads only at the start.
        at_ms: When it starts, in ms.
        scale: The factor on the value that the circuit began with, so that 1 undoes any earlier change of
            the same `what`. The factors of different `what`s multiply.
        to: Or the new value: for a conductance that of each connection or site, in nS; for a range variable
            in its own unit. Connections to which a rule gives factors other than 1, as a `Matrix` may, can be
            set only to 0.
        ramp_ms: The time over which it comes about, in ms, in up to 100 equal steps.
        population: The name of the population to change; by default wherever there is such a thing.
        cells: The indices of some of that population's cells.
        target: A part of each cell, as for a `Projection`.

    >>> wash_in = Change("NMDA", at_ms=2000, scale=0.7, ramp_ms=200)
    """

    what: str
    at_ms: PerCell
    _: KW_ONLY
    scale: PerCell | None = None
    to: PerCell | None = None
    ramp_ms: PerCell = 0.0
    population: str | None = None
    cells: Indices = None
    target: Target | None = None

    def __post_init__(self) -> None:
        keep_snapshots(self, "at_ms", "scale", "to", "ramp_ms", "cells", "target")

    def check(self, population: Population | None) -> None:
        """Raise `InputError` if the change cannot be made.

        Args:
            population: The one that it names, if any.
        """
        if not isinstance(self.what, str):
            raise InputError('Name what is to change as text, such as "NMDA".')
        if (self.scale is None) == (self.to is None):
            raise InputError("Give it either `scale` or `to`.")
        least = {"at_ms": 0.0, "ramp_ms": 0.0, "scale": 0.0}
        least["to"] = 0.0 if self.what in (*RECEPTORS, "KIR") else -math.inf
        given = {name: getattr(self, name) for name in least}
        del given["scale" if self.scale is None else "to"]
        has_lists = any(numbers(name, value, least[name]).ndim for name, value in given.items())
        if population is None:
            if has_lists or self.cells is not None or self.target is not None:
                raise InputError(
                    "It names cells, a target or a value for each cell. Name their `population` too."
                )
            return
        for name, value in given.items():
            per_cell(name, value, population.size)
        check_indices("cells", self.cells, population.size)
        check_target("soma" if self.target is None else self.target, population)


@dataclass(frozen=True)
class Silence:
    """Holds the somata of a population at -80 mV for a time, so that they cannot fire.

    Args:
        population: The name of the population.
        start_ms: The onset, in ms; or a list with one for each cell.
        stop_ms: The end, in ms; or a list with one for each cell.
        cells: The indices of the cells to silence; by default all.

    >>> silence = Silence("E", 2000, 2300, cells=range(10))
    """

    population: str
    start_ms: PerCell
    stop_ms: PerCell
    _: KW_ONLY
    cells: Indices = None

    def __post_init__(self) -> None:
        keep_snapshots(self, "start_ms", "stop_ms", "cells")

    def check(self, population: Population) -> None:
        """Raise `InputError` if the silence does not suit its population.

        Args:
            population: The one that it names.
        """
        check_period(self.start_ms, self.stop_ms, population.size)
        check_indices("cells", self.cells, population.size)


@dataclass(frozen=True)
class Record:
    """Samples a variable during the run, into `Recording.traces[variable]`.

    Args:
        variable: "v", the membrane potential in mV; the current "X.i" in pA, the conductance "X.g" in nS or
            the open fraction "X.s", where X is a receptor's name, "KIR", or the name of a projection or
            drive; "Clamp.i", the current that a clamp injects, in pA; a variable of a receptor
            from a mod file, such as "MySyn.tau"; or a NEURON range variable, such as "cai". "X.w" is the
            weight, in nS, of each connection of a projection X that learns. "Membrane.i" is the outward
            current of every segment, in pA. "dipole" is the cells' current dipole moment in nA·µm, and "lfp"
            their extracellular potential in mV.
        population: The name of the population to record from.
        target: Where to record, as for a `Projection`; by default the soma. In a region, it is the middle of
            each section.
        cells: The indices of the cells to record from; by default all.
        every_ms: The sampling interval, in ms. A spike may fall between two samples.
        reduce: "sum" or "mean" keeps only that over all the places, as one column.
        sources: For weights, the indices of the presynaptic cells; by default all.
        electrodes_um: For "lfp", a row with the x, y and z of each electrode, in µm.
        conductivity_s_m: For "lfp", that of the medium, in S/m.

    >>> proxy = Record("AMPA.i", "E", reduce="sum")
    >>> current = Record("NMDA.i", "E", target=0, cells=[18])
    """

    variable: str
    population: str
    _: KW_ONLY
    target: Target = cast(Target, None)
    cells: Indices = None
    every_ms: float = 1.0
    reduce: Literal["sum", "mean"] | None = None
    sources: Indices = None
    electrodes_um: Triples = None
    conductivity_s_m: float = 0.3

    def __post_init__(self) -> None:
        keep_snapshots(self, "target", "cells", "every_ms", "sources", "conductivity_s_m")
        keep_triples(self, "electrodes_um")
        if self.target is None and not is_named(self.variable, *OF_WHOLE_CELLS):
            object.__setattr__(self, "target", "soma")

    def check(self, population: Population, dt: float) -> None:
        """Raise `InputError` if the record cannot be made.

        Args:
            population: The one that it names.
            dt: The time step, in ms.
        """
        if not isinstance(self.variable, str):
            raise InputError('Name one variable as text, such as "v". For several, give a Record for each.')
        check_number("every_ms", self.every_ms, dt)
        check_indices("cells", self.cells, population.size)
        if self.variable not in OF_WHOLE_CELLS:
            check_target(self.target, population)
        elif self.target is not None:
            raise InputError("It comes from the whole of each cell. Leave out its target.")
        if not (self.reduce is None or is_named(self.reduce, "sum", "mean")):
            raise InputError(f'Its reduce is {self.reduce!r}. Give "sum" or "mean".')
        check_number("conductivity_s_m", self.conductivity_s_m, 1e-6)
        check_triples("electrodes_um", self.electrodes_um)
        if self.variable == LFP and self.electrodes_um is None:
            raise InputError("Say where the electrodes are, as in electrodes_um=[[0, 100, 50]].")
        has_medium = self.electrodes_um is not None or self.conductivity_s_m != Record.conductivity_s_m
        if self.variable != LFP and has_medium:
            raise InputError('Only "lfp" has electrodes and a conductivity. Leave those out.')


def is_of_weights(record: Record, projections: Sequence[Projection]) -> bool:
    """Tell whether a record is of a projection's weights, and not of a mod file's variable `w`."""
    return any(record.variable == f"{projection.name}.w" for projection in projections)


def check_recorded_weights(
    record: Record, projections: Sequence[Projection], populations: Mapping[str, Population]
) -> None:
    """Refuse a record of weights that do not learn, or of places that their projection does not have."""
    if not is_of_weights(record, projections):
        if record.sources is not None:
            raise InputError(
                'Only weights have `sources`. Name a projection, as in "E->E.w", or leave it out.'
            )
        return
    named = [one for one in projections if is_of_weights(record, [one]) and long_term_in(one.plasticity)]
    if not named:
        raise InputError(
            "That projection does not learn. Give it an STDP or a BTSP, or read `connections()`."
        )
    if not (onto := [one for one in named if one.to == record.population]):
        raise InputError(
            f"Weights are recorded in the postsynaptic cells. Name the population {named[0].to!r}."
        )
    for projection in onto:
        check_indices("sources", record.sources, populations[projection.source].size)
        place = projection.target if isinstance(projection.target, str) else "sites"
        if not is_named(record.target, "soma", place) and (
            isinstance(record.target, str) or place != "sites"
        ):
            raise InputError(f"That projection's target is {projection.target!r}. Leave out the record's.")
