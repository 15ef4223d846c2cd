"""Old-new tests of the simulated memory, and the search for its thresholds (Wu et al. 2019, Fig 5)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from dendmem.errors import InputError
from dendmem.progress import progress
from dendmem.seeds import Streams
from dendmem.theory.wu.recognition import SPIKES_PER_BURST, RecognitionMemory, dendrites_needed
from dendmem.theory.wu.recognition_network import RecognitionNetwork, random_wiring

_BLOCK = 100  # patterns presented at a time
_MOST_KEPT = 100_000_000  # active axons, over all the patterns that wait for their test
_MOST_AXONS = 1_000_000


@dataclass(frozen=True)
class PatternSource:
    """Patterns with a fixed number of active axons, and the spikes of one showing of them."""

    circuit: RecognitionMemory
    redundancy: int = 200  # contacts an axon
    background: float = 0.0  # stray spikes, as a share of a pattern's own
    duplicates: bool = True  # whether an axon may contact a dendrite twice

    def __post_init__(self) -> None:
        fewest = max(1 / self.circuit.density, 1 if self.duplicates else self.circuit.synapses_per_dendrite)
        if not fewest <= self.axons <= _MOST_AXONS:
            raise InputError(
                f"A redundancy of {self.redundancy:,} leaves {self.axons:,} axons, but this density and "
                f"wiring need {np.ceil(fewest):,.0f} to {_MOST_AXONS:,}. Change redundancies or synapses."
            )
        if self.stray_probability >= 1:
            raise InputError("The silent axons are too few for that many stray spikes. Lower backgrounds.")

    @property
    def axons(self) -> int:
        return self.circuit.synapses // self.redundancy

    @property
    def active(self) -> int:
        return round(self.circuit.density * self.axons)

    @property
    def stray_probability(self) -> float:
        return self.background * SPIKES_PER_BURST * self.active / (self.axons - self.active)

    def check_room(self, tests: int) -> None:
        if tests * self.active > _MOST_KEPT:
            raise InputError(
                f"{tests:,} tests of {self.active:,} active axons are too many to keep. "
                f"Use at most {_MOST_KEPT // self.active:,} tests, or a higher redundancy."
            )

    def patterns(self, count: int, random: np.random.Generator) -> np.ndarray:
        """The active axons of new patterns, a row each."""
        rows = [random.choice(self.axons, self.active, replace=False, shuffle=False) for _ in range(count)]
        return np.array(rows, np.int32)

    def spikes(self, patterns: np.ndarray, random: np.random.Generator) -> np.ndarray:
        spikes = np.zeros((len(patterns), self.axons), np.uint8)
        # Positions may repeat; this many draws hit each with `stray_probability`.
        draws = random.poisson(-np.log1p(-self.stray_probability) * spikes.size)
        spikes.ravel()[random.integers(spikes.size, size=draws)] = 1
        bursts = np.zeros(patterns.shape, np.uint8)
        for _ in range(self.circuit.burst_trials):
            bursts += random.random(patterns.shape, np.float32) < self.circuit.burst_probability
        np.put_along_axis(spikes, patterns, bursts, axis=1)
        return spikes


class Learning(NamedTuple):
    """The two learning thresholds, in spikes, and the capacity that Eq 2 expects of them."""

    pre: int
    post: int
    lifetime: float

    @property
    def oldest_tested(self) -> int:
        return int(1.2 * self.lifetime) + 10


class Readout(NamedTuple):
    """A dendrite's sigmoid, in spikes; a width of 0 is a hard threshold."""

    firing: float
    width: float

    def __call__(self, a_post: np.ndarray) -> np.ndarray:
        return expit((a_post - self.firing) / self.width) if self.width else 1.0 * (a_post > self.firing)


class Choice(NamedTuple):
    """All the thresholds, and the capacity on the patterns that they were chosen on."""

    learning: Learning
    readout: Readout
    recognition: float  # a pattern is familiar if the summed response is above this
    capacity: int


