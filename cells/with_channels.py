"""A cell of any kind with density mechanisms of the user's added to it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from dendmem.cells.base import BuiltCell, Cell
from dendmem.cells.compartmental import CompartmentalCell
from dendmem.cells.point_neuron import PointNeuron
from dendmem.cells.targets import sections_in
from dendmem.errors import InputError
from dendmem.mechanisms import hoc
from dendmem.mechanisms.users_mod import UsersMod
from dendmem.seeds import Streams

_CONCENTRATIONS = 0b11  # bits of NEURON's ion_style; with both, a mechanism writes them
_COMPUTED_REVERSAL = 0b11 << 5


class Insertion(NamedTuple):
    """A mechanism, the target on whose sections it goes, and one cell's values for it."""

    mod: UsersMod
    target: Any
    values: Mapping[str, float]


@dataclass(frozen=True)
class WithChannels(Cell):
    """A cell with some mechanisms inserted. All else, also a calibration, is left as it was."""

    cell: Cell
    insertions: tuple[Insertion, ...]

    def build(self, weights: np.ndarray, streams: Streams) -> BuiltCell:
        cell = self.cell
        if isinstance(cell, PointNeuron) and cell.v_init is None:  # it would start adapted as if it had none
            cell = replace(cell, v_init=cell.e_leak)
        built = cell.build(weights, streams)
        on_section: dict[Any, list[Insertion]] = {}
        try:
            for insertion in self.insertions:
                for section in sections_in(built, insertion.target):
                    on_section.setdefault(section, []).append(insertion)
            for section, insertions in on_section.items():
                _insert(section, insertions)
        except InputError as error:
            vars(built).clear()
            on_section.clear()
            section = None  # or the traceback would keep it alive
            raise InputError(f"{error}") from None
        return built

    @property
    def usual_sites(self) -> int:
        return self.cell.usual_sites

    def at_rest(self) -> "WithChannels | None":
        """Give the cell to settle. A simple cell's own formula for its rest no longer holds."""
        cell = self.cell
        if isinstance(cell, CompartmentalCell) and cell.v_init is None:
            return replace(self, cell=replace(cell, noise=0.0, g_spread=0.0))
        if isinstance(cell, PointNeuron) and cell.v_init is None:
            return self
        resting = cell.at_rest()
        return None if resting is None else replace(self, cell=resting)


def _insert(section: Any, insertions: list[Insertion]) -> None:
    names = [mod.name for mod, _, _ in insertions]
    of_ions = {
        name: values[name] for mod, _, values in insertions for name in mod.ion_variables if name in values
    }
    accumulated = {ion for mod, _, _ in insertions for ion in mod.accumulated_ions}
    for mod, _, values in insertions:
        if names.count(mod.name) > 1:
            raise InputError(
                f"Two channels put {mod.file} on one section. Give them targets that do not overlap."
            )
        for name, ion in mod.ion_variables.items():
            if values.get(name, of_ions.get(name)) != of_ions.get(name):
                raise InputError(
                    f"Two channels on one section differ in {name}, of which it has one. Give both the same."
                )
            if name == f"e{ion}" and not (
                name in of_ions or ion in accumulated or section.has_membrane(f"{ion}_ion")
            ):
                raise InputError(
                    f"{mod.file} reads {name}, which the cell lacks there, and NEURON ignores a value in the "
                    f"file. Add it to the Channel's values, in mV."
                )
    ions = {ion for mod, _, _ in insertions for ion in mod.ion_variables.values()} | accumulated
    fixed = {ion for ion in ions if f"e{ion}" in of_ions or _has_fixed_reversal(section, ion)}
    for mod, _, values in insertions:
        section.insert(mod.name)
        for name in (name for name in mod.range_parameters if name in values):
            setattr(section, f"{name}_{mod.name}", values[name])
    for ion in sorted(ions):
        style = _style(section, ion)
        if style & _CONCENTRATIONS == _CONCENTRATIONS and (given := {f"e{ion}", f"{ion}i"} & set(of_ions)):
            raise InputError(
                f"A pool there works out {ion}i, and NEURON e{ion} from that, so the value of {min(given)} "
                "would be lost. Leave it out, or give the pool's own parameters."
            )
        if ion in fixed and style & _CONCENTRATIONS != _CONCENTRATIONS:
            # Once a mechanism reads a concentration, NEURON would put the Nernst potential in its place.
            hoc().ion_style(f"{ion}_ion", style & _CONCENTRATIONS, 1, 0, 0, 0, sec=section)
    for name, value in of_ions.items():
        setattr(section, name, value)


def _style(section: Any, ion: str) -> int:
    return int(hoc().ion_style(f"{ion}_ion", sec=section))


def _has_fixed_reversal(section: Any, ion: str) -> bool:
    return bool(section.has_membrane(f"{ion}_ion")) and not _style(section, ion) & _COMPUTED_REVERSAL
