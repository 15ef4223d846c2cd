"""Writing the authors' cell down as a `PublishedModel`, and refusing by name what cannot be."""

import statistics
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dendmem.cells.blueprint import DENDRITES, SectionPlan, Values
from dendmem.cells.published import transcript
from dendmem.cells.published.function_tables import tables_of
from dendmem.cells.published.links import Address, Connection, Links
from dendmem.cells.published.mod_files import ModFiles
from dendmem.cells.published.model import PublishedModel
from dendmem.cells.published.model_file import ModelFile
from dendmem.cells.published.original import Original
from dendmem.cells.published.pointers import followed
from dendmem.cells.published.stimuli import is_on, is_within
from dendmem.cells.published.trial import TRIAL_DT_MS
from dendmem.errors import InputError
from dendmem.mechanisms.foreign import HELPER, Needs
from dendmem.mechanisms.loading import mechanisms
from dendmem.mechanisms.mod_text import ModText

AXONAL_SODIUM = 5.0  # a section with so many times the sodium of the soma and most dendrites may be an axon


@dataclass(frozen=True)
class Extract:
    """A model whose start is still that of `finitialize` alone, and all that the authors' start-up left.

    Attributes:
        model: The cell, written down.
        dt: The time step at the end of the start-up, in ms.
        sections: The value of every variable of each section.
        processes: The same for each point process.
        global_values: The same for the globals that the mechanisms do not compute by themselves.
    """

    model: PublishedModel
    dt: float
    sections: list[dict[str, Values]]
    processes: list[dict[str, float]]
    global_values: dict[str, float]


class _BeforeInitialBlocks:
    """The voltage and the variables with which the last `finitialize` of a start-up began."""

    def __init__(self, original: Original) -> None:
        self.original = original
        self.v_init: float | None = None
        self.assigned: dict[Any, dict[str, Values]] = {}
        self.global_values: dict[str, float] = {}

    def read(self) -> None:
        self.v_init = self.original.soma.v
        self.assigned = {
            section: transcript.assigned_in(section) for section in self.original.anatomy.sections
        }
        self.global_values = self.original.all_globals()


def extract(file: ModelFile, log: Path) -> Extract:
    """Build the cell, start it up, and write it down. This spoils the process that it is called in."""
    original = Original(file, log)
    h = original.h
    before = _BeforeInitialBlocks(original)
    original.start_up(TRIAL_DT_MS, before.read)
    if before.v_init is None:
        before.read()
    anatomy = original.anatomy
    sections = anatomy.sections
    processes = original.stimuli.to_copy(sections)
    plans = transcript.plans_of(sections, anatomy.groups, processes, before.assigned)
    used = sorted(
        {*map(transcript.kind_of, processes), *(name for plan in plans for name in plan.mechanisms)}
    )
    _check_copyable(h, sections, used, original.mods)
    links = Links(followed(h, sections, processes), tuple(_connections(h, sections, processes)))
    values = {name: before.global_values[name] for name in transcript.globals_of(used)}
    needs = Needs(
        mods=_mods_for(used, original.mods.texts),
        values={name: value for name, value in values.items() if value != original.default_globals.get(name)}
        | {"celsius": h.celsius},
        tables=tables_of(h, used),
        extracellular="extracellular" in used,
        second_order=int(h.secondorder),
    )
    notes = [
        *original.notes,
        *original.code.notes,
        *anatomy.notes,
        *original.stimuli.notes(processes),
        *_doubts(file, before.v_init, used, links),
        *_likely_axons(sections, plans, anatomy.soma, anatomy.names),
    ]
    dt = h.dt
    states = [transcript.state_of(section) for section in sections]
    process_states = [transcript.state_of_process(process) for process in processes]
    given_globals = transcript.given_globals(used)
    h.secondorder = 0
    nodes = transcript.nodes_of(sections)
    h.define_shape()
    model = PublishedModel(
        name="",
        needs=needs,
        v_init=float(before.v_init or 0),
        spike_threshold=file.spike_threshold,
        soma=anatomy.soma,
        sections=plans,
        nodes=nodes,
        defaults={name: _parameter_defaults(name) for name in used},
        outlines=tuple(np.array(transcript.points_of(section)) for section in sections),
        notes=tuple(notes),
        links=links,
        section_names=tuple(anatomy.names),
    )
    return Extract(model, dt, states, process_states, given_globals)


def _parameter_defaults(mechanism: str) -> dict[str, float]:
    defaults = transcript.defaults_of(mechanism, transcript.PARAMETERS)
    return {name: value for name, value in defaults.items() if value is not None}


def _mods_for(used: Sequence[str], mods: dict[str, str]) -> dict[str, str]:
    """The files of the mechanisms in use, and those files of functions that they may call."""
    used_mods = {name: text for name, text in mods.items() if name in used}
    all_code = ModText("\n".join(used_mods.values()))
    helpers = {
        name: text
        for name, text in mods.items()
        if name.startswith(HELPER) and all_code.mentions("|".join(["extern", *ModText(text).functions]))
    }
    return used_mods | helpers


