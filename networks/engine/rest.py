"""Starting cells with a tree from rest. One copy of each settles alone, and all take its state."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from dendmem.cells import BuiltCell, Cell
from dendmem.cells.published import transcript
from dendmem.cells.rest import opened_at_start
from dendmem.errors import InputError
from dendmem.fingerprint import fingerprint
from dendmem.mechanisms import hoc
from dendmem.mechanisms.foreign import Needs
from dendmem.mechanisms.handlers import AFTER_INITIAL_BLOCKS, InitialisationHandler
from dendmem.mechanisms.variables import reference
from dendmem.networks.circuit import Circuit, errors_naming, layout_of
from dendmem.networks.connections import draw_sites
from dendmem.networks.engine.choice import is_users
from dendmem.networks.engine.local_cell import kind_of
from dendmem.networks.engine.pointers import Pointers
from dendmem.networks.engine.section_group import SectionGroup
from dendmem.networks.users_mechanisms import cell_with, channels_of
from dendmem.networks.values import of_cell
from dendmem.seeds import Streams

LONGEST_STEP_MS = 2.0
STEP_MV = 0.5  # a step is lengthened or shortened so that no voltage moves much further
SETTLING_MS = 2000.0
MOST_SHORT_STEPS = 2500  # about ten spikes
QUIET_MV_PER_MS = 1e-5
QUIET_MS = 20.0  # for which the voltages must drift less than that
CONFIRMING_MS = 5.0
FIRING_MS = 150.0  # at the run's own step, for a cell that does not come to rest
REMEMBERED = 64  # states; a calibration runs the same cell again and again
_WITHOUT_STATE = ("pas", "dm_probe", "dm_noise")
_SYNAPSES = ("Dm", "ExpSyn", "Exp2Syn")  # the copy has plain ones where the cells have fast ones


class Rest(NamedTuple):
    """The values of a cell's state variables, and its adaptation in µS."""

    values: np.ndarray
    adaptation_us: float


_remembered: dict[str, Rest] = {}


def rests_of(circuit: Circuit, needs: Needs, seed: int) -> dict[str, list[Rest]]:
    """Find the resting state of each cell, in the populations that settle.

    NEURON must be set up, and hold no model.
    """
    rests: dict[str, list[Rest]] = {}
    for name, population in circuit.populations.items():
        channels = channels_of(circuit.parts, name)
        if cell_with(channels, population, 0).at_rest() is None:
            continue
        cells = range(population.size)
        own_values = [
            *population.varied.values(),
            *(each for one in channels for each in one.values.values()),
        ]
        # With channels the paper's cell settles too, and a site rule may give it any number of dendrites.
        sites = (
            [len(sources) for sources, _ in draw_sites(layout_of(circuit), seed, name, cells)]
            if channels
            else None
        )
        by_kind: dict[tuple[float, ...], Rest] = {}
        rests[name] = []
        for index in cells:
            count = sites[index] if sites else population.cell.usual_sites
            kind = (count, *(of_cell(each, index) for each in own_values))
            if kind not in by_kind:
                resting: Any = cell_with(channels, population, index).at_rest()
                with errors_naming(population):
                    by_kind[kind] = _rest_of(resting, count if sites else resting.usual_sites, needs)
            rests[name].append(by_kind[kind])
    return rests


def start_at_rest(groups: Iterable[SectionGroup], rests: Sequence[Mapping[str, list[Rest]]]) -> list[Any]:
    """Make each initialisation end in the cells' resting states, for as long as the result is kept.

    `rests` has an item for each circuit.
    The mechanisms' own initialisation and the authors' come first, as they did in the copy.
    """
    pointers: list[Any] = []
    values = []
    kept = []
    for cell in (cell for group in groups for cell in group.cells):
        if cell.population.name not in rests[cell.group.circuit]:
            continue
        rest = rests[cell.group.circuit][cell.population.name][cell.cell]
        state = list(_state_of(cell.built))
        if len(state) != len(rest.values):
            raise InputError(
                f"Population {cell.population.name}: its cells differ in their sections or channels, so they "
                "cannot share one resting state. Have their `at_rest` return None."
            )
        pointers += state
        values.append(rest.values)
        if rest.adaptation_us:
            kept.append(opened_at_start(cell.built.adaptation, rest.adaptation_us))
    if pointers:
        restore = partial(Pointers(pointers).write, np.concatenate(values))
        kept.append(InitialisationHandler(hoc(), AFTER_INITIAL_BLOCKS, restore))
    return kept


def _rest_of(cell: Cell, sites: int, needs: Needs) -> Rest:
    if is_users(cell):  # no digest sees all that its code depends on
        return _settled(cell, sites)
    key = fingerprint([_digest(cell), sites, hoc().dt, hoc().celsius, needs.values, needs.second_order])
    if key not in _remembered:
        if len(_remembered) == REMEMBERED:
            del _remembered[next(iter(_remembered))]
        _remembered[key] = _settled(cell, sites)
    return _remembered[key]


