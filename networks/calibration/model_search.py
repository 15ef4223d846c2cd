"""Finding what to add to some sites of a published model, so that cues recruit them one at a time.

Each site is made a switch at every rate that the cell holds: its NMDA keeps it up at the lowest, and its
KIR keeps it down at the highest. The thresholds are graded by the cue's synapses alone.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from dendmem.cells import PublishedCell, PublishedModel
from dendmem.cells.calibration import ModelCalibration, ModelSite
from dendmem.cells.reconstructed import CUE_SPIKE_MS
from dendmem.cells.sites import Candidate
from dendmem.networks.calibration.excitability import least_current, steady_rate_hz
from dendmem.networks.calibration.search import (
    COARSER,
    FINER,
    FIRST_CUE_HZ,
    FIRST_LEVEL_HZ,
    HOLD_MS,
    LAST_CUE_HZ,
    LEAST_STEP_HZ,
    SOLVER,
    TOO_WEAK,
    Search,
    SiteError,
    Stage,
    cue_rates_hz,
)
from dendmem.networks.calibration.staircase import CELL, Staircase, self_connected
from dendmem.networks.calibration.tuning import bisect
from dendmem.networks.calibration.workbench import Workbench
from dendmem.networks.parts import Drive
from dendmem.networks.recording import Recording
from dendmem.networks.solver import Solver
from dendmem.networks.stimuli import Periodic
from dendmem.progress import note

UP_RISE_MV = 50.0  # a site's up state, from where it would be without NMDA and KIR
DOWN_FALL_MV = 20.0  # and its down state
AMPA_PER_NMDA = 0.02  # as in the paper's cell
KIR_PER_NMDA = 3.5  # until KIR has been found
HOLDS_AT_HZ = 0.8 * FIRST_LEVEL_HZ
NMDA_MARGIN = 1.1
KIR_MARGIN = 1.3
STEP_MARGIN = 1.3
FIRST_CUE_MARGIN = 1.3  # fitted: the synthetic model needs 1.15 at the worst phase
ADJUSTMENTS = 8
TONIC_RANGE = 10.0  # in rheobases; the cell of Hay et al. 2011 needs about three
BLOCKS = "puts the soma into depolarisation block, or makes its spikes lower than `spike_threshold`"
BARRIER_PER_KIR = 0.015  # the steady conductance at 0 mV that overcomes KIR's greatest current
LIFT_MS = 60.0
ADAPTED_MS = 1200.0
READ_MS = 600.0
BRIDGE_MS = 160.0  # of a train that carries sites over the pause after a pyramidal cell's first burst
# These three are for a reduced tree, and are fitted on the cell of Hay et al. 2011.
SECOND_SITE_KIR = 1.4
CUE_RANGE = 1.2  # a cue weight's bounds are sought within this factor of where they are expected
CUE_HALVINGS = 3
LEAST_CUE_SHARE = 0.65  # of what lifts a site. It is fitted on the cell of Mainen and Sejnowski 1996.


def rough_solver(cell: PublishedCell) -> Solver:
    """Choose the first stages' solver. A reduced tree takes a longer step, as margins are set later."""
    return COARSER if cell.reduction else SOLVER


def first_guess(
    model: PublishedModel, places: Sequence[Candidate], first_level_pa: float
) -> ModelCalibration:
    """Guess a calibration from the sites, and the current that gives the bare cell its first level."""
    drive_ns = np.array([place.drive_ns for place in places])
    return ModelCalibration(
        morphology=model.name,
        made_for={},
        input_ns=model.input_ns,
        tonic_pa=float(first_level_pa + DOWN_FALL_MV * drive_ns[1:].sum() - UP_RISE_MV * drive_ns[0]),
        cue_ns=float(1000 * drive_ns.sum() / (LAST_CUE_HZ * CUE_SPIKE_MS)),
        sites=tuple(
            ModelSite(place.branch, place.x, place.input_ns, place.drive_ns, 0.0, 0.0, cue_hz)
            for place, cue_hz in zip(places, cue_rates_hz(len(places)).tolist(), strict=True)
        ),
    )


