"""The back-propagating spike lowers a dendrite's up threshold, and leaves its down threshold alone."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.cells import CHAPTER_3, CompartmentalCell
from dendmem.claims import EXTENSION, FITTED, TREND
from dendmem.figures import INPUT, MEMORY, MUTED, letter, panels, shades
from dendmem.parameters import with_default
from dendmem.protocols.framework.dendritic import DendriticProtocol
from dendmem.protocols.framework.rate_sweep import CHAPTER_3_SWEEP, RateSweep
from dendmem.protocols.framework.silence import unless_silent

CONTROL_NMDA = 1.75  # with this much more NMDA, dendrites flip without the spike's help


@dataclass(frozen=True, kw_only=True)
class ThresholdShift(DendriticProtocol):
    """Somatic firing lowers the dendrites' up threshold (Xu 2024, Fig 3.8C).

    The input to the dendrites is swept up and down while the soma receives Poisson input. A real cell's
    soma receives a regular train, and is run again clamped to its recorded mean voltage, without spikes. Its
    default sweep is shorter, and it has one trial unless there is noise.
    """

    name: ClassVar[str] = "threshold-shift"

    dt: float = with_default(DendriticProtocol, "dt", 0.1)
    trials: int = parameter(10, "Cells for each somatic input", at_least=1, at_most=1000)
    soma_input_hz: tuple[float, ...] | None = parameter(
        None,
        "Input to the soma; by default 30 90 150 210, or 0 30 60 90 on a real cell",
        "Hz",
        at_least=0,
        at_most=2000,
    )
    cell: CompartmentalCell = CHAPTER_3
    sweep: RateSweep = CHAPTER_3_SWEEP

    @property
    def used_sweep(self) -> RateSweep:
        return self.source.sweep_in_place_of(self.sweep)

    def measure(self) -> Data:
        inputs_hz = self.soma_input_hz or self.source.soma_inputs_hz
        return self.source.thresholds(self.trials, inputs_hz, self.used_sweep)

    def summarise(self, data: Data) -> str:
        if "clamped_up_hz" in data.table:
            means = _means(data).drop(columns=["down_hz", "never_up_percent"])
            clamped = (
                data.table.groupby("input_hz")[["soma_mv", "clamped_up_hz"]].mean().reset_index(drop=True)
            )
            heading = (
                "Means over the sites that flipped. The clamped soma has the same voltage, but no spikes:\n"
            )
            return heading + super().summarise(Data({"means": means.join(clamped)}))
        return "Means over the dendrites that flipped:\n" + super().summarise(Data({"means": _means(data)}))

    @unless_silent("up_hz")
    def claims(self, data: Data) -> list[Claim]:
        source = "Xu 2024, Fig 3.8C"
        means = _means(data)
        control = replace(self, trials=2, soma_input_hz=(30, 210), cell=replace(self.cell, bap=False))
        blocked = control.measure().table
        helped = replace(
            control, cell=replace(control.cell, g_nmda=CONTROL_NMDA * self.cell.g_nmda)
        ).measure()
        return [
            Claim.at_least(
                "The up threshold falls with somatic input", source, _shift(means), 20, "Hz", kind=FITTED
            ),
            Claim.at_most("The down threshold stays", source, np.ptp(means["down_hz"]), 2, "Hz", kind=TREND),
            Claim.matches(
                "With the bAP blocked, no input makes a dendrite flip",
                source,
                blocked["up_hz"].count(),
                0,
                kind=EXTENSION,
            ),
            Claim.between(
                "With the bAP blocked and enough NMDA to flip, the up threshold stays",
                source,
                _shift(_means(helped)),
                -2,
                2,
                "Hz",
                kind=FITTED,
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        means, spread = axes = panels(figure, 1, 2)
        by_trial = data.table.groupby(["input_hz", "trial"]).mean().groupby("input_hz")
        for column, colour in (("up_hz", INPUT), ("down_hz", MEMORY)):
            values = by_trial[column]
            means.errorbar(
                values.mean().index, values.mean(), values.sem(), fmt="o-", color=colour, label=column[:-3]
            )
        if "clamped_up_hz" in data.table:
            clamped = by_trial["clamped_up_hz"].mean()
            means.plot(clamped, "s--", color=MUTED, label="up, soma clamped to its mean")
        means.set(xlabel="Input to the soma (Hz)", ylabel="Threshold (Hz)", ylim=(0, None))
        means.legend()
        rates = self.used_sweep.rising_hz
        for colour, (input_hz, table) in zip(
            shades(len(by_trial)), data.table.groupby("input_hz"), strict=True
        ):
            flipped = [100 * (table["up_hz"] <= rate).mean() for rate in rates]
            spread.plot(rates, flipped, color=colour, label=f"{input_hz:g} Hz")
        spread.set(xlabel="Input to the dendrite (Hz)", ylabel="Dendrites up (%)", ylim=(-2, 102))
        spread.legend(title="Soma input")
        letter(axes, "Thresholds, mean ± SEM of trials", "On the way up")


def _means(data: Data) -> pd.DataFrame:
    table = data.table.assign(never_up_percent=100.0 * data.table["up_hz"].isna())
    return table.groupby("input_hz", as_index=False)[
        ["soma_hz", "up_hz", "down_hz", "never_up_percent"]
    ].mean()


def _shift(means: pd.DataFrame) -> float:
    return float(means["up_hz"].iloc[0] - means["up_hz"].iloc[-1])


if __name__ == "__main__":
    ThresholdShift.main()