def _digest(cell: Any) -> list[Any]:
    """List a cell's fields for a cache key, with a published model's fingerprint in the model's place."""
    values = (getattr(cell, field.name) for field in dataclasses.fields(cell))
    digests = [
        _digest(value) if isinstance(value, Cell) else getattr(value, "fingerprint", value)
        for value in values
    ]
    return [type(cell).__name__, *digests]


def _settled(cell: Cell, sites: int) -> Rest:
    """Find a cell's resting state by letting a copy settle.

    Long steps bring the copy near its rest. The run's own step then confirms that, or finds it firing.
    """
    h = hoc()
    built = cell.build(np.ones(sites), Streams(0))
    try:
        voltages = Pointers(list(_voltages_of(built)))
        initial_mv = voltages.read()
        h.finitialize()
        _take_long_steps(h, voltages)
        if not np.isfinite(voltages.read()).all():  # a mechanism with an explicit method
            voltages.write(initial_mv)
            h.finitialize()
        before_mv = voltages.read()
        _soma_over(h, built, CONFIRMING_MS)
        if np.abs(voltages.read() - before_mv).max() > 10 * QUIET_MV_PER_MS * CONFIRMING_MS:
            _stop_between_spikes(h, built)
        adaptation_us = 0.0 if built.adaptation is None else built.adaptation.g
        return Rest(Pointers(list(_state_of(built))).read(), adaptation_us)
    finally:
        vars(built).clear()  # even if a traceback still refers to it


def _take_long_steps(h: Any, voltages: Pointers) -> None:
    """Integrate until the voltages stand still, in steps that are as long as their motion allows."""
    run_dt = dt = h.dt
    was_fast = h.fast_dm_kir
    h.fast_dm_kir = 0
    now_mv = voltages.read()
    quiet_ms = 0.0
    short_steps = 0
    while short_steps < MOST_SHORT_STEPS:
        short_steps += dt < LONGEST_STEP_MS / 4
        h.fadvance()
        before_mv = now_mv
        now_mv = voltages.read()
        speed = np.abs(now_mv - before_mv).max() / dt
        quiet_ms = quiet_ms + dt if speed < QUIET_MV_PER_MS else 0.0
        if quiet_ms >= QUIET_MS or h.t >= SETTLING_MS or not np.isfinite(speed):
            break
        h.dt = dt = max(run_dt, min(2 * dt, LONGEST_STEP_MS, STEP_MV / (speed + QUIET_MV_PER_MS)))
    h.dt = run_dt
    h.fast_dm_kir = was_fast


def _stop_between_spikes(h: Any, built: BuiltCell) -> None:
    """Let a cell fire for a while, and stop where its soma is no higher than it is half of the time."""
    usual_mv = np.median(_soma_over(h, built, FIRING_MS))
    for _ in range(round(FIRING_MS / h.dt)):
        if built.soma.v <= usual_mv + STEP_MV:
            return
        h.fadvance()


def _soma_over(h: Any, built: BuiltCell, duration_ms: float) -> list[float]:
    """Integrate for a time, and give the soma's voltage after each step."""
    trace_mv = []
    for _ in range(round(duration_ms / h.dt)):
        h.fadvance()
        trace_mv.append(built.soma.v)
    return trace_mv


def _sections_of(built: BuiltCell) -> list[Any]:
    return built.sections.all if built.sections else built.soma.sec.wholetree()


def _voltages_of(built: BuiltCell) -> Iterator[Any]:
    yield from (segment._ref_v for section in _sections_of(built) for segment in section.allseg())
    yield from (site.voltage for site in built.sites if site.voltage is not None)


def _state_of(built: BuiltCell) -> Iterator[Any]:
    """Yield pointers to all that changes in a cell without input, in the same order for each copy."""
    yield from _voltages_of(built)
    for section in _sections_of(built):
        names = [name for mechanism in transcript.mechanisms_in(section) for name in _moving_in(mechanism)]
        yield from (reference(segment, name) for name in names for segment in section)
    for process in built.parts:
        if hasattr(process, "get_segment") and not kind_of(process).startswith(_SYNAPSES):
            states = transcript.defaults_of(kind_of(process), transcript.STATES)
            yield from (reference(process, name) for name in states)
    if hasattr(built.spike, "raised"):
        yield built.spike._ref_raised


@cache
def _moving_in(mechanism: str) -> list[str]:
    """List all of a mechanism's variables but its parameters.

    Older channels keep their states among the assigned variables.
    """
    if mechanism in _WITHOUT_STATE:
        return []
    parameters = transcript.defaults_of(mechanism, transcript.PARAMETERS)
    return [name for name in transcript.variables_in(mechanism) if name not in parameters]
