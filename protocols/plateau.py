"""The slice experiment that would show a bistable dendrite: glutamate on one branch, and drugs."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dendmem import Data, InputError, Result, parameter
from dendmem.cells.anatomy import stretch_um
from dendmem.cells.bath import InAgonist
from dendmem.cells.calibration import SYNAPSE_NS, BranchCalibration, CorticalSite
from dendmem.cells.morphology.tree import SOMA
from dendmem.cells.price import MEASURED_KIR
from dendmem.networks import (
    Circuit,
    Current,
    Drive,
    Periodic,
    Poisson,
    Population,
    Recording,
    SpikeTimes,
    simulate,
)
from dendmem.networks.calibration.store import bare_cell
from dendmem.parameters import all_distinct, with_default
from dendmem.progress import note
from dendmem.protocols.framework.dendritic import DendriticProtocol
from dendmem.protocols.framework.real_cells import Morphology, Published, RealCell
from dendmem.protocols.plateau_figure import draw_plateau
from dendmem.seeds import Streams
from dendmem.units import MS_CM2_PER_NS_UM2

Condition = Literal["control", "no-nmda", "no-kir", "gaba-b"]

CELL = "cell"
AMPA_NS = 0.5  # of one synapse
GROUPS = 20  # of synapses, which take turns in regular sustained input
BURST_MS = np.arange(5) * 5.0  # the times of its five stimuli
UP_MV = -45.0  # above which the branch is on a plateau
READ_MS = 100.0
SIZE_MS = (30.0, 60.0)  # after the burst's onset, when AMPA has closed

ONSET_MS = 300.0
END_MS = 1100.0  # of the experiment with a burst alone

# The experiment with sustained input, which also begins at ONSET_MS.
FIRST_BURST_MS = 800.0
CURRENT_MS = (1800.0, 1900.0)
SECOND_BURST_MS = 2300.0
GABA_MS = (2800.0, 2850.0)
SUSTAINED_END_MS = 3300.0
CURRENT_MV = -30.0  # what the pulse of current would do to a passive soma
GABA_PER_NMDA = 1.0  # the weight of each of five pulses of GABA-A


class Setting(NamedTuple):
    """One experiment: a drug, the place of the synapses, and their number."""

    condition: Condition
    branch: int
    x: float
    synapses: int


@dataclass(frozen=True, kw_only=True)
class Plateau(DendriticProtocol):
    """Glutamate on one branch of a real cell evokes a plateau, which is tested with drugs and brief pulses.

    The cell is not calibrated: its synapses have 1 nS of NMDA each, and the KIR beside them has a density of
    Sanders et al. 2013. A burst alone gives the plateau's size and duration. Under sustained input, a branch
    is a switch if in every trial it is down before a burst and still up 1 s after it (Xu 2024, 2.4.1).
    """

    name: ClassVar[str] = "plateau"

    model: Path | None = with_default(DendriticProtocol, "model", Path("synthetic"))
    conditions: tuple[Condition, ...] = parameter(("control", "no-nmda", "no-kir", "gaba-b"), "Which to run")
    tip: int | None = parameter(
        None, "The branch at the end of the path; by default the farthest basal one", at_least=0
    )
    fractions: tuple[float, ...] = parameter(
        (0.3, 0.5, 0.7, 0.9), "Places of the synapses, along the path from the soma", above=0, at_most=1
    )
    synapses: tuple[int, ...] = parameter(
        (5, 10, 14, 20, 28, 40, 80), "Their numbers", at_least=1, at_most=1000
    )
    sustained_hz: float = parameter(
        10.0, "Rate of each synapse's sustained input", "Hz", at_least=1, at_most=200
    )
    sustained: Literal["poisson", "regular"] = parameter(
        "poisson", "The kind of that input; regular trains are out of step, so that their sum is steady"
    )
    trials: int = parameter(3, "Of each setting under Poisson input", at_least=1, at_most=1000)
    kir: float = parameter(12.5, "Density of KIR on the synapses' stretch of dendrite", "mS/cm²", at_least=0)
    agonist_kir: float = parameter(
        MEASURED_KIR,
        "What a GABA-B agonist in the bath adds all over the soma and dendrites",
        "mS/cm²",
        at_least=0,
    )

    @cached_property
    def source(self) -> RealCell:
        return Morphology(self) if self.morphology else Published(self)

    def check(self) -> None:
        all_distinct(self)
        if bool(self.morphology) == bool(self.model) and self.model != Plateau.model:
            raise InputError("plateau needs one real cell. Give either --model or --morphology.")
        if changed := self._changed("sites", "branches", "kir_limit", "calibration", "dendrites", "cell"):
            raise InputError(
                "plateau makes one site, on the path to --tip, and calibrates nothing. "
                f"Leave out --{changed[0].replace('_', '-')}."
            )
        super().check()

    @cached_property
    def bare(self) -> Any:
        """The cell with nothing added."""
        cell: Any = bare_cell(self.given, self.membrane, BranchCalibration, {})
        return replace(cell, refine=self.refine) if self.refine > 1 else cell

    @cached_property
    def places(self) -> list[tuple[int, float]]:
        """The branch and the position of the segments that lie nearest to the `fractions` of the path."""
        anatomy = self.bare.anatomy
        branches = anatomy.tree.branches
        tips = [k for k in anatomy.tree.tips if self.region in ("all", branches[k].region)]
        basal = [k for k in tips if branches[k].region == "basal"]
        if not tips or (self.tip or 0) >= len(branches):
            raise InputError(
                f"{anatomy.tree.name} has {len(branches)} branches, and none that suits --tip and --region. "
                "Choose another."
            )
        path = [
            max(basal or tips, key=lambda k: anatomy.distance_um(k, 0.99)) if self.tip is None else self.tip
        ]
        while branches[path[-1]].parent != SOMA:
            path.append(branches[path[-1]].parent)
        segments = [(k, float(anatomy.nodes.x[node])) for k in path for node in anatomy.segments(k)]
        distances_um = np.array([anatomy.distance_um(*place) for place in segments])
        length_um = sum(branches[k].length_um for k in path)
        nearest = [
            np.abs(distances_um - fraction * length_um).argmin() for fraction in sorted(self.fractions)
        ]
        if len(set(nearest)) < len(nearest):
            note("Some --fractions fall on the same segment, which is tested once.")
        return [segments[k] for k in dict.fromkeys(nearest)]

    def circuit(self, setting: Setting, bursts_ms: list[float], sustained: bool, trial: int = 0) -> Circuit:
        """Build the cell with its synapses.

        Args:
            setting: The drug, and the place and number of the synapses.
            bursts_ms: The onsets, in ms, of bursts of five stimuli at 200 Hz to all synapses.
            sustained: Whether each synapse also gets its sustained input.
            trial: The number of the trial, which decides the Poisson trains, alike under every drug.

        Returns:
            A circuit with one cell, whose one site is the place of the synapses.
        """
        condition, branch, x, synapses = setting
        density = self.kir * (condition != "no-kir")
        kir_ns = density * self.bare.anatomy.area_um2(branch, x, stretch_um(synapses)) / MS_CM2_PER_NS_UM2
        site = CorticalSite(branch, x, input_ns=0, drive_ns=0, nmda_ns=0, kir_ns=kir_ns, cue_hz=0)
        cell = replace(self.bare, calibration=replace(self.bare.calibration, sites=(site,)))
        if condition == "gaba-b":
            cell = InAgonist(cell, self.agonist_kir)
        trains_ms = self._sustained_trains_ms(synapses, trial) if sustained else [np.empty(0)]
        each = synapses / len(trains_ms)
        receptors: Any = {"AMPA": AMPA_NS * each, "NMDA": SYNAPSE_NS * (condition != "no-nmda") * each}
        drives = [
            Drive(
                CELL, SpikeTimes(np.append(train_ms, np.add.outer(bursts_ms, BURST_MS))), receptors, target=0
            )
            for train_ms in trains_ms
        ]
        return Circuit(Population(CELL, cell, 1), drives)

    def _sustained_trains_ms(self, synapses: int, trial: int) -> list[np.ndarray]:
        """Give a Poisson train for each synapse, or a regular one for each group of them."""
        if self.sustained == "poisson":
            train = Poisson(self.sustained_hz, ONSET_MS, SUSTAINED_END_MS)
            return [
                train.times_ms(0, Streams(self.seed, trial, k).generator("sustained"))
                for k in range(synapses)
            ]
        period_ms = 1000 / self.sustained_hz
        starts_ms = ONSET_MS + np.linspace(0, period_ms, min(synapses, GROUPS), endpoint=False)
        return [np.arange(start_ms, SUSTAINED_END_MS, period_ms) for start_ms in starts_ms]

    def pulses(self, setting: Setting) -> list[Drive]:
        """Give the two attempts to switch a plateau off.

        Args:
            setting: The drug, and the place and number of the synapses.

        Returns:
            A pulse of current into the soma, and a later one of GABA-A at the synapses.
        """
        current = Current(CURRENT_MV * self.bare.calibration.input_ns / 1000, *CURRENT_MS)
        gaba_ns = GABA_PER_NMDA * SYNAPSE_NS * setting.synapses
        return [Drive(CELL, current), Drive(CELL, Periodic(100, *GABA_MS), "GABA-A", gaba_ns, target=0)]

    def measure(self) -> Data:
        settings = [
            Setting(condition, *place, synapses)
            for condition, place, synapses in product(self.conditions, self.places, sorted(self.synapses))
        ]
        labels = pd.DataFrame(
            {
                "condition": setting.condition,
                "distance_um": round(self.bare.anatomy.distance_um(setting.branch, setting.x), 1),
                "synapses": setting.synapses,
            }
            for setting in settings
        )
        brief = [self.circuit(setting, [ONSET_MS], sustained=False) for setting in settings]
        evoked = simulate(brief, END_MS, self, trace_every_ms=1, label="Bursts")
        bursts_ms = [FIRST_BURST_MS, SECOND_BURST_MS]
        held, *repeats = (
            simulate(
                [
                    self.circuit(setting, bursts_ms, True, trial) + self.pulses(setting)
                    for setting in settings
                ],
                SUSTAINED_END_MS,
                self,
                trace_every_ms=1,
                label=f"Sustained input, trial {trial + 1}",
            )
            for trial in range(self.trials if self.sustained == "poisson" else 1)
        )
        by_setting = pd.concat([pd.DataFrame(map(_switching, runs)) for runs in (held, *repeats)]).groupby(
            level=0
        )
        switch = by_setting.agg(
            up_before=("up_before", "any"),
            is_switch=("is_switch", "all"),
            switched=("is_switch", "mean"),
            soma_mv=("soma_mv", "mean"),
            off_by_current=("off_by_current", "all"),
            off_by_gaba=("off_by_gaba", "all"),
        )
        tables = {
            "plateau": labels.join(pd.DataFrame(map(_size_and_duration, evoked))),
            "switch": labels.join(switch),
        }
        traces = {
            "time_ms": held[0].time_ms,
            "soma_mv": np.column_stack([run.soma_mv for run in held]).astype(np.float32),
            "branch_mv": np.column_stack([run.site_mv for run in held]).astype(np.float32),
        }
        return Data(tables, traces=traces)

    def _completed(self, result: Result) -> Result:
        return replace(result, conditions=getattr(self.given, "conditions", {}))

    def summarise(self, data: Data) -> str:
        switches = data.tables["switch"].query("is_switch")
        sometimes = data.tables["switch"]["switched"].between(0, 1, inclusive="neither")
        rows = [
            {
                "condition": condition,
                "greatest soma_mv": results["soma_mv"].max(),
                "longest duration_ms": results["duration_ms"].max(),
                f"switches of {len(results)}": (is_condition := switches["condition"] == condition).sum(),
                "in some trials": ((data.tables["switch"]["condition"] == condition) & sometimes).sum(),
                "off by current": (is_condition & switches["off_by_current"]).sum(),
                "off by GABA-A": (is_condition & switches["off_by_gaba"]).sum(),
            }
            for condition, results in data.table.groupby("condition", sort=False)
        ]
        return super().summarise(Data({"conditions": pd.DataFrame(rows)}))

    def draw(self, data: Data, figure: Figure) -> None:
        events_ms = {
            "burst": FIRST_BURST_MS,
            "current": CURRENT_MS[0],
            "burst ": SECOND_BURST_MS,
            "GABA-A": GABA_MS[0],
        }
        draw_plateau(figure, data, events_ms)


def _median_mv(voltages_mv: np.ndarray, run: Recording, start_ms: float, stop_ms: float) -> float:
    """Give the median voltage in a period, which a spike hardly moves."""
    return float(np.median(voltages_mv[(start_ms <= run.time_ms) & (run.time_ms < stop_ms)]))


def _size_and_duration(run: Recording) -> dict[str, float]:
    """Measure the soma's depolarisation, the time that the branch spends on its plateau, and the spikes."""
    rest_mv = _median_mv(run.soma_mv, run, ONSET_MS - 10, ONSET_MS)
    return {
        "soma_mv": _median_mv(run.soma_mv, run, *np.add(ONSET_MS, SIZE_MS)) - rest_mv,
        "duration_ms": float(np.sum(run.site_mv[run.time_ms >= ONSET_MS] > UP_MV)),
        "spikes": run.spike_counts(ONSET_MS, END_MS)[0],
    }


def _switching(run: Recording) -> dict[str, float | bool]:
    """The branch's state just before each event, and the step at the soma between the first two."""
    ends_ms = (FIRST_BURST_MS, CURRENT_MS[0], SECOND_BURST_MS, SUSTAINED_END_MS)
    before, after, after_current, after_gaba = (
        _median_mv(run.site_mv, run, end - READ_MS, end) > UP_MV for end in ends_ms
    )
    low_mv, high_mv = (_median_mv(run.soma_mv, run, end - READ_MS, end) for end in ends_ms[:2])
    return {
        "up_before": before,
        "is_switch": after and not before,
        "soma_mv": high_mv - low_mv,
        "off_by_current": after and not after_current,
        "off_by_gaba": after and not after_gaba,
    }


if __name__ == "__main__":
    Plateau.main()
