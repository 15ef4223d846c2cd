"""Without hysteresis a ring has one bump, whatever the strength of the cue."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dendmem import Claim, Data
from dendmem.claims import TREND
from dendmem.parameters import with_default
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.rate.ring_amplitudes import AmplitudesProtocol
from dendmem.theory.xu.ring import RingNetwork


@dataclass(frozen=True, kw_only=True)
class RingClassical(AmplitudesProtocol):
    """The classical ring forgets a cue's amplitude (Xu 2024, Fig 2.1C).

    Its dendrites are step functions, with equal thresholds, and inhibition keeps the bump local.
    """

    name: ClassVar[str] = "ring-classical"

    ring: RingNetwork = RingNetwork(up_hz=1, down_hz=1, inhibition=2)
    amplitudes: tuple[float, ...] = with_default(
        AmplitudesProtocol, "amplitudes", (0.2, 3.0, 12.0, 20.0, 28.0, 36.0)
    )

    @unless_silent("peak_hz")
    def claims(self, data: Data) -> list[Claim]:
        source = "Xu 2024, Fig 2.1C"
        peaks = data.tables["peaks"]
        weak = peaks.iloc[0]
        held = peaks.iloc[1:]
        spread = 100 * np.ptp(held["peak_hz"]) / held["peak_hz"].mean()
        return [
            Claim.matches("A weak cue leaves nothing", source, weak["active_cells"], 0, "cells", kind=TREND),
            Claim.between(
                "Each other cue leaves a local bump",
                source,
                held["active_cells"],
                1,
                180,
                "cells",
                kind=TREND,
            ),
            Claim.at_most("Their heights are the same, to within", source, spread, 1, "%", kind=TREND),
        ]


if __name__ == "__main__":
    RingClassical.main()
