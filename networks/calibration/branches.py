"""Choosing and sizing a cell's sites from the steady states of its terminal branches."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dendmem.cells import PublishedCell, parts
from dendmem.cells.calibration import SYNAPSE_NS, BranchCalibration, BranchSite
from dendmem.cells.sites import SiteChoice
from dendmem.cells.steady.cable import Conductances, Site, SteadyCable, Stretch
from dendmem.networks.calibration.firing import FiringCurve
from dendmem.networks.calibration.job import Job, SiteError
from dendmem.networks.engine.steady_cable import steady_cable
from dendmem.networks.staircase import FIRST_LEVEL_HZ, cue_rates_hz
from dendmem.units import MS_CM2_PER_NS_UM2

AMPA_PER_NMDA = 0.02  # of a synapse, as in the paper's cell
HOLDS_AT_HZ = 0.8 * FIRST_LEVEL_HZ
MOST_OPEN = 0.85  # of the NMDA, just after a spike at 55 Hz
USUAL_OPEN = 0.6
NMDA_MARGIN = 1.25  # over the down threshold
UP_MARGIN = 1.3  # under the up threshold
STEP_HZ = 4.5  # that a site should add to the rate
STEP_RANGE = (0.3, 2.0)  # a weaker step is not taken, and a stronger one is avoided
ENOUGH_MV = 13.0  # times the input conductance, a step that will do; a much larger one sets off a burst
MISFIT_POWER = 3  # a step that is off by some factor counts as that factor to this power in KIR
IGNITION = 0.25  # the share of the first site's step that may be needed to start the firing
RANGES = (0.8, 1.3)  # of the measured f-I curve: what the levels should take, as a cue adds to it, and may
MOST_ROOM = 1.5  # that a site may take, over an even share of what is left
MOST_LOAD = 0.1
KIR_FOR_SPIKES = 2.0  # about the factor by which simulation raises the KIR of the steady state
SHARES = (1, 1 / 2, 1 / 4, 1 / 8)  # of a branch, at its far end, that a site may cover

_LEFT = math.exp(-1000 / HOLDS_AT_HZ / parts.NMDA_DECAY_MS)
LEAST_OPEN = parts.SATURATING_JUMP * _LEFT / (1 - (1 - parts.SATURATING_JUMP) * _LEFT)  # just before a spike
WINDOW = UP_MARGIN * NMDA_MARGIN * MOST_OPEN / LEAST_OPEN


class Option(NamedTuple):
    """A stretch that could be a site, the share of its branch that it covers, and what it would need.

    `load` is the share by which it would raise the resting cell's input conductance, if that matters.
    """

    stretch: Stretch
    share: float
    kir: float
    nmda_ns: float
    step_pa: float
    load: float = 0.0

    @property
    def at_its_highest(self) -> Site:
        return self.stretch, Conductances(MOST_OPEN * self.nmda_ns, 0, self.kir)


def cable_of(cell: Any, job: Job, soma_mv: float) -> SteadyCable:
    """Give the cell's steady cable, whose currents are measured once."""
    if SteadyCable not in job.kept:
        given, membrane = (
            (cell.model, None) if isinstance(cell, PublishedCell) else (cell.tree, cell.membrane)
        )
        job.kept[SteadyCable] = steady_cable(given, membrane, soma_mv, spines=job.key.spines)
    if job.kept[SteadyCable].soma_mv != soma_mv:
        job.kept[SteadyCable] = replace(job.kept[SteadyCable], soma_mv=soma_mv)
    return job.kept[SteadyCable]


def nmda_to_hold_ns(stretch: Stretch, kir: float) -> float:
    """Give the NMDA of the whole synapses that keep a stretch up between the spikes of a slow train."""
    return SYNAPSE_NS * math.ceil(NMDA_MARGIN * stretch.down_ns(kir, 0) / LEAST_OPEN / SYNAPSE_NS)


def options_on(cable: SteadyCable, job: Job) -> list[Option]:
    """List the stretches that are switches with some KIR, those that need the least first."""
    tree = cable.anatomy.tree
    named = job.key.branches
    options = []
    for branch in named or [tip for tip in tree.tips if job.key.region in ("all", tree.branches[tip].region)]:
        whole = cable.stretch(branch)
        for segments, share in {math.ceil(share * len(whole.segments)): share for share in SHARES}.items():
            stretch = whole.last(segments)
            if (kir := stretch.least_kir(WINDOW, 0)) > 0:
                nmda_ns = nmda_to_hold_ns(stretch, kir)
                step_pa = stretch.step_pa(Conductances(USUAL_OPEN * nmda_ns, 0, kir))
                options.append(Option(stretch, share, kir, nmda_ns, step_pa))
    return sorted(options, key=lambda option: option.kir)


def usual_step_pa(cable: SteadyCable, job: Job) -> float:
    """Give the lower quartile of the steps of the independent half branches that need the least KIR."""
    chosen: list[Option] = []
    for option in options_on(cable, job):
        if len(chosen) < job.sites and option.share < 1 and _goes_with(cable, chosen, option):
            chosen.append(option)
    return float(np.quantile([option.step_pa for option in chosen] or [0.0], 0.25))


