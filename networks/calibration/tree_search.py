"""Finding the conductances with which a reconstructed cell recruits its sites one at a time.

Every rule is in terms of a site's own input conductance and drive, so none depends on the file.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from dendmem.cells.calibration import CalibratedSite, Calibration, CalibrationKey
from dendmem.cells.reconstructed import CUE_SPIKE_MS, THRESHOLD_MV, ReconstructedCell
from dendmem.cells.sites import Candidate
from dendmem.errors import SearchError
from dendmem.networks.calibration.reducing import reduction_of
from dendmem.networks.calibration.search import (
    FINER,
    FIRST_CUE_HZ,
    FIRST_LEVEL_HZ,
    HOLD_MS,
    LAST_CUE_HZ,
    LEAST_STEP_HZ,
    LIFTING_HZ,
    SOLVER,
    TOO_WEAK,
    Search,
    SiteError,
    Stage,
    cue_rates_hz,
)
from dendmem.networks.calibration.staircase import CELL, Staircase, self_connected
from dendmem.networks.calibration.tuning import bisect
from dendmem.networks.calibration.workbench import Workbench, workbench
from dendmem.networks.circuit import Circuit
from dendmem.networks.parts import Drive
from dendmem.networks.solver import Solver
from dendmem.networks.stimuli import Periodic

METHOD = 2  # raise it when the same inputs would give another calibration; cached ones are then redone
FLIP_MV = 75.0  # a site's rise when it flips
SITES_PER_CUE_HZ = 0.5  # the cue's drive on the soma, in mean sites
MAX_THRESHOLD_RISE_MV = 10.0
# NMDA over a site's input conductance. The first keeps a site up at the first level, with little to
# spare; the others are tried if the staircase fails.
LEAST_NMDA = (15.0, 24.0, 40.0)
ROUGH = Solver(dt=2 * SOLVER.dt, engine="neuron")
MARGIN_RANGE = (0.995, 1.075)  # of the NMDA at which the cue before recruits a site, over that for its own
ADJUSTMENTS = 6
ADJUSTMENT = 1.008  # of the NMDA of a site that fails in the staircase
LIFT_MS = 30.0
SETTLE_MS = 100.0
END_MS = 520.0


def first_guess(
    places: Sequence[Candidate], cell_ns: float, morphology: str, key: CalibrationKey
) -> Calibration:
    """Guess a calibration from the passive tree alone."""
    cues_hz = cue_rates_hz(len(places))
    site_pa = FLIP_MV * float(np.mean([place.drive_ns for place in places]))
    return Calibration(
        morphology=morphology,
        made_for=key.as_saved(),
        input_ns=cell_ns,
        tonic_pa=0.0,
        adaptation_ns=0.0,
        threshold_rise_mv=0.0,
        cue_ns=1000 * SITES_PER_CUE_HZ * site_pa / (-THRESHOLD_MV * CUE_SPIKE_MS),
        sites=tuple(
            CalibratedSite(p.branch, p.x, p.input_ns, p.drive_ns, 0.0, 60 * p.input_ns, cue_hz)
            for p, cue_hz in zip(places, cues_hz.tolist(), strict=True)
        ),
    )


def calibrate(cell: ReconstructedCell) -> Calibration:
    """Find conductances on the reduced tree, and confirm them on the full one. All ranks must call it."""
    cell = replace(cell, reduction=reduction_of(cell))
    with workbench(cell.tree.name, METHOD, cell.calibration.made_for) as bench:
        for least_nmda in LEAST_NMDA:
            try:
                return TreeSearch(cell, least_nmda, bench).run()
            except SiteError as error:
                reason = error.describe([site.branch for site in cell.calibration.sites])
        raise SearchError(
            f"{cell.tree.name} could not be calibrated: {reason}. Use fewer --sites, or choose others with "
            "--region or --branches.",
            len(cell.calibration.sites) - 1,
            reason,
        )


class TreeSearch(Search[ReconstructedCell]):
    """The search for a passive tree, which sets the soma too and grades thresholds by the sites' NMDA."""

    def __init__(self, cell: ReconstructedCell, least_nmda: float, bench: Workbench) -> None:
        super().__init__(cell, bench)
        self.set_sites(nmda_ns=least_nmda * self.input_ns)

    def stages(self) -> list[Stage]:
        larger = replace(self.cell, reduction=None).compartments(self.count) / self.segments
        return [
            Stage(self.find_soma, alone_ms=5 * END_MS),
            Stage(self.find_kir, in_copies_ms=3 * self.count * END_MS),
            Stage(self.find_soma, alone_ms=5 * END_MS),  # again, as KIR loads it
            Stage(self.find_nmda, in_copies_ms=14 * self.count * END_MS),
            Stage(self.check_staircase, alone_ms=larger * 1000 * self.count + HOLD_MS),
        ]

    def find_soma(self) -> None:
        """Find a tonic current just short of a spike, and the adaptation that sets the first level."""
        load_ns = self.found.input_ns + self.drive_ns.sum()
        site_mv = FLIP_MV * self.drive_ns.min() / load_ns
        rest_mv = THRESHOLD_MV - min(1.5, site_mv / 4)
        self.set_soma(threshold_rise_mv=min(MAX_THRESHOLD_RISE_MV, 8 * site_mv))
        self.find_tonic(rest_mv)

        def slow_enough(adaptation_ns: np.ndarray, *_: np.ndarray) -> np.ndarray:
            self.set_soma(adaptation_ns=adaptation_ns[0])
            first_up = self.open_loop(np.full(self.count, 20.0)) + self.trains([0], 50, 0, END_MS)
            [recording] = self.simulate([first_up], END_MS, ROUGH)
            return recording.interval_rate_hz(2 * SETTLE_MS, END_MS) <= FIRST_LEVEL_HZ

        bisect(slow_enough, self.drive_ns[:1], 1000 * self.drive_ns[:1], 6)  # the last value tried stays

    def find_tonic(self, rest_mv: float) -> None:
        """Find the tonic current that brings the soma to `rest_mv`, by the secant method.

        Each step stops short, since the voltage of a firing soma would tell nothing.
        """

        def settled_mv(tonic_pa: float) -> float:
            self.set_soma(tonic_pa=tonic_pa)
            [recording] = self.simulate(
                [self.closed_loop(np.zeros(self.count))], END_MS, ROUGH, trace_every_ms=END_MS
            )
            return float(recording.soma_mv[-1, 0])

        tonic_pa = 0.0
        now_mv = settled_mv(tonic_pa)
        slope_ns = self.found.input_ns
        for _ in range(8):
            step_pa = 0.9 * slope_ns * (rest_mv - now_mv)
            tonic_pa += step_pa
            before_mv = now_mv
            now_mv = settled_mv(tonic_pa)
            if rest_mv - now_mv < 0.1 * (THRESHOLD_MV - rest_mv):
                return
            slope_ns = step_pa / (now_mv - before_mv)

    def find_kir(self) -> None:
        """Find the least KIR that keeps each site down under the last cue, while all the others are up."""

        def stays_down(kir_ns: np.ndarray, *_: np.ndarray) -> np.ndarray:
            copies = []
            for alone in np.eye(self.count):
                self.set_sites(kir_ns=kir_ns * alone)
                copies.append(self.autapse(2 - alone, LAST_CUE_HZ))
            return ~self.own_site_up(copies, END_MS, 10, ROUGH)

        kir_ns = bisect(stays_down, 10 * self.input_ns, 400 * self.input_ns, 6)
        self.require(~np.isnan(kir_ns), "is not a switch with any KIR from 10 to 400 times its conductance")
        self.set_sites(kir_ns=kir_ns)

    def find_nmda(self) -> None:
        """Centre each site's NMDA in its margin: enough for its cue, and too little for the one before."""

        def goes_up(solver: Solver, weights: np.ndarray, *_: np.ndarray) -> np.ndarray:
            copies = [
                self.autapse(np.where(self.order == k, weights, 1), cue_hz, already_up=k)
                for k, cue_hz in enumerate(self.cues_hz)
            ]
            return self.own_site_up(copies, END_MS, 10, solver)

        def goes_up_early(weights: np.ndarray, *_: np.ndarray) -> np.ndarray:
            copies = [  # the site before goes up during the same cue
                self.autapse(
                    np.select([self.order < k, self.order > k], [1.02, 1], weights), cue_hz, max(k - 1, 0)
                )
                for k, cue_hz in enumerate(np.append(0.75 * FIRST_CUE_HZ, self.cues_hz[:-1]))
            ]
            return self.own_site_up(copies, END_MS, 10, FINER)  # which lowers the thresholds

        ones = np.ones(self.count)
        for solver, low, high, halvings in ((ROUGH, 0.7, 10.0, 6), (SOLVER, 0.86, 1.02, 5)):
            least = bisect(partial(goes_up, solver), low * ones, high * ones, halvings)
            if solver is ROUGH:
                self.require(~np.isnan(least), "has no NMDA at which its own cue is the first to recruit it")
            self.scale_sites(nmda_ns=np.nan_to_num(least, nan=1))
        most = bisect(goes_up_early, MARGIN_RANGE[0] * ones, MARGIN_RANGE[1] * ones, 3, least_will_do=True)
        most = np.nan_to_num(most, nan=MARGIN_RANGE[1]) / (MARGIN_RANGE[1] / MARGIN_RANGE[0]) ** (1 / 8)
        self.scale_sites(nmda_ns=np.sqrt(np.maximum(most, 1)))

    def check_staircase(self) -> None:
        """Run the task itself on the full tree, and hold the first level, which is the weakest, for long."""
        climb = Staircase(self.cues_hz.tolist(), delay_ms=600, settle_ms=400)
        recruited = self.order <= self.order[:, None]  # a row for each cue
        for _ in range(ADJUSTMENTS):
            full = self_connected(replace(self.cell, reduction=None)) + climb.drives
            [recording] = self.simulate([full], climb.duration_ms, windows_ms=climb.windows_ms)
            early = (recording.up & ~recruited).any(axis=0)
            late = (recruited & ~recording.up).any(axis=0)
            if not (early | late).any():
                break
            self.scale_sites(nmda_ns=ADJUSTMENT ** (late.astype(int) - early))
        if recording.spike_counts(0, climb.settle_ms).any():
            raise SiteError([], "the soma fires without any input")
        self.require(~early, "goes up before its cue")
        self.require(~late, "does not stay up after its cue")
        levels_hz = np.array([recording.interval_rate_hz(end - 350, end)[0] for _, end in climb.windows_ms])
        self.require(np.diff(levels_hz, prepend=0) >= LEAST_STEP_HZ, TOO_WEAK)
        self.hold(1)
        self.set_sites(level_hz=levels_hz.round(2))

    def autapse(self, weights: np.ndarray, cue_hz: float, already_up: int = 0) -> Circuit:
        """Make the cued autapse. Its first `already_up` sites are on before the cue, as in the task."""
        earlier = self.order[:already_up]
        if self.found.has_spines:  # which are lumped and take no AMPA, but flip with far more NMDA
            weights = np.where(self.order < already_up, 10, weights)
            lifting = self.trains(earlier, LIFTING_HZ, 0, LIFT_MS)
        else:
            lifting = self.lift(earlier, self.found.column("nmda_ns"), 0, LIFT_MS)
        return self.closed_loop(weights) + Drive(CELL, Periodic(cue_hz, SETTLE_MS, END_MS)) + lifting
