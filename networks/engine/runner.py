"""Running checked circuits, batch by batch, in the process that has NEURON."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from itertools import chain, groupby, pairwise
from typing import Any

import numpy as np

from dendmem.cells import Cell, PublishedCell, ReconstructedCell
from dendmem.cells.base import DELAY_MS
from dendmem.mechanisms.foreign import Needs
from dendmem.networks.circuit import Circuit
from dendmem.networks.engine import child, parallel
from dendmem.networks.engine.batches import Batch, Likeness, batches
from dendmem.networks.engine.builder import Model
from dendmem.networks.engine.choice import advance, check_no_handlers, chooses_coreneuron, initialise
from dendmem.networks.engine.events import Events
from dendmem.networks.engine.inputs import ExternalInputs
from dendmem.networks.engine.limits import effort
from dendmem.networks.engine.padding import Padding
from dendmem.networks.engine.plan import Plan
from dendmem.networks.engine.probes import Probes, Recorder
from dendmem.networks.engine.rest import rests_of, start_at_rest
from dendmem.networks.engine.restart import Restart
from dendmem.networks.engine.schedule import Schedule
from dendmem.networks.engine.session import neuron_settings
from dendmem.networks.recording import Recording
from dendmem.progress import progress

PAUSE_EVERY_STEPS = 20_000
PAUSE_EVERY_S = 2.0
WORK_TO_FIRST_PAUSE = {False: 5e6, True: 4e7}  # on NEURON and on CoreNEURON, in compartments times steps
BUFFERED_SAMPLES = 2e7  # until a pause, traces are kept at every step


def cells_in(circuits: Sequence[Circuit]) -> list[Cell]:
    return [population.cell for circuit in circuits for population in circuit.populations.values()]


def run_all(circuits: Sequence[Circuit], needs: Needs, plan: Plan, label: str | None) -> list[Recording]:
    """Run the circuits, and return a recording of each, in their order."""
    ranks = parallel.context().nhost()
    work = plan.steps * sum(circuit.compartments for circuit in circuits)
    coreneuron = chooses_coreneuron(plan.solver.engine, work, cells_in(circuits), needs)
    has_trees = any(isinstance(cell, ReconstructedCell | PublishedCell) for cell in cells_in(circuits))
    likeness = Likeness(circuits)
    planned = list(batches(circuits, likeness, ranks, plan.own_cells))

    def wiring_of(batch: Batch) -> object:
        return len(planned) > 1 and (batch.a_circuit_a_rank, *map(likeness.wiring, batch.indices))

    recordings: dict[int, Recording] = {}
    with (
        neuron_settings(plan.solver.dt, coreneuron, needs, interleaved=has_trees),
        progress(label or "", work, show=label is not None) as bar,
    ):
        runner = _Runner(circuits, likeness, needs, plan, coreneuron, bar.update)
        for _, series in groupby(planned, wiring_of):
            recordings |= runner.run_on_one_model(list(series))
    return [recordings[index] for index in range(len(circuits))]


class _Runner:
    def __init__(
        self,
        circuits: Sequence[Circuit],
        likeness: Likeness,
        needs: Needs,
        plan: Plan,
        coreneuron: bool,
        report: Callable[[int], Any],
    ) -> None:
        self.circuits = circuits
        self.likeness = likeness
        self.needs = needs
        self.plan = plan
        self.coreneuron = coreneuron
        self.report = report
        self.work_a_pause = WORK_TO_FIRST_PAUSE[coreneuron]

    def run_on_one_model(self, series: list[Batch]) -> dict[int, Recording]:
        """Build the cells and connections once, and the inputs once for each stretch with the same ones."""

        def inputs_of(batch: Batch) -> object:
            return len(series) > 1 and tuple(map(self.likeness.inputs, batch.indices))

        recordings: dict[int, Recording] = {}
        rests = [rests_of(circuit, self.needs) for circuit in self._of(series[0])]
        with closing(Model(self._of(series[0]), self.plan.solver, series[0].a_circuit_a_rank)) as model:
            model.build()
            model.handlers += start_at_rest(model.cells, rests)
            step_effort = sum(map(effort, model.circuits))
            if self.coreneuron:
                check_no_handlers(model.h)
            restart = Restart(model) if len(series) > 1 else None
            probes = Probes(model, self.plan)
            for _, stretch in groupby(series, inputs_of):
                alike = list(stretch)
                model.circuits = self._of(alike[0])
                with closing(ExternalInputs(model)) as inputs, closing(Padding()) as padding:
                    inputs.attach()
                    if self.coreneuron:
                        padding.add()
                    for batch in alike:
                        model.circuits = self._of(batch)
                        if restart and recordings:
                            restart.apply()
                        recorded = self._run(model, inputs, probes, step_effort)
                        recordings |= zip(batch.indices, recorded, strict=True)
        return recordings

    def _of(self, batch: Batch) -> list[Circuit]:
        return [self.circuits[index] for index in batch.indices]

    def _run(self, model: Model, inputs: ExternalInputs, probes: Probes, step_effort: int) -> list[Recording]:
        dt = model.dt
        compartments = sum(circuit.compartments for circuit in model.circuits)
        with closing(Events(dt, self.plan.duration_ms)) as events:
            inputs.draw(events)
            recorder = Recorder(probes)
            schedule = Schedule(model)
            model.pc.set_maxstep(10 * DELAY_MS)
            initialise(model.h)
            schedule.begin()
            for last, pause in pairwise(chain([0], self._pauses(model, recorder, schedule, step_effort))):
                events.queue(until_ms=(pause + 1) * dt)
                advance(model.pc, (pause + 0.01) * dt, self.coreneuron)
                model.h.t = pause * dt  # a sum of steps drifts
                recorder.read(pause)
                schedule.apply(pause)
                self.report((pause - last) * compartments)
            schedule.undo()
            return recorder.recordings()

    def _pauses(
        self, model: Model, recorder: Recorder, schedule: Schedule, step_effort: int
    ) -> Iterator[int]:
        """The steps at which Python takes over, which are the same on all ranks."""
        plan = self.plan
        ranks = model.pc.nhost()
        most = PAUSE_EVERY_STEPS
        if plan.trace_every:
            most = int(np.clip(BUFFERED_SAMPLES * ranks // step_effort, 100, most))
        if buffers := model.pc.allreduce(recorder.traces.buffers, parallel.MAXIMUM):
            most = int(np.clip(BUFFERED_SAMPLES // buffers, 100, most))
        is_watched = ranks == 1 and not child.is_child  # Python sees Ctrl-C only in a pause
        step = 0
        for wanted in sorted({*plan.windows.ravel().tolist(), *schedule.steps, plan.steps}):
            while step < wanted <= plan.steps:
                allowed = int(np.clip(self.work_a_pause // step_effort, 10, most)) if is_watched else most
                stride = min(allowed, wanted - step)
                step += stride
                started_s = time.monotonic()
                yield step
                if stride == allowed:
                    self.work_a_pause = (
                        stride * step_effort * min(PAUSE_EVERY_S / (time.monotonic() - started_s + 1e-9), 8)
                    )
