"""Running one recipe, in a process that is there for nothing else, and describing the cells that result."""

import math
import os
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dendmem.cells.published import transcript
from dendmem.cells.published.anatomy import bare_name, cells_made, in_order
from dendmem.cells.published.model_file import ModelFile
from dendmem.cells.published.original import Original
from dendmem.cells.published.script import Button
from dendmem.cells.published.trial import REST_MS, TRIAL_DT_MS, Step, response_of
from dendmem.errors import DendmemError
from dendmem.fingerprint import fingerprint
from dendmem.mechanisms.variables import read
from dendmem.processes import in_first_process, in_fork

SAMPLED_OF_A_KIND = 24  # of a network's cells of one template and size
MOST_OF_A_KIND = 4  # that are described, as a network may draw every cell's values at random
PATIENCE_S = 2.0  # of processor time, for a script to get from its first time step to its end
_PASSIVE = ("pas", "fastpas", "extracellular")
_COMPUTED_REVERSAL = 1 << 5  # in an ion's style


class Sighting(NamedTuple):
    """A cell that a recipe has made.

    Attributes:
        digest: The same for cells with the same shape, mechanisms, parameters and temperature.
        number: Its place among the recipe's cells, from 1; None if it is the only one.
        name: Its name in the authors' code.
        segments: The number of its segments.
        celsius: Its temperature.
        rest_mv: Its resting potential; NaN if it fires by itself, or if its digest was known.
        is_active: Whether it has channels besides a leak.
        is_used: Whether the authors simulate it, or leave a stimulus on it for their Run button.
    """

    digest: str
    number: int | None
    name: str
    segments: int
    celsius: float
    rest_mv: float
    is_active: bool
    is_used: bool


class Outcome(NamedTuple):
    """The cells of one recipe, its buttons and boxes, what went wrong, and whether it was stopped."""

    cells: Sequence[Sighting] = ()
    buttons: Sequence[Button] = ()
    error: str = ""
    boxes: Sequence[str] = ()
    was_stopped: bool = False


def probe(file: ModelFile, log: Path, known: Collection[str]) -> Outcome:
    """Run a model file's code, and describe its cells. `known` has the digests that need no simulation."""
    with log.open("wb") as output:
        for stream in (1, 2):
            os.dup2(output.fileno(), stream)
    original = Original(file, log, PATIENCE_S)
    buttons = [] if original.script.has_quit else original.script.buttons
    cells: list[Sighting] = []
    error = ""
    for number in _different_cells(original.h):
        in_first_process(int)  # a sign of life, with which the time limit begins again
        try:
            cells.append(in_fork(partial(_sighting, original, number, {*known, *(c.digest for c in cells)})))
        except (DendmemError, RuntimeError) as failure:
            error = error or str(failure)
    return Outcome(cells, buttons, error, original.script.boxes, original.script.stopped)


def _different_cells(h: Any) -> Iterator[int]:
    """Yield the number of one of each kind of cell. A bare morphology, without a membrane, is no cell."""
    roots = cells_made(h)
    kinds = defaultdict(list)
    for number, root in enumerate(roots, 1):
        tree = root.wholetree()
        if any(map(transcript.mechanisms_in, tree)):
            owner = root.cell()
            template = transcript.kind_of(owner) if hasattr(owner, "hname") else type(owner)
            kinds[template, sum(section.nseg for section in tree)].append(number)
    for numbers in kinds.values():
        first_with: dict[str, int] = {}
        for number in [*numbers[:: math.ceil(len(numbers) / SAMPLED_OF_A_KIND)], numbers[-1]]:
            first_with.setdefault(_digest(h, in_order(h, roots[number - 1])) if numbers[1:] else "", number)
        yield from list(first_with.values())[:MOST_OF_A_KIND]


def _sighting(original: Original, number: int, known: Collection[str]) -> Sighting:
    h = original.h
    is_alone = len(cells_made(h)) == 1
    original.number = None if is_alone else number
    original.start_up(TRIAL_DT_MS)
    sections = original.anatomy.sections
    digest = _digest(h, sections, original.stimuli.to_copy(sections))
    rest_mv = math.nan
    if digest not in known:
        original.simplify_other_cells()
        response = response_of(original, [Step(0.0, REST_MS)], TRIAL_DT_MS)
        rest_mv = math.nan if any(response.spikes) else response.rest_mv
    channels = {name for section in sections for name in transcript.mechanisms_in(section)}
    owner = original.soma.sec.cell()
    return Sighting(
        digest,
        original.number,
        str(owner) if hasattr(owner, "hname") else type(owner).__name__ if owner else bare_name(sections[0]),
        sum(section.nseg for section in sections),
        h.celsius,
        rest_mv,
        is_active=any(name not in _PASSIVE and not transcript.is_ion(name) for name in channels),
        is_used=original.script.simulation_mv is not None or original.stimuli.were_found,
    )


def _digest(h: Any, sections: Sequence[Any], processes: Sequence[Any] = ()) -> str:
    """Digest what a cell is, to single precision, and not the state in which a script has left it."""
    index = {section: k for k, section in enumerate(sections)}
    names = []
    numbers = [h.celsius]
    for section in sections:
        joint = section.parentseg()
        variables = ["cm", *_given_variables(h, section)]
        names.append(variables)
        numbers += [section.Ra, section.L, *((index[joint.sec], joint.x) if joint is not None else ())]
        numbers += [segment.area() for segment in section]
        numbers += [read(segment, name) for segment in section for name in variables]
    kinds = [transcript.kind_of(process) for process in processes]
    for kind, process in zip(kinds, processes, strict=True):
        numbers += [index[process.get_segment().sec], *(read(process, name) for name in _given_in(kind))]
    used = sorted({*kinds, *(name for section in sections for name in transcript.mechanisms_in(section))})
    numbers += transcript.given_globals(used).values()
    code = [transcript.text_of(name).code.split() for name in used]
    with np.errstate(over="ignore"):
        return fingerprint([str(names), str(code), np.array(numbers, dtype=np.float32)])


def _given_variables(h: Any, section: Any) -> Iterator[str]:
    for mechanism in transcript.mechanisms_in(section):
        if not transcript.is_ion(mechanism):
            yield from _given_in(mechanism)
            continue
        ion = mechanism.removesuffix("_ion")
        style = int(h.ion_style(mechanism, sec=section))
        yield from [] if style & _COMPUTED_REVERSAL else [f"e{ion}"]
        yield from [f"{ion}i", f"{ion}o"] if style & 3 == transcript.PARAMETERS else []


def _given_in(mechanism: str) -> list[str]:
    kinds = (transcript.PARAMETERS, transcript.ASSIGNED)
    names = [name for kind in kinds for name in transcript.defaults_of(mechanism, kind)]
    return [name for name in names if transcript.is_given(mechanism, name)]