class ModelSearch(Search[PublishedCell]):
    """The search for a published model, which leaves the soma alone and grades thresholds by the cue.

    `rheobase_pa`, the current that gives the bare cell its first level, bounds the tonic current.
    """

    has_tried_full_tree = False

    def __init__(self, cell: PublishedCell, bench: Workbench, rheobase_pa: float = np.inf) -> None:
        super().__init__(cell, bench)
        self.rheobase_pa = rheobase_pa

    @property
    def first_site_pa(self) -> float:
        """The current that the first site adds when it goes up."""
        return float((UP_RISE_MV + DOWN_FALL_MV) * self.drive_ns[0])

    @property
    def tonic_scale_pa(self) -> float:
        """The scale of changes to the tonic current. A longer one might step over the cell's firing range."""
        return min(self.first_site_pa, 3 * self.rheobase_pa)

    @property
    def cue_gap(self) -> float:
        """The factor from one cue's rate to the next."""
        return (LAST_CUE_HZ / FIRST_CUE_HZ) ** (1 / max(self.count - 1, 2))

    @property
    def flips_hz(self) -> np.ndarray:
        """The cue rate at which each site should flip, midway between its own cue and the one before."""
        return self.cues_hz / self.cue_gap**0.5

    @property
    def unaided_cue_ns(self) -> np.ndarray:
        """The weight with which a cue at `flips_hz` would overcome each site's KIR, unaided by spikes."""
        return BARRIER_PER_KIR * self.found.column("kir_ns") * 1000 / (self.flips_hz * CUE_SPIKE_MS)

    def stages(self) -> list[Stage]:
        count = self.count
        rough = SOLVER.dt / rough_solver(self.cell).dt
        staircase_ms = Staircase(self.cues_hz.tolist()).duration_ms
        larger = self.cell.model.segments / self.segments
        finding = Stage(self.find_cues, in_copies_ms=5200 * count * rough)
        cues = [finding, Stage(self.secure_first_cue)]
        if self.cell.reduction:
            centring = Stage(self.centre_cues, in_copies_ms=2 * CUE_HALVINGS * staircase_ms)
            cues = [Stage(self.guard_second_site), finding, Stage(self.widen_margins), centring]
        return [
            Stage(partial(self.find_nmda, KIR_PER_NMDA), in_copies_ms=2200 * count * rough),
            Stage(self.check_each_site_adds, alone_ms=1.5 * READ_MS * (count + 1) * rough),
            Stage(self.find_kir, in_copies_ms=2400 * count * rough),
            Stage(self.find_both_again, in_copies_ms=2300 * count * rough),
            Stage(self.find_tonic, alone_ms=5 * (ADAPTED_MS + READ_MS)),
            Stage(self.ensure_ignition, alone_ms=ADAPTED_MS + 300),
            *cues,
            Stage(self.check_staircase, alone_ms=larger * staircase_ms, in_copies_ms=2 * HOLD_MS),
        ]

    def find_both_again(self) -> None:
        """Find NMDA and KIR again if KIR is far above what was assumed, as it may pull an up site down."""
        ratio = self.found.column("kir_ns") / self.found.column("nmda_ns")
        if ratio.max() > 1.25 * KIR_PER_NMDA:
            self.find_nmda(np.maximum(ratio, KIR_PER_NMDA))
            self.find_kir()

    def find_nmda(self, kir_per_nmda: float | np.ndarray) -> None:
        """Find the least NMDA that keeps each site, alone, up until the next spike of a slow train."""
        end_ms = LIFT_MS + 3 * 1000 / HOLDS_AT_HZ - 1

        def stays_up(nmda_ns: np.ndarray, *_: np.ndarray) -> np.ndarray:
            self.set_sites(nmda_ns=nmda_ns, ampa_ns=AMPA_PER_NMDA * nmda_ns, kir_ns=kir_per_nmda * nmda_ns)
            copies = [
                self.open_loop()
                + self.switch_on([k], 0)
                + self.trains([k], 50, 0, LIFT_MS)
                + self.trains([k], HOLDS_AT_HZ, LIFT_MS, end_ms)
                for k in range(self.count)
            ]
            return self.own_site_up(copies, end_ms, 10, rough_solver(self.cell))

        nmda_ns = NMDA_MARGIN * bisect(stays_up, 3 * self.input_ns, 400 * self.input_ns, 6)
        self.require(~np.isnan(nmda_ns), "holds no plateau with NMDA of up to 400 times its own conductance")
        self.set_sites(nmda_ns=nmda_ns, ampa_ns=AMPA_PER_NMDA * nmda_ns, kir_ns=kir_per_nmda * nmda_ns)

    def check_each_site_adds(self) -> None:
        """Check, before the slow searches, that each site that is held up makes the cell fire faster."""
        onsets_ms = np.append(0, ADAPTED_MS + READ_MS + 1.5 * READ_MS * self.order)
        circuit = self.open_loop()
        for k, onset_ms in enumerate(onsets_ms[:-1]):
            circuit += self.switch_on([k], onset_ms) + self.trains([k], 30, onset_ms, onsets_ms[-1])
        [recording] = self.simulate([circuit], onsets_ms[-1], rough_solver(self.cell))
        self.check_steps(
            np.array([steady_rate_hz(recording, end - READ_MS, end) for end in onsets_ms[1:]]), 1
        )

    def find_kir(self) -> None:
        """Find the least KIR that keeps each site down in the closed loop, while all the others are up."""
        nmda_ns = self.found.column("nmda_ns")
        before_ns = self.found.column("kir_ns")

        def stays_down(kir_ns: np.ndarray, *_: np.ndarray) -> np.ndarray:
            copies = []
            for k in range(self.count):
                self.set_sites(kir_ns=np.where(self.order == k, kir_ns, before_ns))
                others = np.flatnonzero(self.order != k)
                copies.append(
                    self.closed_loop()
                    + self.switch_on(others, 0)
                    + self.trains([*self.order], 50, 20, LIFT_MS)
                )
            # Early too: a site may go up in the first burst, and fall with all others in a pause after it.
            windows_ms = [(LIFT_MS + 20, LIFT_MS + 60), (300, 400)]
            runs = self.simulate(copies, 400, rough_solver(self.cell), windows_ms=windows_ms)
            return ~np.diag([run.up.any(axis=0) for run in runs])

        kir_ns = KIR_MARGIN * bisect(stays_down, 0.2 * nmda_ns, 20 * nmda_ns, 6, least_will_do=True)
        self.require(~np.isnan(kir_ns), "is not a switch with any KIR of up to 20 times its NMDA")
        self.set_sites(kir_ns=kir_ns)

    def find_tonic(self) -> None:
        """Find the least tonic current with which the first site alone gives the first level."""

        def rate_at(tonic_pa: float) -> float:
            self.set_soma(tonic_pa=tonic_pa)
            circuit = (
                self.open_loop()
                + self.switch_on([0], 0)
                + self.trains([0], 50, 0, LIFT_MS)
                + self.trains([0], FIRST_LEVEL_HZ, LIFT_MS, ADAPTED_MS + READ_MS)
            )
            return steady_rate_hz(
                self.simulate([circuit], ADAPTED_MS + READ_MS)[0], ADAPTED_MS, ADAPTED_MS + READ_MS
            )

        scale_pa = self.tonic_scale_pa
        most_pa = TONIC_RANGE * self.rheobase_pa
        start_pa = float(np.clip(self.found.tonic_pa, -most_pa, most_pa))
        tonic_pa = least_current(rate_at, FIRST_LEVEL_HZ, start_pa, scale_pa / 3, scale_pa / 10, most_pa)
        if tonic_pa is None:
            raise SiteError(
                [0],
                f"adds about {self.first_site_pa:.0f} pA to a soma that starts firing at "
                f"{self.rheobase_pa:.0f} pA, and no tonic current within ±{most_pa:.0f} pA then gives "
                f"steady firing at {FIRST_LEVEL_HZ:g} Hz",
            )
        self.set_soma(tonic_pa=tonic_pa + scale_pa / 10)  # a cell may start firing abruptly

    def ensure_ignition(self) -> None:
        """Raise the tonic current until a cue on the first site fires the cell.

        A silent cell gets no NMDA, so the cue must start the firing.
        """
        barrier_ns = BARRIER_PER_KIR * self.found.sites[0].kir_ns
        self.set_sites(cue_ns=(self.order == 0) * barrier_ns * 1000 / (FIRST_CUE_HZ * CUE_SPIKE_MS))
        cue = Drive(CELL, Periodic(FIRST_CUE_HZ, ADAPTED_MS, ADAPTED_MS + 300))
        for _ in range(ADJUSTMENTS):
            [recording] = self.simulate([self.open_loop() + cue], ADAPTED_MS + 300)
            if recording.spike_counts(ADAPTED_MS, ADAPTED_MS + 300)[0]:
                return
            self.set_soma(tonic_pa=self.found.tonic_pa + self.tonic_scale_pa / 8)

    def guard_second_site(self) -> None:
        """Give the second site more KIR, to keep it down through the burst with which firing starts.

        The site must stay down then under most of the cue that it needs.
        That burst changes erratically with the tree and the step. Beside more KIR it matters less.
        """
        self.scale_some(self.order == 1, kir_ns=SECOND_SITE_KIR)

    def find_cues(self) -> None:
        """Find the cue weight at which each site flips between its own cue and the one before.

        The sites are tested in the closed loop.
        """
        start_ms = 250.0
        end_ms = 650.0
        usual_ns = self.unaided_cue_ns

        def goes_up(cue_ns: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
            copies = []
            for k, flip_hz in enumerate(self.flips_hz):  # later sites are sure to stay down
                self.set_sites(cue_ns=np.where(self.order > k, low, cue_ns))
                cue = Drive(CELL, Periodic(flip_hz, start_ms, end_ms))
                earlier = self.order[:k]
                copies.append(
                    self.closed_loop()
                    + self.switch_on(earlier, 0)
                    + self.trains(earlier, 50, 0, BRIDGE_MS)
                    + cue
                )
            return self.own_site_up(copies, end_ms + 100, 50, rough_solver(self.cell))

        cue_ns = bisect(goes_up, usual_ns / 25, usual_ns * 4, 7)
        self.require(~np.isnan(cue_ns), "has no cue weight at which its own cue is the first to recruit it")
        self.set_sites(cue_ns=cue_ns)

    def secure_first_cue(self) -> None:
        """Strengthen the first site's cue, which has no earlier one to stay below.

        A cell that fires at rest meets that cue at any phase, and the search has tried only one.
        """
        self.scale_some(self.order == 0, cue_ns=FIRST_CUE_MARGIN)

    def widen_margins(self) -> None:
        """Give more KIR, and a stronger cue, to a site that the cell's own spikes nearly lift.

        What they do to a site changes with the tree and the step, and what the cue does hardly changes.
        """
        unaided_ns = self.unaided_cue_ns
        cue_ns = self.found.column("cue_ns")
        factors = np.maximum((1 - cue_ns / unaided_ns) / (1 - LEAST_CUE_SHARE), 1)
        self.scale_sites(kir_ns=factors)
        self.set_sites(cue_ns=cue_ns + (factors - 1) * unaided_ns)

    def centre_cues(self) -> None:
        """Put each cue weight midway between its bounds, to leave room for the full tree and a finer step.

        Below the lower bound a site's own cue does not recruit it, and above the upper one the cue before
        does. One copy of the task tests all the lower bounds, and another all the upper ones. Each site is
        switched on after its cue, so that a failure does not spoil the later tests.
        """
        task = Staircase(self.cues_hz.tolist())
        drives = task.drives
        windows_ms = [(end + 50, end + 100) for end in task.onsets_ms + task.burst_ms]
        for k, (_, read_ms) in enumerate(windows_ms[:-1]):
            drives += self.switch_on([k], read_ms) + self.trains([k], 50, read_ms, read_ms + LIFT_MS)

        def goes_up(trials_ns: np.ndarray, *_: np.ndarray) -> np.ndarray:
            weak_ns, strong_ns = trials_ns.copy()
            strong_ns[0] = weak_ns[0] * self.cue_gap**0.5  # the first site has no cue before its own
            copies = []
            for cue_ns in (weak_ns, strong_ns):
                self.set_sites(cue_ns=cue_ns)
                copies.append(self.closed_loop() + drives)
            weak, strong = self.simulate(copies, windows_ms[-1][1], windows_ms=windows_ms)
            return np.array([np.diag(weak.up), np.append(False, np.diag(strong.up, 1))])

        expected_ns = np.outer([self.cue_gap**-0.5, self.cue_gap**0.5], self.found.column("cue_ns"))
        most_ns = expected_ns * CUE_RANGE
        enough_ns = bisect(goes_up, expected_ns / CUE_RANGE, most_ns, CUE_HALVINGS, least_will_do=True)
        half_interval = CUE_RANGE ** (1 / 2**CUE_HALVINGS)
        lower_ns, upper_ns = np.fmin(enough_ns, most_ns) / half_interval
        upper_ns[0] = lower_ns[0] * self.cue_gap
        self.set_sites(cue_ns=np.sqrt(lower_ns * upper_ns))

    def climb(self) -> Recording:
        """Run the task on the full tree, and on any reduced one at half the step, until both are right.

        A site that fails is adjusted, as the searches met it after another history. Returns the first run.
        """
        task = Staircase(self.cues_hz.tolist())
        cue_ends_ms = [(end - 20, end + 50) for end in task.onsets_ms + task.burst_ms]
        for attempt in range(1, ADJUSTMENTS + 1):
            cells = {SOLVER: replace(self.cell, reduction=None)}
            if self.cell.reduction:
                cells[FINER] = self.cell
            runs = self.bench.simulate(
                [self_connected(cell) + task.drives for cell in cells.values()],
                task.duration_ms,
                list(cells),
                windows_ms=[*cue_ends_ms, self.rest_ms, *task.windows_ms],
                trace_every_ms=1,
                label="Confirming on the full cell" if self.cell.reduction else None,
            )
            early, unlifted, fallen = np.any([self.faults(run) for run in runs], axis=0)
            wrong = np.flatnonzero(early | unlifted | fallen)
            if not len(wrong):
                return replace(runs[0], mean_mv=runs[0].mean_mv[self.count :])
            self.report_failed_climb(attempt, wrong[0], task)
            self.scale_some(early, kir_ns=1.1, cue_ns=1.05)
            self.scale_some(unlifted, cue_ns=1.1)
            self.scale_some(fallen, nmda_ns=1.25, ampa_ns=1.25, kir_ns=1.25, cue_ns=1.25)
        self.require(~early, "goes up before its cue")
        raise SiteError(np.flatnonzero(unlifted | fallen).tolist(), "does not stay up after its cue")

    def report_failed_climb(self, attempt: int, site: int, task: Staircase) -> None:
        """Report a failed staircase, and extend the progress bar.

        The bar then counts on half of the attempts that are left, and on the long runs after them.
        """
        note(f"{self.cell.model.name}: site {site + 1} fails in test {attempt} of at most {ADJUSTMENTS}.")
        climb_work = self.cell.model.segments * task.duration_ms / SOLVER.dt
        self.bench.expect(((ADJUSTMENTS - attempt) / 2 + 2) * climb_work)

    def faults(self, run: Recording) -> np.ndarray:
        """Mark, in three rows, the sites that rose early, were not lifted by their cue, or fell after it."""
        flipped = np.diag(run.up)
        up = run.up[self.count :]
        wrong = up != self.recruited
        first = wrong.any(axis=1).argmax()  # what follows may be its consequence
        missing = wrong[first] & ~up[first]
        return np.array([wrong[first] & up[first], missing & ~flipped, missing & flipped])

    @property
    def recruited(self) -> np.ndarray:
        """The sites that should be up, with a row for the rest and for each delay."""
        return self.order < np.arange(self.count + 1)[:, None]

    @property
    def rest_ms(self) -> tuple[float, float]:
        return Staircase.settle_ms - READ_MS, Staircase.settle_ms

    def check_staircase(self) -> None:
        """Test each level in turn on the full tree; then hold the first and last for long, from rest."""
        self.has_tried_full_tree = True
        climb = Staircase(self.cues_hz.tolist())
        recording = self.climb()
        recruited = self.recruited
        rates_hz = np.array(
            [steady_rate_hz(recording, *window) for window in [self.rest_ms, *climb.windows_ms]]
        )
        self.check_steps(rates_hz, 0)
        levels = sorted({1, self.count})
        window_ms, holds = self.hold(*levels)
        for level, held in zip(levels, holds, strict=True):
            if not steady_rate_hz(held, *window_ms):
                raise SiteError([level - 1], BLOCKS, blocks=True)
        lowest_up = np.min(recording.mean_mv, axis=0, where=recruited, initial=np.inf)
        highest_down = np.max(recording.mean_mv, axis=0, where=~recruited, initial=-np.inf)
        soma_mv = [
            np.median(recording.soma_mv[round(start) : round(stop)]) for start, stop in climb.windows_ms
        ]
        self.set_sites(
            level_hz=np.round([recording.interval_rate_hz(*window)[0] for window in climb.windows_ms], 2),
            up_mv=((lowest_up + highest_down) / 2).round(1),
            soma_mv=np.round(np.array(soma_mv, dtype=float), 1),
        )
        self.set_soma(rest_hz=round(float(rates_hz[0]), 2))

    def check_steps(self, rates_hz: np.ndarray, first_site: int) -> None:
        """Raise `SiteError` unless each further site that goes up raises the firing rate enough.

        Each rate after the first is measured with one more site up, from `first_site` on.
        """
        steps_hz = np.diff(rates_hz)
        if blocking := np.flatnonzero(steps_hz < -0.2 * rates_hz[:-1]).tolist():
            raise SiteError([first_site + blocking[0]], BLOCKS, blocks=True)
        if len(weak := np.flatnonzero(steps_hz < STEP_MARGIN * LEAST_STEP_HZ)):
            raise SiteError((first_site + weak).tolist(), TOO_WEAK, weak=True)

    def switch_on(self, sites: Any, at_ms: float) -> list[Drive]:
        return self.lift(sites, self.found.column("nmda_ns") / 2, at_ms, at_ms + LIFT_MS)

    def scale_some(self, sites: np.ndarray, **factors: float) -> None:
        self.scale_sites(**{name: np.where(sites, by, 1) for name, by in factors.items()})
