"""The recognition memory simulated synapse by synapse, and scored by old-new tests."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, InputError, parameter
from dendmem.progress import progress
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.wu.base import SIZE, RecognitionProtocol
from dendmem.protocols.wu.simulation_claims import CLAIMS
from dendmem.protocols.wu.simulation_figure import draw_simulation, varied
from dendmem.seeds import Streams
from dendmem.theory.wu.recognition import RecognitionMemory
from dendmem.theory.wu.recognition_experiment import (
    Choice,
    Experiment,
    PatternSource,
    capacity,
    running_miss_rate,
)
from dendmem.theory.wu.recognition_network import WEAK

# A tenth of the synapses on the paper's 25,600 axons.
_TENTH = {"synapses": 512_000, "redundancies": (20,), "tests": 5000, "post_shares": (0.3,)}


@dataclass(frozen=True, kw_only=True)
class RecognitionSimulation(RecognitionProtocol):
    """The simulated capacity of a recognition memory with 5.12 million synapses (Wu et al. 2019, Fig 5)."""

    name: ClassVar[str] = "recognition-simulation"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "sizes": _TENTH | {SIZE: (32, 256, 2048), "densities": (0.015, 0.06)},
        "noise": _TENTH | {"burst_trials": (4, 10), "backgrounds": (0.0, 0.25)},
        "redundancy": _TENTH | {"redundancies": (20, 1000), "wirings": ("random", "distinct")},
    }

    synapses: int = parameter(5_120_000, "Synapses in the memory, N_S", at_least=1000, at_most=25_600_000)
    burst_trials: tuple[int, ...] = parameter(
        (7,), "Chances of a spike in a burst, whose mean is 4; more are noisier", at_least=4, at_most=20
    )
    backgrounds: tuple[float, ...] = parameter(
        (0.0,), "Stray spikes on inactive axons, as shares of a pattern's own", at_least=0, at_most=1
    )
    redundancies: tuple[int, ...] = parameter((200,), "Contacts that an axon makes", at_least=1)
    wirings: tuple[Literal["random", "distinct"], ...] = parameter(
        ("random",), "With distinct wiring no axon contacts a dendrite twice"
    )
    post_shares: tuple[float, ...] = parameter(
        (0.0, 0.3),
        "Postsynaptic learning thresholds to try, as shares of the presynaptic one; 0 is none",
        at_least=0,
        at_most=0.9,
    )
    tests: int = parameter(
        16_000, "Stored patterns tested in a run, and new ones", at_least=400, at_most=100_000
    )
    seed: int = parameter(0, "Seed of the wiring, the patterns and the noise", at_least=0)

    def check(self) -> None:
        super().check()
        for _, inputs in self._conditions():
            inputs.check_room(self.tests)

    def _conditions(self) -> list[tuple[dict[str, Any], PatternSource]]:
        """Every combination of the listed values: its columns in the tables, and its model."""
        lists: dict[str, tuple[Any, ...]] = {
            "density": self.densities,
            SIZE: self.synapses_per_dendrite,
            "burst_trials": self.burst_trials,
            "background": self.backgrounds,
            "redundancy": self.redundancies,
            "wiring": self.wirings,
        }
        if (count := math.prod(map(len, lists.values()))) > 200:
            raise InputError(f"The lists make {count:,} combinations. Shorten them to make at most 200.")
        conditions = []
        for values in product(*lists.values()):
            density, size, trials, background, redundancy, wiring = values
            circuit = RecognitionMemory(self.synapses, size, density, trials)
            inputs = PatternSource(circuit, redundancy, background, duplicates=wiring == "random")
            conditions.append((dict(zip(lists, values, strict=True)), inputs))
        return conditions

    def measure(self) -> Data:
        conditions = self._conditions()
        runs = []
        with progress("Conditions", len(conditions), show=len(conditions) > 1) as bar:
            for number, (columns, inputs) in enumerate(conditions):
                tables = self._simulate(inputs)
                tables["capacity"] = pd.DataFrame([columns]).join(tables["capacity"])
                runs.append({name: table.assign(condition=number) for name, table in tables.items()})
                bar.update()
        return Data({name: pd.concat([run[name] for run in runs], ignore_index=True) for name in runs[0]})

    def _simulate(self, inputs: PatternSource) -> dict[str, pd.DataFrame]:
        """Choose the thresholds on one stream of patterns, and score them on another."""
        experiment = Experiment(inputs, Streams(self.seed), self.tests, self.tolerance)
        tried = list(experiment.choose(self.post_shares))
        chosen = max(tried, key=lambda choice: choice.capacity)
        found = experiment.score(chosen)
        stored = found.stored[:, 0]
        new = found.new[:, 0]
        ages = experiment.network.ages
        missed = stored <= chosen.recognition
        score = {
            "capacity": capacity(found.ages, missed, self.tolerance),
            "false_alarms": np.mean(new > chosen.recognition),
            "dendrites_used": found.dendrites_used,
            "synapses_used": found.synapses_used,
            "oldest_tested": found.ages[-1],
        }
        by_age = np.bincount(ages[ages != WEAK]) / len(ages)
        return {
            "capacity": pd.DataFrame([score | _columns(chosen)]),
            "search": pd.DataFrame(map(_columns, tried)),
            "responses": pd.DataFrame(
                {"age": found.ages, "stored": stored, "new": new, "miss_rate": running_miss_rate(missed)}
            ),
            "ages": pd.DataFrame({"age": np.arange(by_age.size), "strong_synapses": by_age}),
        }

    def summarise(self, data: Data) -> str:
        columns = [*varied(data.table), "capacity", "false_alarms", "dendrites_used", "synapses_used"]
        return super().summarise(Data({"capacity": data.table[columns]}))

    @unless_silent("capacity")
    def claims(self, data: Data) -> list[Claim]:
        return CLAIMS[next(filter(self.is_preset, self.presets), None)](data)

    def draw(self, data: Data, figure: Figure) -> None:
        draw_simulation(data, figure, self.tolerance)


def _columns(choice: Choice) -> dict[str, float]:
    return {
        "pre_threshold": choice.learning.pre,
        "post_threshold": choice.learning.post,
        "firing_threshold": choice.readout.firing,
        "sigmoid_width": choice.readout.width,
        "recognition_threshold": choice.recognition,
        "eq2_capacity": choice.learning.lifetime,
        "capacity_when_chosen": choice.capacity,
    }


if __name__ == "__main__":
    RecognitionSimulation.main()
