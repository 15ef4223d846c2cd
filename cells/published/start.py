"""Giving a copy the start that the authors' start-up gives the original.

Their init() may let the cell settle, or set states by hand. Whatever a plain `finitialize` of a copy leaves
different is written into the model, and is set after each initialisation.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from dendmem.cells.blueprint import Values
from dendmem.cells.published import transcript
from dendmem.cells.published.extraction import Extract
from dendmem.cells.published.model import PublishedModel
from dendmem.cells.sections import Sections
from dendmem.mechanisms import hoc
from dendmem.mechanisms.variables import read

V = TypeVar("V", Values, float)


def with_authors_start(extract: Extract) -> PublishedModel:
    """The finished model. Call it in a process in which none of the authors' hoc or Python has run."""
    h = hoc()
    model = extract.model
    model.needs.apply()
    h.dt = extract.dt
    copy = Sections("Copy")
    objects = model.build(copy)
    h.finitialize(model.v_init)
    late_globals = _differing(extract.global_values, {name: read(h, name) for name in extract.global_values})
    needs = replace(model.needs, values={**model.needs.values, **late_globals})
    if late_globals:
        needs.apply()
        h.finitialize(model.v_init)
    of_processes = [
        _differing(wanted, transcript.state_of_process(process))
        for wanted, process in zip(extract.processes, objects, strict=False)
    ]
    plans = []
    for plan, section, wanted in zip(model.sections, copy.all, extract.sections, strict=True):
        process_start = [of_processes.pop(0) for _ in plan.processes]
        start = _differing(wanted, transcript.state_of(section))
        plans.append(replace(plan, start=start, process_start=process_start if any(process_start) else []))
    return replace(model, needs=needs, sections=tuple(plans))


def _differing(wanted: Mapping[str, V], found: Mapping[str, V]) -> dict[str, V]:
    return {
        name: value
        for name, value in wanted.items()
        if value != found[name] and not np.allclose(found[name], value, rtol=1e-9, atol=1e-15, equal_nan=True)
    }
