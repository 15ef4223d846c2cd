"""NEURON's part of a model's state: all variables of its cells' mechanisms, whether hoc sees them or not."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from dendmem.cells.parts import hoc_class
from dendmem.cells.published import transcript
from dendmem.errors import InputError
from dendmem.fingerprint import fingerprint
from dendmem.mechanisms.handlers import others_handlers
from dendmem.mechanisms.mod_text import ModText
from dendmem.networks.engine.builder import Model
from dendmem.networks.engine.group import Group, orders_within
from dendmem.networks.engine.kernel import Kept
from dendmem.networks.engine.local_cell import kind_of
from dendmem.networks.engine.section_group import SectionGroup
from dendmem.networks.engine.synapses import Synapses
from dendmem.networks.state import State

_SEEDED_BY_US = ("dm_noise", "DmCurrent", "DmDendrite")  # their RANDOM only stands in for missing seeds


class NeuronState:
    """Reads and writes those variables. It refuses a model that has a state beyond them.

    Attributes:
        mechanisms: A digest of the variables of each mechanism in use.
    """

    def __init__(self, model: Model, synapses: Sequence[Synapses]) -> None:
        self._model = model
        self._synapses = [one for one in synapses if one.processes]
        self._values = np.empty(0)
        self._added = {
            made for one in self._synapses for _, made in one.processes if not isinstance(made, int)
        }
        kinds = set(map(kind_of, self._added))
        for group in model.section_groups:
            for cell, inner in zip(group.cells, group.inner, strict=True):
                for section in cell.built.soma.sec.wholetree():
                    kinds.update(
                        transcript.mechanisms_in(section), map(kind_of, self._own_processes(section))
                    )
                kinds.add(kind_of(cell.built.spike))
                if any(
                    one.preseg() is not None or one.pre() not in (None, cell.built.spike) for one in inner
                ):
                    raise InputError(_refusal("a cell has a NetCon from something other than its own spike"))
        if others_handlers(model.h):
            raise InputError(_refusal("a cell has an FInitializeHandler, which may keep values in Python"))
        self.mechanisms = {kind: _checked_digest(kind) for kind in sorted(kinds)}

    def check_mechanisms(self, states: Iterable[State]) -> None:
        for state in states:
            for kind, digest in self.mechanisms.items():
                if state.mechanisms.get(kind, digest) != digest:
                    raise InputError(
                        f"The mechanism {kind} had other variables in the run in `start`. Make that "
                        "state again, as `rerun` does for a saved run."
                    )

    def point_to_all(self, leaving_out: Sequence[SectionGroup] = ()) -> list[Kept]:
        """Find the variables in an initialised model. Gives their values, in arrays that `write` takes."""
        hoc_class("dm_forget_kept")()
        # Each has its group, its name, its cells' positions, and where each cell's variables end.
        owners: list[tuple[Group, str, np.ndarray, list[int]]] = []
        for group in (group for group in self._model.section_groups if group not in leaving_out):
            ends = [
                self._keep_cell(cell.built, inner)
                for cell, inner in zip(group.cells, group.inner, strict=True)
            ]
            owners.append((group, f"{group.population.name}/sections", group.positions(), ends))
        for synapses in self._synapses:
            by_cell = defaultdict(list)
            for position, made in synapses.processes:
                by_cell[position].append(made)
            ends = [max(map(self._keep_made, made)) for made in by_cell.values()]
            owners.append((synapses.group, f"{synapses.name}/processes", np.array([*by_cell]), ends))
        self._values = np.zeros(owners[-1][-1][-1] if owners else 0)
        self.read()
        kept = []
        first = 0
        for owner, name, positions, ends in owners:
            counts = np.diff(ends, prepend=first)
            ids = owner.ids(np.repeat(positions, counts), pieces=orders_within(counts))
            kept.append(
                Kept(owner.circuit, name, ids, slice(None), {"values": self._values[first : ends[-1]]})
            )
            first = ends[-1]
        return kept

    def read(self) -> None:
        hoc_class("dm_move_kept")(self._values.ctypes.data, len(self._values), False)

    def write(self) -> None:
        hoc_class("dm_move_kept")(self._values.ctypes.data, len(self._values), True)

    def _own_processes(self, section: Any) -> list[Any]:
        processes = transcript.processes_on(section)
        return [
            process for process in processes if process not in self._added and kind_of(process) != "DmSums"
        ]

    def _keep_cell(self, built: Any, inner: list[Any]) -> int:
        """Keep a cell's variables. Returns how many are kept by now."""
        sections = built.soma.sec.wholetree()
        for section in sections:
            hoc_class("dm_keep_section")(*transcript.mechanisms_in(section), sec=section)
            for process in self._own_processes(section):
                hoc_class("dm_keep_process")(process)
        for connection in inner:
            _keep_weights(connection)
        root = sections[0]
        return int(hoc_class("dm_keep_variable")(root(root.orientation())._ref_v))

    def _keep_made(self, made: Any) -> int:
        """Keep the variables of a point process, or the weights of a port."""
        if isinstance(made, int):
            return _keep_weights(self._model.kernel.ports.connections.o(made))
        return int(hoc_class("dm_keep_process")(made))


def _keep_weights(connection: Any) -> int:
    keep = hoc_class("dm_keep_variable")
    return int(max((keep(connection._ref_weight[k]) for k in range(int(connection.wcnt()))), default=0))


def _checked_digest(kind: str) -> str:
    if kind == "extracellular":
        raise InputError(_refusal("a cell has `extracellular`"))
    text = transcript.text_of(kind)
    if text.is_random and kind not in _SEEDED_BY_US:
        raise InputError(_refusal(f"the mechanism {kind} draws random numbers of its own"))
    if ModText(text.block("NET_RECEIVE")).mentions("net_send"):
        raise InputError(_refusal(f"the mechanism {kind} sends itself events"))
    return fingerprint([text.block(name).split() for name in ("NEURON", "PARAMETER", "ASSIGNED", "STATE")])[
        :16
    ]


def _refusal(reason: str) -> str:
    return f"This run's state cannot be kept, as {reason}. Run each condition from 0 ms."
