"""A stored pattern with some of its axons changed is still familiar, but less so."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.claims import NUMBER, TREND
from dendmem.figures import INPUT, MEMORY, letter, panels
from dendmem.parameters import all_distinct
from dendmem.protocols.framework.base import Protocol
from dendmem.protocols.framework.silence import unless_silent
from dendmem.seeds import Streams
from dendmem.theory.wu.recognition import RecognitionMemory
from dendmem.theory.wu.recognition_experiment import Experiment, PatternSource

AXONS = 25_600
SIZE = 256
DENSITY = 0.015
BURST_TRIALS = 7
POST_SHARE = 0.3
SEARCH_TESTS = 5000


@dataclass(frozen=True, kw_only=True)
class RecognitionPerturbed(Protocol):
    """Responses to stored patterns with some active axons moved (Wu et al. 2019, S2 Fig).

    The thresholds are those that give the highest capacity. The patterns are the latest that were stored.
    """

    name: ClassVar[str] = "recognition-perturbed"

    redundancy: int = parameter(200, "Contacts of each of the 25,600 axons", at_least=2, at_most=1000)
    shares: tuple[float, ...] = parameter(
        (0.05, 0.1, 0.2, 0.4, 1.0), "Of the active axons to move", above=0, at_most=1
    )
    tests: int = parameter(1000, "Patterns stored and tested", at_least=10, at_most=10_000)
    seed: int = parameter(0, "Seed of the wiring, the patterns and the noise", at_least=0)

    def check(self) -> None:
        all_distinct(self)

    def measure(self) -> Data:
        inputs = PatternSource(
            RecognitionMemory(AXONS * self.redundancy, SIZE, DENSITY, BURST_TRIALS), self.redundancy
        )
        experiment = Experiment(inputs, Streams(self.seed), SEARCH_TESTS)
        choice = max(experiment.choose((POST_SHARE,)), key=lambda choice: choice.capacity)
        shares = [0.0, *sorted(self.shares)]
        responses = experiment.perturbed(choice, shares, self.tests)
        table = pd.DataFrame({"moved": shares, "response": responses.mean(axis=1)})
        return Data({"perturbed": table.assign(accuracy=[_accuracy(responses[0], row) for row in responses])})

    @unless_silent("response")
    def claims(self, data: Data) -> list[Claim]:
        table = data.table.set_index("moved")
        source = "Wu et al. 2019, caption of S2 Fig"
        left = table["response"][0.2] / table["response"][0]
        return [
            Claim.at_most(
                "The response falls as more axons move", source, np.diff(table["response"]), -1e-9, kind=TREND
            ),
            Claim.between("With 20% moved, about a third is left", source, left, 0.25, 0.42, kind=TREND),
            Claim.matches(
                "They are told from the exact ones in 85%",
                source,
                100 * table["accuracy"][0.2],
                85,
                "%",
                within=5,
                kind=NUMBER,
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        response, accuracy = axes = panels(figure, 1, 2)
        moved = 100 * data.table["moved"]
        response.plot(moved, data.table["response"], "o-", color=INPUT)
        response.set(xlabel="Active axons moved (%)", ylabel="Mean response (dendrites)", ylim=(0, None))
        accuracy.plot(moved, 100 * data.table["accuracy"], "o-", color=MEMORY)
        accuracy.set(xlabel="Active axons moved (%)", ylabel="Accuracy (%)")
        letter(axes, "Familiarity", "Telling them from the exact patterns")


def _accuracy(exact: np.ndarray, changed: np.ndarray) -> float:
    """Give the accuracy of telling exact from changed patterns, by a threshold midway between the medians."""
    threshold = (np.median(exact) + np.median(changed)) / 2
    return float((np.mean(exact > threshold) + np.mean(changed <= threshold)) / 2)


if __name__ == "__main__":
    RecognitionPerturbed.main()
