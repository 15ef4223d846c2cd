"""Dendrites of a few hundred synapses recognise the most patterns."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import poisson

from dendmem import Claim, Data, parameter
from dendmem.claims import FITTED, NUMBER, REGRESSION, TREND
from dendmem.figures import MUTED, letter, panels
from dendmem.parameters import with_default
from dendmem.progress import progress
from dendmem.protocols.framework.silence import unless_silent
from dendmem.protocols.wu.base import LEFT, SIZE, RecognitionProtocol, against_size
from dendmem.theory.wu.recognition import RecognitionMemory, dendrites_needed, miss_rate, optimum

_SIZES = (32, 64, 100, 128, 160, 200, 256, 320, 400, 512, 640, 800, 1024, 2048, 4096)
_READING = "The formulas are reconstructed from the prose. Of two readings, in the closer "


@dataclass(frozen=True, kw_only=True)
class RecognitionCapacity(RecognitionProtocol):
    """The analytical capacity of a recognition memory against dendrite size (Wu et al. 2019, Figs 4, 6)."""

    name: ClassVar[str] = "recognition-capacity"

    synapses_per_dendrite: tuple[int, ...] = with_default(RecognitionProtocol, SIZE, _SIZES)
    densities: tuple[float, ...] = with_default(
        RecognitionProtocol, "densities", (0.008, 0.015, 0.03, 0.06, 0.12, 0.18)
    )
    synapses: int = parameter(5_120_000, "Synapses in the memory, N_S", at_least=1000, at_most=10**10)
    burst_trials: int = parameter(
        7, "Chances of a spike in a burst, whose mean is 4; more are noisier", at_least=4, at_most=20
    )
    recall: Literal["noisy", "certain"] = parameter(
        "noisy", "Whether a dendrite that learned a pattern faces new burst noise at recall, or always fires"
    )
    reference_density: float = parameter(
        0.015, "Density at which noise and scale are varied", at_least=0.001, at_most=0.25
    )
    noise_levels: tuple[int, ...] = parameter((4, 7, 10), "Burst trials to compare", at_least=4, at_most=20)
    scales: tuple[int, ...] = parameter(
        (1, 4, 16, 64, 256), "Multiples of the number of synapses to compare", at_least=1, at_most=1000
    )

    def check(self) -> None:
        super().check()
        self._circuits()

    def _circuits(self) -> dict[str, list[RecognitionMemory]]:
        sizes = [
            RecognitionMemory(self.synapses, size, self.reference_density, self.burst_trials)
            for size in self.synapses_per_dendrite
        ]
        return {
            "capacity": [replace(c, density=f) for f, c in product(self.densities, sizes)],
            "noise": [replace(c, burst_trials=n) for n, c in product(self.noise_levels, sizes)],
            "scaling": [replace(c, synapses=x * c.synapses) for x, c in product(self.scales, sizes)],
        }

    def measure(self) -> Data:
        @cache
        def row(circuit: RecognitionMemory) -> dict[str, float]:
            best = optimum(circuit, self.tolerance, noisy_recall=self.recall == "noisy")
            return {"density": circuit.density, SIZE: circuit.synapses_per_dendrite} | best._asdict()

        circuits = self._circuits()
        tables = {}
        with progress("Searching thresholds", sum(map(len, circuits.values()))) as bar:
            for name, group in circuits.items():
                rows = []
                for circuit in group:
                    rows.append(row(circuit) | vars(circuit))
                    bar.update()
                tables[name] = pd.DataFrame(rows)
        used = np.arange(41) / 4
        return Data(tables | {"misses": pd.DataFrame({"dendrites_used": used, "miss_rate": miss_rate(used)})})

    def summarise(self, data: Data) -> str:
        peaks = data.table.loc[data.table.groupby("density")["capacity"].idxmax()].round({"capacity": 0})
        columns = ["density", SIZE, "capacity", "queue_length", "dendrites_used"]
        return "The best size at each density:\n" + super().summarise(
            Data({"peaks": peaks[columns].astype({"capacity": int})})
        )

    @unless_silent("capacity")
    def claims(self, data: Data) -> list[Claim]:
        density, noise, scale = (
            data.tables[name].pivot(index=SIZE, columns=column, values="capacity")
            for name, column in (("capacity", "density"), ("noise", "burst_trials"), ("scaling", "synapses"))
        )
        curve = density[0.015]
        best = density.idxmax()
        peaks = density.max()
        powers = np.polyfit(np.log(scale.columns), np.log(scale.loc[[64, 256, 1024]].T), 1)[0]
        long = data.table.query(f"density == 0.015 and {SIZE} >= 2048")
        a, b, c = (f"Wu et al. 2019, Fig 4{panel}" for panel in "abc")
        return [
            Claim.between(
                "Capacity with 256 synapses a dendrite at density 0.015",
                a,
                curve[256],
                25e3,
                33e3,
                kind=FITTED,
            ),
            Claim.between(
                "Share of it left with 32 and with 4,096",
                a,
                curve[[32, 4096]] / curve[256],
                LEFT,
                0.7,
                kind=FITTED,
            ),
            Claim.between(
                "The best size at every density",
                "Wu et al. 2019, caption of Fig 4a",
                best,
                100,
                500,
                kind=NUMBER,
            ).known_not_to_reproduce(
                _READING + "the best size leaves that range at both ends of the densities."
            ),
            Claim.at_most(
                "Change of the best size with each rise of density", a, np.diff(best), 0, kind=TREND
            ),
            Claim.between(
                "Peak capacity changes nearly fivefold with density",
                "Wu et al. 2019, Results, on Fig 4a",
                peaks.max() / peaks.min(),
                4,
                5,
                kind=NUMBER,
            ).known_not_to_reproduce(_READING + "short dendrites keep the peak high at high densities."),
            Claim.between(
                "Share of the peak left by each rise of noise",
                b,
                _ratios(noise.max()),
                LEFT,
                0.95,
                kind=FITTED,
            ),
            Claim.at_least(
                "The best size with high noise, over that with none",
                b,
                noise[10].idxmax() / noise[4].idxmax(),
                1.1,
                kind=FITTED,
            ),
            Claim.between(
                "With 2,048 synapses noise hardly matters", b, _ratios(noise.loc[2048]), 0.9, 1.1, kind=TREND
            ),
            Claim.between(
                "The best size stays a few hundred at every scale", c, scale.idxmax(), 200, 700, kind=FITTED
            ),
            Claim.matches(
                "The powers of its growth, at 64, 256 and 1,024",
                "Wu et al. 2019, Results, on Fig 4d",
                powers,
                [0.98, 0.97, 0.97],
                within=0.01,
                kind=NUMBER,
            ).known_not_to_reproduce(_READING + "the power at 64 synapses a dendrite is 0.94."),
            Claim.matches(
                "With one dendrite a pattern on average, 37% leave no trace",
                "Wu et al. 2019, Results, on Fig 6a",
                data.tables["misses"].query("dendrites_used == 1")["miss_rate"],
                [0.37],
                within=0.005,
                kind=REGRESSION,
            ),
            Claim.between(
                "Missing only 1% takes about 5 dendrites",
                "Wu et al. 2019, caption of Fig 6a",
                dendrites_needed(1, self.tolerance),
                4.5,
                5.5,
                kind=REGRESSION,
            ),
            Claim.between(
                "The search gives long dendrites that floor, or up to 7",
                "Wu et al. 2019, Fig 6",
                long["dendrites_used"],
                4.5,
                7.5,
                kind=FITTED,
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        density, noise, scale, growth, counts, misses = axes = panels(figure, 2, 3)
        scaling = data.tables["scaling"].assign(scale=lambda rows: rows["synapses"] // self.synapses)
        for panel, table, column, legend in (
            (density, data.table, "density", "Density"),
            (noise, data.tables["noise"], "burst_trials", "Burst trials (4: no noise)"),
            (scale, scaling, "scale", f"Synapses / {self.synapses:,}"),
        ):
            curves = {f"{value:g}": rows for value, rows in table.groupby(column)}
            against_size(panel, curves, "capacity", "Capacity (patterns)", legend)
            panel.set_ylim(0, 1.5 * max(table["capacity"].max(), 1))
        top = max(scaling["capacity"].max(), 1)
        scale.set(ylim=(max(scaling["capacity"].min() / 2, 1), 30 * top), yscale="log")

        sizes = [size for size in (64, 256, 1024) if size in self.synapses_per_dendrite]
        for size in sizes or self.synapses_per_dendrite[:3]:
            rows = scaling[scaling[SIZE] == size].sort_values("synapses")
            growth.plot("synapses", "capacity", "o-", data=rows, label=f"{size:,} a dendrite")
        ends = scaling["synapses"].agg(["min", "max"])
        growth.plot(ends, 1.5 * top * ends / ends["max"], "--", color=MUTED, label="Slope 1")
        growth.set(xscale="log", yscale="log", xlabel="Synapses in the memory", ylabel="Capacity (patterns)")
        growth.legend()

        misses.semilogy("dendrites_used", "miss_rate", data=data.tables["misses"], color="black")
        misses.axhline(self.tolerance, color=MUTED, linestyle="--")
        for mean in (1, 5, 7):
            (line,) = counts.plot(poisson.pmf(np.arange(16), mean), "o-", label=f"Mean {mean}")
            misses.plot(mean, miss_rate(mean), "*", color=line.get_color(), markersize=10)
        counts.set(xlabel="Dendrites that learn a pattern", ylabel="Probability", xticks=range(0, 16, 5))
        counts.legend()
        misses.set(xlabel="Mean dendrites that learn a pattern", ylabel="Miss rate just after storing")
        letter(
            axes, "Pattern density", "Burst noise", "Size of the memory", "Scaling", "Learners", "No learner"
        )


def _ratios(values: pd.Series) -> np.ndarray:
    """Divide each value by the one before."""
    return values.to_numpy()[1:] / values.to_numpy()[:-1]


if __name__ == "__main__":
    RecognitionCapacity.main()
