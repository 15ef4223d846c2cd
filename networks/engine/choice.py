"""Choosing between NEURON and CoreNEURON, and running either."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from dendmem.cells import Cell
from dendmem.errors import DendmemError, InputError
from dendmem.launcher import launched_ranks
from dendmem.mechanisms.build import CompileError, cached_library
from dendmem.mechanisms.foreign import Needs
from dendmem.mechanisms.handlers import others_handlers
from dendmem.mechanisms.loading import (
    check_has_coreneuron,
    coreneuron_lacks_mechanisms,
    coreneuron_sources,
    use_coreneuron_library,
)
from dendmem.mechanisms.mod_text import ModText
from dendmem.networks.engine.parallel import gather
from dendmem.progress import note

CORENEURON_PAYS_OFF = 5e8  # compartments times steps at which it wins back its compile time
COMPILED_CORENEURON_PAYS_OFF = 1e8  # and at which it wins back the copying of the model


def may_choose_coreneuron(engine: str, work: float) -> bool:
    return engine == "coreneuron" or (engine == "auto" and work >= COMPILED_CORENEURON_PAYS_OFF)


def chooses_coreneuron(
    engine: str, work: float, cells: Sequence[Cell] = (), needs: Needs | None = None
) -> bool:
    needs = needs or Needs()
    if not may_choose_coreneuron(engine, work):
        return False
    # Ranks might disagree on what is in the cache.
    compiled = (
        launched_ranks() == 1 and cached_library("coreneuron", coreneuron_sources(needs.files)).is_file()
    )
    if engine == "auto" and work < CORENEURON_PAYS_OFF and not compiled:
        return False
    if engine == "auto" and (users_cell := next(filter(is_users, cells), None)):
        note(
            "Using NEURON, which is slower: CoreNEURON would ignore any Python that "
            f"{type(users_cell).__name__} has NEURON call during the run. "
            'If there is none, set engine="coreneuron".'
        )
        return False
    usable = True
    try:
        check_has_coreneuron()
        if coreneuron_lacks_mechanisms() and (not cells or any(map(is_users, cells))):
            raise DendmemError(
                "dendmem's CoreNEURON library lacks the mechanisms that you have loaded. Compile them and "
                "dendmem's together with `nrnivmodl -coreneuron`, "
                "and set CORENEURONLIB to its libcorenrnmech."
            )
        check_portable(needs)
        needs.load()
        use_coreneuron_library(needs.files)
    except DendmemError as error:
        if engine == "coreneuron":
            if isinstance(error, CompileError) and needs.mods:
                raise InputError(f'CoreNEURON cannot run this model. Use engine="neuron". {error}') from None
            raise
        note(f"Using NEURON, which is slower. {error}")
        usable = False
    return all(gather(usable))


def check_portable(needs: Needs) -> None:
    """Refuse what CoreNEURON would build, only to crash or go wrong."""
    if needs.extracellular:
        raise InputError('CoreNEURON cannot run `extracellular`. Use engine="neuron".')
    for name, text in needs.mods.items():
        if keyword := next(filter(ModText(text).mentions, ("VERBATIM", "POINTER", "FUNCTION_TABLE")), None):
            raise InputError(f'CoreNEURON cannot run {name}, which has a {keyword}. Use engine="neuron".')


def is_users(cell: Cell) -> bool:
    """Tell whether code of the user's takes part in building the cell."""
    inner: list[Any] = (
        [getattr(cell, f.name) for f in dataclasses.fields(cell)] if dataclasses.is_dataclass(cell) else []
    )
    return not type(cell).build.__module__.startswith("dendmem.") or any(
        is_users(part) for part in inner if isinstance(part, Cell)
    )


def check_no_handlers(h: Any) -> None:
    if others_handlers(h):
        raise DendmemError(
            "A cell has made an FInitializeHandler, and CoreNEURON would drop any CVode.event that it sets. "
            'Use engine="neuron".'
        )


def initialise(h: Any) -> None:
    h.t = 0
    h.finitialize()


def advance(pc: Any, until_ms: float, on_coreneuron: bool) -> None:
    """Integrate up to a time, on either engine.

    CoreNEURON is called directly, as `psolve` would round the time to six digits and lose steps in a long
    run.
    """
    if not on_coreneuron:
        pc.psolve(until_ms)
        return
    from neuron import coreneuron

    arguments = coreneuron.nrncore_arg(0).replace("--tstop 0", f"--tstop {until_ms!r}")
    pc.nrncore_run(arguments, 1)
