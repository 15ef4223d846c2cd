"""The mechanisms that cell templates are put together from."""

import math
from dataclasses import dataclass
from typing import Any

from dendmem.cells.base import Site
from dendmem.errors import InputError
from dendmem.mechanisms.loading import hoc_class as hoc_class
from dendmem.seeds import Streams
from dendmem.units import S_CM2_PER_US_MM2, UF_CM2_PER_NF_MM2

SATURATING_JUMP = 0.5  # a spike opens half of the closed receptors (Xu 2024, Eq 2.10)
AMPA_DECAY_MS = 2.0  # as in dm_ampa.mod
NMDA_DECAY_MS = 100.0
MAGNESIUM_MM = 1.0
NOISE_INTERVAL_MS = 0.25


@dataclass(frozen=True, kw_only=True)
class BuildContext(Streams):
    """The random streams that the simulator hands to `Cell.build`, with its time step in ms."""

    fixed_dt: float


def fixed_dt_of(streams: Streams) -> float | None:
    """The simulator's time step in ms, or None if the cell is being built for a user's own session.

    Given as `fixed_dt` to the functions here, it chooses the fast mechanisms, which count on that step and on
    the simulator's solver. Without it they give the plain ones, which are right under any solver.
    """
    return streams.fixed_dt if isinstance(streams, BuildContext) else None


def point(mechanism: str, segment: Any, **values: float) -> Any:
    """A point process on a segment, with its parameters set."""
    process = hoc_class(mechanism)(segment)
    for name, value in values.items():
        setattr(process, name, value)
    return process


def make_passive(section: Any, capacitance: float, g_leak: float, e_leak: float, v_init: float) -> None:
    """Give a section its membrane, in the paper's units, and its initial voltage."""
    section.cm = capacitance * UF_CM2_PER_NF_MM2
    section.insert("pas")
    for segment in section:  # section.v would reorder the whole model
        leak = segment.pas
        segment.v = v_init
        leak.g = g_leak * S_CM2_PER_US_MM2
        leak.e = e_leak


def spike_generator(
    segment: Any, *, fixed_dt: float | None = None, leak_us: float = 0.0, **values: float
) -> Any:
    """An integrate-and-fire spike on a segment, with the parameters of `DmSpike`.

    `leak_us` is the steady conductance of a soma that is nearly isolated. The simulator then integrates it to
    second order.
    """
    if fixed_dt is None:
        return point("DmSpike", segment, **values)
    return point("DmFastSpike", segment, capacitance=capacitance_nf(segment), leak=leak_us, **values)


def receptor(kind: str, segment: Any, gmax_us: float, *, fixed_dt: float | None = None) -> Any:
    """A saturating "AMPA" or "NMDA" receptor."""
    if fixed_dt is None:
        return point(f"Dm{kind}", segment, gmax=gmax_us)
    return point(f"DmFast{kind}", segment, gmax=gmax_us, g_stiff=capacitance_nf(segment) / fixed_dt)


def linear_synapse(
    segment: Any, rise_ms: float, decay_ms: float, reversal_mv: float = 0.0, *, fixed_dt: float | None = None
) -> Any:
    """A synapse whose conductances add up. A connection's weight is its peak, in µS."""
    if fixed_dt is None and not rise_ms:
        return point("ExpSyn", segment, tau=decay_ms, e=reversal_mv)
    kind = "Exp2Syn" if fixed_dt is None else "DmFastExp2Syn"
    return point(kind, segment, tau1=rise_ms, tau2=decay_ms, e=reversal_mv)


def adaptation(
    spike: Any, peak_us: float, decay_ms: float, reversal_mv: float, *, fixed_dt: float | None = None
) -> list[Any]:
    """A shunt that each spike adds to. Returns the objects that the cell must keep."""
    shunt = linear_synapse(spike.get_segment(), 0, decay_ms, reversal_mv, fixed_dt=fixed_dt)
    delay_ms = fixed_dt or 0  # without one, the two engines would deliver the spike a step apart
    weight_us = peak_us * math.exp(-delay_ms / decay_ms)
    return [hoc_class("NetCon")(spike, shunt, 0, delay_ms, weight_us), shunt]


def add_kir(segment: Any, kir_ns: float) -> None:
    """Add KIR to this segment alone, with the probe that a site needs."""
    segment.sec.insert("dm_kir").insert("dm_probe")
    segment.gmax_dm_kir = 0.1 * kir_ns / segment.area()


def capacitance_nf(segment: Any) -> float:
    return float(segment.cm * segment.area() * 1e-5)


def check_spike_step(dt: float, spike_ms: float, least_steps: int = 1) -> None:
    """Refuse a step that would flatten the back-propagating spike."""
    if dt > (longest_ms := spike_ms / least_steps):
        raise InputError(f"dt is {dt} ms, too long for a spike of {spike_ms} ms. Use {longest_ms:g} or less.")


def steady_current(segment: Any, inward_na: float) -> Any:
    return point("IClamp", segment, delay=0, dur=1e15, amp=inward_na)


def cue_site(segment: Any, ampa_us: float, *, fixed_dt: float | None = None) -> Site:
    """The saturating AMPA receptor through which a soma receives its cue."""
    return Site([(receptor("AMPA", segment, ampa_us, fixed_dt=fixed_dt), SATURATING_JUMP)])


def dendritic_site(
    segment: Any,
    nmda_us: float,
    ampa_us: float,
    *,
    fixed_dt: float | None = None,
    nmda_decay_ms: float = NMDA_DECAY_MS,
    magnesium_mm: float = MAGNESIUM_MM,
) -> Site:
    """NMDA and AMPA receptors on a segment whose section has `dm_probe`."""
    nmda = receptor("NMDA", segment, nmda_us, fixed_dt=fixed_dt)
    nmda.tau = nmda_decay_ms
    nmda.mg = magnesium_mm
    ampa = [receptor("AMPA", segment, ampa_us, fixed_dt=fixed_dt)] if ampa_us > 0 else []
    synapses = [(synapse, SATURATING_JUMP) for synapse in (nmda, *ampa)]
    return Site(synapses, segment._ref_v, segment.dm_probe._ref_v_integral)


def lumped_site(segment: Any, noise_seeds: list[int], **values: float) -> Site:
    """A whole dendrite as one point process on a segment."""
    dendrite = point("DmDendrite", segment, first_x=noise_seeds[0], first_y=noise_seeds[1], **values)
    return Site([(dendrite, SATURATING_JUMP)], dendrite._ref_vd, dendrite._ref_v_integral)


def add_noise(segment: Any, sd_ma_cm2: float, noise_seeds: list[int]) -> None:
    segment.sec.insert("dm_noise")
    noise = segment.dm_noise
    noise.sd = sd_ma_cm2
    noise.first_x, noise.first_y = noise_seeds


def check_noise_step(dt: float, noise: float) -> None:
    if noise > 0 and dt > NOISE_INTERVAL_MS:
        raise InputError(f"dt is {dt} ms, but noise is drawn every {NOISE_INTERVAL_MS} ms. Use that or less.")
