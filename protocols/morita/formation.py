"""What Morita's experiments share: how often, and how well, circuits form a memory of a noisy cue."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Data, InputError, parameter
from dendmem.circular import centre, offset
from dendmem.parameters import all_distinct
from dendmem.progress import progress
from dendmem.protocols.framework.base import Protocol
from dendmem.protocols.morita.maps import circuit_columns, draw_maps
from dendmem.seeds import Streams
from dendmem.theory.morita.contrast import NOISE_INTERVAL, BranchedRing, Task, simulate

Inhibition = Literal["somatic", "dendritic", "combined"]

ACTIVE = 0.1  # a cell over this rate, a tenth of the highest possible, is part of a bump
MAX_TRIALS = 1_000_000
MAX_BRANCH_STEPS = 1e13

HIGH_RING = BranchedRing(slope=5, threshold=0.1, divisive=True, somatic=5, dendritic=12)
HIGH_TASK = Task(cue=200, delay=200)


def highly_nonlinear(**changes: Any) -> dict[str, Any]:
    """The part of a preset that sets the paper's highly nonlinear branches and their longer task."""
    return {"ring": HIGH_RING.updated(changes), "task": HIGH_TASK}


def figure_of(number: str) -> str:
    return f"Morita 2008, Fig {number}"


class RingCondition(NamedTuple):
    labels: dict[str, Any]  # the columns that tell it from the others in a table
    ring: BranchedRing
    task: Task


@dataclass(frozen=True, kw_only=True)
class FormationProtocol(Protocol):
    """Every circuit meets every intensity and contrast, with the same random numbers in each."""

    ring: BranchedRing = BranchedRing()
    task: Task = Task()
    inhibitions: tuple[Inhibition, ...] = parameter(
        ("somatic", "dendritic"), "Which of the ring's two inhibitions act; each choice is run in turn"
    )
    intensities: tuple[float, ...] = parameter((0.1,), "Background inputs, I0", at_least=1e-4, at_most=1000)
    contrasts: tuple[float, ...] = parameter(
        (0.0, 0.5, 1.0), "Heights of the cue over the background, as shares of it", at_least=0, at_most=1000
    )
    trials: int = parameter(10, "Repeats of each condition", at_least=1, at_most=MAX_TRIALS)
    dt: float = parameter(0.1, "Euler step", "time constants", at_least=0.001, at_most=NOISE_INTERVAL)
    seed: int = parameter(1, "Seed of the initial rates, the noise and the branches", at_least=0)

    def variants(self, ring: BranchedRing) -> list[RingCondition]:
        """The circuits to compare, made from the ring with one choice of inhibition."""
        return [RingCondition({}, ring, self.task)]

    def circuits(self) -> list[RingCondition]:
        off = {"somatic": {"dendritic": 0}, "dendritic": {"somatic": 0}, "combined": {}}
        return [
            RingCondition({"inhibition": kind} | labels, ring.updated(off[kind]), task)
            for kind in self.inhibitions
            for labels, ring, task in self.variants(self.ring.updated(off[kind]))
        ]

    def check(self) -> None:
        all_distinct(self)
        circuits = self.circuits()
        if len({str(circuit.labels) for circuit in circuits}) < len(circuits) or len(circuits) > 48:
            raise InputError("Two circuits are the same, or there are over 48. Give fewer, different values.")
        if self.dt > (limit := min(circuit.ring.longest_step for circuit in circuits)):
            raise InputError(
                f"dt is {self.dt}, at which this inhibition can make Euler's method oscillate. "
                f"Use less than {limit:.3g}, or weaker inhibition."
            )
        trials = len(circuits) * len(self.intensities) * len(self.contrasts) * self.trials
        size = trials * self.ring.cells * self.ring.branches * (self.task.cue + self.task.delay) / self.dt
        if trials > MAX_TRIALS or size > MAX_BRANCH_STEPS:
            raise InputError(
                f"The run has {trials:,} trials and {size:.3g} branch steps, but at most {MAX_TRIALS:,} and "
                f"{MAX_BRANCH_STEPS:g} are allowed. Use fewer trials or conditions, or a smaller ring."
            )

    def measure(self) -> Data:
        conditions = list(product(self.circuits(), sorted(self.intensities), sorted(self.contrasts)))
        formation = []
        trials = []
        with progress("Trials", len(conditions) * self.trials) as bar:
            for (labels, ring, task), intensity, contrast in conditions:
                rows = []
                for trial in range(self.trials):
                    rates = simulate(ring, task, intensity, contrast, self.dt, Streams(self.seed, trial))
                    rows.append({"trial": trial} | read_bumps(rates))
                    bar.update()
                condition = labels | {"intensity": intensity, "contrast": contrast}
                formation.append(condition | score(pd.DataFrame(rows)))
                trials += [condition | row for row in rows]
        return Data({"formation": pd.DataFrame(formation), "trials": pd.DataFrame(trials)})

    def control(self, **changes: Any) -> pd.DataFrame:
        """The main table of the same run with some parameters changed."""
        return replace(self, **changes).measure().table

    def summarise(self, data: Data) -> str:
        rows = [*circuit_columns(data.table), "intensity"]
        table = data.table.pivot_table("probability", rows, "contrast", sort=False)
        return f"Probability of a memory:\n{table.to_string(float_format='{:.2f}'.format, max_rows=60)}"

    def draw(self, data: Data, figure: Figure) -> None:
        draw_maps(data.table, figure)


def read_bumps(rates: np.ndarray) -> dict[str, float]:
    """The number of bumps, the share of cells in them, and their angle from the cue."""
    active = rates > ACTIVE
    bumps = int((active & ~np.roll(active, 1)).sum() or active.any())
    angle_deg = float(offset(centre(rates) * 360 / len(rates), 0, 360)) if bumps else np.nan
    return {"bumps": bumps, "width": active.mean(), "angle_deg": angle_deg}


def score(trials: pd.DataFrame) -> dict[str, float]:
    """The share of trials with a memory; among those, the mean vector's length and the bumps' form."""
    formed = trials[trials["bumps"] > 0]
    angles = np.radians(formed["angle_deg"])
    return {
        "probability": len(formed) / len(trials),
        "accuracy": np.hypot(np.cos(angles).mean(), np.sin(angles).mean()),
        "multiple": (formed["bumps"] > 1).mean(),
        "width": formed["width"].mean(),
    }


def select(table: pd.DataFrame, **wanted: Any) -> pd.DataFrame:
    """The rows whose columns have these values, or one of a list of them."""
    return table[np.all([table[name].isin(np.atleast_1d(value)) for name, value in wanted.items()], axis=0)]


def working_range(table: pd.DataFrame, accuracy: float = 0.98, **circuit: Any) -> float:
    """The highest intensity over the lowest, in the widest unbroken run at which a circuit works; else 0.

    It works if the lowest contrast seldom leaves a memory, and the highest mostly leaves one accurate bump.
    """
    widest = 0.0
    start = None
    for intensity, rows in select(table, **circuit).groupby("intensity"):
        low = rows.iloc[0]
        high = rows.iloc[-1]
        selective = low["probability"] <= 0.25 and high["probability"] >= 0.75
        if selective and high["accuracy"] >= accuracy and high["multiple"] <= 0.25:
            start = start or intensity
            widest = max(widest, round(intensity / start, 9))
        else:
            start = None
    return widest


def working_ranges(table: pd.DataFrame, column: str, values: Sequence, **rest: Any) -> list[float]:
    return [working_range(table, **{column: value}, **rest) for value in values]
