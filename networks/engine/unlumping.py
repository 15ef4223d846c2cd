"""Giving lumped dendrites their sections back where a circuit asks more of them than they can do."""

from dataclasses import replace

from dendmem.cells import ReconstructedCell
from dendmem.cells.receptors import RECEPTORS
from dendmem.networks.circuit import Circuit, errors_naming, layout_of, title_of
from dendmem.networks.interventions import Change, Record
from dendmem.networks.parts import Drive, Projection, receptors_of, target_of
from dendmem.networks.population import REGIONS, Population, Target, is_named


def with_needed_sections(circuit: Circuit) -> tuple[Circuit, list[str]]:
    """Give lumped dendrites sections where needed. Returns the circuit, and a note on each such change."""
    parts = list(circuit.parts)
    notes = []
    for k, population in enumerate(parts):
        if isinstance(population, Population) and (reason := _needing_sections(circuit, population)):
            with errors_naming(reason):
                cell = population.cell.with_sections()
            if cell is not population.cell:
                parts[k] = replace(population, cell=cell)
                notes.append(
                    f"The lumped dendrites of the population {population.name!r} are built as sections, "
                    f"which is slower, because of the {title_of(reason)}."
                )
    return (Circuit(parts, trial=circuit.trial, wiring_seed=circuit.wiring_seed) if notes else circuit), notes


def _needing_sections(
    circuit: Circuit, population: Population
) -> Projection | Drive | Change | Record | None:
    """Find the first part that needs more of lumped dendrites than their NMDA, AMPA, KIR and voltage."""
    has_shafts = isinstance(population.cell, ReconstructedCell)  # on which only the spines are lumped
    for part in circuit.parts:
        if isinstance(part, Projection | Drive) and part.to == population.name:
            target: Target | None = target_of(part)
            asks_more = part.receptor is not None
        elif isinstance(part, Record) and part.population == population.name:
            target = part.target
            asks_more = part.variable != "v"
        elif isinstance(part, Change) and part.population in (None, population.name):
            target = part.target
            asks_more = part.what not in _conductance_names(circuit)
        else:
            continue
        if (not has_shafts) if is_named(target, *REGIONS) else (asks_more and not is_named(target, "soma")):
            return part
    return None


def _conductance_names(circuit: Circuit) -> set[str]:
    layout = layout_of(circuit)
    inputs: list[Projection | Drive] = [*layout.projections, *(drive for _, drive in layout.keyed_drives)]
    receptors = [receptor.name for part in inputs for receptor, _ in receptors_of(part)]
    return {"KIR", *RECEPTORS, *receptors, *(part.name for part in inputs)}
