"""The dendritic ring against the standard models of working memory, on one task with one read-out."""

from collections import defaultdict
from dataclasses import dataclass, fields
from functools import partial
from typing import ClassVar, get_args

import pandas as pd
from matplotlib.figure import Figure

from dendmem import Data, InputError, analysis, parameter
from dendmem.networks import Circuit, Solver, simulate
from dendmem.parameters import all_distinct, with_default
from dendmem.progress import note, progress
from dendmem.protocols.framework.spiking import SpikingProtocol
from dendmem.protocols.rivals.entrants import Rival, classical, dendritic
from dendmem.protocols.rivals.finished import FinishedParts, Tables
from dendmem.protocols.rivals.rivals_figure import draw_rivals
from dendmem.protocols.rivals.scoring import COLUMNS, amplitude_gains, read_out, with_verdicts
from dendmem.protocols.rivals.trials import SETTINGS, USUAL, Setting, Test

Trials = list[tuple[Circuit, dict[str, float]]]  # each one's circuit and angles


@dataclass(frozen=True, kw_only=True)
class Rivals(SpikingProtocol):
    """The dendritic, the classical and the facilitating ring do one task, under the same tests.

    A cue of 0.5 s at a random angle is followed by a delay of 2 s. The rings have the same numbers of cells,
    and bumps of about the same rate and width. Each measure has a 95% interval over trials, and a difference
    counts as settled if two intervals do not overlap. After a kill, the same command goes on.
    """

    name: ClassVar[str] = "rivals"

    dt: float = with_default(SpikingProtocol, "dt", 0.25)
    tests: tuple[Test, ...] = parameter(get_args(Test), "Which to run")
    cells: int = parameter(512, "Pyramidal cells of each ring", at_least=48)
    trials: int = parameter(
        8,
        "Of each setting; the noisiest have twice as many",
        at_least=2,
        at_most=1000,
    )

    def check(self) -> None:
        all_distinct(self)

    def entrants(self) -> list[Rival]:
        """Give the rings to compare. Override it in a subclass to enter one of your own.

        Returns:
            The rings. The first is judged against each of the others.
        """
        standard = [classical(self.cells, facilitation=facilitation) for facilitation in (False, True)]
        return [dendritic(self.cells, self.seed), *standard]

    def measure(self) -> Data:
        entrants = self.entrants()
        settings = [setting for setting in SETTINGS if set(setting.tests) & set(self.tests)]
        self._try_out(entrants, settings)
        finished = FinishedParts(self.as_dict())
        solver = Solver(**{field.name: getattr(self, field.name) for field in fields(Solver)})
        parts = defaultdict(list)
        with progress("Rivals", len(entrants) * sum(s.repeats * s.end_ms for s in settings)) as bar:
            for setting in settings:
                for rival in entrants:
                    task = (setting, self._trials(rival, setting), rival.population, solver)
                    for name, table in finished.tables(task, partial(_run, *task)).items():
                        labels = pd.DataFrame(
                            {"model": rival.name, "setting": setting.name}, index=table.index
                        )
                        parts[name].append(labels.join(table))
                    bar.update(setting.repeats * setting.end_ms)
        if finished.reused:
            note(
                f"{finished.reused} of {len(entrants) * len(settings)} parts were taken from an interrupted "
                "run."
            )
        tables = {name: pd.concat(pieces, ignore_index=True) for name, pieces in parts.items()}
        gains = [amplitude_gains(tables["trials"])] if "amplitude" in self.tests else []
        measures = pd.concat([*gains, tables["rivals"]])[COLUMNS]
        in_order = pd.concat([measures[measures["test"] == test] for test in self.tests], ignore_index=True)
        tables["rivals"] = with_verdicts(in_order, entrants[0].name)
        tables["models"] = pd.DataFrame(
            {"model": rival.name, "cells": rival.cells, "all_cells": rival.circuit.size, "tuned": rival.tuned}
            for rival in entrants
        )
        finished.clear()
        return Data(tables)

    def _try_out(self, entrants: list[Rival], settings: list[Setting]) -> None:
        """Find a fault in any circuit now, and not many minutes into the run."""
        if not entrants or not all(isinstance(rival, Rival) for rival in entrants):
            raise InputError("`entrants` must return a list of Rivals.")
        if len({rival.name for rival in entrants}) < len(entrants):
            raise InputError("Two rivals have the same name. Give each its own.")
        for rival in entrants:
            for setting in settings:
                setting.trial(rival, 0, self.seed)[0].check(self.dt)

    def _trials(self, rival: Rival, setting: Setting) -> Trials:
        first = SETTINGS.index(setting) * 10_000  # so that no two settings share their noise
        numbers = range(first, first + setting.repeats * self.trials)
        return [setting.trial(rival, number, self.seed) for number in numbers]

    def summarise(self, data: Data) -> str:
        table = data.table
        verdicts = table.columns[-1]
        marks = table[verdicts].map({"better": " <", "worse": " >"}).fillna("  ")
        text = table["value"].map("{:.3g}".format).replace("nan", "-") + marks
        wide = table.assign(text=text).pivot_table("text", COLUMNS[1:4], "model", "first", sort=False)
        is_shown = wide.index.get_level_values("setting") == USUAL.name
        is_shown |= ~wide.index.get_level_values("measure").isin(["width_deg", "cv", "baseline_hz"])
        return (
            f"{wide[is_shown].rename_axis(columns=None).to_string()}\n"
            f"> marks a ring that did better than the {table['model'][0]} one, and < one that did worse. "
            "Other differences are not settled."
        )

    def draw(self, data: Data, figure: Figure) -> None:
        draw_rivals(figure, data)


def _run(setting: Setting, trials: Trials, population: str, solver: Solver) -> Tables:
    """Simulate and score one ring in one setting. The tables depend on these arguments alone."""
    circuits, angles = zip(*trials, strict=True)
    recordings = simulate(circuits, setting.end_ms, solver, label=None)
    spikes = [recording.spikes.labelled(trial=k) for k, recording in enumerate(recordings)]
    return read_out(setting, analysis.read_spikes(spikes, population, trials=pd.DataFrame(angles)))


if __name__ == "__main__":
    Rivals.main()
