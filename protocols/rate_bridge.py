"""How well does the rate autapse describe the spiking cell that it was abstracted from?"""

import dataclasses
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data
from dendmem.claims import EXTENSION, FITTED
from dendmem.figures import INPUT, MEMORY, MUTED, letter, panels
from dendmem.parameters import with_default
from dendmem.protocols.autapse import Autapse
from dendmem.protocols.framework.dendritic import DendriticProtocol
from dendmem.protocols.framework.rate_sweep import RateSweep
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.hysteresis import Hysteresis
from dendmem.theory.xu.autapse import FittedAutapse

# The soma's rate during a burst, from the burst's rate and its own.
SOMATA: dict[str, Callable[[float, float], float]] = {"locked": max, "additive": operator.add}


@dataclass(frozen=True, kw_only=True)
class RateBridge(DendriticProtocol):
    """The rate autapse, fitted to a spiking cell and set against it (after Xu 2024, Figs 2.2 and 2.3).

    The thresholds come from `hysteresis`, and the step from the levels of `autapse`. The model then
    predicts how many dendrites each burst recruits: with the burst added to the soma's own rate, as in
    Eq 2.11, and with a soma that locks to a burst faster than itself.
    """

    name: ClassVar[str] = "rate-bridge"

    amplitudes: tuple[float, ...] | None = with_default(Autapse, "amplitudes", None)
    sweep: RateSweep = RateSweep()

    @property
    def is_random(self) -> bool:
        return self.cell.is_random

    def measure(self) -> Data:
        shared = {field.name: getattr(self, field.name) for field in dataclasses.fields(DendriticProtocol)}
        thresholds = Hysteresis(**shared, sweep=self.sweep).measure().table.drop(columns="input_hz")
        autapse = Autapse(**shared, amplitudes=self.amplitudes)
        spiking = autapse.measure()
        levels = spiking.table
        times_ms = spiking.spikes["autapse"]["time_ms"].to_numpy()
        bursts = (
            times_ms[(t <= times_ms) & (times_ms < t + autapse.burst_ms)] for t in autapse.task.onsets_ms
        )
        levels["burst_hz"] = [
            1000 / np.median(np.diff(burst)) if len(burst) > 1 else np.nan for burst in bursts
        ]

        half_hz = self.sweep.step_hz / 2  # a threshold lies between the rate found and the one below
        up_hz, down_hz = np.maximum(thresholds[["up_hz", "down_hz"]].to_numpy().T - half_hz, 0)
        model = FittedAutapse.of(
            up_hz, down_hz, levels["dendrites_up"].to_numpy(), levels["memory_hz"].to_numpy()
        )
        for soma, combine in SOMATA.items():
            counts, rates_hz = zip(*model.staircase(levels["input_hz"], combine), strict=True)
            levels[f"{soma}_up"] = counts
            levels[f"{soma}_hz"] = rates_hz
        thresholds = thresholds.assign(fitted_up_hz=model.band.up_hz, fitted_down_hz=model.band.down_hz)
        fit = pd.DataFrame({"beta_hz": [model.beta_hz], "offset_hz": [model.offset_hz]})
        return Data({"levels": levels, "thresholds": thresholds, "fit": fit}, spiking.spikes)

    def summarise(self, data: Data) -> str:
        beta_hz, offset_hz = data.tables["fit"].iloc[0]
        return f"Fitted rate: {offset_hz:.3g} Hz + {beta_hz:.3g} Hz a dendrite.\n{super().summarise(data)}"

    @unless_silent("memory_hz")
    def claims(self, data: Data) -> list[Claim]:
        source = "after Xu 2024, Figs 2.2C and 2.3"
        levels = data.table
        error_hz = np.sqrt(np.mean((levels["locked_hz"] - levels["memory_hz"]) ** 2))
        counts = levels["dendrites_up"]
        beta_hz = data.tables["fit"]["beta_hz"].item()
        return [
            Claim.matches(
                "With a locked soma the thresholds predict each count",
                source,
                levels["locked_up"],
                counts,
                kind=EXTENSION,
            ),
            Claim.at_most(
                "The RMS error of the rates is under one step", source, error_hz, beta_hz, "Hz", kind=FITTED
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        edges, counts, rates = axes = panels(figure, 1, 3)
        thresholds = data.tables["thresholds"]
        levels = data.table
        for edge, colour, marker in (("up", INPUT, "^"), ("down", MEMORY, "v")):
            edges.plot(
                "dendrite", f"{edge}_hz", marker, data=thresholds, color=colour, label=f"{edge}, spiking"
            )
            edges.plot(
                "dendrite", f"fitted_{edge}_hz", data=thresholds, color=colour, label=f"{edge}, fitted"
            )
        edges.set(xlabel="Dendrite", ylabel="Threshold (Hz)", ylim=(0, None))
        edges.legend()
        for panel, measured, suffix, label in (
            (counts, "dendrites_up", "up", "Dendrites up"),
            (rates, "memory_hz", "hz", "Delay rate (Hz)"),
        ):
            panel.plot(
                "input_hz",
                f"additive_{suffix}",
                "--",
                data=levels,
                color=MUTED,
                label="rate model, input added",
            )
            panel.plot(
                "input_hz", f"locked_{suffix}", data=levels, color=MEMORY, label="rate model, soma locked"
            )
            panel.plot("input_hz", measured, "ko", data=levels, label="spiking cell")
            panel.set(xlabel="Burst rate (Hz)", ylabel=label, ylim=(0, None))
        rates.legend(loc="lower right")
        letter(axes, "Thresholds", "Recruitment", "Memory")


if __name__ == "__main__":
    RateBridge.main()
