"""The lumped dendrites of a population, held in arrays. They are built and stepped faster than one by one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any

from dendmem.cells.base import Site
from dendmem.cells.parts import SATURATING_JUMP, BuildContext, point

SLOTS = 328  # of one bank: ROW in dm_dendrite_bank.mod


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


class _Bank:
    """One `DmDendriteBank`, which is filled cell by cell."""

    def __init__(self, segment: Any, shared: Mapping[str, float]) -> None:
        self._process = point("DmDendriteBank", segment, **shared)
        self.synapses = [(self._process, SATURATING_JUMP)]
        self.array = cache(partial(getattr, self._process))  # NEURON is slow to find one by its name
        self.slots = 0
        self._cells = 0
        self._g_couple = shared["g_couple"]

    def add(self, soma: Any, each: Mapping[str, Sequence[float]]) -> tuple[list[Site], Any]:
        process = self._process
        cell = self._cells
        slots = range(self.slots, self.slots + len(each["g_nmda"]))
        for name, values in each.items():
            array = self.array(name)
            for slot, value in zip(slots, values, strict=True):
                if value:  # the arrays start at 0
                    array[slot] = value
        self.array("slots_end")[cell] = slots.stop
        process.slots = self.slots = slots.stop
        process.cells = self._cells = cell + 1

        coupling = point("DmCoupling", soma, g_couple=self._g_couple, dendrites=len(slots))
        coupling._ref_v_soma = self.array("_ref_v_soma")[cell]
        coupling._ref_vd_sum = self.array("_ref_vd_sum")[cell]
        return [BankedSite(self, slot) for slot in slots], coupling


class DendriteBanks:
    """Takes the dendrites of cells with the same parameters. The cells' sites keep the banks alive."""

    def __init__(self) -> None:
        self._filling: _Bank | None = None

    def add(
        self, soma: Any, shared: Mapping[str, float], each: Mapping[str, Sequence[float]]
    ) -> tuple[list[Site], Any]:
        """Give a soma its dendrites, of which there are from 1 to `SLOTS`.

        Args:
            soma: The soma's segment.
            shared: The parameters of `DmDendrite` that are the same for all dendrites.
            each: The others, with a value for each dendrite.

        Returns:
            The sites, and the point process that joins them to the soma, which the cell must keep.
        """
        if self._filling is None or self._filling.slots + len(each["g_nmda"]) > SLOTS:
            self._filling = _Bank(soma, shared)
        return self._filling.add(soma, each)


@dataclass(frozen=True, kw_only=True)
class BankingContext(BuildContext):
    """What the simulator hands to the cells of a population whose dendrites are to go into banks."""

    banks: DendriteBanks
