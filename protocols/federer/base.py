"""What the experiments share: random networks, each run under several conditions, and their tables."""

from abc import abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from dendmem import Data, InputError, parameter
from dendmem.figures import INPUT, MUTED, shades
from dendmem.parameters import distinct
from dendmem.progress import progress
from dendmem.protocols.framework.base import Protocol
from dendmem.seeds import Streams
from dendmem.theory.federer.plastic import PlasticCircuit, PlasticNetwork, Synapses, sample_times

Courses = Iterator[tuple[str, np.ndarray]]  # a condition, and its retained fractions by time and stimulus

MAX_SYNAPSE_STEPS = 1e13
SOME = 0.25  # the fraction taken to mean "still stores information", where the paper gives no number


def source(figure: str) -> str:
    return f"Federer and Zylberberg 2018, Fig {figure}"


@dataclass(frozen=True, kw_only=True)
class RetentionProtocol(Protocol):
    """The read-out over time as a fraction of its first value (Federer and Zylberberg 2018, 3.1)."""

    duration_ms: float = parameter(3000.0, "Time that a stimulus is held", "ms", at_least=5, at_most=30_000)
    dt: float = parameter(0.02, "Euler step", "ms", at_least=0.001, at_most=1)
    trials: int = parameter(10, "Number of random networks", at_least=1, at_most=200)
    seed: int = parameter(1, "Seed of the networks, stimuli and noise", at_least=0)

    @abstractmethod
    def trial(self, streams: Streams) -> Courses:
        """Run one network under each condition."""

    @property
    def times_ms(self) -> np.ndarray:
        return sample_times(self.duration_ms, self.dt)[0]

    def check_size(self, cells: int) -> None:
        if (size := self.trials * cells**2 * self.times_ms[-1] / self.dt) > MAX_SYNAPSE_STEPS:
            raise InputError(
                f"A condition has {size:.3g} synapse steps, but at most {MAX_SYNAPSE_STEPS:g} are allowed. "
                "Use fewer cells or trials, a shorter duration or a larger dt."
            )

    def measure(self) -> Data:
        runs: dict[str, list[np.ndarray]] = {}
        with progress("Networks", self.trials) as bar:
            for number in range(self.trials):
                for condition, course in self.trial(Streams(self.seed, number)):
                    runs.setdefault(condition, []).append(course)
                bar.update()
        ends = [
            (trial, condition, stimulus, retained)
            for condition, courses in runs.items()
            for trial, course in enumerate(courses)
            for stimulus, retained in enumerate(course[-1])
        ]
        retention = pd.DataFrame(ends, columns=["trial", "condition", "stimulus", "retained"])
        means = [self._mean_course(condition, courses) for condition, courses in runs.items()]
        return Data({"retention": retention, "course": pd.concat(means, ignore_index=True)})

    def _mean_course(self, condition: str, courses: list[np.ndarray]) -> pd.DataFrame:
        trials = pd.DataFrame(np.stack([course.T.ravel() for course in courses]))
        index = pd.MultiIndex.from_product(
            [[condition], range(courses[0].shape[1]), self.times_ms],
            names=["condition", "stimulus", "time_ms"],
        )
        return pd.DataFrame({"mean": trials.mean(), "sem": trials.sem()}).set_index(index).reset_index()

    def summarise(self, data: Data) -> str:
        groups = data.table.groupby(["condition", "stimulus"], sort=False)["retained"]
        table = groups.agg(["mean", "sem", "median", "min", "max"]).round(4).reset_index()
        return f"Retained after {self.duration_ms:g} ms\n{super().summarise(Data({'retention': table}))}"


@dataclass(frozen=True, kw_only=True)
class PlasticProtocol(RetentionProtocol):
    """An experiment on the rate network."""

    varied: ClassVar[dict[str, str]] = {}  # parameters of the network, and the options that set them

    network: PlasticNetwork = PlasticNetwork()

    def check(self) -> None:
        self.check_size(self.network.cells)
        for name, option in self.varied.items():
            if getattr(self.network, name) != getattr(PlasticNetwork(), name):
                raise InputError(f"{self.name} sets network.{name} itself. Use {option} instead.")
            if isinstance(values := getattr(self, option), tuple):
                distinct(option, [float(f"{value:g}") for value in values])

    def circuit(self, streams: Streams, synapses: Synapses = "plastic", **changes: Any) -> PlasticCircuit:
        return PlasticCircuit(replace(self.network, **changes), streams, synapses)

    def course(self, circuit: PlasticCircuit, stimulus: int = 0, *, learn: bool = True) -> np.ndarray:
        return circuit.retained(circuit.hold(self.duration_ms, self.dt, stimulus, learn=learn))


def labelled(template: str, values: Sequence[float]) -> dict[str, float]:
    """Map each condition's name, made from the template, to its value."""
    return {template.format(value): value for value in values}


def retained(data: Data, condition: str) -> pd.DataFrame:
    """Tabulate the fraction retained at the end of a condition, by network (rows) and stimulus (columns)."""
    rows = data.table[data.table["condition"] == condition]
    return rows.pivot(index="trial", columns="stimulus", values="retained")


def means(data: Data, *conditions: str) -> np.ndarray:
    return np.concatenate([retained(data, condition).mean() for condition in conditions])


def medians(data: Data, *conditions: str) -> np.ndarray:
    """Give the median retained fractions, for conditions in which a few outlying networks shift the mean."""
    return np.concatenate([retained(data, condition).median() for condition in conditions])


def errors(data: Data, *conditions: str) -> np.ndarray:
    """The median distance from perfect memory. Unlike a mean of fractions, growth cannot offset decay."""
    return np.concatenate([(retained(data, condition) - 1).abs().median() for condition in conditions])


def draw_courses(panel: Axes, data: Data, conditions: Mapping[str, Any], *, zoom: bool = False) -> None:
    """Draw each condition's mean retained fraction and its standard error, in the condition's colour."""
    table = data.tables["course"]
    for condition, colour in conditions.items():
        for stimulus, rows in table[table["condition"] == condition].groupby("stimulus"):
            time = rows["time_ms"]
            mean = rows["mean"]
            sem = rows["sem"]
            panel.plot(time, mean, color=colour, label=None if stimulus else condition)
            panel.fill_between(time, mean - sem, mean + sem, color=colour, alpha=0.2, linewidth=0)
    panel.set(xlabel="Time (ms)", ylabel="Fraction retained")
    if not zoom:
        panel.set_ylim(-0.05, min(max(panel.get_ylim()[1], 1.1), 2))
    panel.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, -0.22),
        ncols=2 if len(conditions) > 3 else 3,
        columnspacing=1,
        handlelength=1.2,
    )


def draw_ends(panel: Axes, data: Data, conditions: Collection[str]) -> None:
    """Draw each network's final retained fraction as a dot, or as a triangle at the top if it is above 2."""
    for place, condition in enumerate(conditions):
        ends = retained(data, condition).to_numpy().ravel()
        x = place + np.linspace(-0.25, 0.25, len(ends) + 2)[1:-1]
        over = ends > 2
        panel.plot(x[~over], ends[~over], "o", x[over], np.full(over.sum(), 2), "^", color=INPUT, alpha=0.7)
    panel.axhline(1, color=MUTED, linewidth=0.6, zorder=0)
    panel.set_xticks(range(len(conditions)), list(conditions))
    panel.set(ylabel="Fraction retained (▲ over 2)", ylim=(-0.1, 2.1))


def shaded(conditions: Collection[str]) -> dict[str, np.ndarray]:
    """Colours for conditions that have an order."""
    return dict(zip(conditions, shades(len(conditions)), strict=True))
