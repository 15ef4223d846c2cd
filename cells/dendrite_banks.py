"""The lumped dendrites of a population, held in arrays. They are built and stepped faster than one by one."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from dendmem.cells.base import Site
from dendmem.cells.parts import SATURATING_JUMP, BuildContext
from dendmem.cells.points import point
from dendmem.mechanisms.handlers import AFTER_INITIAL_BLOCKS, InitialisationHandler
from dendmem.mechanisms.loading import hoc

SLOTS = 328  # of one bank: ROW in dm_dendrite_bank.mod


class Dendrites(NamedTuple):
    """A cell's dendrites: their NMDA and KIR in µS/mm², their noise's seeds, and their voltages at 0 ms."""

    nmda: np.ndarray
    kir: np.ndarray
    seeds: list[list[int]]
    start_mv: np.ndarray


OwnValues = Callable[[np.ndarray, np.ndarray], Mapping[str, np.ndarray]]


class BankedSite(Site):
    """A site that is one slot of the bank in its `synapses`, which may sit on another cell's soma.

    Its pointers are made on demand, as NEURON is slow to make them.
    """

    def __init__(self, bank: "_Bank", slot: int) -> None:
        self.synapses = bank.synapses
        self.slot = slot
        self._bank = bank

    @cached_property
    def voltage(self) -> Any:
        return self._bank.array("_ref_vd")[self.slot]

    @cached_property
    def voltage_integral(self) -> Any:
        return self._bank.array("_ref_v_integral")[self.slot]


class BankedSites(Sequence[Site]):
    """The sites of one cell, which are consecutive slots of a bank. Each is made when it is asked for."""

    def __init__(self, bank: "_Bank", slots: range) -> None:
        self._bank = bank
        self._slots = slots

    def __len__(self) -> int:
        return len(self._slots)

    def __getitem__(self, index: Any) -> Any:
        return BankedSite(self._bank, self._slots[index])


class _Bank:
    """One `DmDendriteBank`, which takes one cell's dendrites after another, and then gets their values."""

    def __init__(self, segment: Any, shared: Mapping[str, float]) -> None:
        self._process = point("DmDendriteBank", segment, **shared)
        self.synapses = [(self._process, SATURATING_JUMP)]
        self.array = cache(partial(getattr, self._process))  # NEURON is slow to find one by its name
        self.slots = 0
        self._waiting: list[tuple[Any, Dendrites]] = []

    def add(self, coupling: Any, dendrites: Dendrites) -> BankedSites:
        slots = range(self.slots, self.slots + len(dendrites.nmda))
        self.slots = slots.stop
        self._waiting.append((coupling, dendrites))
        return BankedSites(self, slots)

    def finish(self, own_values: OwnValues) -> None:
        couplings, dendrites = zip(*self._waiting, strict=True)
        self._waiting.clear()
        nmda, kir, seeds, starts_mv = zip(*dendrites, strict=True)
        self._start_at(np.concatenate(starts_mv))
        self._join_somata(couplings, accumulate(map(len, nmda)))
        values = own_values(np.concatenate(nmda), np.concatenate(kir))
        pairs = np.concatenate(seeds) if self._process.sd else np.zeros((self.slots, 2))
        self._set_slots(np.column_stack([values["g_ampa"], values["g_nmda"], values["g_kir"], pairs]))

    def _start_at(self, starts_mv: np.ndarray) -> None:
        """Set each dendrite's initial voltage. The mechanism has only one, but their rests may differ."""
        self._process.v_init = starts_mv[0]
        if np.ptp(starts_mv):
            start = partial(_set_voltages, self._process, starts_mv.tolist())
            self._handler = InitialisationHandler(hoc(), AFTER_INITIAL_BLOCKS, start)

    def _join_somata(self, couplings: Sequence[Any], ends: Iterable[int]) -> None:
        self._process.slots = self.slots
        self._process.cells = len(couplings)
        slots_end = self._process.slots_end
        v_soma = self._process._ref_v_soma
        vd_sum = self._process._ref_vd_sum
        for cell, (coupling, end) in enumerate(zip(couplings, ends, strict=True)):
            slots_end[cell] = end
            coupling._ref_v_soma = v_soma[cell]
            coupling._ref_vd_sum = vd_sum[cell]

    def _set_slots(self, rows: np.ndarray) -> None:
        """Give each slot its row of values, in one call for neighbours that are alike."""
        firsts = np.flatnonzero(np.diff(rows, axis=0, prepend=np.nan).any(axis=1))
        ends = np.append(firsts[1:], len(rows))
        set_slots = self._process.set_slots
        for arguments in np.column_stack([firsts, ends, rows[firsts]]).tolist():
            set_slots(*arguments)


def _set_voltages(bank: Any, voltages_mv: list[float]) -> None:
    slots = bank.vd
    for slot, voltage_mv in enumerate(voltages_mv):
        slots[slot] = voltage_mv
    bank.sum_voltages()


class DendriteBanks:
    """The banks for the dendrites of cells with the same parameters. The cells' sites keep them alive.

    Args:
        shared: The parameters of `DmDendrite` that are the same for all dendrites.
        own_values: From the NMDA and KIR of some dendrites, gives their conductances as it takes them.
        tonic_na: The tonic current into each soma.
    """

    def __init__(self, shared: Mapping[str, float], own_values: OwnValues, tonic_na: float) -> None:
        self._shared = shared
        self._own_values = own_values
        self._of_coupling = {"g_couple": shared["g_couple"], "tonic": tonic_na}
        self._filling: _Bank | None = None

    def add(self, soma: Any, dendrites: Dendrites) -> tuple[BankedSites, Any]:
        """Give a soma's segment its dendrites, of which there are from 1 to `SLOTS`.

        Returns the sites, and the point process that joins them to the soma, which the cell must keep.
        """
        count = len(dendrites.nmda)
        if self._filling is None or self._filling.slots + count > SLOTS:
            self.finish()
            self._filling = _Bank(soma, self._shared)
        coupling = point("DmCoupling", soma, dendrites=count, **self._of_coupling)
        return self._filling.add(coupling, dendrites), coupling

    def finish(self) -> None:
        """Give the latest bank its values. This must follow the last cell."""
        if self._filling is not None:
            self._filling.finish(self._own_values)
        self._filling = None


@dataclass(frozen=True, kw_only=True)
class BankingContext(BuildContext):
    """What the simulator hands to the cells of a population whose dendrites are to go into banks."""

    banks: DendriteBanks
