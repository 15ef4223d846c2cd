"""The recipe for a pool of real cells that holds levels while firing irregularly.

A site's NMDA and GABA-B are multiples of its own input conductance, so one search serves all sites. It tries
whole pools, with their noise and interneurons, on a reduced tree if there is one. The constants here are
fitted, on the synthetic model and the Allen Scnn1a cell.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dendmem.cells import ReconstructedCell
from dendmem.cells.anatomy import Stretches, stretch_um
from dendmem.cells.calibration import SYNAPSE_NS, CorticalCalibration, CorticalSite
from dendmem.cells.receptors import RECEPTORS
from dendmem.cells.sites import Candidate
from dendmem.errors import CalibrationError
from dendmem.networks.calibration.job import Job, Recipe
from dendmem.networks.circuit import Circuit
from dendmem.networks.cortical import calibrated_regime
from dendmem.networks.parts import Drive
from dendmem.networks.population import Population
from dendmem.networks.recording import Recording
from dendmem.networks.reduction.reducing import for_searching, reduction_of
from dendmem.networks.solver import Solver
from dendmem.networks.stimuli import Periodic

SOLVER = Solver(dt=0.1, engine="neuron")
CELLS = 12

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
BARRIER_PER_KIR = 0.015  # the steady conductance at 0 mV that overcomes KIR's greatest current
LIFTING_HZ = 250.0  # of the train that switches a site on
MOST_WRONG = 0.15  # the share of the sites, lifted or not, that may end in the other state
FIRST_CUE_HZ = 500.0  # which gives the first site enough AMPA to overcome its KIR at the baseline
CUE_RATIO = 1.5  # from one site's to the next
AMPA_SPIKE_MS = RECEPTORS["AMPA"].decay_ms  # the integral of one spike's conductance, over its peak
LEAST_RISE_HZ = 4.0  # of the lowest level over the baseline

SETTLED_MS = 600.0
CUE_MS = (800.0, 1300.0)
END_MS = 3300.0
READ_MS = 800.0


def find_first_background(cell: Any, job: Job) -> CorticalCalibration:
    """Find the rate of background excitation at which the bare cell fires at the baseline rate."""
    _first_places(cell, job)  # which refuses a cell that has too few, before any simulation
    capacitance_pf = float(cell.anatomy.nodes.capacitance_pf.sum())
    found = replace(
        cell.calibration,
        excitation_ns=EXCITATION_NS_PF * capacitance_pf,
        inhibition_ns=INHIBITION_NS_PF * capacitance_pf,
    )
    if isinstance(cell, ReconstructedCell):  # whose soma would fire in bursts without them
        found = replace(
            found, adaptation_ns=ADAPTATION_PER_INPUT * found.input_ns, threshold_rise_mv=THRESHOLD_RISE_MV
        )
    regime = calibrated_regime(_smaller(replace(cell, calibration=found), job))
    tried_hz = np.geomspace(10, 1280, 8)
    copies = Circuit(Population("E", regime.cell, 4))
    circuits = [copies + replace(regime, excitation_hz=hz).background() for hz in tried_hz]
    rates_hz = [run.rate_hz(SETTLED_MS, END_MS).mean() for run in job.simulate(circuits, END_MS, SOLVER)]
    return replace(found, excitation_hz=_first_reaching(BASELINE_HZ, tried_hz, np.array(rates_hz)))


def choose_stretches(cell: Any, job: Job) -> CorticalCalibration:
    """Choose stretches of dendrite, half of which would drive the pool to about `MIDDLE_HZ`."""
    stretches, places = _first_places(cell, job)
    found = replace(cell.calibration, sites=_first_sites(places))
    for _ in range(0 if job.key.branches else NEW_CHOICES):
        tuned = find_background(replace(cell, calibration=found), job)
        factor = _wanted_drive(replace(cell, calibration=tuned), job)
        others = stretches.choose(job.sites, factor * min(place.drive_ns for place in places))
        if 1 / DRIVE_TOLERANCE < factor < DRIVE_TOLERANCE or others == places or len(others) < len(places):
            found = tuned
            break
        places = others
        found = replace(found, sites=_first_sites(places))
    few = f"only {len(places)} stretches of its dendrites are long enough, apart, and drive the soma"
    return _falling_short(found, few) if len(places) < job.sites else found


def find_background(cell: Any, job: Job) -> CorticalCalibration:
    """Find the rate of excitation that gives the baseline, now that KIR holds the sites down."""
    regime = calibrated_regime(_smaller(cell, job))
    tried_hz = regime.excitation_hz * np.geomspace(0.75, 2.5, 4)
    runs = _run_pools([replace(regime, excitation_hz=hz).pool(CELLS) for hz in tried_hz], job)
    rates_hz = np.array([run.rate_hz(SETTLED_MS, END_MS).mean() for run in runs])
    return replace(cell.calibration, excitation_hz=_first_reaching(BASELINE_HZ, tried_hz, rates_hz))


def find_gaba_b(cell: Any, job: Job) -> CorticalCalibration:
    """Set GABA-B to the middle of the range in which a low level lasts and a high one lifts no more sites."""
    found = cell.calibration
    count = len(found.sites)
    regime = calibrated_regime(_smaller(cell, job))
    nmda_ns = found.column("nmda_ns")
    levels = [math.ceil(TESTED_LEVELS[0] * count), max(math.floor(TESTED_LEVELS[1] * count), 1)]
    circuits = [
        replace(regime, gaba_b_ns=tuple(factor * nmda_ns)).pool(CELLS) + _switch_on(level, factor * nmda_ns)
        for factor in GABA_B_PER_NMDA
        for level in levels
    ]
    up = np.array([run.up[0].reshape(CELLS, -1).mean(axis=0) for run in _run_pools(circuits, job)])
    up = up.reshape(len(GABA_B_PER_NMDA), len(levels), -1)
    is_lifted = np.arange(count) < np.array(levels)[:, None]
    fallen = np.mean(1 - up, axis=2, where=is_lifted)
    risen = np.mean(up, axis=2, where=~is_lifted) if count > 1 else np.zeros_like(fallen)
    holds = np.maximum(fallen, risen).max(axis=1) <= MOST_WRONG
    if holds.any():
        ranges = np.cumsum(~holds)
        least, most = GABA_B_PER_NMDA[holds & (ranges == np.bincount(ranges[holds]).argmax())][[0, -1]]
        factor = np.sqrt(least * most)
        found = replace(found, least_gaba_b=float(least / factor), most_gaba_b=float(most / factor))
    else:
        best = int((fallen + risen).sum(axis=1).argmin())
        factor = GABA_B_PER_NMDA[best]
        found = _falling_short(
            found,
            f"no GABA-B holds both {levels[0]} and {levels[1]} sites up; at best "
            f"{fallen[best].max():.0%} of those fall, and {risen[best].max():.0%} of the others rise",
        )
    return found.with_columns(
        **{name: found.column(name) * (factor / FIRST_GABA_B) for name in ("gaba_b_ns", "cue_ns")}
    )


def find_cues(cell: Any, job: Job) -> CorticalCalibration:
    """Choose a geometric series of cues, from safely above the first level to near the last."""
    found = cell.calibration
    regime = calibrated_regime(_smaller(cell, job))
    tried_hz = FIRST_CUE_HZ * CUE_RATIO ** np.arange(-2.5, len(found.sites) + 1, 0.5)
    resting = regime.pool(CELLS)
    runs = _run_pools([resting.in_trial(k) + regime.cue(hz, *CUE_MS) for k, hz in enumerate(tried_hz)], job)
    held_hz = np.array([*map(_held_hz, runs)])
    lasts = held_hz >= BASELINE_HZ + LEAST_RISE_HZ
    if not (lasts_twice := lasts[:-1] & lasts[1:]).any():
        found = _falling_short(found, f"no cue leaves a level {LEAST_RISE_HZ:g} Hz over the baseline")
    first_hz = tried_hz[1 + np.argmax(lasts_twice)]
    last_hz = max(_first_reaching(0.9 * held_hz.max(), tried_hz, held_hz), CUE_RATIO * first_hz)
    cues_hz = np.geomspace(first_hz, last_hz, len(found.sites)).round()
    levels_hz = np.interp(np.log(cues_hz), np.log(tried_hz), held_hz)
    found = found.with_columns(cue_hz=cues_hz, level_hz=levels_hz.round(1))
    return replace(found, rest_hz=round(float(runs[0].rate_hz(SETTLED_MS, CUE_MS[0]).mean()), 1))


def rest_and_hold(cell: Any, job: Job) -> tuple[CorticalCalibration, None]:
    """Run a pool of full cells without a cue and with the last. A shortfall is noted, and not adjusted."""
    found = cell.calibration
    regime = calibrated_regime(cell)
    resting = regime.pool(CELLS)
    cued = resting + regime.cue(regime.cues_hz[-1], *CUE_MS)
    baseline_hz, held_hz = map(_held_hz, _run_pools([resting, cued], job))
    if held_hz < baseline_hz + LEAST_RISE_HZ:
        rates = f"{held_hz:.1f} Hz after the last cue, and {baseline_hz:.1f} Hz without one"
        found = _falling_short(found, f"a pool of full cells fires at {rates}")
    return found, None


def _first_places(cell: Any, job: Job) -> tuple[Stretches, list[Candidate]]:
    key = job.key
    stretches = Stretches(cell.anatomy, key.region, NMDA_PER_INPUT / SYNAPSE_NS)
    places = stretches.named(key.branches) if key.branches else stretches.choose(key.sites, 0)
    if len(places) < min(key.sites, 2):
        raise CalibrationError(
            f"{cell.tree.name} has {len(places)} stretches of dendrite that are long enough for a site and "
            "electrically apart, and graded memory needs more. Try another --region or cell.",
            len(places),
            "it has too few stretches of dendrite",
        )
    drive_ns = FIRST_DRIVE_NS_PF * float(cell.anatomy.nodes.capacitance_pf.sum()) / key.sites
    return stretches, places if key.branches else stretches.choose(key.sites, drive_ns)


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


def _smaller(cell: Any, job: Job) -> Any:
    """Put a cell on a reduced tree, if one will do. That depends only on where its sites lie."""
    places = tuple((site.branch, site.x) for site in cell.calibration.sites)
    if places not in job.kept:
        is_tree = isinstance(cell, ReconstructedCell)
        job.kept[places] = reduction_of(cell) if is_tree else for_searching(cell).reduction
    return replace(cell, reduction=job.kept[places])


def _wanted_drive(cell: Any, job: Job) -> float:
    """Estimate the factor on the sites' drive with which half of them would give `MIDDLE_HZ`."""
    regime = calibrated_regime(_smaller(cell, job))
    lifting = _switch_on(max(cell.usual_sites // 2, 1), np.array(regime.gaba_b_ns), END_MS)
    [run] = _run_pools([regime.pool(CELLS) + lifting], job)
    rise_hz = run.rate_hz(CUE_MS[1], END_MS).mean() - BASELINE_HZ
    return float(np.clip((MIDDLE_HZ - BASELINE_HZ) / max(rise_hz, 1), 1 / 3, 3))


def _first_reaching(wanted: float, tried: np.ndarray, outcomes: np.ndarray) -> float:
    """Interpolate the input that first gives an outcome, or its greatest if none does. `tried` must rise."""
    best = np.maximum.accumulate(outcomes)
    wanted = min(wanted, best[-1])
    last = int(np.argmax(best >= wanted))
    pair = slice(max(last - 1, 0), last + 1)
    return float(np.exp(np.interp(wanted, best[pair], np.log(tried[pair]))))


def _switch_on(level: int, gaba_b_ns: np.ndarray, stop_ms: float = CUE_MS[1]) -> Drive:
    """Make a drive that gives the first `level` sites five times the AMPA that overcomes their KIR."""
    is_lifted = np.arange(len(gaba_b_ns)) < level
    weights_ns = 5000 * BARRIER_PER_KIR * gaba_b_ns / (LIFTING_HZ * AMPA_SPIKE_MS) * is_lifted
    return Drive("E", Periodic(LIFTING_HZ, CUE_MS[0], stop_ms), "AMPA", weights_ns, target="sites")


def _run_pools(circuits: list[Circuit], job: Job) -> list[Recording]:
    """Run pools and return their dendritic cells' recordings, with the sites judged at the end."""
    runs = job.simulate(circuits, END_MS, SOLVER, windows_ms=[(END_MS - READ_MS, END_MS)])
    return [run["E"] for run in runs]


def _held_hz(run: Recording) -> float:
    return float(run.rate_hz(END_MS - 2 * READ_MS, END_MS).mean())


def _falling_short(found: CorticalCalibration, reason: str) -> CorticalCalibration:
    return replace(found, limit="; ".join(filter(None, [found.limit, reason])))


CORTICAL = Recipe(
    method=3,
    empty=CorticalCalibration,
    preparing=(find_first_background,),
    placing=(choose_stretches, find_background, find_gaba_b, find_background, find_cues),
    test=rest_and_hold,
)
