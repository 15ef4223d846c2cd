"""The one-compartment cells of Champion et al. 2021: Wang-Buzsáki with oscillatory drive, and Seung's."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from dendmem.cells import parts
from dendmem.cells.base import DELAY_MS, BuiltCell, Cell, Site
from dendmem.cells.sections import Sections
from dendmem.errors import InputError
from dendmem.parameters import Parameters, parameter, with_default
from dendmem.seeds import Streams

AREA_UM2 = 1e5  # makes 1 mS/cm² a µS, and 1 µA/cm² a nA
SYNAPSES_PER_COMPARTMENT = 10  # that take as much memory


@dataclass(frozen=True, kw_only=True)
class _PointCell(Parameters, Cell):
    """The parameters and soma that the Wang-Buzsáki and Seung cells share, with Table 1's defaults."""

    longest_step_ms: ClassVar[float]

    capacitance: float = parameter(0.333, "Membrane capacitance", "µF/cm²", above=0)
    g_leak: float = parameter(0.5, "Leak conductance", "mS/cm²", above=0)
    e_leak: float = parameter(-65.0, "Leak reversal potential", "mV", at_least=-100, at_most=0)
    g_na: float = parameter(35.0, "Sodium conductance", "mS/cm²", at_least=0)
    g_k: float = parameter(9.0, "Potassium conductance", "mS/cm²", at_least=0)
    e_k: float = parameter(-90.0, "Potassium reversal potential", "mV", at_least=-120, at_most=0)
    phi: float = parameter(15.0, "Factor on the rates of h and n", above=0, at_most=100)
    noise: float = parameter(0.0, "σ of the noise current (Eq 5); its SD is σ/√2", "µA/cm²", at_least=0)
    tau_noise: float = parameter(500.0, "Correlation time of the noise", "ms", at_least=1)
    v_init: float = parameter(-65.0, "Initial voltage", "mV", at_least=-100, at_most=-30)

    def check_step(self, dt: float) -> None:
        if dt > self.longest_step_ms:
            raise InputError(
                f"dt is {dt} ms, too long for the spike of a {type(self).__name__}. "
                f"Use {self.longest_step_ms} or less."
            )

    def _soma(self, sections: Sections, streams: Streams, **channels: float) -> tuple[Any, Any, Any]:
        """A segment, its channels, and a current that so far is only noise."""
        section = sections.add("soma")
        section.L = section.diam = math.sqrt(AREA_UM2 / math.pi)
        section.cm = self.capacitance
        soma = section(0.5)
        soma.v = self.v_init
        shared = {name: getattr(self, name) for name in ("g_leak", "e_leak", "g_na", "g_k", "e_k", "phi")}
        [[x, y]] = streams.noise_seeds(1)
        return (
            soma,
            parts.point("DmChannels", soma, **shared, **channels),
            parts.point("DmCurrent", soma, sigma=self.noise, tau_noise=self.tau_noise, first_x=x, first_y=y),
        )


@dataclass(frozen=True, kw_only=True)
class WangBuzsakiCell(_PointCell):
    """The cell of Eqs 1 to 4, with the oscillatory drive of Table 2.

    A site rule's weights are factors on `weight`. A spike of a cue acts through a weight of 1 µA/cm².

    >>> slower = WangBuzsakiCell(omega=0.03)
    """

    longest_step_ms: ClassVar[float] = 0.025

    weight: float = parameter(5.5, "Recurrent weight w", "µA/cm²", at_least=0, at_most=1000)
    tau_syn: float = parameter(150.0, "Synaptic time constant", "ms", at_least=1)
    tonic: float = parameter(3.515, "Steady current I0", "µA/cm²")
    psi: float = parameter(-0.5, "Amplitude ψ of the oscillation", "µA/cm²")
    omega: float = parameter(0.05, "Angular frequency ω of the oscillation", "rad/ms", above=0, at_most=2)
    phase_concentration: float | None = parameter(
        None, "Von Mises concentration of the cells' phases: 0 is uniform; by default aligned", at_least=0
    )
    psi_noise: float = parameter(0.0, "σ of the noise in ψ, as a fraction of it", at_least=0)
    phase_noise: float = parameter(0.0, "σ of the noise in the phase", "rad", at_least=0)

    @property
    def period_ms(self) -> float:
        return 2 * math.pi / self.omega

    def compartments(self, sites: int) -> int:
        return 1 + sites // SYNAPSES_PER_COMPARTMENT

    def build(self, weights: np.ndarray, streams: Streams) -> BuiltCell:
        sections = Sections(type(self).__name__)
        soma, channels, current = self._soma(sections, streams)
        current.tonic = self.tonic
        current.psi = self.psi
        current.omega = self.omega
        current.tau = self.tau_syn
        current.sigma_psi = self.psi_noise
        current.sigma_phase = self.phase_noise
        if self.phase_concentration is not None:
            current.phase = streams.generator("phase").vonmises(0, self.phase_concentration)
        left = math.exp(-DELAY_MS / self.tau_syn)  # from its arrival on, a spike acts as if undelayed
        jumps = np.append(1, left * self.weight * weights) / self.tau_syn  # Eqs 2 and 3, with α = 1 ms
        cue, *sites = (Site([(current, j)]) for j in jumps.tolist())
        return BuiltCell(soma, channels, cue, sites, leak_us=self.g_leak, sections=sections)


@dataclass(frozen=True, kw_only=True)
class SeungCell(_PointCell):
    """The tuned autapse of Seung et al. 2000, as in Eqs S.5 and S.6 and Table 4.

    Its own voltage opens its synapse, so it takes no input from other cells and no cue: connect it with
    `Autaptic([factor])`, where the factor is on `weight`, and drive it with `Pulse`.
    """

    longest_step_ms: ClassVar[float] = 0.01

    capacitance: float = with_default(_PointCell, "capacitance", 1.0)
    g_leak: float = with_default(_PointCell, "g_leak", 0.2)
    g_na: float = with_default(_PointCell, "g_na", 100.0)
    g_k: float = with_default(_PointCell, "g_k", 40.0)
    e_k: float = with_default(_PointCell, "e_k", -80.0)
    phi: float = with_default(_PointCell, "phi", 10.0)
    v_init: float = with_default(_PointCell, "v_init", -68.37)
    g_a: float = parameter(20.0, "A-type potassium conductance", "mS/cm²", at_least=0)
    g_tonic: float = parameter(0.0353, "Steady excitatory conductance g_O", "mS/cm²", at_least=0)
    weight: float = parameter(1.882, "Conductance w_S of the autapse", "mS/cm²", at_least=0)

    def build(self, weights: np.ndarray, streams: Streams) -> BuiltCell:
        if len(weights) != 1 or weights[0] < 0:
            raise InputError("A SeungCell has one input, its own. Use Autaptic([factor]), with a factor ≥ 0.")
        sections = Sections(type(self).__name__)
        soma, channels, current = self._soma(
            sections,
            streams,
            m_shift=5,
            h_shift=14,
            g_a=self.g_a,
            g_tonic=self.g_tonic,
            g_autapse=self.weight * weights[0],
        )
        return BuiltCell(
            soma, channels, Site([]), [Site([])], leak_us=self.g_leak, parts=[current], sections=sections
        )
