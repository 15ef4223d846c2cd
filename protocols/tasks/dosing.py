"""A dose-response experiment on any circuit: each dose is given before a cue, and after it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import ClassVar, Literal, NamedTuple

import pandas as pd

from dendmem import Data, InputError, Result, parameter
from dendmem.figures import render
from dendmem.networks import Change, Circuit, Drive, Recording, Solver, simulate
from dendmem.networks.engine.launch import call_on_ranks, must_launch
from dendmem.networks.values import Indices
from dendmem.parameters import all_distinct
from dendmem.protocols.tasks.cued_task import CuedTask, Period
from dendmem.protocols.tasks.dose_curves import CONTROL, curves, half_doses, summary
from dendmem.protocols.tasks.dose_figure import draw_doses
from dendmem.result import library_versions

Onset = Literal["before-cue", "after-cue"]

BIN_MS = 100.0


class _Condition(NamedTuple):
    onset: Onset
    dose: float
    trial: int
    is_cued: bool = True


@dataclass(frozen=True, kw_only=True)
class Dosing(Solver):
    """Doses of a drug, which scale a receptor, a projection or a channel before a cue or after it.

    A dose before the cue acts on encoding and maintenance, and one after it on maintenance alone. Each trial
    settles once and branches from that state, so its conditions have the same background input. Every
    condition also runs without the cue, and the memory is what the cue adds to that run's rate. So activity
    that the drug starts by itself is not taken for memory. `dt`, `seed` and `engine` are as for `Solver`.

    >>> autapse = Circuit(Population("E", CHAPTER_2, 1), Projection("E", "E", Autaptic(), target="sites"))
    >>> dosing = Dosing(change="NMDA", doses=(0.1,), trials=1, delay_ms=1000, dt=0.25)
    >>> result = dosing.run_on(autapse, Drive("E", Periodic(55, 700, 1100)))
    >>> result.table["memory_hz"].gt(0).tolist()
    [False, True, False, True]
    """

    name: ClassVar[str] = "dose-response"

    change: str = parameter(
        "NMDA", "What a dose scales: a receptor, KIR, a projection such as E->I, or a range variable"
    )
    population: str | None = parameter(None, "The population on which it acts; by default all")
    doses: tuple[float, ...] = parameter(
        (0.2, 0.3, 0.4, 0.5, 0.7, 0.85, 0.9, 0.95, 1.0, 1.1),
        "Factors on it. The control, 1, is always run",
        at_least=0,
        at_most=1000,
    )
    onsets: tuple[Onset, ...] = parameter(
        ("before-cue", "after-cue"), "When each dose begins; it lasts to the end"
    )
    trials: int = parameter(5, "Of each dose and onset", at_least=1, at_most=1000)
    lead_ms: float = parameter(600.0, "Time by which a dose before the cue precedes it", "ms", at_least=10)
    delay_ms: float = parameter(2000.0, "Time from the cue's end to that of the read-out", "ms", at_least=10)
    readout_ms: float = parameter(
        500.0, "Time over which the baseline and the memory are read", "ms", at_least=10
    )

    def check(self) -> None:
        all_distinct(self)
        for name in ("lead_ms", "delay_ms"):
            if getattr(self, name) < self.readout_ms:
                raise InputError(
                    f"A read-out of {self.readout_ms:g} ms does not fit in {name}, which is "
                    f"{getattr(self, name):g} ms. Lengthen that, or shorten readout_ms."
                )

    def run_on(
        self,
        circuit: Circuit,
        cue: Drive | Sequence[Drive],
        *,
        read_from: str | None = None,
        cells: Indices = None,
        cue_ms: Period | None = None,
        ranks: int | None = None,
    ) -> Result:
        """Give the doses to a circuit of your own.

        Args:
            circuit: The circuit without its cue. It settles until `lead_ms` before the cue. Trials count on
                from its `trial`, and share their connections if it has a `wiring_seed`.
            cue: The drive that is to be remembered, or several.
            read_from: The name of the population that holds the memory; by default the one that is cued.
            cells: The indices of its cells whose mean rate is read; by default those that are cued, or all
                of a population that is not.
            cue_ms: The cue's start and end, in ms; by default the `start_ms` and `stop_ms` of its train.
            ranks: As for `simulate`.

        Returns:
            A result as that of the protocol `dose-response`, with the tables "doses", "curves",
            "half_doses", "course" and "periods", the spikes of the cued runs, and the figure.
        """
        task = CuedTask.of(circuit, cue, read_from, cells, cue_ms)
        measure = partial(self.measure_on, task)
        data = call_on_ranks(ranks, measure) if ranks is not None and must_launch(ranks) else measure()
        return Result(
            tables=data.tables,
            spikes=data.spikes,
            protocol=self.name,
            parameters=self.as_dict(),
            conditions={"circuit": repr(circuit), "read_from": task.read_from, "cells": list(task.cells)},
            versions=library_versions(),
            summary=summary(data),
            claims=(),
            figure_png=render(partial(draw_doses, data, self.change)),
        )

    def measure_on(self, task: CuedTask) -> Data:
        """Give the tables and spikes of `run_on`, for a protocol that has its own figure."""
        self._check_task(task)
        periods = self._periods(task.cue_ms)
        runs = self._runs(task, periods)
        rows = []
        courses = []
        spikes: dict[str, pd.DataFrame] = {}
        for condition in (condition for condition in runs if condition.is_cued):
            labels = {"trial": condition.trial, "onset": condition.onset, "dose": condition.dose}
            run = runs[condition]
            name = f"{condition.onset}_{condition.dose!r}_trial{condition.trial}"
            rates = {
                "baseline_hz": task.rate_hz(run, periods["baseline"]),
                "memory_hz": task.rate_hz(run, periods["readout"]),
                "uncued_hz": task.rate_hz(runs[condition._replace(is_cued=False)], periods["readout"]),
            }
            held_hz = rates["memory_hz"] - rates["uncued_hz"]
            rows.append(labels | rates | {"held_hz": held_hz, "spikes": f"{name}_{task.read_from}"})
            courses.append(pd.DataFrame(labels | task.course(run, BIN_MS)))
            spikes |= {f"{name}_{one}": run[one].spikes.labelled(**labels) for one in run.populations}
        doses = pd.DataFrame(rows)
        course = pd.concat(courses).groupby(["onset", "dose", "time_ms"], sort=False)["rate_hz"].mean()
        tables = {
            "doses": doses,
            "curves": curves(doses),
            "half_doses": half_doses(doses),
            "course": course.reset_index(),
            "periods": pd.DataFrame(
                [(name, *period) for name, period in periods.items()],
                columns=["period", "start_ms", "stop_ms"],
            ),
        }
        return Data(tables, spikes)

    def _check_task(self, task: CuedTask) -> None:
        if task.cue_ms[0] - self.lead_ms < self.dt:
            raise InputError(
                f"The cue begins at {task.cue_ms[0]:g} ms, which leaves no time to settle before a dose "
                f"{self.lead_ms:g} ms earlier. Begin it later, or shorten lead_ms."
            )
        for own in task.circuit.all(Change):
            is_elsewhere = None not in (own.population, self.population) and own.population != self.population
            if own.what == self.change and not is_elsewhere:
                raise InputError(
                    f"The circuit has a Change of {self.change!r}, which a dose would replace and not add "
                    "to. Leave it out, and put its factor into the weights or the cell."
                )

    def _periods(self, cue_ms: Period) -> dict[str, Period]:
        """Lay out a trial, on whole time steps. An onset's period is that in which its doses act."""
        cue_on, cue_off = cue_ms
        end = cue_off + self.delay_ms
        periods = {
            "before-cue": (cue_on - self.lead_ms, end),
            "baseline": (cue_on - self.readout_ms, cue_on),
            "cue": cue_ms,
            "after-cue": (cue_off, end),
            "readout": (end - self.readout_ms, end),
        }
        return {
            name: (self._on_a_step(start), self._on_a_step(stop)) for name, (start, stop) in periods.items()
        }

    def _on_a_step(self, time_ms: float) -> float:
        return round(round(time_ms / self.dt) * self.dt, 9)

    def _runs(self, task: CuedTask, periods: dict[str, Period]) -> dict[_Condition, Recording]:
        """Run every condition from 0 ms to the end, but what conditions have in common only once."""
        trials = range(task.circuit.trial, task.circuit.trial + self.trials)
        doses = sorted({*self.doses, CONTROL})
        settled_ms = periods["before-cue"][0]

        def circuit(trial: int, is_cued: bool, dose: float, at_ms: float) -> Circuit:
            drug = Change(self.change, at_ms, scale=dose, population=self.population)
            return task.trial(trial, is_cued, drug)

        # The control's dose changes nothing. It is here so that a wrong `change` is refused before any run.
        resting = [circuit(trial, False, CONTROL, settled_ms) for trial in trials]
        settled = simulate(resting, settled_ms, self, label="Settling", keep_state=True)
        runs: dict[_Condition, Recording] = {}
        for onset in self.onsets:
            at_ms = periods[onset][0]
            branches = list(product((True, False), trials))
            histories = settled * 2
            if at_ms > settled_ms:
                undosed = [task.trial(trial, is_cued) for is_cued, trial in branches]
                histories = self._continued(histories, undosed, at_ms, "The cue", keep_state=True)
            starts = {
                _Condition(onset, dose, trial, is_cued): history
                for (is_cued, trial), history in zip(branches, histories, strict=True)
                for dose in doses
            }
            dosed = [circuit(one.trial, one.is_cued, one.dose, at_ms) for one in starts]
            ended = self._continued(list(starts.values()), dosed, periods[onset][1], f"Doses {onset}")
            runs |= dict(zip(starts, ended, strict=True))
        return runs

    def _continued(
        self,
        histories: list[Recording],
        circuits: list[Circuit],
        until_ms: float,
        label: str,
        keep_state: bool = False,
    ) -> list[Recording]:
        """Go on from runs that began at 0 ms, and give recordings whose spikes are those from 0 ms on."""
        duration_ms = until_ms - histories[0].duration_ms
        later = simulate(circuits, duration_ms, self, label=label, keep_state=keep_state, start=histories)
        return [
            replace(
                run,
                spikes=pd.concat([history.spikes, run.spikes], ignore_index=True),
                start_ms=0.0,
                duration_ms=until_ms,
            )
            for history, run in zip(histories, later, strict=True)
        ]
