"""Graded working memory in a pool of cells that fire as irregularly as cortex does."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Claim, Data, InputError, analysis, parameter
from dendmem.cells import CompartmentalCell
from dendmem.claims import FITTED
from dendmem.networks import Change, Circuit, CorticalRegime, Recording, simulate
from dendmem.networks.cortical import CORTICAL_CELL
from dendmem.parameters import all_distinct
from dendmem.protocols.framework.dendritic import DendriticProtocol
from dendmem.protocols.pool_figure import draw_pool

Condition = Literal["control", "one-input", "no-nmda", "no-kir"]

REAL_CELLS_DT_MS = 0.025  # cables and channels take first-order steps; at 0.1 ms a pool is 6% too slow
BASELINE_MS = (600.0, 1500.0)
CUE_MS = (1500.0, 2000.0)
EARLY_MS = (2500.0, 3500.0)
READOUT_MS = 1000.0
FANO_WINDOW_MS = 500.0
LEAST_STEP_HZ = 3.0  # from one level to the next
LEAST_LEVELS = 6
MOST_DRIFT = 0.15  # of a level's rate during the delay


@dataclass(frozen=True, kw_only=True)
class Pool(DendriticProtocol):
    """A pool of cells holds graded memory under synaptic background, firing irregularly.

    Each site has NMDA input from many cells of the pool, and GABA-B from interneurons. A stronger cue
    recruits more sites. Three controls must fail: one presynaptic cell a site, no NMDA, and no KIR or GABA-B.
    A real cell is calibrated for this regime, with no added current. The settings are fitted, at seed 0.
    """

    name: ClassVar[str] = "pool"
    is_cortical: ClassVar[bool] = True

    dt: float = parameter(
        0.25,
        f"Time step; for a real cell the default is {REAL_CELLS_DT_MS}",
        "ms",
        at_least=0.0001,
        at_most=0.5,
    )
    cell: CompartmentalCell = CORTICAL_CELL
    conditions: tuple[Condition, ...] = parameter(
        ("control", "one-input", "no-nmda", "no-kir"), "Which to run"
    )
    trials: int = parameter(
        4, "Of each cue in the control; the other conditions have one", at_least=1, at_most=1000
    )
    cells: int | None = parameter(None, "Cells of the pool; by default 40, or 16 real ones", at_least=2)
    inputs: int = parameter(CorticalRegime.inputs, "Presynaptic cells of each site", at_least=1)
    amplitudes: tuple[float, ...] | None = parameter(
        None, "Rates of the Poisson cue; by default some that span the levels", "Hz", at_least=0, at_most=1e6
    )
    delay_ms: float | None = parameter(
        None,
        "From the cue's end to that of the read-out; by default 10 s, or 3 s for real cells",
        "ms",
        at_least=1500,
    )

    def __post_init__(self) -> None:
        if (self.model or self.morphology) and self.dt == Pool.dt:
            object.__setattr__(self, "dt", REAL_CELLS_DT_MS)
        super().__post_init__()

    def check(self) -> None:
        all_distinct(self)
        if self.dendrites == "lumped":
            raise InputError(
                "A lumped dendrite has one input, and a site here has many. Leave out --dendrites."
            )
        if self.inputs > self.size:
            raise InputError(
                f"{self.inputs} inputs a site need as many cells, not {self.size}. Lower --inputs."
            )
        super().check()

    @property
    def size(self) -> int:
        """The number of cells."""
        return self.cells or self.source.pool_size[0]

    @property
    def end_ms(self) -> float:
        return CUE_MS[1] + (self.delay_ms or self.source.pool_size[1])

    @cached_property
    def regime(self) -> CorticalRegime:
        """The cell with its input, from which you can build circuits of your own."""
        return replace(self.source.regime(), inputs=self.inputs)

    def circuit(self, condition: Condition) -> Circuit:
        """Build the pool at rest.

        Args:
            condition: The control, or one of the changes that must abolish the memory.

        Returns:
            The circuit, whose connections follow the seed and are the same in every trial.
        """
        regime = replace(self.regime, inputs=1) if condition == "one-input" else self.regime
        blocked = {"no-nmda": ["NMDA"], "no-kir": ["KIR", "GABA-B"]}.get(condition, [])
        return regime.pool(self.size, wiring_seed=self.seed) + [Change(name, 0, scale=0) for name in blocked]

    def measure(self) -> Data:
        amplitudes = sorted(self.amplitudes or self.regime.cues_hz)
        runs: list[dict[str, Any]] = []
        circuits = []
        for condition in self.conditions:
            resting = self.circuit(condition)
            for trial in range(self.trials if condition == "control" else 1):
                for k, amplitude in enumerate(amplitudes):
                    runs.append({"trial": trial, "condition": condition, "amplitude": amplitude})
                    cued = resting + self.regime.cue(amplitude, *CUE_MS)
                    circuits.append(cued.in_trial(trial * len(amplitudes) + k))
        recordings = simulate(
            circuits, self.end_ms, self, windows_ms=[(self.end_ms - READOUT_MS, self.end_ms)]
        )
        pools = [recording["E"] for recording in recordings]
        names = ["{condition}_{amplitude:.10g}_trial{trial}".format(**run) for run in runs]
        levels = pd.DataFrame(run | self._read_out(pool) for run, pool in zip(runs, pools, strict=True))
        levels["spikes"] = [f"{name}_E" for name in names]
        spikes = analysis.read_spikes(pools, trials=levels[["condition", "amplitude"]])
        tables = {
            "levels": levels,
            "means": self._means(levels, spikes),
            "course": analysis.rates(spikes, bin_ms=250, by=["condition", "amplitude"]),
        }
        by_name = {
            f"{name}_{population}": recording[population].spikes.labelled(**run)
            for name, run, recording in zip(names, runs, recordings, strict=True)
            for population in "EI"
        }
        return Data(tables, by_name)

    def _read_out(self, pool: Recording) -> dict[str, float]:
        return {
            "dendrites_up": pool.sites_up().mean(),
            "baseline_hz": pool.rate_hz(*BASELINE_MS).mean(),
            "early_hz": pool.rate_hz(*EARLY_MS).mean(),
            "memory_hz": pool.rate_hz(self.end_ms - READOUT_MS, self.end_ms).mean(),
            "cv": analysis.cv(pool, EARLY_MS[0], self.end_ms)["cv"].mean(),
        }

    def _means(self, levels: pd.DataFrame, spikes: analysis.Spikes) -> pd.DataFrame:
        """Average the read-outs over trials and cells, for each condition and cue.

        The table also has the Fano factor of the last window, and whether each row is a level.
        """
        keys = ["condition", "amplitude"]
        means = levels.drop(columns=["trial", "spikes"]).groupby(keys, sort=False).mean()
        fano = analysis.fano_factor(spikes, self.end_ms - FANO_WINDOW_MS, self.end_ms, by=keys, unbiased=True)
        means["fano"] = fano.groupby(keys)["fano"].mean()
        means = means.reset_index()
        means["is_level"] = np.concatenate(
            [are_levels(rows) for _, rows in means.groupby("condition", sort=False)]
        )
        return means

    def summarise(self, data: Data) -> str:
        means = data.tables["means"]
        first = means[means["condition"] == self.conditions[0]]
        counts = means.groupby("condition", sort=False)["is_level"].sum()
        return (
            f"Means over trials and cells:\n{super().summarise(Data({'means': first}))}\n"
            f"Levels that lie {LEAST_STEP_HZ:g} Hz apart and drift by under {MOST_DRIFT:.0%}: "
            + ", ".join(f"{condition} {count}" for condition, count in counts.items())
        )

    def claims(self, data: Data) -> list[Claim]:
        source = "Our own, with fitted settings"
        means = data.tables["means"]
        control = means[means["condition"] == "control"]
        held = control[control["is_level"]]
        others = means[means["condition"] != "control"].groupby("condition", sort=False)["is_level"].sum()
        return [
            Claim.at_least(
                "The pool holds graded levels for 10 s",
                source,
                len(held),
                LEAST_LEVELS,
                "levels",
                kind=FITTED,
            ),
            Claim.between(
                "The baseline is low", source, control["baseline_hz"].mean(), 1, 6, "Hz", kind=FITTED
            ),
            Claim.at_least(
                "The intervals are irregular at every level (CV)", source, held["cv"], 0.8, kind=FITTED
            ),
            Claim.at_least(
                "Spike counts vary from trial to trial (Fano factor)",
                source,
                held["fano"].mean(),
                0.7,
                kind=FITTED,
            ),
            Claim.at_most(
                "With one input a site, no NMDA or no KIR, too few levels are left",
                source,
                others,
                LEAST_LEVELS - 1,
                "levels",
                kind=FITTED,
            ),
        ]

    def draw(self, data: Data, figure: Figure) -> None:
        draw_pool(figure, data, CUE_MS, self.end_ms)


def are_levels(means: pd.DataFrame) -> list[bool]:
    """Tell whether each rising cue leaves a steady rate well above the last level, or the baseline."""
    below_hz = means["baseline_hz"].mean()
    found = []
    for row in means.itertuples():
        is_steady = abs(row.memory_hz - row.early_hz) <= MOST_DRIFT * row.early_hz
        found.append(bool(is_steady and row.memory_hz >= below_hz + LEAST_STEP_HZ))
        below_hz = row.memory_hz if found[-1] else below_hz
    return found


if __name__ == "__main__":
    Pool.main()
