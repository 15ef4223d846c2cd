"""Finding the input with which a pool of real cells holds levels while firing irregularly.

A site's NMDA and GABA-B are multiples of its own input conductance, so one search serves all sites.
The constants here are fitted, on the synthetic model and the Allen Scnn1a cell.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dendmem.cells import Membrane, PublishedCell, PublishedModel, ReconstructedCell
from dendmem.cells.anatomy import Anatomy, Stretches, stretch_um
from dendmem.cells.calibration import SYNAPSE_NS, CalibrationKey, CorticalCalibration, CorticalSite
from dendmem.cells.morphology import Tree
from dendmem.cells.receptors import RECEPTORS
from dendmem.cells.sites import Candidate
from dendmem.errors import CalibrationError
from dendmem.networks.calibration.model_search import BARRIER_PER_KIR
from dendmem.networks.calibration.reducing import for_searching, reduction_of
from dendmem.networks.calibration.search import LIFTING_HZ, C, Search, Stage
from dendmem.networks.calibration.workbench import Workbench, workbench
from dendmem.networks.circuit import Circuit
from dendmem.networks.cortical import calibrated_regime
from dendmem.networks.parts import Drive
from dendmem.networks.population import Population
from dendmem.networks.recording import Recording
from dendmem.networks.solver import Solver
from dendmem.networks.stimuli import Periodic

METHOD = 2  # raise it when the same inputs would give another calibration; cached ones are then redone
SOLVER = Solver(dt=0.1, engine="neuron")
CELLS = 12
SEARCH_POOLS = 60  # about as many are run; the progress bar starts from it

EXCITATION_NS_PF = 0.15  # of the whole cell's capacitance; one event stands for a volley of synapses
INHIBITION_NS_PF = 0.2
BASELINE_HZ = 3.5
MIDDLE_HZ = 17.0  # with half of the sites up
FIRST_DRIVE_NS_PF = 0.045  # of all sites together, over the cell's capacitance
DRIVE_TOLERANCE = 1.25
NEW_CHOICES = 2  # of sites, if those before were too strong or too weak
ADAPTATION_PER_INPUT = 1.0  # of a passive tree's soma
THRESHOLD_RISE_MV = 3.0
NMDA_PER_INPUT = 24.0
GABA_B_PER_NMDA = np.geomspace(1, 32, 11)
TESTED_LEVELS = (3 / 8, 6 / 8)  # as shares of the sites; fewer leave a rate too low for NMDA
FIRST_GABA_B = 4.0
MOST_WRONG = 0.15  # the share of the sites, lifted or not, that may end in the other state
FIRST_CUE_HZ = 500.0  # which gives the first site enough AMPA to overcome its KIR at the baseline
CUE_RATIO = 1.5  # from one site's to the next
AMPA_SPIKE_MS = RECEPTORS["AMPA"].decay_ms  # the integral of one spike's conductance, over its peak
LEAST_RISE_HZ = 4.0  # of the lowest level over the baseline

SETTLED_MS = 600.0
CUE_MS = (800.0, 1300.0)
END_MS = 3300.0
READ_MS = 800.0


def bare_cell(given: Tree | PublishedModel, membrane: Membrane) -> PublishedCell | ReconstructedCell:
    """Make a real cell whose calibration adds nothing yet. `membrane` is used only for a tree."""
    anatomy = Anatomy.of_tree(given, membrane) if isinstance(given, Tree) else given.anatomy
    empty = CorticalCalibration(
        morphology=given.name, made_for={}, input_ns=anatomy.input_ns, tonic_pa=0.0, cue_ns=0.0, sites=()
    )
    if isinstance(given, Tree):
        return ReconstructedCell(tree=given, membrane=membrane, calibration=empty)
    return PublishedCell(given, empty)


def calibrate_cortical(cell: Any, key: CalibrationKey) -> CorticalCalibration:
    """Choose stretches of the dendrites of a `bare_cell`, and calibrate them. All ranks must call it."""
    anatomy = cell.anatomy
    name = anatomy.tree.name
    stretches = Stretches(anatomy, key.region, NMDA_PER_INPUT / SYNAPSE_NS)
    places = stretches.named(key.branches) if key.branches else stretches.choose(key.sites, 0)
    if len(places) < min(key.sites, 2):
        raise CalibrationError(
            f"{name} has {len(places)} stretches of dendrite that are long enough for a site and "
            "electrically apart, and graded memory needs more. Try another --region or cell.",
            len(places),
            "it has too few stretches of dendrite",
        )
    capacitance_pf = float(anatomy.nodes.capacitance_pf.sum())
    bare = replace(
        cell.calibration,
        made_for=key.as_saved(),
        excitation_ns=EXCITATION_NS_PF * capacitance_pf,
        inhibition_ns=INHIBITION_NS_PF * capacitance_pf,
    )
    if isinstance(cell, ReconstructedCell):  # whose soma would fire in bursts without them
        bare = replace(
            bare, adaptation_ns=ADAPTATION_PER_INPUT * bare.input_ns, threshold_rise_mv=THRESHOLD_RISE_MV
        )
    with workbench(name, METHOD, bare.made_for) as bench:
        bare = replace(
            bare, excitation_hz=_first_background_hz(_smaller(replace(cell, calibration=bare), bench), bench)
        )

        def search_at(places: list[Candidate]) -> CorticalSearch:
            return CorticalSearch(
                _smaller(replace(cell, calibration=replace(bare, sites=_first_sites(places))), bench), bench
            )

        if not key.branches:
            places = stretches.choose(key.sites, FIRST_DRIVE_NS_PF * capacitance_pf / key.sites)
        search = search_at(places)
        for _ in range(0 if key.branches else NEW_CHOICES):
            factor = search.wanted_drive()
            others = stretches.choose(key.sites, factor * min(place.drive_ns for place in places))
            if (
                1 / DRIVE_TOLERANCE < factor < DRIVE_TOLERANCE
                or others == places
                or len(others) < len(places)
            ):
                break
            places = others
            search = search_at(places)
        found: Any = search.run()
    if len(places) < key.sites:
        few = f"only {len(places)} stretches of its dendrites are long enough, apart, and drive the soma"
        found = replace(found, limit="; ".join(filter(None, [few, found.limit])))
    return found


def _first_sites(places: Sequence[Candidate]) -> tuple[CorticalSite, ...]:
    sites = []
    for order, place in enumerate(places):
        nmda_ns = NMDA_PER_INPUT * place.input_ns
        gaba_b_ns = FIRST_GABA_B * nmda_ns
        cue_hz = FIRST_CUE_HZ * CUE_RATIO**order
        sites.append(
            CorticalSite(
                **vars(place),
                nmda_ns=nmda_ns,
                kir_ns=0.0,
                cue_hz=cue_hz,
                cue_ns=1000 * BARRIER_PER_KIR * gaba_b_ns / (cue_hz * AMPA_SPIKE_MS),
                length_um=stretch_um(nmda_ns / SYNAPSE_NS),
                gaba_b_ns=gaba_b_ns,
            )
        )
    return tuple(sites)


def _smaller(cell: C, bench: Workbench) -> C:
    if isinstance(cell, ReconstructedCell):
        return replace(cell, reduction=reduction_of(cell))
    return for_searching(cell, bench)


def _first_background_hz(cell: PublishedCell | ReconstructedCell, bench: Workbench) -> float:
    """Find the rate of background excitation at which the bare cell fires at the baseline rate."""
    regime = calibrated_regime(cell)
    tried_hz = np.geomspace(10, 1280, 8)
    copies = Circuit(Population("E", cell, 4))
    circuits = [copies + replace(regime, excitation_hz=hz).background() for hz in tried_hz]
    bench.later_work = SEARCH_POOLS * CELLS * END_MS * cell.compartments(0) / SOLVER.dt / bench.cores.count
    runs = bench.simulate(circuits, END_MS, [SOLVER] * len(circuits))
    return _first_reaching(
        BASELINE_HZ, tried_hz, np.array([run.rate_hz(SETTLED_MS, END_MS).mean() for run in runs])
    )


def _first_reaching(wanted: float, tried: np.ndarray, outcomes: np.ndarray) -> float:
    """Interpolate the input that first gives an outcome, or its greatest if none does. `tried` must rise."""
    best = np.maximum.accumulate(outcomes)
    wanted = min(wanted, best[-1])
    last = int(np.argmax(best >= wanted))
    pair = slice(max(last - 1, 0), last + 1)
    return float(np.exp(np.interp(wanted, best[pair], np.log(tried[pair]))))


class CorticalSearch(Search[C]):
    """The search for the cortical regime, which tries whole pools with their noise and interneurons."""

    solver = SOLVER

    def stages(self) -> list[Stage]:
        pool_ms = CELLS * END_MS
        return [
            Stage(self.find_background, in_copies_ms=4 * pool_ms),
            Stage(self.find_gaba_b, in_copies_ms=2 * len(GABA_B_PER_NMDA) * pool_ms),
            Stage(self.find_background, in_copies_ms=4 * pool_ms),
            Stage(self.find_cues, in_copies_ms=len(self.cues_to_try_hz) * pool_ms),
        ]

    def wanted_drive(self) -> float:
        """Estimate the factor on the sites' drive with which half of them would give `MIDDLE_HZ`."""
        self.find_background()
        regime = calibrated_regime(self.cell)
        level = max(self.count // 2, 1)
        lifted = regime.pool(CELLS) + self.switch_on(level, np.array(regime.gaba_b_ns), END_MS)
        [run] = self.run_pools([lifted])
        rise_hz = run.rate_hz(CUE_MS[1], END_MS).mean() - BASELINE_HZ
        return float(np.clip((MIDDLE_HZ - BASELINE_HZ) / max(rise_hz, 1), 1 / 3, 3))

    def find_background(self) -> None:
        """Find the rate of excitation that gives the baseline, now that KIR holds the sites down."""
        regime = calibrated_regime(self.cell)
        tried_hz = regime.excitation_hz * np.geomspace(0.75, 2.5, 4)
        runs = self.run_pools([replace(regime, excitation_hz=hz).pool(CELLS) for hz in tried_hz])
        rates_hz = np.array([run.rate_hz(SETTLED_MS, END_MS).mean() for run in runs])
        self.set_soma(excitation_hz=_first_reaching(BASELINE_HZ, tried_hz, rates_hz))

    def find_gaba_b(self) -> None:
        """Set GABA-B to the middle of the range that holds memory.

        In that range a low level lasts, and a high level leaves the other sites down.
        """
        regime = calibrated_regime(self.cell)
        nmda_ns = self.found.column("nmda_ns")
        levels = [math.ceil(TESTED_LEVELS[0] * self.count), max(math.floor(TESTED_LEVELS[1] * self.count), 1)]
        circuits = [
            replace(regime, gaba_b_ns=tuple(factor * nmda_ns)).pool(CELLS)
            + self.switch_on(level, factor * nmda_ns)
            for factor in GABA_B_PER_NMDA
            for level in levels
        ]
        up = np.array([run.up[0].reshape(CELLS, -1).mean(axis=0) for run in self.run_pools(circuits)])
        up = up.reshape(len(GABA_B_PER_NMDA), len(levels), -1)
        is_lifted = self.order < np.array(levels)[:, None]
        fallen = np.mean(1 - up, axis=2, where=is_lifted)
        risen = np.mean(up, axis=2, where=~is_lifted) if self.count > 1 else np.zeros_like(fallen)
        holds = np.maximum(fallen, risen).max(axis=1) <= MOST_WRONG
        if holds.any():
            stretches = np.cumsum(~holds)
            longest = np.bincount(stretches[holds]).argmax()
            least, most = GABA_B_PER_NMDA[holds & (stretches == longest)][[0, -1]]
            factor = np.sqrt(least * most)
            self.set_soma(least_gaba_b=least / factor, most_gaba_b=most / factor)
        else:
            best = int((fallen + risen).sum(axis=1).argmin())
            factor = GABA_B_PER_NMDA[best]
            limit = (
                f"no GABA-B holds both {levels[0]} and {levels[1]} sites up; at best "
                f"{fallen[best].max():.0%} of those fall, and {risen[best].max():.0%} of the others rise"
            )
            self.cell = replace(self.cell, calibration=replace(self.found, limit=limit))
        self.scale_sites(gaba_b_ns=factor / FIRST_GABA_B, cue_ns=factor / FIRST_GABA_B)

    @property
    def cues_to_try_hz(self) -> np.ndarray:
        return FIRST_CUE_HZ * CUE_RATIO ** np.arange(-2.5, self.count + 1, 0.5)

    def find_cues(self) -> None:
        """Choose the cues' rates, from safely above the first level to near the last.

        The rates form a geometric series, as the weights do.
        """
        regime = calibrated_regime(self.cell)
        tried_hz = self.cues_to_try_hz
        resting = regime.pool(CELLS)
        runs = self.run_pools(
            [resting.in_trial(k) + regime.cue(hz, *CUE_MS) for k, hz in enumerate(tried_hz)]
        )
        held_hz = np.array([run.rate_hz(END_MS - 2 * READ_MS, END_MS).mean() for run in runs])
        lasts = held_hz >= BASELINE_HZ + LEAST_RISE_HZ
        first_hz = tried_hz[1 + np.argmax(lasts[:-1] & lasts[1:])]
        last_hz = max(_first_reaching(0.9 * held_hz.max(), tried_hz, held_hz), CUE_RATIO * first_hz)
        cues_hz = np.geomspace(first_hz, last_hz, self.count).round()
        levels_hz = np.interp(np.log(cues_hz), np.log(tried_hz), held_hz)
        self.set_sites(cue_hz=cues_hz, level_hz=levels_hz.round(1))
        self.set_soma(rest_hz=round(float(runs[0].rate_hz(SETTLED_MS, CUE_MS[0]).mean()), 1))

    def switch_on(self, level: int, gaba_b_ns: np.ndarray, stop_ms: float = CUE_MS[1]) -> Drive:
        """Make a drive that switches on the first `level` sites, by default for as long as a cue.

        The drive gives five times the AMPA that overcomes their KIR.
        """
        weights_ns = 5000 * BARRIER_PER_KIR * gaba_b_ns / (LIFTING_HZ * AMPA_SPIKE_MS) * (self.order < level)
        return Drive("E", Periodic(LIFTING_HZ, CUE_MS[0], stop_ms), "AMPA", weights_ns, target="sites")

    def run_pools(self, circuits: list[Circuit]) -> list[Recording]:
        """Run pools and return their dendritic cells' recordings, with the sites judged at the end."""
        return [
            run["E"]
            for run in self.simulate(circuits, END_MS, SOLVER, windows_ms=[(END_MS - READ_MS, END_MS)])
        ]
