"""Integrate-and-fire neurons of one compartment, with the membranes of Compte et al. 2000."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dendmem.cells import parts, rest
from dendmem.cells.base import BuiltCell, Cell
from dendmem.cells.sections import Sections
from dendmem.cells.star import Star, StarValues
from dendmem.errors import InputError
from dendmem.parameters import Parameters, parameter, with_default
from dendmem.seeds import Streams
from dendmem.units import MM2_PER_UM2

CAPACITANCE_NF_MM2 = 10.0
SPIKE_MS = 0.5
PEAK_MV = 30.0


@dataclass(frozen=True, kw_only=True)
class PointNeuron(Parameters, Cell):
    """A leaky integrate-and-fire neuron, by default the pyramidal cell of Compte et al. 2000.

    With `adaptation_ns`, each spike adds to a potassium conductance, which slows the firing. A run starts
    from rest. If the tonic current makes the cell fire, it starts from the reset, already adapted.

    >>> adapting = PointNeuron(adaptation_ns=5, adaptation_ms=200)
    """

    capacitance_pf: float = parameter(500.0, "Capacitance", "pF", at_least=1)
    leak_ns: float = parameter(25.0, "Leak conductance", "nS", above=0)
    e_leak: float = parameter(-70.0, "Leak reversal potential", "mV", at_least=-100, at_most=0)
    v_threshold: float = parameter(-50.0, "Spike threshold", "mV", at_least=-100, at_most=0)
    v_reset: float = parameter(-60.0, "Voltage after a spike", "mV", at_least=-100, at_most=0)
    refractory_ms: float = parameter(2.0, "Time from a spike's start to its release", "ms", at_least=SPIKE_MS)
    tonic_pa: float = parameter(0.0, "Tonic current", "pA")
    cue_ns: float = parameter(20.0, "AMPA conductance of the soma's external input", "nS", at_least=0)
    adaptation_ns: float = parameter(0.0, "Conductance that each spike adds", "nS", at_least=0)
    adaptation_ms: float = parameter(100.0, "Time constant of its decay", "ms", at_least=1)
    e_adaptation: float = parameter(-80.0, "Its reversal potential", "mV", at_least=-150, at_most=0)
    v_init: float | None = parameter(
        None,
        "Initial voltage, with no adaptation; by default it starts from rest",
        "mV",
        at_least=-150,
        at_most=50,
    )

    def check(self) -> None:
        if self.v_reset >= self.v_threshold:
            raise InputError(f"v_reset is {self.v_reset} mV, but must be below v_threshold.")

    @property
    def usual_sites(self) -> int:
        return 0

    def check_step(self, dt: float) -> None:
        if dt > self.refractory_ms:
            raise InputError(
                f"dt is {dt} ms, too long for a refractory time of {self.refractory_ms} ms. Use that or less."
            )

    def build(self, weights: np.ndarray, streams: Streams) -> BuiltCell:
        values = self.as_star(weights, streams).values
        fixed_dt = parts.fixed_dt_of(streams)
        area_mm2 = self.capacitance_pf / 1000 / CAPACITANCE_NF_MM2
        leak_us = self.leak_ns / 1000
        sections = Sections(type(self).__name__)
        section = sections.add("soma")
        section.L = section.diam = math.sqrt(area_mm2 / MM2_PER_UM2 / math.pi)
        parts.make_passive(section, CAPACITANCE_NF_MM2, leak_us / area_mm2, self.e_leak, values.start_mv)
        soma = section(0.5)
        spike = parts.spike_generator(
            soma,
            fixed_dt=fixed_dt,
            leak_us=leak_us,
            v_threshold=self.v_threshold,
            reset=self.v_reset,
            peak=PEAK_MV,
            width=SPIKE_MS,
            refractory=self.refractory_ms - SPIKE_MS,
        )
        cue = parts.cue_site(soma, self.cue_ns / 1000, fixed_dt=fixed_dt)
        kept = [parts.steady_current(soma, self.tonic_pa / 1000)] if self.tonic_pa else []
        shunt = None
        if self.adaptation_ns:
            peak_us = self.adaptation_ns / 1000
            kept += parts.adaptation(spike, peak_us, self.adaptation_ms, self.e_adaptation, fixed_dt=fixed_dt)
            shunt = kept[-1]
            if values.shunt_start_us:
                kept.append(rest.opened_at_start(shunt, values.shunt_start_us))
        return BuiltCell(soma, spike, cue, [], leak_us, kept, sections, shunt)

    def as_star(self, weights: np.ndarray, streams: Streams) -> Star:
        """Give the numbers with which the kernel solves the cell that `build` makes.

        Args:
            weights: As for `build`.
            streams: As for `build`.

        Returns:
            A soma without dendrites.
        """
        if len(weights):
            raise InputError(f'A {type(self).__name__} has no sites. Reach it with the target "soma".')
        rest_mv = rest.soma_start_mv(self._steady_mv, self.v_threshold, self.v_reset)
        values = StarValues(
            soma_um2=self.capacitance_pf / 1000 / CAPACITANCE_NF_MM2 / MM2_PER_UM2,
            soma_nf=self.capacitance_pf / 1000,
            soma_leak_us=self.leak_ns / 1000,
            e_leak=self.e_leak,
            tonic_na=self.tonic_pa / 1000,
            cue_us=self.cue_ns / 1000,
            start_mv=rest_mv if self.v_init is None else self.v_init,
            threshold_mv=self.v_threshold,
            reset_mv=self.v_reset,
            peak_mv=PEAK_MV,
            width_ms=SPIKE_MS,
            refractory_ms=self.refractory_ms - SPIKE_MS,
            shunt_jump_us=self.adaptation_ns / 1000,
            shunt_ms=self.adaptation_ms,
            shunt_mv=self.e_adaptation,
            shunt_start_us=self._adapted_ns / 1000 if self.adaptation_ns and self.v_init is None else 0.0,
        )
        return Star(values, weights, weights, weights)

    @property
    def _steady_mv(self) -> float:
        return self.e_leak + self.tonic_pa / self.leak_ns

    @cached_property
    def _adapted_ns(self) -> float:
        return rest.AdaptingSoma(
            capacitance_pf=self.capacitance_pf,
            leak_ns=self.leak_ns,
            steady_mv=self._steady_mv,
            threshold_mv=self.v_threshold,
            reset_mv=self.v_reset,
            refractory_ms=self.refractory_ms,
            jump_ns=self.adaptation_ns,
            decay_ms=self.adaptation_ms,
            reversal_mv=self.e_adaptation,
        ).shunt_at_release_ns()


@dataclass(frozen=True, kw_only=True)
class Interneuron(PointNeuron):
    """A `PointNeuron` with the membrane of the interneuron of Compte et al. 2000. It fires above 400 pA.

    >>> inhibitory = Population("I", Interneuron(tonic_pa=300), 20)
    """

    capacitance_pf: float = with_default(PointNeuron, "capacitance_pf", 200.0)
    leak_ns: float = with_default(PointNeuron, "leak_ns", 20.0)
    refractory_ms: float = with_default(PointNeuron, "refractory_ms", 1.0)