def _check_copyable(h: Any, sections: Sequence[Any], used: Sequence[str], mods: ModFiles) -> None:
    files = {name: Path(types.file()) for name, types in mechanisms(h) if types.file()}
    built_channels = [channel.name() for channel in h.List("KSChan") if not channel.is_point()]
    unlisted = [name for name in built_channels if any(s.has_membrane(name) for s in sections)]
    for name in (*used, *unlisted):  # a segment does not list the Channel Builder's
        is_built_in = name.endswith("_ion") or name in ("extracellular", "fastpas")
        if name in mods.stubbed:
            raise mods.refusal(name)
        if name in mods.texts or is_built_in:
            continue
        if name not in files:
            raise InputError(
                f"it uses {name}, which the Channel Builder made and no mod file defines, so it cannot be "
                "copied. Write the channel as a mod file."
            )
        if files[name].parent.name != "nrnoc" and not files[name].name.startswith("dm_"):
            raise InputError(f"it uses {name}, which is in no mod file of `mechanisms`. Name their folder.")
    if h.List("LinearMechanism").count():
        raise InputError("it has a LinearMechanism, which cannot be copied. Build the cell without it.")
    if getattr(sys.modules.get("neuron.rxd.species"), "_all_defined_species", None):
        raise InputError("it uses rxd, whose reactions cannot be copied. Build the cell without them.")


def _connections(h: Any, sections: Sequence[Any], processes: Sequence[Any]) -> Iterator[Connection]:
    """Yield the connections from the cell to itself."""
    cell_sections = set(sections)
    index = {process.hname(): k for k, process in enumerate(processes)}
    for net_con in h.List("NetCon"):
        if net_con.active() and is_on(net_con.syn(), cell_sections) and is_within(net_con, cell_sections):
            if (process := net_con.pre()) is not None:
                source = Address(index[process.hname()], None, "")
            else:
                source = Address(sections.index(net_con.preseg().sec), net_con.preseg().x, "v")
            weights = [net_con.weight[k] for k in range(int(net_con.wcnt()))]
            yield Connection(source, index[net_con.syn().hname()], net_con.threshold, net_con.delay, weights)


def _doubts(file: ModelFile, v_init: float | None, used: Sequence[str], links: Links) -> Iterator[str]:
    if file.v_init is not None and file.v_init != v_init:
        yield f"its own init() starts from {v_init:g} mV, whatever `v_init` says."
    constants = {f"{p.at.name} = {p.target:g}" for p in links.pointers if isinstance(p.target, float)}
    if constants:
        yield f"these POINTERs read a constant: {', '.join(sorted(constants))}."
    if links.connections:
        yield f"kept {len(links.connections)} NetCon from the cell to itself, as a part of it."
    for name in (name for name in used if transcript.text_of(name).is_random):
        yield f"{name} draws random numbers of its own, which ignore the seed and depend on the ranks."


def _likely_axons(
    sections: Sequence[Any], plans: Sequence[SectionPlan], soma: int, names: Sequence[str]
) -> Iterator[str]:
    """Yield a note on dendrites with an axon's sodium density, as some models name their axon so."""
    densities = {k: _sodium_density(sections[k]) for k, plan in enumerate(plans) if plan.group in DENDRITES}
    usual = max(_sodium_density(sections[soma]), statistics.median(densities.values()))
    if likely := [names[k] for k, density in densities.items() if density > AXONAL_SODIUM * usual > 0]:
        known = [names[k] for k, plan in enumerate(plans) if plan.group == "axon"]
        families = dict.fromkeys(
            name if _is_named_like(name, names, plans) else name.partition("[")[0] for name in known
        )
        listed = ", ".join(f'"{name}"' for name in [*families, *likely])
        yield (
            f"some dendrites have over {AXONAL_SODIUM:g} times the soma's sodium conductance. If they are "
            f"its axon, add axon = [{listed}]."
        )


def _is_named_like(name: str, names: Sequence[str], plans: Sequence[SectionPlan]) -> bool:
    """Whether a dendrite differs from this name only by its index."""
    stem = name.partition("[")[0]
    return any(
        plan.group in DENDRITES and other.startswith(stem) for other, plan in zip(names, plans, strict=True)
    )


def _sodium_density(section: Any) -> float:
    """The greatest of the parameters that look like the density of a sodium channel, in its own unit."""
    names = [
        name
        for mechanism in transcript.mechanisms_in(section)
        if "ina" in transcript.text_of(mechanism).declared("WRITE")
        for name in transcript.defaults_of(mechanism, transcript.PARAMETERS)
        if name.lower().startswith(("gna", "gbar", "gmax")) and "[" not in name
    ]
    return max((getattr(segment, name) for segment in section for name in names), default=0.0)
