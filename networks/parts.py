"""The inputs of a circuit's cells: projections from other cells, and drives from outside."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Integral
from typing import Any, Self, cast

import numpy as np

from dendmem.cells import Receptor, ShortTerm
from dendmem.cells.base import DELAY_MS
from dendmem.cells.parts import check_noise_step
from dendmem.cells.receptors import RECEPTORS, is_stock
from dendmem.errors import InputError
from dendmem.fingerprint import ONLY_IF_SET
from dendmem.io.numerals import Decimal
from dendmem.networks.electrodes import Electrode, OrnsteinUhlenbeck, Pulse
from dendmem.networks.listed import Listed, read_connections
from dendmem.networks.plasticity import LongTerm, check_plasticity, long_term_in
from dendmem.networks.population import REGIONS, Population, Target, check_target, is_named, places_in
from dendmem.networks.rules import Rule
from dendmem.networks.site_rules import SiteRule
from dendmem.networks.stimuli import Train
from dendmem.networks.values import (
    Indices,
    PerCell,
    check_indices,
    keep_snapshots,
    numbers,
    of_cells,
    per_cell,
    shown,
)

Weight = float | Sequence[float] | Sequence[Sequence[float]] | np.ndarray | None
Plasticity = ShortTerm | LongTerm | Sequence[ShortTerm | LongTerm] | None
Receptors = str | Receptor | Mapping[str | Receptor, Weight] | None


@dataclass(frozen=True)
class Projection:
    """Connections from the cells of one population to those of another, or of the same.

    Args:
        source: The name of the presynaptic population.
        to: The name of the postsynaptic population.
        rule: Which cells are connected. It is drawn anew for each site of the target.
        receptor: "AMPA", "NMDA", "GABA-A", "GABA-B" or a `Receptor`; or a dictionary of several, each with
            its weight, which then share the same connections. Without one, the spikes reach the target's own
            synapses.
        weight_ns: The conductance of one connection, in nS. A list has one for each site of the target, or
            for each cell if the target is a single place. A matrix has a row for each cell.
        target: "soma", "sites", the indices of some sites, or a region: "basal", "apical", "dendrites" or
            "axon". In a region, each connection lands on the middle of a section that is drawn by its length.
        delay_ms: The time from a spike to its arrival, in ms; or a list with one for each postsynaptic cell;
            or a matrix with a row for each of those, and a column for each presynaptic cell.
        name: The name by which changes and records find it; by default such as "E->I".
        plasticity: A `ShortTerm`, an `STDP` or a `BTSP`, which each connection has for itself; or a list with
            a `ShortTerm` and one of the others. With several receptors, the sum of their weights learns.
        self_connections: Whether a cell may connect to itself, in a projection within one population.
        stream: Tells its random connections from those of a projection with the same name, source, receptor
            and target.

    >>> inhibition = Projection("I", "E", Probability(0.3), "GABA-A", weight_ns=0.05, target="sites")
    >>> excitation = Projection("E", "E", FixedInputs(20), {"AMPA": 0.2, "NMDA": 0.5}, self_connections=False)
    """

    source: str
    to: str
    rule: Rule
    receptor: Receptors = None
    weight_ns: Weight = None
    _: KW_ONLY
    target: Target = "soma"
    delay_ms: PerCell | Sequence[Sequence[float]] = DELAY_MS
    name: str = ""
    plasticity: Plasticity = None
    self_connections: bool = True
    stream: int = field(default=0, metadata=ONLY_IF_SET)

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.name or _usual_name(self))
        keep_snapshots(self, "receptor", "weight_ns", "target", "delay_ms", "plasticity")

    @classmethod
    def from_table(
        cls,
        table: Any,
        source: str,
        to: str,
        receptor: str | Receptor | Sequence[str | Receptor],
        *,
        name: str = "",
        plasticity: Plasticity = None,
        decimal: Decimal = "auto",
    ) -> Self:
        """Make a projection from a table with a row for each connection, such as `Circuit.connections` gives.

        The table needs the columns `source`, `target` and `weight_ns`, and may have `delay_ms`, `site`,
        `place` and a region's `section`. If it has `source_population`, `target_population`, `receptor` or
        `projection`, only the rows with the names given here count.

        Args:
            table: A DataFrame, or the path of a text file or a workbook.
            source: The name of the presynaptic population.
            to: The name of the postsynaptic population.
            receptor: A name or a `Receptor`, of which a table has only the name; or a list of those, which
                share their connections, in the same proportions.
            name: As for a `Projection`.
            plasticity: As for a `Projection`.
            decimal: "point" or "comma", if a file leaves its decimal mark in doubt.

        Returns:
            The projection. Its weights add up to 1 nS, and the table's weights are factors on that.

        >>> listed = {"source": [0, 1], "target": [1, 0], "weight_ns": [2.0, 0.5], "delay_ms": [1.5, 4.0]}
        >>> reciprocal = Projection.from_table(pd.DataFrame(listed), "E", "E", "AMPA")
        """
        receptors = list(receptor) if isinstance(receptor, list | tuple) else [receptor]
        for one in receptors or [None]:
            if not isinstance(one, Receptor) and not (isinstance(one, str) and one in RECEPTORS):
                raise InputError(
                    f"There is no receptor {shown(one)}. Use one of {', '.join(RECEPTORS)}, a Receptor, or a "
                    "list of them."
                )
        wanted = {"source_population": source, "target_population": to, "projection": name}
        kinds: list[Any] = [one.name if isinstance(one, Receptor) else one for one in receptors]
        rule, target, shares = read_connections(table, wanted, kinds, decimal)
        synapses: Any = [dict(zip(receptors, shares, strict=True))] if len(kinds) > 1 else [receptors[0], 1.0]
        return cls(source, to, rule, *synapses, target=cast(Target, target), name=name, plasticity=plasticity)

    def check(self, source: Population, to: Population, dt: float) -> None:
        """Raise `InputError` if the projection cannot be built.

        Args:
            source: The presynaptic population.
            to: The postsynaptic population.
            dt: The time step, in ms.
        """
        if not isinstance(self.rule, Rule):
            raise InputError(
                f"Its rule is {shown(self.rule)}. Give a Rule, such as AllToAll() or Matrix(array)."
            )
        if isinstance(self.rule, SiteRule) and not (is_named(self.target, "sites") and self.receptor is None):
            raise InputError(
                f"{type(self.rule).__name__} makes the sites and uses their own synapses. Give it "
                'target="sites", and no receptor.'
            )
        self.rule.check((to.size, source.size))
        _check_synapses(self, self.target, to)
        receptors = [receptor for receptor, _ in receptors_of(self)]
        if long_term_in(self.plasticity) and not (receptors and all(map(is_stock, receptors))):
            raise InputError(
                "A cell's own synapses and point processes do not learn. Give it a rule such as "
                'FixedInputs(1), and one of the stock receptors, such as "NMDA", with a weight.'
            )
        if isinstance(self.rule, Listed):
            _check_as_listed(self, self.rule)
        _check_delays(self, (to.size, source.size), min(2 * dt, DELAY_MS))


@dataclass(frozen=True)
class Drive:
    """Input to a population from outside the circuit.

    Args:
        to: The name of the population.
        train: A train of spikes, such as `Poisson(5)`; or an electrode, such as `Current(0.1, 500, 900)`.
        receptor: As for a `Projection`. Several receptors get the same spikes.
        weight_ns: The conductance of one spike, in nS, as for a `Projection`.
        target: As for a `Projection`; by default the train's own. A region has a train, or an electrode,
            for each section.
        cells: The indices of the cells that receive it; by default all.
        shared: Whether all of a cell's sites get the same spikes, and not a train each.
        name: The name by which changes and records find it. Its random spikes depend on this name, or
            without one on its train, receptor and target.
        plasticity: Short-term facilitation and depression, which each train has for itself.
        stream: Tells its random spikes from those of a drive with the same name, or without names with the
            same train, receptor and target.

    >>> background = Drive("E", Poisson(5), "AMPA", weight_ns=0.2, target="sites")
    """

    to: str
    train: Train
    receptor: Receptors = None
    weight_ns: Weight = None
    _: KW_ONLY
    target: Target | None = None
    cells: Indices = None
    shared: bool = False
    name: str = ""
    plasticity: ShortTerm | None = None
    stream: int = field(default=0, metadata=ONLY_IF_SET)

    def __post_init__(self) -> None:
        keep_snapshots(self, "receptor", "weight_ns", "target", "cells")

    def check(self, to: Population, dt: float | None = None) -> None:
        """Raise `InputError` if the drive cannot be built.

        Args:
            to: The population that it drives.
            dt: The time step, in ms.
        """
        if not isinstance(self.train, Train):
            raise InputError(f"Its train is {shown(self.train)}. Give one such as Poisson(5).")
        self.train.check_for(to.size)
        has_synapse = self.receptor is not None or self.plasticity is not None
        if isinstance(self.train, Electrode) and (has_synapse or self.weight_ns is not None):
            raise InputError("An electrode needs no synapse. Leave out its receptor, weight and plasticity.")
        if type(self.train) is Pulse and not is_named(target_of(self), "soma"):
            raise InputError("A Pulse is a density in the soma. For another target, use a Current.")
        if isinstance(self.train, OrnsteinUhlenbeck) and dt:
            check_noise_step(dt, 1)
        _check_synapses(self, target_of(self), to)
        check_indices("cells", self.cells, to.size)


def shortest_delay_ms(projection: Projection) -> float:
    """Give a projection's shortest delay. In a matrix, a 0 stands for a pair that is not connected."""
    if isinstance(projection.rule, Listed) and len(projection.rule.delays_ms):
        return float(projection.rule.delays_ms.min())
    delays_ms = np.asarray(projection.delay_ms, dtype=float)
    return float(delays_ms.min(where=delays_ms > 0, initial=np.inf))


