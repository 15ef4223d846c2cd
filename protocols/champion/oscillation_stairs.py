"""The oscillatory cell's rate is a staircase of its steady synaptic input, and the Seung cell's a line."""

from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, parameter
from dendmem.cells import SeungCell
from dendmem.claims import TREND
from dendmem.figures import letter, panels, shades
from dendmem.networks import Autaptic, Solver, simulate
from dendmem.parameters import with_default
from dendmem.protocols.champion.base import OscillationProtocol, pulsed_circuit, source
from dendmem.protocols.framework.silence import unless_silent


@dataclass(frozen=True, kw_only=True)
class OscillationStairs(OscillationProtocol):
    """Rate against steady input, and an autapse's fixed points (Champion et al. 2021, Fig 3B, D).

    At r Hz the oscillatory autapse gives itself a mean current of w r / 1000. A stair is a fixed point if
    that line crosses it. The Seung cell's curve is shown against its steady conductance, without such a line.
    """

    name: ClassVar[str] = "oscillation-stairs"

    interval_ms: float = with_default(OscillationProtocol, "interval_ms", 1500.0)
    most: float = parameter(0.5, "Greatest current into the oscillatory cell", "µA/cm²", above=0, at_most=10)
    points: int = parameter(101, "Inputs up to that", at_least=2, at_most=2000)
    factors: tuple[float, ...] = parameter(
        (0.95, 1.0, 1.05), "Factors on the recurrent weight", at_least=0, at_most=10
    )
    seung: SeungCell = field(default=SeungCell())
    seung_most: float = parameter(
        0.04, "Greatest conductance on the Seung cell", "mS/cm²", above=0, at_most=1
    )
    seung_dt: float = parameter(0.005, "Time step of the Seung cell", "ms", at_least=0.0001, at_most=0.01)

    def measure(self) -> Data:
        currents = np.linspace(0, self.most, self.points)
        conductances = np.linspace(0, self.seung_most, 11)
        end_ms = self.duration_ms()
        unwired = Autaptic([0.0])
        cells = [replace(self.cell, tonic=self.cell.tonic + current) for current in currents]
        runs = simulate([pulsed_circuit(cell, unwired) for cell in cells], end_ms, self)
        stairs = pd.DataFrame(map(self.level, runs)).rename(columns={"memory_hz": "rate_hz"})
        stairs.insert(0, "current", currents)
        linear = [replace(self.seung, g_tonic=self.seung.g_tonic + g) for g in conductances]
        solver = Solver(dt=self.seung_dt, seed=self.seed, engine=self.engine)
        runs = simulate([pulsed_circuit(cell, unwired) for cell in linear], end_ms, solver)
        rates_hz = [run.interval_rate_hz(end_ms / 2, end_ms)[0] for run in runs]
        return Data(
            {
                "fixed_points": self.fixed_points(stairs),
                "stairs": stairs,
                "seung": pd.DataFrame({"conductance": conductances, "rate_hz": rates_hz}),
            }
        )

    def fixed_points(self, stairs: pd.DataFrame) -> pd.DataFrame:
        """Give the autapse's own current for each whole stair and factor, and whether it is on the stair."""
        locked = stairs[stairs["range_per_cycle"] == 0].groupby("spikes_per_cycle", as_index=False)
        edges = locked.agg(rate_hz=("rate_hz", "first"), start=("current", "min"), end=("current", "max"))
        table = edges[edges["end"] < self.most].merge(pd.DataFrame({"factor": self.factors}), how="cross")
        table["own_current"] = table["factor"] * self.cell.weight * table["rate_hz"] / 1000
        half = self.most / (self.points - 1) / 2
        return table.assign(stable=table["own_current"].between(table["start"] - half, table["end"] + half))

    @unless_silent("rate_hz")
    def claims(self, data: Data) -> list[Claim]:
        stable = data.table.pivot(index="spikes_per_cycle", columns="factor", values="stable").astype(bool)
        locked = 100 * (data.tables["stairs"]["range_per_cycle"] == 0).mean()
        seung = data.tables["seung"].query("rate_hz > 0")
        changed = (stable.any(axis=1) & ~stable.all(axis=1)).sum()
        return [
            Claim.at_least(
                "Stairs on which the tuned autapse rests", source("3B"), stable[1.0].sum(), 4, kind=TREND
            ),
            Claim.at_least(
                "Most inputs lock to a whole number a cycle", source("3B"), locked, 50, "%", kind=TREND
            ),
            Claim.matches(
                "5% of mistuning changes no fixed point", source("3B"), changed, 0, "stairs", kind=TREND
            ).known_not_to_reproduce(
                # benchmarks/stored_values.py remakes this finding.
                "The low stairs keep theirs, but high ones do not. A separate integration agrees."
            ),
            Claim.at_least(
                "The Seung cell is nearly linear (Pearson)",
                source("3D"),
                seung.corr().iloc[0, 1],
                0.99,
                kind=TREND,
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        stairs, seung = axes = panels(figure, 1, 2)
        stairs.plot("current", "rate_hz", ".-", data=data.tables["stairs"], color="k", label="the cell")
        rates_hz = np.array([0, data.tables["stairs"]["rate_hz"].max()])
        for factor, colour in zip(self.factors, shades(len(self.factors)), strict=True):
            currents = factor * self.cell.weight * rates_hz / 1000
            stairs.plot(currents, rates_hz, color=colour, lw=0.8, label=f"autapse × {factor:g}")
        stairs.set(xlabel="Steady current (µA/cm²)", ylabel="Rate (Hz)")
        stairs.legend()
        seung.plot("conductance", "rate_hz", ".-", data=data.tables["seung"], color="k")
        seung.set(xlabel="Steady conductance (mS/cm²)", ylabel="Rate (Hz)")
        letter(axes, "With the oscillation", "The Seung cell")


if __name__ == "__main__":
    OscillationStairs.main()
