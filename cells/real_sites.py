"""Adding a calibration's sites and their cue to the sections of a real cell."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dendmem.cells import parts
from dendmem.cells.base import UP_STATE_MV, Site
from dendmem.cells.calibration import BranchSite, CalibratedSite, Calibration
from dendmem.cells.reduction.reduction import Reduction

CUE_RISE_MS = 30.0
CUE_DECAY_MS = 60.0
CUE_SPIKE_MS = 120.0  # the integral of that synapse's conductance over its peak


def positions_of(found: Calibration, site: CalibratedSite, nseg: int) -> list[float]:
    """List the places of a site's segments on their section. The first is that at which it is read."""
    if found.has_spines or not isinstance(site, BranchSite):
        return [site.x]
    centres = ((k + 0.5) / nseg for k in range(nseg))
    return sorted((x for x in centres if site.from_x < x < site.to_x), key=lambda x: abs(x - site.x))


def spread_site(segments: Sequence[Any], site: CalibratedSite, weight: float, **receptors: Any) -> Site:
    """Spread a site's KIR over some segments by their areas, and its synapses evenly.

    `weight` is a factor on its NMDA, and `receptors` has further arguments of `parts.dendritic_site`.
    """
    area_um2 = sum(segment.area() for segment in segments)
    nmda_us = weight * site.nmda_ns / 1000 / len(segments)
    ampa_us = getattr(site, "ampa_ns", 0) / 1000 / len(segments)
    pieces = []
    for segment in segments:
        parts.add_kir(segment, site.kir_ns * (segment.area() / area_um2))
        pieces.append(parts.dendritic_site(segment, nmda_us, ampa_us, **receptors))
    synapses = [synapse for piece in pieces for synapse in piece.synapses]
    up_mv = getattr(site, "up_mv", UP_STATE_MV)
    return Site(synapses, pieces[0].voltage, pieces[0].voltage_integral, up_mv, segments)


def slow_cue(
    found: Calibration,
    cue_at: str,
    soma: Any,
    sites: Sequence[Sequence[Any]],
    reduction: Reduction | None,
    fixed_dt: float | None,
) -> Site:
    """Make the slow synapses of a cue, at the "soma" or spread over the segments of each of the "sites"."""
    places = sites if cue_at == "sites" else [[soma]]
    weights_ns = found.column("cue_ns") if cue_at == "sites" else [found.cue_ns]
    if cue_at == "sites" and reduction and reduction.cue_factors:
        weights_ns = np.multiply(weights_ns, reduction.cue_factors)
    return Site(
        [
            (
                parts.linear_synapse(segment, CUE_RISE_MS, CUE_DECAY_MS, fixed_dt=fixed_dt),
                ns / 1000 / len(segments),
            )
            for segments, ns in zip(places, weights_ns, strict=True)
            for segment in segments
        ]
    )
