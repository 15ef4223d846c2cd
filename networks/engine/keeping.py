"""Taking the state of a model whose run has ended, and starting another model from it.

NEURON's own SaveState needs the very same NetCons and mechanisms, and so no other drives. Here each value is
named by its cell, so that a run can also go on beside other circuits, and on other ranks.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from dendmem.cells.parts import hoc_class
from dendmem.errors import InputError
from dendmem.mechanisms.handlers import AFTER_INITIAL_BLOCKS, BEFORE_INITIAL_BLOCKS, InitialisationHandler
from dendmem.networks.continuing import Digests, named_drives
from dendmem.networks.engine import parallel
from dendmem.networks.engine.builder import Model
from dendmem.networks.engine.choice import initialise
from dendmem.networks.engine.from_arrays import give_state_to_sections
from dendmem.networks.engine.group import CELL_BITS
from dendmem.networks.engine.inputs import ExternalInputs
from dendmem.networks.engine.kernel import Kept
from dendmem.networks.engine.local_cell import kind_of
from dendmem.networks.engine.neuron_state import NeuronState
from dendmem.networks.engine.placement import Placed
from dendmem.networks.engine.schedule import Schedule
from dendmem.networks.interventions import Silence
from dendmem.networks.keys import content_digest
from dendmem.networks.state import Entry, State


class Keeper:
    """The state of one model with its inputs, in a run that is continued, or is to be."""

    def __init__(self, model: Model, inputs: ExternalInputs, placed: Sequence[Placed]) -> None:
        self._model = model
        self._placed = placed
        self._in_neuron = NeuronState(model, [*model.synapses, *inputs.synapses])

    def recent_spikes(self) -> np.ndarray:
        """Give a row with the step and the gid of each spike that may be under way as the run begins."""
        rows = [np.empty((0, 2), dtype=int)]
        for index, start in enumerate(one.start for one in self._placed if one.start):
            for name in self._placed[index].circuit.populations:
                spikes = start.entries[f"{name}/spikes"]
                rows.append(
                    np.column_stack([spikes["step"], self._model.first_gid(index, name) + spikes["cell"]])
                )
        return np.concatenate(rows)

    def restore(self, schedule: Schedule) -> None:
        """Take an initialised model to the states from which its circuits go on."""
        model = self._model
        starts = [one.start for one in self._placed if one.start]
        schedule.repeat_earlier_changes()
        converted = [
            group
            for group in model.section_groups
            if group.population.name in starts[group.circuit].in_arrays
        ]
        self._in_neuron.check_mechanisms(starts)
        values = self._in_neuron.point_to_all(leaving_out=converted)
        for kept in (*values, *self._in_arrays()):
            _fill(kept, starts[kept.circuit].entries.get(kept.name))
        writes: list[Callable[[], None]] = [self._in_neuron.write]
        writes += [partial(give_state_to_sections, group, starts[group.circuit]) for group in converted]

        def write_all() -> None:
            for write in writes:
                write()

        # The state must be there when the mechanisms are initialised, when they begin to watch for spikes,
        # and after their first events.
        write_all()
        moments = {BEFORE_INITIAL_BLOCKS: hoc_class("dm_set_clock"), AFTER_INITIAL_BLOCKS: write_all}
        handlers = [InitialisationHandler(model.h, moment, partial(call)) for moment, call in moments.items()]
        try:
            initialise(model.h)
        finally:
            handlers.clear()  # even if a traceback still refers to them
        write_all()
        self._resume_cells()

    def states(self) -> list[State]:
        """End the run, and take the state of each circuit."""
        model = self._model
        model.kernel.deliver_last_events()
        in_neuron = self._in_neuron.point_to_all()
        shares = [(kept.circuit, kept.name, _entry(kept)) for kept in (*in_neuron, *self._in_arrays())]
        inner_ms = [one.delay for group in model.section_groups for inner in group.inner for one in inner]
        longest = max(*model.kernel.delays, max(inner_ms, default=0) / model.dt)
        spikes = np.concatenate([self.recent_spikes(), model.spikes()])
        spikes = spikes[spikes[:, 0] >= model.plan.last_step - model.pc.allreduce(longest, parallel.MAXIMUM)]
        of_ranks = parallel.gather((shares, spikes, self._in_neuron.mechanisms))
        by_name: list[dict[str, list[Entry]]] = [defaultdict(list) for _ in self._placed]
        for circuit, name, entry in (share for some, _, _ in of_ranks for share in some):
            by_name[circuit][name].append(entry)
        recent = np.unique(np.concatenate([some for _, some, _ in of_ranks]), axis=0)
        mechanisms = dict(sorted(item for *_, some in of_ranks for item in some.items()))
        digests = Digests()
        return [self._state(k, entries, recent, mechanisms, digests) for k, entries in enumerate(by_name)]

    def _state(
        self,
        index: int,
        shares: dict[str, list[Entry]],
        recent: np.ndarray,
        mechanisms: Any,
        digests: Digests,
    ) -> State:
        plan = self._model.plan
        placed = self._placed[index]
        circuit = placed.given
        entries = {name: _joined(some) for name, some in shares.items()}
        for name, population in circuit.populations.items():
            cells = recent[:, 1] - self._model.first_gid(index, name)
            is_own = (cells >= 0) & (cells < population.size)
            entries[f"{name}/spikes"] = {"step": recent[is_own, 0], "cell": cells[is_own]}
        return State(
            step=plan.last_step,
            dt=plan.solver.dt,
            trial=circuit.trial,
            seed=plan.solver.seed,
            wiring_seed=circuit.wiring_seed,
            parts=digests.of_fixed_parts(circuit, plan.last_step, plan.solver.dt),
            drives=named_drives(circuit, placed.start),
            silences=sorted(map(content_digest, circuit.all(Silence))),
            in_arrays=sorted(placed.in_arrays),
            unlumped=sorted(placed.unlumped),
            mechanisms=mechanisms,
            entries=dict(sorted(entries.items())),
        )

    def _in_arrays(self) -> Iterator[Kept]:
        yield from (kept for group in self._model.groups.values() for kept in group.kept())
        yield from self._model.kernel.wired.kept
        yield from self._model.kernel.driven.kept

    def _resume_cells(self) -> None:
        """Send again the spikes under way within a cell, as to its adaptation, and undo any clamp."""
        model = self._model
        steps_of = defaultdict(list)
        for step, gid in self.recent_spikes().tolist():
            steps_of[gid].append(step)
        for group in model.section_groups:
            for gid, cell, inner in zip(group.gids.tolist(), group.cells, group.inner, strict=True):
                if kind_of(cell.built.spike) == "DmFastSpike":
                    cell.built.spike.held = 0  # a clamp that is still there lifts the threshold again
                for connection in (one for one in inner if one.pre() is not None):
                    for due_ms in (step * model.dt + connection.delay for step in steps_of[gid]):
                        if due_ms > (model.plan.first_step + 0.5) * model.dt:
                            connection.event(due_ms)


def _entry(kept: Kept) -> Entry:
    return {"ids": kept.ids} | {
        name: array[kept.at].copy() for name, array in kept.arrays.items() if len(array)
    }


def _joined(shares: list[Entry]) -> Entry:
    """Join the ranks' shares of an entry. A variable that some cells lack, such as noise, is 0 in those."""
    ids, firsts = np.unique(np.concatenate([share["ids"] for share in shares]), return_index=True)
    variables = sorted({name for share in shares for name in share} - {"ids"})
    return {"ids": ids} | {
        name: np.concatenate([share.get(name, np.zeros(len(share["ids"]))) for share in shares])[firsts]
        for name in variables
    }


def _fill(kept: Kept, entry: Entry | None) -> None:
    """Copy an entry into its arrays. What has no entry is new, and stays as it was initialised."""
    if entry is None:
        return
    is_whole = "values" not in entry or np.isin(
        entry["ids"] >> CELL_BITS, kept.ids >> CELL_BITS
    ).sum() == len(kept.ids)
    if not is_whole or not np.isin(kept.ids, entry["ids"]).all():
        raise InputError(
            f"The cells of {kept.name.partition('/')[0]} are not built as they were in the run in "
            "`start`. If this circuit gives their lumped dendrites sections, give that run "
            "`cell.with_sections()` too."
        )
    rows = np.searchsorted(entry["ids"], kept.ids)
    for name, array in kept.arrays.items():
        if len(array):
            array[kept.at] = entry[name][rows]
