"""The one simulator: it builds networks under ParallelContext, runs them, and leaves nothing behind."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from dendmem.cells import Cell, PublishedCell, ReconstructedCell
from dendmem.cells.base import DELAY_MS
from dendmem.errors import InputError
from dendmem.launcher import launched_ranks
from dendmem.mechanisms.foreign import Needs
from dendmem.networks.circuit import Circuit
from dendmem.networks.engine import child, parallel
from dendmem.networks.engine.builder import Model
from dendmem.networks.engine.choice import (
    advance_coreneuron,
    check_no_handlers,
    chooses_coreneuron,
    is_users,
    may_choose_coreneuron,
)
from dendmem.networks.engine.probes import Recorder
from dendmem.networks.engine.schedule import Schedule
from dendmem.networks.engine.session import borrowed, isolated
from dendmem.networks.network import Network
from dendmem.networks.parts import Drive, Silence
from dendmem.networks.recording import Recording
from dendmem.networks.solver import Solver
from dendmem.networks.stimuli import Clamp
from dendmem.progress import progress

MAX_COMPARTMENTS_PER_RANK = 1_000_000  # in one network; about 3 GB
MAX_WORK_PER_RANK = 1e13  # compartments times steps; a day or more
BATCH_COMPARTMENTS = 5_000  # small networks run side by side, as many as stay in the processor's cache
PAUSE_EVERY_STEPS = 20_000
WORK_BETWEEN_PAUSES = {False: 5e6, True: 4e7}  # on NEURON and on CoreNEURON: a second or so
# CoreNEURON copies the model at each pause. A larger one runs in a child, which Ctrl-C can simply end.
LARGE_COMPARTMENTS = 10_000


def simulate(
    networks: Sequence[Network | Circuit],
    duration_ms: float,
    solver: Solver | None = None,
    *,
    windows_ms: Sequence[tuple[float, float]] = (),
    trace_every_ms: float | None = None,
    label: str | None = "Simulating",
    own_cells: bool = False,
) -> list[Recording]:
    """Run independent networks or circuits, spread over the MPI ranks, and return a recording of each.

    Args:
        networks: each a `Network` or a `Circuit`. Their spikes are always recorded.
        duration_ms: of the run.
        solver: the time step, the seed and the engine.
        windows_ms: pairs of start and end, in each of which every site's mean voltage is recorded.
        trace_every_ms: if given, all voltages are recorded at this interval.
        label: names the progress bar; None hides it.
        own_cells: whether a rank gets only the cells that it ran, and not the whole of each recording.

    >>> autapse = Network(CHAPTER_2, AutapseWiring((1,) * 10), [Periodic(20, 1200, 1600)])
    >>> [run] = simulate([autapse], 2400, windows_ms=[(2000, 2400)])
    >>> run.sites_up().tolist()
    [1]
    """
    if isinstance(networks, Network | Circuit):
        raise InputError("`simulate` takes a list and returns one: [recording] = simulate([circuit], 1000).")
    circuits = [network.circuit if isinstance(network, Network) else network for network in networks]
    solver = solver or Solver()
    steps = round(duration_ms / solver.dt)
    windows = np.rint(np.reshape(windows_ms, (-1, 2)) / solver.dt).astype(int)
    if steps < 1 or np.any((windows[:, 0] < 0) | (windows[:, 0] >= windows[:, 1]) | (windows[:, 1] > steps)):
        raise InputError(f"The run ({duration_ms:g} ms) and each window within it must last a step or more.")
    for circuit in circuits:
        circuit.check(solver.dt)
        check_size(circuit.compartments)
    needs = Needs.of_all(cell.needs for cell in _cells(circuits))
    if any(map(_has_clamp, circuits)):  # which would ring under Crank-Nicolson
        needs = replace(needs, second_order=0)
    work = steps * sum(circuit.compartments for circuit in circuits)
    check_work(work)

    trace_every = max(1, round(trace_every_ms / solver.dt)) if trace_every_ms else None
    settings = Solver(dt=solver.dt, seed=solver.seed, engine=solver.engine)  # and no more of a protocol
    parallel.roll_call([circuits, settings, steps, windows, trace_every, own_cells])
    users_cells = any(map(is_users, _cells(circuits)))
    large = max((circuit.compartments for circuit in circuits), default=0) > LARGE_COMPARTMENTS
    return isolated(
        partial(_run_all, circuits, needs, settings, steps, windows, trace_every, label, own_cells),
        needs=needs,
        users_cells=users_cells,
        prefers_child=large and not users_cells and may_choose_coreneuron(solver.engine, work),
    )


def check_size(compartments: int) -> None:
    """Refuse a network that the ranks could not hold, before anything is allocated for it."""
    if compartments > MAX_COMPARTMENTS_PER_RANK * launched_ranks():
        raise InputError(
            f"The network has {compartments:,} compartments, past the limit of {MAX_COMPARTMENTS_PER_RANK:,} "
            "for each rank. Use fewer cells or sites, or more --ranks."
        )


def check_work(compartment_steps: float) -> None:
    if compartment_steps > MAX_WORK_PER_RANK * launched_ranks():
        raise InputError(
            f"The run has {compartment_steps:.1e} compartments times steps, past the limit of "
            f"{MAX_WORK_PER_RANK:.0e} for each rank. Shorten it, or use fewer trials or more --ranks."
        )


def _cells(circuits: Sequence[Circuit]) -> list[Cell]:
    return [population.cell for circuit in circuits for population in circuit.populations.values()]


def _has_clamp(circuit: Circuit) -> bool:
    return bool(circuit.all(Silence)) or any(isinstance(drive.train, Clamp) for drive in circuit.all(Drive))


def _run_all(
    networks: Sequence[Circuit],
    needs: Needs,
    solver: Solver,
    steps: int,
    windows: np.ndarray,
    trace_every: int | None,
    label: str | None,
    own_cells: bool,
) -> list[Recording]:
    pc = parallel.context()
    work = steps * sum(network.compartments for network in networks)
    coreneuron = chooses_coreneuron(solver.engine, work, _cells(networks), needs)
    has_trees = any(isinstance(cell, ReconstructedCell | PublishedCell) for cell in _cells(networks))
    recordings = []
    with (
        borrowed(solver.dt, coreneuron, needs, interleaved=has_trees),
        progress(label or "", work, show=label is not None) as bar,
    ):
        for batch in _batches(networks, BATCH_COMPARTMENTS * pc.nhost()):
            model = Model(batch, solver)
            try:
                model.build()
                if coreneuron:
                    check_no_handlers(model.h)
                recordings += _run(model, steps, windows, trace_every, coreneuron, bar.update).recordings(
                    own_cells
                )
            finally:
                model.close()
    return recordings


def _run(
    model: Model,
    steps: int,
    windows: np.ndarray,
    trace_every: int | None,
    coreneuron: bool,
    report: Callable[[int], Any],
) -> Recorder:
    dt = model.dt
    recorder, schedule = Recorder(model, steps, windows, trace_every), Schedule(model)
    compartments = sum(network.compartments for network in model.networks)
    between = PAUSE_EVERY_STEPS
    if trace_every:  # until a pause, traces are buffered at every step
        between = int(np.clip(2e7 * model.pc.nhost() // compartments, 100, between))
    if buffers := model.pc.allreduce(recorder.meters.buffers, parallel.MAXIMUM):
        between = int(np.clip(2e7 // buffers, 100, between))
    if model.pc.nhost() == 1 and not child.is_child:  # Python sees Ctrl-C only in a pause
        between = int(np.clip(WORK_BETWEEN_PAUSES[coreneuron] // compartments, 10, between))
    wanted = {*range(between, steps, between), *windows.ravel().tolist(), *schedule.steps, steps}
    pauses = sorted(step for step in wanted if 0 < step <= steps)
    model.pc.set_maxstep(10 * DELAY_MS)
    schedule.apply(0)
    model.h.finitialize()
    for last, pause in zip([0, *pauses], pauses, strict=False):
        model.inputs.queue(until_ms=(pause + 1) * dt)
        if coreneuron:
            advance_coreneuron(model.pc, (pause + 0.01) * dt)
        else:
            model.pc.psolve((pause + 0.01) * dt)
        model.h.t = pause * dt  # a sum of steps drifts
        recorder.read(pause)
        schedule.apply(pause)
        report((pause - last) * compartments)
    return recorder


def _batches(networks: Sequence[Circuit], capacity: int) -> Iterator[list[Circuit]]:
    batch: list[Circuit] = []
    held = 0
    for network in networks:
        if batch and held + network.compartments > capacity:
            yield batch
            batch, held = [], 0
        batch.append(network)
        held += network.compartments
    if batch:
        yield batch
