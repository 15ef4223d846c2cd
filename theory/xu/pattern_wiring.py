"""The three variations of the pattern network's wiring (Xu 2024, Fig 3.3C and Appendix A)."""

from dataclasses import dataclass

import numpy as np

from dendmem.parameters import Parameters, parameter
from dendmem.seeds import Streams
from dendmem.theory.xu.pattern import check_size


@dataclass(frozen=True, kw_only=True)
class PatternWiring(Parameters):
    """All to all with weights of 1, unless varied. The variations can be combined."""

    weight_sd: float = parameter(0.0, "SD of the weights, whose mean is 1", at_least=0, at_most=100)
    probability: float = parameter(1.0, "Chance that a connection exists", at_least=1e-4, at_most=1)
    radius: float | None = parameter(None, "Reach of a connection; the edges wrap", "pixels", at_least=0)

    def weights(self, shape: tuple[int, ...], seed: int) -> tuple[np.ndarray | None, float]:
        """The weights of neurons on a grid (None if uniform), and the expected dendrites of a neuron."""
        neurons = int(np.prod(shape))
        if self == PatternWiring():
            return None, neurons
        check_size(neurons, weighted=True)
        streams = Streams(seed)
        pairs = (neurons, neurons)
        weights = np.ones(pairs)
        in_reach = neurons
        if self.weight_sd:
            weights = np.maximum(streams.generator("weights").normal(1, self.weight_sd, pairs), 0)
        if self.probability < 1:
            weights *= streams.generator("connections").random(pairs) < self.probability
        if self.radius is not None:
            near = np.sqrt(_squared_distances(shape)) <= self.radius
            weights *= near
            in_reach = int(near[0].sum())
        return weights, self.probability * in_reach


def _squared_distances(shape: tuple[int, ...]) -> np.ndarray:
    """Give the squared distances between all pairs of pixels, with periodic boundaries."""
    positions = np.indices(shape, dtype=np.int32).reshape(len(shape), -1)
    total = np.zeros((positions.shape[1],) * 2, dtype=np.int32)
    for position, length in zip(positions, shape, strict=True):
        apart = np.abs(position[:, None] - position)
        total += np.minimum(apart, length - apart) ** 2
    return total
