"""What the experiments on the rate pattern network share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from dendmem import InputError, parameter
from dendmem.protocols.framework.base import Protocol
from dendmem.theory.xu.pattern import (
    PAPER_NEURONS,
    NoisePlace,
    PatternModel,
    PatternState,
    Period,
    check_step,
    simulate,
)
from dendmem.theory.xu.pattern_wiring import PatternWiring

RANK = "Neuron, by falling input"
NOISE_READOUT_MS = 500.0
_DECAY_TAUS = 5


@dataclass(frozen=True, kw_only=True)
class RatePatternProtocol(Protocol):
    """An input, then a delay without it."""

    cue_ms: float = parameter(1000.0, "Duration of the input", "ms", at_least=1)
    delay_ms: float = parameter(1000.0, "Time from its end to the read-out", "ms", at_least=1)
    dt: float = parameter(1.0, "Time step", "ms", above=0)
    model: PatternModel = PatternModel()

    def check(self) -> None:
        check_step(self.model, self.dt, self.cue_ms + self.delay_ms)
        if self.delay_ms < _DECAY_TAUS * self.model.tau_ms:
            raise InputError(
                f"After {self.delay_ms:g} ms the input's own trace would pass for a memory. "
                f"Give a --delay-ms of at least {_DECAY_TAUS * self.model.tau_ms:g}."
            )

    def present(
        self,
        input_hz: np.ndarray,
        *later: Period,
        noise_hz: float = 0.0,
        noise_on: NoisePlace = "state",
        **options: Any,
    ) -> list[PatternState]:
        """Simulate the cue, the delay and any later periods, and give the state after each.

        Noise adds a last period to average over.
        """
        periods = [Period(self.cue_ms, input_hz), Period(self.delay_ms, 0, noise_hz, noise_on), *later]
        if noise_hz:
            periods.append(Period(NOISE_READOUT_MS, 0, noise_hz, noise_on))
        return simulate(self.model, periods, dt=self.dt, **options)

    def wired(self, wiring: PatternWiring, shape: tuple[int, ...], seed: int) -> dict[str, Any]:
        """Make the keyword arguments with which `present` uses a wiring."""
        weights, dendrites = wiring.weights(shape, seed)
        return {"weights": weights, "beta_hz": self.model.beta_for(dendrites), "seed": seed}


def memory_table(input_hz: np.ndarray, state: PatternState, **labels: object) -> pd.DataFrame:
    """Tabulate the memory with a row for each value of the input, after the labels of its condition."""
    cells = np.arange(input_hz.size)
    columns = {
        "cell": cells,
        "input_hz": input_hz.ravel(),
        "memory_hz": state.mean_hz[cells],
        "dendritic_hz": state.dendritic_hz[cells],
        "dendrites_up": state.in_degree[cells],
        "out_degree": state.out_degree[cells],
    }
    return pd.DataFrame(labels | columns)


def mark_groups(panel: Axes, table: pd.DataFrame) -> None:
    """Draw the border between the mutual-correlated neurons, on the left, and the mutual-separated ones."""
    panel.axvline((table["out_degree"] > 0).sum(), color="k", ls=":", lw=0.8, label="end of correlated group")


def draw_dendrites(panel: Axes, up: np.ndarray) -> None:
    """Draw the states of the paper's network, or an even sample of them."""
    extent = (0, PAPER_NEURONS, 0, PAPER_NEURONS)
    panel.imshow(up, cmap="gray", vmin=0, vmax=1, origin="lower", aspect="auto", extent=extent)
    panel.set(xlabel="Presynaptic neuron", ylabel="Postsynaptic neuron")
