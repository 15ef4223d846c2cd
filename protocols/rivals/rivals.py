"""The dendritic ring against the standard models of working memory, on one task with one read-out."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, ClassVar, get_args

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Data, InputError, parameter
from dendmem.networks import Solver
from dendmem.networks.solver import solver_settings
from dendmem.parameters import all_distinct, with_default
from dendmem.progress import note, progress
from dendmem.protocols.framework.spiking import SpikingProtocol
from dendmem.protocols.rivals.against_delay import FITTED_DATA, delay_tables
from dendmem.protocols.rivals.behaviour import distances_from_people
from dendmem.protocols.rivals.doses import DOSE_SERIES, DosedRing
from dendmem.protocols.rivals.entrants import Rival, after_the_fit, dendritic, standard
from dendmem.protocols.rivals.finished import FinishedParts
from dendmem.protocols.rivals.measures import scores
from dendmem.protocols.rivals.rivals_figure import draw_rivals
from dendmem.protocols.rivals.runs import RingInSetting
from dendmem.protocols.rivals.trials import GATE_ALONE, SETTINGS, USUAL, Test
from dendmem.protocols.rivals.verdicts import with_verdicts

POINT_NEURONS_A_CELL = 4
TRIALS_APART = 10_000  # so that settings do not share their noise; but the gate's cost is paired


@dataclass(frozen=True, kw_only=True)
class Rivals(SpikingProtocol):
    """The dendritic ring and the standard rings of point neurons do one task, under the same tests.

    Each ring's own cue, at a random angle, is followed by a delay of 2 s. Each measure has a 95% interval
    over trials. Its differences from the first ring are tested by permutation, at a false discovery rate of
    5%. After a kill, the same command goes on.
    """

    name: ClassVar[str] = "rivals"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "short": {"tests": ("distractor", "gate", "items"), "trials": 8}
    }

    dt: float = with_default(SpikingProtocol, "dt", 0.25)
    tests: tuple[Test, ...] = parameter(get_args(Test), "Which to run")
    cells: int = parameter(
        512, "Cells of the dendritic ring; a ring of point neurons has four times as many", at_least=48
    )
    trials: int = parameter(
        10,
        "Of each setting; the usual cue and the delay have more, and each dose half",
        at_least=2,
        at_most=1000,
    )

    fitted: bool = parameter(
        True, "Whether the rings have the weights of their common fit, and not those that were published"
    )

    def check(self) -> None:
        all_distinct(self)

    def entrants(self) -> list[Rival]:
        """Give the rings to compare. Override it in a subclass to enter one of your own.

        Returns:
            The rings. The first is judged against each of the others.
        """
        rings = [dendritic(self.cells, self.seed), *standard(POINT_NEURONS_A_CELL * self.cells)]
        return after_the_fit(rings) if self.fitted else rings

    def measure(self) -> Data:
        entrants = self.entrants()
        if not entrants or not all(isinstance(rival, Rival) for rival in entrants):
            raise InputError("`entrants` must return a list of Rivals.")
        if len({rival.name for rival in entrants}) < len(entrants):
            raise InputError("Two rivals have the same name. Give each its own.")
        parts = {(rival.name, name): part for rival in entrants for name, part in self._parts(rival).items()}
        for part in parts.values():  # to find a fault now, and not many minutes into the run
            part.check()
        finished = FinishedParts(self.as_dict())
        pieces = defaultdict(list)
        with progress("Rivals", len(parts)) as bar:
            for (model, setting), part in parts.items():
                for name, table in finished.tables(part, part.run).items():
                    labels = pd.DataFrame({"model": model, "setting": setting}, index=table.index)
                    pieces[name].append(labels.join(table))
                bar.update(1)
        if finished.reused:
            note(f"{finished.reused} of {len(parts)} parts were taken from an interrupted run.")
        tables = {name: pd.concat(found, ignore_index=True) for name, found in pieces.items()}
        tables |= delay_tables(tables["errors"]) if "errors" in tables else {}
        data = Data({"rivals": self._judged(tables["trials"]), **tables, "models": _models(entrants)})
        finished.clear()
        return data

    def _parts(self, rival: Rival) -> dict[str, RingInSetting | DosedRing]:
        """Set up all that one ring is to do, by the names of the settings."""
        solver = Solver(**solver_settings(self))
        parts: dict[str, RingInSetting | DosedRing] = {}
        for k, setting in enumerate(SETTINGS):
            if wanted := set(setting.tests) & set(self.tests):
                first = TRIALS_APART * (SETTINGS.index(USUAL) if setting == GATE_ALONE else k)
                repeats = setting.repeats if wanted != {"gate"} else 1
                numbers = range(first, first + repeats * self.trials)
                parts[setting.name] = RingInSetting.of(rival, setting, numbers, solver)
        for k, series in enumerate(DOSE_SERIES, len(SETTINGS)):
            if series.test in self.tests:
                parts[series.name] = series.task(rival, k * TRIALS_APART, self.trials // 2, solver)
        return parts

    def _judged(self, trials: pd.DataFrame) -> pd.DataFrame:
        of_models = {
            str(model): [score for score in scores(rows) if score.test in self.tests]
            for model, rows in trials.groupby("model", sort=False)
        }
        order = {test: place for place, test in enumerate(self.tests)}
        table = with_verdicts(of_models)
        return table.sort_values("test", key=lambda tests: tests.map(order), kind="stable", ignore_index=True)

    def summarise(self, data: Data) -> str:
        table = data.table
        marks = table.iloc[:, -1].map({"better": " <", "worse": " >", "too few trials": " ?"}).fillna("  ")
        bounds = np.where(table["high"] == np.inf, "≥", "")
        text = bounds + table["value"].map("{:.3g}".format).replace("nan", "-") + marks
        wide = table.assign(text=text).pivot_table(
            "text", ["test", "setting", "measure"], "model", "first", sort=False
        )
        is_shown = wide.index.get_level_values("setting") == USUAL.name
        is_shown |= ~wide.index.get_level_values("measure").isin(["width_deg", "cv", "baseline_hz"])
        price = data.tables["trials"].groupby("model", sort=False)[["baseline_hz", "cv"]].median().T
        on_people = data.tables.get("scores", ())
        return (
            f"{wide[is_shown].rename_axis(columns=None).to_string()}\n"
            f"> marks a ring that did better than the {table['model'][0]} one, and < one that did worse. "
            "? marks too few trials for a test. Elsewhere no difference was found, or the measure is not "
            "ranked; rivals.csv has the intervals. ≥ marks a tolerance that some trials kept at the largest "
            "dose.\n"
            f"Medians of all trials:\n{price.rename_axis(columns=None).round(2).to_string()}"
        ) + (f"\n{distances_from_people(on_people, FITTED_DATA)}" if len(on_people) else "")

    def draw(self, data: Data, figure: Figure) -> None:
        draw_rivals(figure, data)


def _models(entrants: list[Rival]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "model": rival.name,
            "cells": rival.cells,
            "all_cells": rival.circuit.size,
            "tuned": rival.tuned,
            "cue": rival.cue_text,
            "cue_ms": rival.cue_ms,
            "has_gate": rival.gate is not None,
        }
        for rival in entrants
    )


if __name__ == "__main__":
    Rivals.main()
