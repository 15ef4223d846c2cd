"""How long a stored level survives under background input."""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from dendmem import Data, InputError, parameter
from dendmem.figures import MEMORY, letter, panels
from dendmem.networks import (
    Autaptic,
    Change,
    Circuit,
    Drive,
    Poisson,
    Population,
    Projection,
    Recording,
    simulate,
)
from dendmem.networks.staircase import Staircase
from dendmem.parameters import all_distinct
from dendmem.protocols.framework.dendritic import DendriticProtocol

WINDOW_MS = 250.0
CONFIDENCE = 0.95
LABELS = {"nmda": "NMDA (× usual)", "kir": "KIR (× usual)", "background_hz": "Background (Hz)"}


class Condition(NamedTuple):
    nmda: float
    kir: float
    background_hz: float


@dataclass(frozen=True, kw_only=True)
class Lifetime(DendriticProtocol):
    """How long the autapse keeps a level under Poisson input, against NMDA, KIR and the input's rate.

    A cue sets the level. Then NMDA and KIR are scaled, and each site gets its own excitatory and inhibitory
    trains. The level is lost once another number of sites is up for half a second. The first value of each
    list is the usual one, and each list is gone through with the other two at theirs.
    """

    name: ClassVar[str] = "lifetime"
    counts_levels: ClassVar[bool] = True

    level: int | None = parameter(None, "Sites to switch on; by default half", at_least=1)
    nmda: tuple[float, ...] = parameter((1.0, 0.6, 1.4), "Factors on NMDA", at_least=0, at_most=100)
    kir: tuple[float, ...] = parameter((1.0, 0.7, 1.4), "Factors on KIR", at_least=0, at_most=100)
    background_hz: tuple[float, ...] = parameter(
        (20.0, 5.0, 60.0), "Rates of each train", "Hz", at_least=0, at_most=2000
    )
    ampa: float = parameter(
        0.3, "Weight of the excitatory train", "× the site's input conductance", at_least=0
    )
    gaba: float = parameter(
        0.2, "Weight of the inhibitory train", "× the site's input conductance", at_least=0
    )
    trials: int = parameter(8, "Runs of each condition", at_least=1, at_most=10_000)
    duration_s: float = parameter(
        10.0, "Time for which the level is watched", "s", at_least=0.5, at_most=3600
    )

    def check(self) -> None:
        super().check()
        all_distinct(self)
        if self.dendrites == "lumped":
            raise InputError("Background input needs sections. Leave out --dendrites lumped.")

    @property
    def conditions(self) -> list[Condition]:
        usual = Condition(self.nmda[0], self.kir[0], self.background_hz[0])
        varied = (
            usual._replace(**{name: value}) for name in Condition._fields for value in getattr(self, name)
        )
        return list(dict.fromkeys(varied))

    def sites_and_cues(self) -> tuple[np.ndarray, np.ndarray]:
        """Each site's input conductance in nS, and the cue that recruits it."""
        return self.source.site_input_ns, self.source.cues_hz

    def measure(self) -> Data:
        input_ns, cues_hz = self.sites_and_cues()
        level = self.level or (self.site_count + 1) // 2
        if level > self.site_count:
            raise InputError(f"level is {level}, but the cell has {self.site_count} sites. Lower it.")
        setting = Staircase([cues_hz[level - 1]], settle_ms=400)
        start_ms = setting.duration_ms
        end_ms = setting.duration_ms + 1000 * self.duration_s
        autapse = Circuit(
            Population("cell", self.template(), 1), Projection("cell", "cell", Autaptic(), target="sites")
        )

        def circuit(condition: Condition, trial: int) -> Circuit:
            background = Poisson(condition.background_hz, start_ms, end_ms, target="sites")
            return Circuit(
                autapse.parts,
                Drive("cell", setting.stimuli[0]),
                Drive("cell", background, "AMPA", self.ampa * input_ns, name="excitation"),
                Drive("cell", background, "GABA-A", self.gaba * input_ns, name="inhibition"),
                Change("NMDA", start_ms, scale=condition.nmda),
                Change("KIR", start_ms, scale=condition.kir),
                trial=trial,
            )

        runs = [(condition, trial) for condition in self.conditions for trial in range(self.trials)]
        windows_ms = [(end - WINDOW_MS, end) for end in np.arange(start_ms, end_ms + 1e-6, WINDOW_MS)]
        recordings = simulate([circuit(*run) for run in runs], end_ms, self, windows_ms=windows_ms)
        if not all(recording.sites_up(0)[0] for recording in recordings):
            raise InputError(
                "The cue set no level, so there is none to watch. Try `dendmem run autapse` first."
            )
        table = pd.DataFrame(
            {"trial": trial, **condition._asdict(), **_survival(recording)}
            for (condition, trial), recording in zip(runs, recordings, strict=True)
        )
        return Data({"lifetime": table, "means": mean_lifetimes(table)})

    def summarise(self, data: Data) -> str:
        heading = (
            f"Mean lifetimes, with {CONFIDENCE:.0%} intervals. Where none was lost, only a lower bound:\n"
        )
        return heading + super().summarise(replace(data, tables={"means": data.tables["means"]}))

    def draw(self, data: Data, figure: Figure) -> None:
        axes = panels(figure, 1, 3, sharey=True)
        means = data.tables["means"]
        usual = self.conditions[0]
        for panel, name in zip(axes, Condition._fields, strict=True):
            others = [other for other in Condition._fields if other != name]
            rows = means[(means[others] == [getattr(usual, other) for other in others]).all(axis=1)]
            lost = rows[rows["lost"] > 0]
            kept = rows[rows["lost"] == 0]
            errors = [lost["mean_s"] - lost["low_s"], lost["high_s"] - lost["mean_s"]]
            panel.errorbar(
                lost[name], lost["mean_s"], errors, fmt="o", color=MEMORY, label="mean, 95% interval"
            )
            panel.plot(
                kept[name], kept["low_s"], "^", color=MEMORY, mfc="w", ms=7, label="none lost: at least"
            )
            panel.set(xlabel=LABELS[name], yscale="log")
            panel.margins(0.15)
        axes[0].set_ylabel("Lifetime (s)")
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
        letter(axes, "Against NMDA", "Against KIR", "Against the background")


def _survival(recording: Recording) -> dict[str, int | float | bool]:
    """Measure how long a run keeps its level. A loss within a window is dated to the window's middle."""
    level, *later = recording.up.sum(axis=1)
    away = np.array(later) != level
    lost = away & np.append(away[1:], True)
    windows = lost.argmax() + 0.5 if lost.any() else len(later)
    return {"level": int(level), "lifetime_s": float(windows * WINDOW_MS / 1000), "outlasted": not lost.any()}


def mean_lifetimes(runs: pd.DataFrame) -> pd.DataFrame:
    """Estimate each condition's mean lifetime and its interval, assuming a constant hazard.

    The mean is all the time watched, divided by the losses. Runs that keep their level add time only.
    """
    groups = runs.assign(lost=~runs["outlasted"]).groupby(list(Condition._fields), sort=False, as_index=False)
    means = groups.agg(runs=("lost", "size"), lost=("lost", "sum"), watched_s=("lifetime_s", "sum"))
    watched_s = means.pop("watched_s")
    lost = means["lost"]
    tail = (1 - CONFIDENCE) / 2
    return means.assign(
        mean_s=watched_s / lost.where(lost > 0),
        low_s=2 * watched_s / stats.chi2.isf(tail, 2 * lost + 2),
        high_s=2 * watched_s / stats.chi2.ppf(tail, 2 * lost),
    )


if __name__ == "__main__":
    Lifetime.main()
