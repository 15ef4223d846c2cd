"""The mechanisms of the user's in a circuit: what they need of NEURON, and each cell's values for them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from dendmem.cells import Cell
from dendmem.cells.receptors import ModReceptor
from dendmem.cells.with_channels import Insertion, WithChannels
from dendmem.errors import InputError
from dendmem.mechanisms.foreign import Needs
from dendmem.networks.channels import Channel, mod_of
from dendmem.networks.keys import content_digest
from dendmem.networks.parts import Drive, Projection
from dendmem.networks.population import Population
from dendmem.networks.values import of_cell

Mechanism = Channel | ModReceptor


def mechanisms_in(parts: Sequence[Any], population: str | None = None) -> list[Mechanism]:
    """List the channels and the receptors with mod files among some parts, on one population or on all."""
    channels = [one for one in parts if isinstance(one, Channel) and population in (None, one.population)]
    inputs = [one for one in parts if isinstance(one, Projection | Drive) and population in (None, one.to)]
    receptors = [one for part in inputs for one in _named_by(part) if isinstance(one, ModReceptor)]
    return sorted([*channels, *receptors], key=lambda one: (mod_of(one).name, content_digest(one)))


def _named_by(part: Projection | Drive) -> list[Any]:
    return list(part.receptor) if isinstance(part.receptor, Mapping) else [part.receptor]


def variable_names(mechanism: Mechanism) -> dict[str, str]:
    """Give each parameter that may differ between cells, by the name that `varied` has for it."""
    mod = mod_of(mechanism)
    if isinstance(mechanism, Channel):
        return {f"{name}_{mod.name}": name for name in mod.range_parameters}
    return {f"{mechanism.name}.{name}": name for name in mod.range_parameters}


def values_in_cell(mechanism: Mechanism, population: Population, cell: int) -> dict[str, float]:
    """Give a mechanism's values in one cell. The population's `varied` has the last word."""
    names = variable_names(mechanism)
    varied = {names[name]: each for name, each in population.varied.items() if name in names}
    return {name: of_cell(each, cell) for name, each in (dict(mechanism.values) | varied).items()}


def channels_of(parts: Sequence[Any], population: str) -> list[Channel]:
    return [one for one in mechanisms_in(parts, population) if isinstance(one, Channel)]


def cell_with(channels: Sequence[Channel], population: Population, cell: int) -> Cell:
    """Describe one cell of a population, with the channels that are added to it."""
    insertions = [
        Insertion(mod_of(one), one.target, values_in_cell(one, population, cell)) for one in channels
    ]
    return WithChannels(population.cell_at(cell), tuple(insertions)) if channels else population.cell_at(cell)


def needs_of(circuits: Sequence[Sequence[Any]]) -> Needs:
    """Combine what the cells and the mechanisms of some circuits, given as their parts, need of NEURON."""
    each = []
    globals_of: dict[str, dict[str, float]] = {}
    for parts in circuits:
        of_cells = [part.cell.needs for part in parts if isinstance(part, Population)]
        added = mechanisms_in(parts)
        varied = {name for part in parts if isinstance(part, Population) for name in part.varied}
        second_order = Needs.of_all(of_cells).second_order
        of_added = [
            mod_of(one).needs(
                one.values, [name for key, name in variable_names(one).items() if key in varied]
            )
            for one in added
        ]
        each.append(
            needs := Needs.of_all([*of_cells, *(replace(one, second_order=second_order) for one in of_added)])
        )
        accumulated = {ion for one in added for ion in mod_of(one).accumulated_ions}
        for mod, values in ((mod_of(one), one.values) for one in added):
            has_nernst_potential = any(f"e{ion}" in mod.ion_variables for ion in accumulated)
            if (mod.reads_temperature or has_nernst_potential) and "celsius" not in needs.values:
                how = ", through a Nernst potential" if has_nernst_potential else ""
                raise InputError(
                    f"{mod.file} depends on the temperature{how}, and the cells have none. "
                    "Add `celsius` to its values."
                )
            given = mod.global_values(values)
            if differing := set(globals_of.setdefault(mod.name, given).items()) ^ set(given.items()):
                raise InputError(
                    f"NEURON has one {min(differing)[0]} for all cells, but it is given different values, "
                    f"or not always. Declare it as RANGE in {mod.file}, or give it the same value everywhere."
                )
    return Needs.of_all(each)
