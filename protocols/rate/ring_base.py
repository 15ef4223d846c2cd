"""What the experiments on the rate ring share: the network, the cue and the timing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from dendmem import InputError, parameter
from dendmem.circular import distance
from dendmem.figures import shades
from dendmem.progress import progress
from dendmem.protocols.framework.base import Protocol
from dendmem.seeds import Streams
from dendmem.theory.xu.ring import Activity, RingNetwork, simulate

Condition = tuple[RingNetwork, np.ndarray]

ACTIVE_HZ = 0.5  # a noiseless memory is made of whole steps of 1 Hz; less is a decaying residue
MAX_CELL_STEPS = 1e10
ANGLE = "Position (degrees)"
PREPRINT = "Xu et al. 2025"
PREPRINT_RING = RingNetwork(weight=18, inhibition=1)  # from its code, Jia-ChengXu/BistableRing


@dataclass(frozen=True, kw_only=True)
class RingProtocol(Protocol):
    """A Gaussian cue to a silent ring, then a delay without input (Xu 2024, 2.2.3.3)."""

    ring: RingNetwork = RingNetwork()
    location: float = parameter(180.0, "The cue's centre", "degrees", at_least=0, at_most=360)
    width: float = parameter(10.0, "SD of the cue's Gaussian", "degrees", at_least=0.01, at_most=1e4)
    cue_ms: float = parameter(1000.0, "Duration of the cue", "ms", at_least=1)
    delay_ms: float = parameter(1000.0, "Time without input after it", "ms", at_least=1)
    dt: float = parameter(1.0, "Euler step", "ms", at_least=0.001, at_most=10)
    noise_hz: float = parameter(0.0, "SD of each soma's input noise at 1 ms", "Hz", at_least=0, at_most=1e4)
    seed: int = parameter(1, "Seed of the noise", at_least=0)

    @property
    def end_ms(self) -> float:
        return self.cue_ms + self.delay_ms

    @property
    def is_random(self) -> bool:
        return self.noise_hz > 0

    def check(self) -> None:
        self.check_step(self.ring.inhibition)
        if (size := self.ring.cells * self.end_ms / self.dt) > MAX_CELL_STEPS:
            raise InputError(
                f"A trial has {size:.3g} cell steps, but at most {MAX_CELL_STEPS:g} are allowed. "
                "Use fewer cells, a shorter delay or a larger dt."
            )

    def check_step(self, inhibition: float) -> None:
        if self.dt > (limit := self.ring.tau_ms / (1 + inhibition)):
            raise InputError(
                f"dt is {self.dt} ms, at which Euler's method overshoots. "
                f"Use at most tau_ms / (1 + inhibition), {limit:.3g} ms."
            )

    def cue(self, amplitude_hz: float, location: float | None = None) -> np.ndarray:
        return self.ring.bump(amplitude_hz, self.location if location is None else location, self.width)

    def trial(
        self, conditions: Sequence[Condition], times_ms: np.ndarray | None = None, number: int = 0
    ) -> Activity:
        """Simulate one trial of each condition, read by default at the end of the delay."""
        times_ms = np.array([self.end_ms]) if times_ms is None else times_ms
        return simulate(conditions, self.cue_ms, times_ms, self.dt, self.noise_hz, Streams(self.seed, number))

    def repeat(
        self, conditions: Sequence[Condition], trials: int, times_ms: np.ndarray | None = None
    ) -> Iterator[Activity]:
        with progress("Trials", trials) as bar:
            for number in range(trials):
                yield self.trial(conditions, times_ms, number)
                bar.update()

    def memories(self, ring: RingNetwork, amplitudes: Sequence[float]) -> pd.DataFrame:
        """Each cell's rate at the end of the delay, for each amplitude of the cue."""
        rates = self.trial([(ring, self.cue(amplitude)) for amplitude in amplitudes]).rate_hz
        return tidy({"amplitude": amplitudes, "cell": range(ring.cells)}, memory_hz=rates)

    def dendritic_hz(self, activity: Activity, location: float) -> np.ndarray:
        """The mean dendritic drive within half a cue's width of a place: the memory, less the noise."""
        away = distance(self.ring.angles_deg, location, 360)
        near = away <= max(self.width / 2, away.min())
        return self.ring.beta_hz * self.ring.spacing_deg * activity.dendrites_up[..., near].mean(axis=-1)

    def peaks(self, memories: pd.DataFrame) -> pd.DataFrame:
        rates = memories.assign(active=memories["memory_hz"] > ACTIVE_HZ)
        by_cue = rates.groupby("amplitude", as_index=False)
        return by_cue.agg(peak_hz=("memory_hz", "max"), active_cells=("active", "sum"))

    def draw_memories(self, panel: Axes, memories: pd.DataFrame) -> None:
        groups = memories.groupby("amplitude")
        for (amplitude, rows), colour in zip(groups, shades(len(groups)), strict=True):
            angles = rows["cell"] * self.ring.spacing_deg
            panel.plot(angles, rows["memory_hz"], color=colour, label=f"{amplitude:g}")
        panel.set(xlabel=ANGLE, ylabel="Memory (Hz)", xticks=range(0, 361, 90))
        panel.legend(title="Cue (Hz)", loc="upper right", handlelength=1)


def tidy(axes: dict[str, Sequence | np.ndarray], **values: np.ndarray) -> pd.DataFrame:
    """A table with a row for each element of some arrays, whose axes are named in order."""
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    return pd.DataFrame({name: array.ravel() for name, array in values.items()}, index).reset_index()
