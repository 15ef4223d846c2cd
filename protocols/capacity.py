"""How many levels a cell can hold, against the number of sites that it is given."""

import dataclasses
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Data, InputError, Result, parameter
from dendmem.errors import CalibrationError
from dendmem.figures import MEMORY, MUTED, letter, panels
from dendmem.networks.staircase import LEAST_STEP_HZ
from dendmem.parameters import distinct
from dendmem.protocols.autapse import Autapse
from dendmem.protocols.framework.dendritic import DendriticProtocol


@dataclass(frozen=True, kw_only=True)
class Capacity(DendriticProtocol):
    """Levels and bits against the number of sites, for a model, a morphology or the paper's cell.

    For each number the cell is calibrated, and climbs the autapse's staircase. A level counts if it has more
    sites up than the one before, and is 1 Hz faster. Rest is one more state, so bits = log2(levels + 1).
    """

    name: ClassVar[str] = "capacity"

    sites: tuple[int, ...] = parameter(  # type: ignore[assignment]
        (2, 4, 8, 12), "The numbers of sites to try", at_least=1, at_most=1000
    )

    @property
    def sites_wanted(self) -> int:
        return max(self.sites)

    def check(self) -> None:
        distinct("sites", self.sites)
        if self.branches or self.calibration:
            raise InputError(
                "capacity calibrates several sets of sites. Leave out --branches and --calibration."
            )
        super().check()

    def measure(self) -> Data:
        shared = {field.name: getattr(self, field.name) for field in dataclasses.fields(DendriticProtocol)}
        shared["sites"] = None
        rows = []
        for sites in sorted(self.sites):
            tried = sites
            limit = ""
            levels = pd.DataFrame({"dendrites_up": [], "memory_hz": []})
            while tried and levels.empty:
                try:
                    levels = Autapse(**shared).updated({"sites": tried}).measure().table
                except CalibrationError as error:
                    tried = min(error.sites, tried - 1)
                    limit = limit or error.reason
            rates_hz = distinct_rates_hz(levels)
            rows.append((sites, len(rates_hz), np.log2(len(rates_hz) + 1), max(rates_hz, default=0.0), limit))
        return Data({"capacity": pd.DataFrame(rows, columns=["sites", "levels", "bits", "top_hz", "limit"])})

    def _completed(self, result: Result) -> Result:
        return result  # no one calibration stands for the run

    def draw(self, data: Data, figure: Figure) -> None:
        axes = panels(figure, 1, 2)
        table = data.table
        every = np.arange(table["sites"].max() + 1)
        for panel, column, best in zip(axes, ("levels", "bits"), (every, np.log2(every + 1)), strict=True):
            panel.plot(every, best, "--", color=MUTED, label="one level a site")
            panel.plot(table["sites"], table[column], "o-", color=MEMORY, label="held")
            panel.set(xlabel="Sites asked for", ylabel=column.capitalize(), ylim=(0, None))
            panel.locator_params(axis="x", integer=True)
        axes[0].legend()
        letter(axes, "Levels above rest", "Information")


def distinct_rates_hz(levels: pd.DataFrame) -> list[float]:
    rates_hz = [0.0]
    sites_up = 0
    for level in levels.itertuples():
        if level.dendrites_up > sites_up and level.memory_hz >= rates_hz[-1] + LEAST_STEP_HZ:
            rates_hz.append(level.memory_hz)
            sites_up = level.dendrites_up
    return rates_hz[1:]


if __name__ == "__main__":
    Capacity.main()