class Responses(NamedTuple):
    """The summed response to stored and to new patterns, with a column for each readout."""

    ages: np.ndarray  # patterns stored since, this one included; ascending
    stored: np.ndarray
    new: np.ndarray
    dendrites_used: float  # in storing one pattern
    synapses_used: float


def running_miss_rate(missed: np.ndarray) -> np.ndarray:
    """The mean miss rate of the tests up to each one."""
    return missed.cumsum() / np.arange(1, missed.size + 1)


def capacity(ages: np.ndarray, missed: np.ndarray, tolerance: float) -> int:
    """The greatest age at which the mean miss rate up to that age is within the tolerance (Fig 1)."""
    last_of_its_age = np.append(np.diff(ages) > 0, True)
    return int(ages[last_of_its_age & (running_miss_rate(missed) <= tolerance)].max(initial=0))


class Experiment:
    """Old-new tests of a memory with one wiring.

    `choose` and `score` each start from an erased memory, on patterns of their own.
    """

    def __init__(self, inputs: PatternSource, streams: Streams, tests: int, tolerance: float = 0.01) -> None:
        inputs.check_room(tests)
        self.inputs = inputs
        self.streams = streams
        self.tests = tests
        self.tolerance = tolerance
        # Thresholds aim 2.5 standard errors below the tolerance, so as to meet it on other patterns too.
        self.target = max(tolerance - 2.5 * np.sqrt(tolerance / tests), tolerance / 2)
        shape = inputs.circuit.dendrites, inputs.circuit.synapses_per_dendrite
        wiring = random_wiring(
            *shape, inputs.axons, streams.generator("wiring"), duplicates=inputs.duplicates
        )
        self.network = RecognitionNetwork(wiring, inputs.axons)

    def choose(self, post_shares: tuple[float, ...]) -> Iterator[Choice]:
        """Yield the best readout for ever lower learning thresholds, until Eq 2 promises no better."""
        best = 0
        for learning in self._candidates(post_shares):
            if learning.lifetime <= best:
                return
            # A short stream costs less, and shows whether even the youngest patterns are missed.
            young = min(learning.oldest_tested // 4, self.tests // 4) + 1
            choice = self._best_readout(learning, young, self.tests // 4, self.tolerance)
            if choice.capacity > young / 2:
                choice = self._best_readout(learning, learning.oldest_tested, self.tests, self.target)
            best = max(best, choice.capacity)
            yield choice

    def score(self, choice: Choice) -> Responses:
        learning = choice.learning
        random = self.streams.generator("scoring")
        return self._run(learning, [choice.readout], learning.oldest_tested, self.tests, random)

    def perturbed(self, choice: Choice, shares: list[float], tests: int) -> np.ndarray:
        """Responses to the latest patterns, with each share (a row) of their active axons moved (S2 Fig)."""
        inputs = self.inputs
        (pre, post, _) = choice.learning
        random = self.streams.generator("perturbing")
        self._run(choice.learning, [choice.readout], choice.learning.oldest_tested, 1, random)  # fills it
        blocks = [inputs.patterns(min(_BLOCK, tests - start), random) for start in range(0, tests, _BLOCK)]
        for patterns in blocks:
            self.network.store(inputs.spikes(patterns, random), pre, post, random)
        outputs = choice.readout(np.arange(2 * pre + 20))

        def respond(patterns: np.ndarray, share: float) -> np.ndarray:
            changed = random.permuted(patterns, axis=1)
            count = round(share * inputs.active)
            changed[:, :count] = random.permuted(inputs.patterns(len(patterns), random), axis=1)[:, :count]
            return self.network.census(inputs.spikes(changed, random), outputs.size) @ outputs

        return np.array([np.concatenate([respond(block, share) for block in blocks]) for share in shares])

    def _candidates(self, post_shares: tuple[float, ...]) -> list[Learning]:
        """Thresholds that recruit ever more dendrites, the longest-lived first."""
        circuit = self.inputs.circuit
        random = self.streams.generator("survey")
        seen = []
        self.network.erase()
        for _ in range(sample := 300):
            spikes = self.inputs.spikes(self.inputs.patterns(1, random), random)
            a_pre, a_post = self.network.activations(spikes[0])
            seen.append(np.unique(a_pre << 32 | a_post, return_counts=True))
        pairs, counts = np.concatenate(seen, axis=1)
        a_pre, a_post = np.divmod(pairs, 1 << 32)
        candidates = set()
        for share in post_shares:
            # Fig 6 gives the fewest dendrites that could do without any noise.
            fewest = 1.4 * float(dendrites_needed(1, self.tolerance))
            for pre in range(a_pre.max(), 0, -1):
                post = int(share * pre) if share else -1
                used = counts[(a_pre > pre) & (a_post > post)].sum() / sample
                if used >= fewest:
                    lifetime = float(circuit.queue_length(pre)) * circuit.dendrites / used  # Eq 2
                    candidates.add(Learning(pre, post, lifetime))
                    fewest = 1.25 * used
                if fewest > circuit.dendrites / 2:
                    break
        # If the input is too sparse to recruit enough dendrites, every one with a spike learns.
        return sorted(candidates, key=lambda c: (-c.lifetime, c.post)) or [Learning(0, -1, 1.0)]

    def _best_readout(self, learning: Learning, oldest: int, tests: int, tolerance: float) -> Choice:
        spread = np.sqrt(learning.pre)
        firing = np.unique(np.maximum(np.round(learning.pre + spread * np.linspace(-4, 2, 19)), 0))
        widths = spread * np.array([0, 0.15, 0.25, 0.35, 0.45, 0.6])
        readouts = [Readout(float(centre), float(width)) for centre, width in product(firing, widths)]
        found = self._run(learning, readouts, oldest, tests, self.streams.generator("choosing"))
        recognition = np.quantile(found.new, 1 - self.target, axis=0, method="higher")
        capacities = [capacity(found.ages, missed, tolerance) for missed in (found.stored <= recognition).T]
        best = int(np.argmax(capacities))
        return Choice(learning, readouts[best], float(recognition[best]), capacities[best])

    def _run(
        self,
        learning: Learning,
        readouts: list[Readout],
        oldest: int,
        tests: int,
        random: np.random.Generator,
    ) -> Responses:
        """Store a stream of patterns, test them with learning off, and repeat until the tests suffice."""
        inputs = self.inputs
        network = self.network
        levels = np.arange(2 * learning.pre + 20)
        outputs = np.transpose([readout(levels) for readout in readouts])

        def respond(patterns: np.ndarray) -> np.ndarray:
            return network.census(inputs.spikes(patterns, random), levels.size) @ outputs

        network.erase()
        rounds = -(-tests // oldest)
        tested = np.zeros(oldest, bool)  # in the order of storing
        tested[np.linspace(oldest - 1, 0, -(-tests // rounds)).round().astype(int)] = True
        stored = []
        new = []
        used = np.zeros(2)
        with progress(f"Learning above {learning.pre} spikes", rounds * (oldest + 2 * tested.sum())) as bar:
            for _ in range(rounds):
                kept = []
                for start in range(0, oldest, _BLOCK):
                    patterns = inputs.patterns(min(_BLOCK, oldest - start), random)
                    used += network.store(
                        inputs.spikes(patterns, random), learning.pre, learning.post, random
                    )
                    kept.append(patterns[tested[start : start + _BLOCK]])
                    bar.update(len(patterns))
                for patterns in filter(len, kept):
                    stored.append(respond(patterns))
                    new.append(respond(inputs.patterns(len(patterns), random)))
                    bar.update(2 * len(patterns))
        ages = np.tile(oldest - np.flatnonzero(tested), rounds)
        order = np.argsort(ages, kind="stable")
        return Responses(ages[order], np.vstack(stored)[order], np.vstack(new), *used / (rounds * oldest))