def levels_pa(curve: FiringCurve, steps_pa: Sequence[float]) -> np.ndarray:
    """Give the current that the soma should get at rest, and with each further site up."""
    rest_pa = max(
        curve.current_pa(FIRST_LEVEL_HZ) - steps_pa[0], curve.currents_pa[0] - IGNITION * steps_pa[0]
    )
    return rest_pa + np.cumsum([0, *steps_pa])


def planned_pa(found: BranchCalibration) -> np.ndarray:
    """Give the current that a calibrated soma should get at rest and at each level."""
    return levels_pa(FiringCurve.of(found), found.column("step_pa").tolist())


def choose_sites(cell: Any, job: Job) -> BranchCalibration:
    """Choose independent stretches whose steps fit the f-I curve, and that need little KIR.

    If long stretches leave too few others independent, shorter ones are tried, and then fewer. A branch on
    which a site has failed comes last, with a shorter stretch.
    """
    found: BranchCalibration = cell.calibration
    if max(found.firing_hz, default=0) < FIRST_LEVEL_HZ:
        raise SiteError(f"no steady current makes it fire at {FIRST_LEVEL_HZ:g} Hz")
    curve = FiringCurve.of(found)
    cable = cable_of(cell, job, found.firing_mv)
    if Option not in job.kept:
        job.kept[Option] = options_on(cable, job)
        if job.key.keeps_resistance:
            job.kept[Option] = _with_loads(replace(cable, soma_mv=found.rest_mv), job.kept[Option], job)
    failed_um = {site.branch: site.length_um for site in job.failed}
    options = [
        one for one in job.kept[Option] if one.stretch.length_um < failed_um.get(one.stretch.branch, np.inf)
    ]
    allowed = [option for option in options if option.kir <= _most_kir(job)]
    counts = range(min(job.sites, len({option.stretch.branch for option in allowed})), 0, -1)
    tops_pa = sorted({min(job.most_pa, curve.share_pa(share)) for share in RANGES})
    elsewhere = [option for option in allowed if option.stretch.branch not in failed_um]
    attempts = (
        _climb(
            cable, curve, [one for one in pool if one.share <= share], replace(job, sites=count, most_pa=pa)
        )
        for count, pool, pa, share in itertools.product(counts, (elsewhere, allowed), tops_pa, SHARES)
    )
    chosen = next(filter(None, attempts), [])
    limit = _why_no_more(cable, found, chosen, options, job) if len(chosen) < job.sites else ""
    if not chosen:
        raise SiteError(limit)
    sites = (_as_site(cable, *pair) for pair in zip(chosen, cue_rates_hz(len(chosen)).tolist(), strict=True))
    return replace(found, sites=tuple(sites), limit=limit)


def _with_loads(at_rest: SteadyCable, options: list[Option], job: Job) -> list[Option]:
    bare_ns = at_rest.input_ns()
    loaded = []
    for option in options:
        kir = min(KIR_FOR_SPIKES * option.kir, _most_kir(job))
        input_ns = at_rest.input_ns([(option.stretch, Conductances(kir=kir))])
        loaded.append(option._replace(load=input_ns / bare_ns - 1))
    return loaded


def _climb(cable: SteadyCable, curve: FiringCurve, options: list[Option], job: Job) -> list[Option]:
    """Go up the f-I curve, taking for each level the best option that is independent of those before.

    The list is empty if a level finds none.
    """
    named = [branch for branch in job.key.branches if all(site.branch != branch for site in job.failed)]
    enough_pa = ENOUGH_MV * cable.anatomy.input_ns
    chosen: list[Option] = []
    while len(chosen) < job.sites:
        steps_pa = [option.step_pa for option in chosen]
        from_pa = levels_pa(curve, steps_pa)[-1] if chosen else curve.current_pa(FIRST_LEVEL_HZ)
        from_hz = curve.rate_hz(from_pa)
        room_pa = (job.most_pa - from_pa) / (job.sites - len(chosen))
        wanted_pa = min(curve.current_pa(from_hz + STEP_HZ) - from_pa, room_pa, enough_pa)
        most_pa = min(STEP_RANGE[1] * wanted_pa, room_pa)
        load_left = MOST_LOAD - sum(option.load for option in chosen)
        most_load = load_left * min(MOST_ROOM / (job.sites - len(chosen)), 1)
        costs = {}
        for k, option in enumerate(options):
            to_pa = levels_pa(curve, [*steps_pa, option.step_pa])[-1]
            adds_hz = curve.rate_hz(from_pa + option.step_pa) - from_hz
            is_next = not named or option.stretch.branch == named[len(chosen)]
            has_room = to_pa <= min(job.most_pa, from_pa + MOST_ROOM * room_pa) and option.load <= most_load
            is_strong = adds_hz >= STEP_RANGE[0] * STEP_HZ or (adds_hz > 0 and option.step_pa >= enough_pa)
            if is_next and has_room and is_strong:
                misfit = max(1, wanted_pa / option.step_pa, option.step_pa / most_pa)
                costs[k] = option.kir * misfit**MISFIT_POWER
        ranked = (options[k] for k in sorted(costs, key=costs.__getitem__))
        best = next((option for option in ranked if _goes_with(cable, chosen, option)), None)
        if best is None:
            return []
        chosen.append(best)
    return chosen


