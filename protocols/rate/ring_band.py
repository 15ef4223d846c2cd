"""The ring's peak cell has a bistable band like the autapse's, traced by filling and erasing a memory."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, InputError, parameter
from dendmem.claims import EXTENSION, TREND, Kind
from dendmem.figures import MUTED, panels
from dendmem.parameters import with_default
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.rate.ring_base import PREPRINT, PREPRINT_RING, RingProtocol
from dendmem.theory.xu.ring import RingState

SAMPLES = 5000  # of each phase, at most


@dataclass(frozen=True, kw_only=True)
class RingBand(RingProtocol):
    """The bistable band of the ring's peak cell (Xu 2024, Fig 2.4B).

    A strong cue traces the band's up edge. After the delay, uniform inhibition as long as the cue
    traces its down edge.
    """

    name: ClassVar[str] = "ring-band"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "preprint": {"ring": PREPRINT_RING, "peak": 80, "erase_hz": 10}
    }

    dt: float = with_default(RingProtocol, "dt", 0.01)
    peak: float = parameter(100.0, "Peak of the cue", "Hz", at_least=0, at_most=1e6)
    erase_hz: float = parameter(15.0, "The uniform inhibition", "Hz", at_least=0, at_most=1e6)

    def check(self) -> None:
        super().check()
        if self.noise_hz:
            raise InputError("The band is traced without noise. Leave out --noise-hz, or run ring-drift.")

    def measure(self) -> Data:
        ring = self.ring
        cue = self.cue(self.peak)
        state = RingState(ring, self.dt)
        cell = round(self.location / ring.spacing_deg) % ring.cells
        rows = []
        for phase, input_hz, duration_ms in (
            ("cue", cue, self.cue_ms),
            ("delay", np.zeros_like(cue), self.delay_ms),
            ("erase", np.full_like(cue, -self.erase_hz), self.cue_ms),
        ):
            ends = np.unique(np.linspace(0, np.ceil(duration_ms / self.dt), SAMPLES + 1).round().astype(int))
            for steps in np.diff(ends):
                state.advance(input_hz, steps)
                feedback_hz = ring.beta_hz * ring.spacing_deg * state.dendrites_up[cell]
                rows.append((phase, state.rate_hz[cell], feedback_hz))
        return Data({"band": pd.DataFrame(rows, columns=["phase", "rate_hz", "dendritic_hz"])})

    def summarise(self, data: Data) -> str:
        ends = data.table.groupby("phase", sort=False, as_index=False).last().round(3)
        return "At the end of each phase:\n" + super().summarise(Data({"ends": ends}))

    @unless_silent("dendritic_hz")
    def claims(self, data: Data) -> list[Claim]:
        source = "Xu 2024, Fig 2.4B"
        phases = dict(list(data.table.groupby("phase")))
        kind: Kind = TREND
        if self.is_preset("preprint"):
            source = f"After {PREPRINT}, Figs 4B, 5 and 6A"
            kind = EXTENSION
        levels = self.peaks(self.memories(self.ring, (12, 20, 28, 36)))["peak_hz"].round(5)
        up, down = (
            np.interp(levels, edge["rate_hz"], edge["dendritic_hz"])
            for edge in (phases["cue"], phases["erase"][::-1])
        )
        return [
            Claim.at_least(
                "Memories of four amplitudes lie above the up edge", source, levels - up, 1, "Hz", kind=kind
            ),
            Claim.at_least("And not above the down edge", source, down - levels, 0, "Hz", kind=kind),
            Claim.at_most(
                "Inhibition erases the memory",
                source,
                data.table["dendritic_hz"].iloc[-1],
                0,
                "Hz",
                kind=kind,
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        [panel] = panels(figure, 1, 1)
        labels = {"cue": "cue: the up edge", "delay": "delay", "erase": "inhibition: the down edge"}
        for phase, rows in data.table.groupby("phase", sort=False):
            panel.plot(rows["rate_hz"], rows["dendritic_hz"], label=labels[phase])
        top_hz = 1.1 * data.table["dendritic_hz"].max() + 1
        panel.plot([0, top_hz], [0, top_hz], "--", color=MUTED, label="decay: memories lie here")
        panel.set(xlabel="Rate of the peak cell (Hz)", ylabel="Its dendrites' total (Hz)")
        panel.legend(loc="lower right")


if __name__ == "__main__":
    RingBand.main()
