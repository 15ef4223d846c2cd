"""The pattern network with random, sparse and local wiring."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.claims import TREND
from dendmem.progress import progress
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.rate.pattern_base import RatePatternProtocol, memory_table
from dendmem.theory.xu.pattern import distortion_percent, fidelity
from dendmem.theory.xu.pattern_inputs import (
    PAPER_PEAK_HZ,
    cloud,
)
from dendmem.theory.xu.pattern_wiring import PatternWiring


@dataclass(frozen=True, kw_only=True)
class PatternConnectivity(RatePatternProtocol):
    """The memory survives random weights, sparse wiring and local wiring (Xu 2024, Fig 3.3C)."""

    name: ClassVar[str] = "pattern-connectivity"

    weight_sds: tuple[float, ...] = parameter((0.1, 0.5, 1.0), "SDs of the weights", at_least=0, at_most=100)
    probabilities: tuple[float, ...] = parameter(
        (0.5, 0.1, 0.01), "Chances of a connection", at_least=1e-4, at_most=1
    )
    radii: tuple[float, ...] = parameter((20.0, 10.0, 5.0), "Reaches of a connection", "pixels", at_least=0)
    seed: int = parameter(0, "Seed of the cloud and the wiring", at_least=0)

    def measure(self) -> Data:
        input_hz = PAPER_PEAK_HZ * cloud(self.seed)
        variations = {"weight_sd": self.weight_sds, "probability": self.probabilities, "radius": self.radii}
        cases = [(name, value) for name, values in variations.items() for value in dict.fromkeys(values)]
        tables = []
        scores = []
        with progress("Wirings", len(cases)) as bar:
            for name, value in cases:
                wiring = PatternWiring().updated({name: value})
                state = self.present(input_hz, **self.wired(wiring, input_hz.shape, self.seed))[-1]
                tables.append(memory_table(input_hz, state, variation=name, value=value))
                held_hz = state.dendritic_hz
                scores.append(
                    (name, value, fidelity(input_hz, held_hz), distortion_percent(input_hz, held_hz))
                )
                bar.update()
        return Data(
            {
                "fidelity": pd.DataFrame(
                    scores, columns=["variation", "value", "correlation", "error_percent"]
                ),
                "memory": pd.concat(tables, ignore_index=True),
            },
            traces={"uniform_hz": self.present(input_hz)[-1].rate_hz.reshape(input_hz.shape)},
        )

    @unless_silent("dendritic_hz")
    def claims(self, data: Data) -> list[Claim]:
        source = "Xu 2024, Fig 3.3C"
        weights, sparse, local = (
            rows["correlation"].to_numpy() for _, rows in data.table.groupby("variation", sort=False)
        )
        return [
            Claim.at_least(
                "Weights with an SD of 0.1 or 0.5 hold the pattern", source, weights[:2], 0.95, kind=TREND
            ),
            Claim.at_least("So do 50% or 10% of the connections", source, sparse[:2], 0.95, kind=TREND),
            Claim.at_most("With 1% of the connections it is degraded", source, sparse[2], 0.9, kind=TREND),
            Claim.at_most("With a radius of 5 it is degraded", source, local[2], 0.95, kind=TREND),
            Claim.at_least(
                "The error grows with each larger weight SD",
                source,
                np.diff(data.table["error_percent"][:3]),
                5,
                "% of the peak",
                kind=TREND,
            ),
            Claim.at_least(
                "Radii of 20 and 10 hold the pattern", source, local[:2], 0.95, kind=TREND
            ).known_not_to_reproduce(
                "The cloud's bright regions saturate and its dark ones fall silent, as with a radius of 5. "
                "Seven photographs in its place did no better at a radius of 10 (r at most 0.84)."
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        uniform_hz = data.traces["uniform_hz"]
        variations = data.table.groupby("variation", sort=False)
        columns = 1 + variations.size().max()
        figure.set_size_inches(1.9 * columns + 0.9, 6.4)
        grid = figure.subplots(3, columns, squeeze=False)
        for panel in grid.flat:
            panel.set_axis_off()
        style = {"cmap": "gray", "vmin": 0, "vmax": max(uniform_hz.max(), self.model.t_down)}
        image = grid[1, 0].imshow(uniform_hz, **style)
        grid[1, 0].set_title("uniform wiring")
        memories = data.tables["memory"].groupby(["variation", "value"])["memory_hz"]
        for row, (name, cases) in zip(grid, variations, strict=True):
            for panel, case in zip(row[1:], cases.itertuples(), strict=False):
                panel.imshow(
                    memories.get_group((name, case.value)).to_numpy().reshape(uniform_hz.shape), **style
                )
                panel.set_title(
                    f"{name.replace('_sd', ' SD')} {case.value:g}\nr = {case.correlation:.2f} with the input"
                )
        figure.colorbar(image, ax=grid, label="Memory (Hz)", shrink=0.5, extend="max")


if __name__ == "__main__":
    PatternConnectivity.main()