def _goes_with(cable: SteadyCable, chosen: list[Option], option: Option) -> bool:
    """Tell whether an option lies on a further branch, and neither lifts nor is lifted by the chosen ones."""
    if any(other.stretch.branch == option.stretch.branch for other in chosen):
        return False
    return cable.are_independent([other.at_its_highest for other in chosen], option.at_its_highest)


def _why_no_more(
    cable: SteadyCable, found: BranchCalibration, chosen: list[Option], options: list[Option], job: Job
) -> str:
    which = "further branch" if chosen else "branch"
    free = [option for option in options if _goes_with(cable, chosen, option)]
    if not free:
        return f"no {which} can be a switch" + (" that does not flip with another" if chosen else "")
    allowed = [option for option in free if option.kir <= _most_kir(job)]
    if not allowed:
        return f"a {which} would need at least {free[0].kir:.3g} mS/cm² of KIR"
    load_left = MOST_LOAD - sum(option.load for option in chosen)
    if not (steps_pa := [option.step_pa for option in allowed if option.load <= load_left]):
        return f"a {which} would lower its input resistance by over {MOST_LOAD:.0%} in all"
    if job.most_pa < math.inf:
        return ""  # the failure that set that bound is the reason
    which += " that keeps its input resistance" if len(steps_pa) < len(allowed) else ""
    added = " to ".join(dict.fromkeys(f"{pa:.0f}" for pa in (min(steps_pa), max(steps_pa))))
    first, last = (f"{found.firing_hz[k]:.0f} Hz at {found.firing_pa[k]:.0f} pA" for k in (0, -1))
    return f"a {which} would add {added} pA, which does not fit its f-I curve, from {first} to {last}"


def _most_kir(job: Job) -> float:
    return job.key.kir_limit or math.inf


def _as_site(cable: SteadyCable, option: Option, cue_hz: float) -> BranchSite:
    stretch = option.stretch
    anatomy = cable.anatomy
    [place] = SiteChoice(anatomy.nodes, anatomy.soma_node, [(stretch.branch, stretch.middle)]).places
    half_segment = 0.5 / len(anatomy.segments(stretch.branch))
    return BranchSite(
        **vars(place),
        nmda_ns=option.nmda_ns,
        ampa_ns=AMPA_PER_NMDA * option.nmda_ns,
        kir_ns=option.kir * stretch.area_um2 / MS_CM2_PER_NS_UM2,
        cue_hz=cue_hz,
        from_x=max(float(anatomy.nodes.x[stretch.segments].min()) - half_segment, 0.0),
        to_x=float(anatomy.nodes.x[stretch.segments].max()) + half_segment,
        length_um=stretch.length_um,
        area_um2=stretch.area_um2,
        step_pa=option.step_pa,
    )


def steady_sites(cable: SteadyCable, found: BranchCalibration) -> list[Site]:
    """Give each site's stretch, as it is beside the others' KIR, with its usual open NMDA and its KIR."""

    def stretch_of(site: BranchSite, others: Sequence[Site] = ()) -> Stretch:
        whole = cable.stretch(site.branch, others)
        return whole.last(round((site.to_x - site.from_x) * len(whole.segments)))

    alone = [(stretch_of(site), Conductances(kir=site.kir_ms_cm2)) for site in found.sites]
    return [
        (
            stretch_of(site, alone[:k] + alone[k + 1 :]),
            Conductances(USUAL_OPEN * site.nmda_ns, 0, site.kir_ms_cm2),
        )
        for k, site in enumerate(found.sites)
    ]


def with_kir(cable: SteadyCable, found: BranchCalibration, kir: np.ndarray) -> BranchCalibration:
    """Give the sites these densities of KIR, and solve for their NMDA, their steps and the tonic current."""
    found = found.with_columns(kir_ns=kir * found.column("area_um2") / MS_CM2_PER_NS_UM2)
    stretches = [stretch for stretch, _ in steady_sites(cable, found)]
    nmda_ns = np.array([*map(nmda_to_hold_ns, stretches, kir)])
    usual = map(Conductances, USUAL_OPEN * nmda_ns, 0 * kir, kir)
    steps_pa = [stretch.step_pa(added) for stretch, added in zip(stretches, usual, strict=True)]
    held_down_pa = cable.current_pa(
        [(one, Conductances(kir=own)) for one, own in zip(stretches, kir, strict=True)]
    )
    return replace(
        found.with_columns(nmda_ns=nmda_ns, ampa_ns=AMPA_PER_NMDA * nmda_ns, step_pa=steps_pa),
        tonic_pa=float(levels_pa(FiringCurve.of(found), steps_pa)[0] - held_down_pa),
    )
