"""The diffusion of a bump against the bistable range and the amplitude, as in the ring preprint."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, InputError, parameter
from dendmem.circular import centre, offset
from dendmem.claims import EXTENSION
from dendmem.figures import MEMORY, letter, panels, shades
from dendmem.parameters import all_distinct, with_default
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.rate.ring_base import PREPRINT, PREPRINT_RING, RingProtocol, tidy
from dendmem.seeds import Streams
from dendmem.theory.xu.ring import RingNetwork, RingState, simulate

SAMPLES = 10
FLOOR_HZ = 2.5  # the place is the centre of mass of the rates' excess over this
SETTLE_MS = 1000.0


@dataclass(frozen=True, kw_only=True)
class RingPrecision(RingProtocol):
    """A wider bistable range, and a higher bump, wander less (Xu et al. 2025, Fig 7, from its code).

    For the ranges, one bump is stored without noise or bistability, and then the thresholds are moved apart.
    For the amplitudes, --ring is used, with noise during the cue too.
    """

    name: ClassVar[str] = "ring-precision"

    ring: RingNetwork = replace(PREPRINT_RING, up_hz=4.4, down_hz=1.6)
    delay_ms: float = with_default(RingProtocol, "delay_ms", 10_000.0)
    noise_hz: float = with_default(RingProtocol, "noise_hz", 10.0)
    ranges_hz: tuple[float, ...] = parameter(
        tuple(round(0.4 * k, 1) for k in range(11)), "Up less down thresholds", "Hz", at_least=0
    )
    middle_hz: float = parameter(3.0, "The threshold around which they lie", "Hz", above=0, at_most=1e6)
    peak: float = parameter(15.0, "Peak of the cue for the ranges", "Hz", at_least=0, at_most=1e6)
    amplitudes: tuple[float, ...] = parameter(
        (3.0, 8.0, 16.0), "Peaks of the cue", "Hz", at_least=0, at_most=1e6
    )
    trials: int = parameter(400, "Repeats of each condition", at_least=2, at_most=10_000)

    def check(self) -> None:
        super().check()
        all_distinct(self)
        if max(self.ranges_hz) >= 2 * self.middle_hz:
            raise InputError(
                f"ranges_hz must be below twice middle_hz, {2 * self.middle_hz:g} Hz. Lower them."
            )

    def with_range(self, range_hz: float) -> RingNetwork:
        return replace(self.ring, up_hz=self.middle_hz + range_hz / 2, down_hz=self.middle_hz - range_hz / 2)

    def measure(self) -> Data:
        stored = RingState(self.with_range(0), self.dt)
        silence = self.cue(0)
        stored.advance(self.cue(self.peak), round(self.cue_ms / self.dt))
        stored.advance(silence, round(SETTLE_MS / self.dt))
        widened = [(self.with_range(range_hz), silence) for range_hz in self.ranges_hz]
        cued = [(self.ring, self.cue(amplitude)) for amplitude in self.amplitudes]
        times_ms = np.linspace(0, self.delay_ms, SAMPLES + 1)
        by_range = []
        by_amplitude = []
        for number, activity in enumerate(self.repeat(cued, self.trials, self.cue_ms + times_ms)):
            later = simulate(widened, 0, times_ms, self.dt, self.noise_hz, Streams(self.seed, number), stored)
            by_range.append(self.error_deg(later.rate_hz))
            by_amplitude.append(self.error_deg(activity.rate_hz))
        return Data(
            {
                "ranges": _variances("range_hz", self.ranges_hz, times_ms, np.array(by_range)),
                "amplitudes": _variances("amplitude", self.amplitudes, times_ms, np.array(by_amplitude)),
            }
        )

    def error_deg(self, rate_hz: np.ndarray) -> np.ndarray:
        return offset(self.ring.spacing_deg * centre(np.maximum(rate_hz - FLOOR_HZ, 0)), self.location, 360)

    def summarise(self, data: Data) -> str:
        summarise = super().summarise
        return "\n".join(summarise(Data({name: _final(table)})) for name, table in data.tables.items())

    @unless_silent("variance_deg2")
    def claims(self, data: Data) -> list[Claim]:
        ranges, amplitudes = (_final(table)["variance_deg2"].to_numpy() for table in data.tables.values())
        source = f"After {PREPRINT}, Fig 7"
        return [
            Claim.at_most(
                "The widest range leaves this share of the variance",
                source,
                ranges[-1] / ranges[0],
                0.5,
                kind=EXTENSION,
            ),
            Claim.at_most(
                "Each stronger cue leaves less of it",
                source,
                amplitudes[1:] / amplitudes[:-1],
                1,
                kind=EXTENSION,
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        ranges, final, amplitudes = axes = panels(figure, 1, 3)
        for panel, table, title in zip(
            (ranges, amplitudes), data.tables.values(), ("Range (Hz)", "Cue (Hz)"), strict=True
        ):
            groups = list(table.groupby(table.columns[0]))
            groups = groups[:: -(-len(groups) // 4)]
            for (value, rows), colour in zip(groups, shades(len(groups)), strict=True):
                panel.plot(rows["time_ms"] / 1000, rows["variance_deg2"], color=colour, label=f"{value:g}")
            panel.set(xlabel="Delay (s)", ylim=(0, None))
            panel.legend(title=title)
        final.plot("range_hz", "variance_deg2", "o-", data=_final(data.table), color=MEMORY)
        final.set(xlabel="Bistable range (Hz)", ylim=(0, None))
        ranges.set_ylabel("Variance of the place (degrees²)")
        letter(axes, "By bistable range", "At the end", "By amplitude")


def _variances(
    name: str, values: tuple[float, ...], times_ms: np.ndarray, errors: np.ndarray
) -> pd.DataFrame:
    """Tabulate the variance of the bump's place, over the trials in which some rate is above the floor."""
    trials = pd.DataFrame(errors.reshape(len(errors), -1))
    return tidy(
        {name: values, "time_ms": times_ms},
        variance_deg2=trials.var(ddof=0).to_numpy(),
        lost_trials=trials.isna().sum().to_numpy(),
    )


def _final(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["time_ms"] == table["time_ms"].max()]


if __name__ == "__main__":
    RingPrecision.main()
