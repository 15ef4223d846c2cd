"""The one simulator: it builds circuits under ParallelContext, runs them, and leaves nothing behind."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from dendmem.errors import InputError
from dendmem.mechanisms.edits import edited_files
from dendmem.networks.circuit import (
    Circuit,
    check_parts,
    check_varied_cells,
    grouped_by_parts,
    title_of,
)
from dendmem.networks.continuing import check_fit, check_settings, states_of
from dendmem.networks.electrodes import Clamp
from dendmem.networks.engine import parallel
from dendmem.networks.engine.choice import is_users, may_choose_coreneuron
from dendmem.networks.engine.launch import call_on_ranks, must_launch
from dendmem.networks.engine.limits import check_limits
from dendmem.networks.engine.placement import placed
from dendmem.networks.engine.plan import Plan
from dendmem.networks.engine.runner import run_all
from dendmem.networks.engine.session import isolated
from dendmem.networks.interventions import Change, Silence
from dendmem.networks.parts import Drive
from dendmem.networks.recording import Recording
from dendmem.networks.run_settings import RunSettings
from dendmem.networks.solver import Solver
from dendmem.networks.state import State
from dendmem.networks.users_mechanisms import needs_of
from dendmem.networks.values import shown
from dendmem.progress import note, warn, warn_once
from dendmem.result import Result, load
from dendmem.version import __version__

# CoreNEURON copies the model at each pause. A larger one runs in a child, which Ctrl-C can simply end.
LARGE_COMPARTMENTS = 10_000
LONG_STEP_MS = 0.25  # the longest that any protocol takes by default

Start = Recording | Result | str | os.PathLike[str]


def simulate(
    networks: Sequence[Circuit],
    duration_ms: float,
    solver: Solver | None = None,
    *,
    windows_ms: Sequence[tuple[float, float]] = (),
    trace_every_ms: float | None = None,
    label: str | None = "Simulating",
    own_cells: bool = False,
    ranks: int | None = None,
    keep_state: bool = False,
    start: Start | Sequence[Start] | None = None,
) -> list[Recording]:
    """Run independent circuits, spread over the MPI ranks.

    Trials of one circuit with a `wiring_seed` share its built cells and connections.

    Args:
        networks: The circuits. Their spikes are always recorded.
        duration_ms: The duration of the run, in ms.
        solver: The time step, the seed and the engine.
        windows_ms: Pairs of start and end, in ms, in each of which every site's mean voltage is recorded.
        trace_every_ms: If given, all somata's and sites' voltages are recorded at this interval, in ms.
        label: The name of the progress bar; None hides it.
        own_cells: Whether a rank gets only the cells that it ran, and not the whole of each recording.
        ranks: The number of MPI ranks to start for this call. By default it uses those that there are.
        keep_state: Whether each recording keeps the state in which its run ended.
        start: A recording that kept its state, or its saved folder; or a list with one for each circuit. The
            circuits go on from there, on the same clock. They may have other drives, later changes and
            records. By default the solver then has that run's time step and seed.

    Returns:
        A recording of each circuit.

    >>> autapse = Circuit(Population("E", CHAPTER_2, 1), Projection("E", "E", Autaptic(), target="sites"))
    >>> [run] = simulate([autapse + Drive("E", Periodic(20, 1200, 1600))], 2400, windows_ms=[(2000, 2400)])
    >>> run.sites_up().tolist()
    [1]
    """
    circuits = _as_circuits(networks)
    starts = [] if start is None else states_of(start, len(circuits))
    if solver is None:
        solver = Solver(dt=starts[0].dt, seed=starts[0].seed) if starts else Solver()
    first_step = starts[0].step if starts else 0
    if starts and isinstance(solver, Solver):
        check_settings(circuits, starts, solver)
    plan = Plan.of(duration_ms, solver, windows_ms, trace_every_ms, own_cells, first_step, keep_state)
    for circuit, *_ in grouped_by_parts(circuits):
        check_parts(circuit, plan.solver.dt)
    if starts:
        check_fit(circuits, starts)
    each_start: Sequence[State | None] = starts or [None] * len(circuits)
    run = partial(_simulate, circuits, each_start, plan, label)
    if not must_launch(ranks):
        recordings = run()
    elif own_cells:
        raise InputError("With `ranks`, only whole recordings come back. Leave out `own_cells`.")
    else:
        recordings = call_on_ranks(ranks or 1, run)
    windows = tuple(map(tuple, np.reshape(np.asarray(windows_ms, dtype=float), (-1, 2)).tolist()))
    every_ms = float(trace_every_ms) if trace_every_ms else None
    return [
        replace(
            recording,
            settings=RunSettings(circuit, float(duration_ms), plan.solver, windows, every_ms, state),
        )
        for circuit, state, recording in zip(circuits, each_start, recordings, strict=True)
    ]


def load_circuit(folder: str | os.PathLike[str]) -> Circuit:
    """Read the circuit of a saved run.

    Args:
        folder: What `Recording.save` wrote. The circuit must have no class of your own.

    Returns:
        The circuit, to which parts can be added.
    """
    return RunSettings.load(folder).circuit


def rerun(
    folder: str | os.PathLike[str],
    *,
    engine: Literal["auto", "neuron", "coreneuron"] = "auto",
    ranks: int | None = None,
) -> Recording:
    """Run a saved circuit again, with its duration, time step, seed and recordings, and from its start.

    A published model's mod files are part of its circuit, and are compiled, so trust the folder as you would
    code.

    Args:
        folder: What `Recording.save` wrote. The circuit must have no class of your own.
        engine: As for `Solver`.
        ranks: As for `simulate`.

    Returns:
        The new recording. It has the same spikes if the same version of dendmem saved the run.
    """
    saved = RunSettings.load(folder)
    result = load(folder)
    if (version := result.versions.get("dendmem")) != __version__:
        note(f"{folder} was saved by dendmem {version}, so its spikes may differ. See CHANGELOG.md.")
    solver = replace(saved.solver, engine=engine)
    options: dict[str, Any] = {"windows_ms": saved.windows_ms, "trace_every_ms": saved.trace_every_ms}
    options |= {"start": saved.start, "keep_state": "state" in result.states}
    return simulate([saved.circuit], saved.duration_ms, solver, **options, ranks=ranks)[0]


def _as_circuits(given: Any) -> list[Circuit]:
    if not isinstance(given, Iterable):
        raise InputError("`simulate` takes a list and returns one: [recording] = simulate([circuit], 1000).")
    circuits = list(given)
    if others := [item for item in circuits if not isinstance(item, Circuit)]:
        raise InputError(
            f"`simulate` takes a list of circuits, and got {shown(others[0])}. Put parts in a Circuit."
        )
    return circuits


def _simulate(
    given: Sequence[Circuit], starts: Sequence[State | None], plan: Plan, label: str | None
) -> list[Recording]:
    if edited := edited_files():
        warn_once(
            f"You have edited {', '.join(edited)}, so every cell is built of sections. A cell's own synapses "
            "and spike follow dm_fast_*.mod, and the stock receptors that a circuit adds follow no mod file. "
            "To change those, use Receptor.from_mod."
        )
    may_use_arrays = plan.solver.arrays and not edited
    as_built = [placed(circuit, may_use_arrays, start) for circuit, start in zip(given, starts, strict=True)]
    circuits = [one.circuit for one in as_built]
    check_limits(circuits, plan)
    distinct = [group[0] for group in grouped_by_parts(circuits)]
    for circuit in distinct:
        check_varied_cells(circuit, plan.solver.dt)
    cells = [population.cell for circuit in distinct for population in circuit.populations.values()]
    needs = needs_of([circuit.parts for circuit in distinct])
    if any(map(_has_clamp, distinct)):  # which would ring under Crank-Nicolson
        needs = replace(needs, second_order=0)
    parallel.check_ranks_agree([circuits, plan])
    for message in dict.fromkeys(message for one in as_built for message in one.notes):
        note(message)
    for message in dict.fromkeys(message for circuit in distinct for message in _too_late(circuit, plan)):
        warn(message)
    if plan.solver.dt > LONG_STEP_MS:
        warn_once(
            f"A time step of {plan.solver.dt:g} ms can bias firing rates by several percent or more. "
            f"Check that the result is the same at a quarter of it, {plan.solver.dt / 4:g} ms."
        )
    work = plan.steps * sum(one.section_compartments for one in as_built)
    has_users_cells = any(map(is_users, cells))
    is_large = any(one.section_compartments > LARGE_COMPARTMENTS for one in as_built)
    return isolated(
        partial(run_all, as_built, needs, plan, label),
        needs=needs,
        users_cells=has_users_cells,
        prefers_child=is_large and not has_users_cells and may_choose_coreneuron(plan.solver.engine, work),
    )


def _has_clamp(circuit: Circuit) -> bool:
    return bool(circuit.all(Silence)) or any(isinstance(drive.train, Clamp) for drive in circuit.all(Drive))


def _too_late(circuit: Circuit, plan: Plan) -> Iterator[str]:
    """Yield a warning for each part that would begin only after the run."""
    onsets_ms: list[tuple[Any, Any]] = [(drive, drive.train.onset_ms) for drive in circuit.all(Drive)]
    onsets_ms += [(change, change.at_ms) for change in circuit.all(Change)]
    onsets_ms += [(silence, silence.start_ms) for silence in circuit.all(Silence)]
    for part, onset_ms in onsets_ms:
        if np.min(onset_ms) >= plan.stop_ms and not plan.keeps_state:
            yield (
                f"The {title_of(part)} begins at {np.min(onset_ms):g} ms and does nothing, as the run ends "
                f"at {plan.stop_ms:g} ms."
            )