def delays_of(projection: Projection, cells: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """Give the delay, in ms, of the connection from each of some sources to each of as many cells."""
    if np.ndim(projection.delay_ms) < 2:
        return of_cells(projection.delay_ms, cells)
    delays_ms = np.asarray(projection.delay_ms, dtype=float)[cells, sources]
    if not delays_ms.all():
        k = delays_ms.argmin()
        raise InputError(
            f"Its delay from cell {sources[k]} to cell {cells[k]}, which are connected, is 0. Give one."
        )
    return delays_ms


def _check_as_listed(projection: Projection, rule: Listed) -> None:
    """Refuse settings that would contradict a projection's table."""
    has_one_weight = (
        all(isinstance(ns, float | int) for _, ns in receptors_of(projection))
        and projection.receptor is not None
    )
    keeps_delays = not len(rule.delays_ms) or np.array_equal(projection.delay_ms, DELAY_MS)
    places = [rule.place] if rule.place else [*REGIONS, "sites" if len(rule.sites) else "soma"]
    keeps_places = is_named(projection.target, *places)
    if not (has_one_weight and keeps_delays and keeps_places and projection.self_connections):
        raise InputError("Its table has its connections, their places and any delays. Change the table.")


def _check_delays(projection: Projection, shape: tuple[int, int], least_ms: float) -> None:
    given = numbers("delay_ms", projection.delay_ms, 0)
    if given.ndim != 2:
        per_cell("delay_ms", projection.delay_ms, shape[0], least_ms)
    elif given.shape != shape:
        raise InputError(
            f"Its delays have the shape {given.shape}. Give {shape}: a row for each postsynaptic cell."
        )
    if (shortest_ms := shortest_delay_ms(projection)) < least_ms:
        raise InputError(
            f"It has a delay of {shortest_ms:g} ms. Give {least_ms:g} ms or more, or a shorter step."
        )


def target_of(part: Projection | Drive) -> Target:
    """Give the place where a part's spikes arrive. A drive without a target has that of its train."""
    return part.train.target if isinstance(part, Drive) and part.target is None else part.target  # type: ignore[return-value]


def receptors_of(part: Projection | Drive) -> list[tuple[Receptor, Weight]]:
    """List a part's receptors with their weights; none if it uses the target's own synapses."""
    if part.receptor is None:
        return []
    pairs = part.receptor.items() if isinstance(part.receptor, Mapping) else [(part.receptor, part.weight_ns)]
    found = [(RECEPTORS[kind] if isinstance(kind, str) else kind, weights) for kind, weights in pairs]
    return sorted(found, key=lambda pair: repr(pair[0])) if len(found) > 1 else found


def weights_at(weights_ns: Weight, target: Target, cells: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """Give the weight, in nS, at some places: each is of a cell, and has an order among its places."""
    weights = np.asarray(weights_ns, dtype=float)
    is_by_cell = weights.ndim == 2 or (weights.size > 1 and _is_one_place(target))
    rows = weights.reshape(len(weights) if is_by_cell else 1, -1)
    width = rows.shape[1]
    if width > 1 and np.any(orders >= width):
        raise InputError(
            f"Cell {cells[orders >= width][0]} has more sites than there are weights. "
            "Give one weight for all."
        )
    return rows[cells % len(rows), orders % max(width, 1)]


def _is_one_place(target: Target) -> bool:
    return not is_named(target, "sites") and np.size(target) == 1


def _usual_name(projection: Projection) -> str:
    return f"{projection.source}->{projection.to}"


def _check_synapses(part: Projection | Drive, target: Target, to: Population) -> None:
    check_target(target, to)
    if not isinstance(part.name, str):
        raise InputError(f"Its name is {part.name!r}. Give text.")
    if not isinstance(part.stream, Integral) or part.stream < 0:
        raise InputError(f"Its stream is {shown(part.stream)}. Give a whole number of 0 or more.")
    if isinstance(part, Drive) and not isinstance(part.plasticity, ShortTerm | None):
        raise InputError(
            f"Its plasticity is {shown(part.plasticity)}. Give a ShortTerm. For inputs that learn, drive a "
            "population, and give the rule to its Projection."
        )
    check_plasticity(part.plasticity)
    if part.receptor is None:
        is_electrode = isinstance(getattr(part, "train", None), Electrode)
        if part.weight_ns is not None or (is_named(target, *REGIONS) and not is_electrode):
            raise InputError('A weight or a region needs a receptor. Give one, such as "AMPA".')
        return
    is_several = isinstance(part.receptor, Mapping)
    if is_several and (part.weight_ns is not None or not part.receptor):
        raise InputError(
            'Give each of its receptors a weight, as in {"AMPA": 0.2, "NMDA": 0.5}, and no weight_ns.'
        )
    kinds: Any = part.receptor if is_several else [part.receptor]
    for kind in kinds:
        if not (isinstance(kind, Receptor) or (isinstance(kind, str) and kind in RECEPTORS)):
            raise InputError(
                f"There is no receptor {shown(kind)}. Use {', '.join(RECEPTORS)} or a Receptor, such as "
                'Receptor.from_mod(file); or for several, a dictionary such as {"AMPA": 0.2, "NMDA": 0.5}.'
            )
    places = places_in(target, to)
    shapes = [
        (),
        (places,),
        (to.size, 1),
        (to.size, places),
        *([(to.size,)] if _is_one_place(target) else []),
    ]
    for _, weights_ns in receptors_of(part):
        if (shape := numbers("weight_ns", weights_ns, 0).shape) not in shapes:
            each = (
                f"{to.size}, one for each cell" if _is_one_place(target) else f"{places}, one for each site"
            )
            raise InputError(
                f"Its weights have the shape {shape}. Give one; or {each}; or {to.size} rows, one for each "
                "cell."
            )
