"""Deciding which circuits are built side by side, and which run in turn on one built network."""

import hashlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import cloudpickle

from dendmem.cells import PublishedCell
from dendmem.networks.circuit import Circuit
from dendmem.networks.engine.choice import is_users
from dendmem.networks.engine.limits import MAX_COMPARTMENTS_PER_RANK
from dendmem.networks.engine.placement import Placed
from dendmem.networks.interventions import Silence
from dendmem.networks.parts import Drive, Projection
from dendmem.networks.population import Population
from dendmem.networks.users_mechanisms import mechanisms_in

# Small circuits run side by side, and so share CoreNEURON's fixed cost of a step. Many more would not stay in
# the processor's cache. The size is fitted, on `dendmem run pattern`.
BATCH_COMPARTMENTS = 15_000
SHARED_FROM_COMPARTMENTS = 500  # below this, building copies costs less than running trials one by one


class Batch(NamedTuple):
    """The indices of circuits that run at the same time. The last may be repeated, to fill the ranks."""

    indices: list[int]
    a_circuit_a_rank: bool = False


class Likeness:
    """Tells which circuits have the same wiring, and which the same inputs. In doubt, they differ."""

    def __init__(self, placed: Sequence[Placed]) -> None:
        self._circuits = [one.circuit for one in placed]
        self._starts = [one.start for one in placed]
        self._in_arrays = [one.in_arrays for one in placed]
        self._digests: dict[int, object] = {}

    def wiring(self, index: int) -> object:
        circuit = self._circuits[index]
        cells = [population.cell for population in circuit.populations.values()]
        if any(is_users(cell) or isinstance(cell, PublishedCell) for cell in cells) or mechanisms_in(
            circuit.parts
        ):
            return index  # their mechanisms might carry something over from one run to the next
        seed = ("trial", circuit.trial) if circuit.wiring_seed is None else circuit.wiring_seed
        return seed, self._in_arrays[index], *self._of_parts(circuit, Population, Projection)

    def inputs(self, index: int) -> object:
        start = self._starts[index]  # which decides the names of the drives' states
        return start and start.drives, *self._of_parts(self._circuits[index], Drive, Silence)

    def _of_parts(self, circuit: Circuit, *kinds: Any) -> tuple[object, ...]:
        parts = [part for kind in kinds for part in circuit.all(kind)]
        for part in (part for part in parts if id(part) not in self._digests):
            try:
                self._digests[id(part)] = hashlib.sha256(cloudpickle.dumps(part)).digest()
            except Exception:  # an object of the user's that cannot be pickled is the same only as itself
                self._digests[id(part)] = id(part)
        return tuple(self._digests[id(part)] for part in parts)


def batches(circuits: Sequence[Circuit], likeness: Likeness, ranks: int, own_cells: bool) -> Iterator[Batch]:
    """Group circuits into batches.

    Trials with one `wiring_seed` come one after another, each rank taking its own. The other circuits are
    packed side by side.
    """
    families: dict[object, list[int]] = {}
    for index, circuit in enumerate(circuits):
        is_shared = circuit.wiring_seed is not None and circuit.compartments >= SHARED_FROM_COMPARTMENTS
        families.setdefault(likeness.wiring(index) if is_shared else index, []).append(index)
    for trials in (trials for trials in families.values() if len(trials) > 1):
        fits_a_rank = circuits[trials[0]].compartments <= MAX_COMPARTMENTS_PER_RANK
        width = ranks if fits_a_rank and len(trials) >= ranks and not own_cells else 1
        filled = trials + trials[-1:] * (-len(trials) % width)
        yield from (Batch(filled[k : k + width], width > 1) for k in range(0, len(filled), width))
    batch: list[int] = []
    held = 0
    for [index] in (trials for trials in families.values() if len(trials) == 1):
        if batch and held + circuits[index].compartments > BATCH_COMPARTMENTS * ranks:
            yield Batch(batch)
            batch = []
            held = 0
        batch.append(index)
        held += circuits[index].compartments
    if batch:
        yield Batch(batch)
