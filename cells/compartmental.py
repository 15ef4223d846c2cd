"""The dissertation's cell: a soma, and one dendritic section for each input (Xu 2024, 2.2.1, Appendix F)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from dendmem.cells import parts, rest
from dendmem.cells.base import BuiltCell, Cell, Site
from dendmem.cells.sections import Sections
from dendmem.cells.star import Star, StarValues
from dendmem.errors import InputError
from dendmem.parameters import Parameters, parameter
from dendmem.seeds import Streams
from dendmem.units import MA_CM2_PER_NA_MM2, MM2_PER_UM2, S_CM2_PER_US_MM2

SOMA_UM = 20.0  # length and diameter; the equations are per unit area, so no result depends on it
SOMA_MM2 = math.pi * SOMA_UM**2 * MM2_PER_UM2
DENDRITE_DIAMETER_UM = 1.0


class Dendrites(NamedTuple):
    """A cell's dendrites: their NMDA and KIR in µS/mm², their noise's seeds, and their voltages at 0 ms."""

    nmda: np.ndarray
    kir: np.ndarray
    seeds: list[list[int]]
    start_mv: np.ndarray


@dataclass(frozen=True, kw_only=True)
class CompartmentalCell(Parameters, Cell):
    """The cell, in the paper's units.

    >>> more_kir = CompartmentalCell(g_kir=9.2)
    """

    capacitance: float = parameter(10.0, "Membrane capacitance C", "nF/mm²", above=0)
    g_leak: float = parameter(0.5, "Leak conductance", "µS/mm²", above=0)
    e_leak: float = parameter(-80.0, "Leak reversal potential", "mV", at_least=-150, at_most=0)
    g_ds: float = parameter(0.007, "Coupling of each dendrite, per area of soma", "µS/mm²", above=0)
    kappa: float = parameter(2.0, "Area of the soma over that of a dendrite", at_least=1e-4, at_most=1e6)
    nominal_sites: int = parameter(10, "Dendrites for which g_ds and kappa are given", at_least=1)
    g_cue: float = parameter(5.2, "AMPA conductance of the soma's external input", "µS/mm²", at_least=0)
    tonic: float = parameter(17.2, "Tonic current into the soma, the paper's -I_ton", "nA/mm²")
    g_ampa: float = parameter(0.38, "AMPA conductance of a dendrite", "µS/mm²", at_least=0)
    g_nmda: float = parameter(48.0, "Dendrite i has g_nmda / (i + 4.5)^nmda_falloff", "µS/mm²", at_least=0)
    nmda_falloff: float = parameter(0.54, "How fast NMDA falls with i; 0 for equal dendrites", at_least=0)
    nmda_decay_ms: float = parameter(parts.NMDA_DECAY_MS, "Time constant of NMDA", "ms", at_least=2)
    magnesium_mm: float = parameter(parts.MAGNESIUM_MM, "Magnesium outside the cell", "mM", at_least=0)
    g_kir: float = parameter(8.6, "KIR conductance of a dendrite", "µS/mm²", at_least=0)
    g_spread: float = parameter(0.0, "SD of NMDA and KIR between dendrites", "µS/mm²", at_least=0)
    noise: float = parameter(0.0, "SD of each compartment's noise, drawn every 0.25 ms", "nA/mm²", at_least=0)
    v_threshold: float = parameter(-50.0, "Spike threshold", "mV", at_least=-100, at_most=0)
    v_peak: float = parameter(30.0, "Voltage during a spike", "mV", at_least=-100, at_most=100)
    v_reset: float = parameter(-80.0, "Voltage after a spike", "mV", at_least=-150)
    spike_ms: float = parameter(3.0, "Duration of a spike", "ms", above=0)
    refractory_ms: float = parameter(0.0, "Time for which the reset is held", "ms", at_least=0)
    bap: bool = parameter(True, "Whether the spike back-propagates into the dendrites")
    v_init: float | None = parameter(
        None, "Initial voltage; by default each compartment starts from rest", "mV", at_least=-150, at_most=50
    )

    def check(self) -> None:
        if self.v_reset >= self.v_threshold:
            raise InputError(
                f"v_reset is {self.v_reset} mV, but must be below v_threshold ({self.v_threshold})."
            )

    def check_step(self, dt: float) -> None:
        parts.check_spike_step(dt, self.spike_ms)
        parts.check_noise_step(dt, self.noise)

    @property
    def usual_sites(self) -> int:
        return self.nominal_sites

    def resized(self, sites: int) -> Self:
        """Give the cell for another number of dendrites, which together load and drive the soma as before.

        Without this, a soma with few dendrites fires unprompted, and one with many not at all.

        Args:
            sites: The number of dendrites.

        Returns:
            The cell with its coupling and the area of a dendrite scaled.
        """
        ratio = sites / self.nominal_sites
        return replace(self, g_ds=self.g_ds / ratio, kappa=self.kappa * ratio, nominal_sites=sites)

    def with_first(self, sites: int) -> Self:
        """Give the cell with only its first dendrites, or with more in the same series.

        Each drives the soma as much as before, which it does not in a `resized` cell. The tonic current makes
        up for the change in the soma's load.

        Args:
            sites: The number of dendrites.

        Returns:
            The cell, whose soma has the same rest.
        """
        soma_mv, down_mv = replace(self, v_init=None).start_mv(self.nominal_sites)
        load = (sites - self.nominal_sites) * self.g_ds * (soma_mv - down_mv)
        return replace(self, tonic=self.tonic + load, nominal_sites=sites)

    @property
    def is_random(self) -> bool:
        """Whether the cell has noise or a spread of conductances, and so depends on the seed."""
        return self.noise > 0 or self.g_spread > 0

    def conductances(self, sites: int, streams: Streams) -> tuple[np.ndarray, np.ndarray]:
        """NMDA and KIR of each dendrite, in µS/mm². A conductance that is 0 has no spread."""
        nmda, kir = _mean_conductances(self.g_nmda, self.nmda_falloff, self.g_kir, sites)
        if not self.g_spread:
            return nmda.copy(), kir.copy()
        spread = self.g_spread * streams.generator("conductances").standard_normal((sites, 2))
        nmda = nmda + spread[:, 0]
        kir = kir + spread[:, 1]
        return np.maximum(nmda, 0) * (self.g_nmda > 0), np.maximum(kir, 0) * (self.g_kir > 0)

    def site_nmda_ns(self, weights: np.ndarray, streams: Streams) -> np.ndarray:
        return 1000 * SOMA_MM2 / self.kappa * self.conductances(len(weights), streams)[0] * weights

    def start_mv(self, sites: int) -> tuple[float, float]:
        """Give the voltages at 0 ms: `v_init`, or else the rest under the tonic current, at the mean KIR.

        With `g_spread`, a built cell starts near these, from the rest that its dendrites' KIR gives it.

        Args:
            sites: The number of dendrites.

        Returns:
            The soma's and a dendrite's, in mV. A soma that the tonic current makes fire is at its reset.
        """
        if self.v_init is not None:
            return self.v_init, self.v_init

        def dendrite_mv(coupling: float, source_mv: float) -> float:
            passive = self.g_leak + coupling
            passive_mv = (self.g_leak * self.e_leak + coupling * source_mv) / passive
            return rest.down_state_mv(passive, passive_mv, self.g_kir)

        unloaded_mv = self.e_leak + self.tonic / self.g_leak
        leak_share = self.g_leak / (self.g_leak + sites * self.g_ds)
        down_mv = dendrite_mv(self.kappa * self.g_ds * leak_share, unloaded_mv)
        steady_mv = leak_share * unloaded_mv + (1 - leak_share) * down_mv
        soma_mv = rest.soma_start_mv(steady_mv, self.v_threshold, self.v_reset)
        if rest.fires_at(steady_mv, self.v_threshold):
            down_mv = dendrite_mv(self.kappa * self.g_ds, soma_mv)
        return soma_mv, down_mv

    def _starts_mv(self, kir: np.ndarray) -> tuple[float, np.ndarray]:
        """The voltages at 0 ms of the soma and of each dendrite, given each one's KIR."""
        if self.v_init is not None or not self.g_spread or not len(kir):
            soma_mv, down_mv = self.start_mv(len(kir))
            return soma_mv, np.full(len(kir), down_mv)
        star = rest.RestingStar(self.g_leak, self.e_leak, self.kappa * self.g_ds, kir)
        unloaded_mv = self.e_leak + self.tonic / self.g_leak
        steady_mv, dendrites_mv = star.down_state_mv(unloaded_mv, load=self.g_ds / self.g_leak)
        soma_mv = rest.soma_start_mv(steady_mv, self.v_threshold, self.v_reset)
        if rest.fires_at(steady_mv, self.v_threshold):
            _, dendrites_mv = star.down_state_mv(soma_mv, load=0)
        return soma_mv, dendrites_mv

    def build(self, weights: np.ndarray, streams: Streams) -> BuiltCell:
        sections = Sections(type(self).__name__)
        nmda, kir = self.conductances(len(weights), streams)
        nmda = nmda * weights
        soma_mv, dendrites_mv = self._starts_mv(kir)
        soma = self._section(sections.add("soma"), SOMA_UM, SOMA_UM, soma_mv)(0.5)
        soma_seeds, *seeds = (
            streams.noise_seeds(1 + len(weights)) if self.noise else [[1, 1]] * (1 + len(weights))
        )
        self._add_noise(soma, soma_seeds)
        fixed_dt = parts.fixed_dt_of(streams)
        sites, kept = self._inputs_to(soma, Dendrites(nmda, kir, seeds, dendrites_mv), streams)
        return BuiltCell(
            soma=soma,
            spike=parts.spike_generator(
                soma,
                fixed_dt=fixed_dt,
                leak_us=(self.g_leak + len(weights) * self.g_ds) * SOMA_MM2,
                v_threshold=self.v_threshold,
                peak=self.v_peak,
                width=self.spike_ms,
                reset=self.v_reset,
                refractory=self.refractory_ms,
                bap=self.bap,
            ),
            cue=parts.cue_site(soma, self.g_cue * SOMA_MM2, fixed_dt=fixed_dt),
            sites=sites,
            leak_us=self.g_leak * SOMA_MM2,
            parts=kept,
            sections=sections,
        )

    def as_star(self, weights: np.ndarray, streams: Streams) -> Star:
        """Give the numbers with which the kernel solves the cell that `build` makes.

        Args:
            weights: As for `build`.
            streams: As for `build`.

        Returns:
            The soma and its dendrites.
        """
        nmda, kir = self.conductances(len(weights), streams)
        soma_mv, dendrites_mv = self._starts_mv(kir)
        values = StarValues(
            soma_um2=SOMA_MM2 / MM2_PER_UM2,
            soma_nf=self.capacitance * SOMA_MM2,
            soma_leak_us=self.g_leak * SOMA_MM2,
            e_leak=self.e_leak,
            tonic_na=self.tonic * SOMA_MM2,
            cue_us=self.g_cue * SOMA_MM2,
            start_mv=soma_mv,
            threshold_mv=self.v_threshold,
            reset_mv=self.v_reset,
            peak_mv=self.v_peak,
            width_ms=self.spike_ms,
            refractory_ms=self.refractory_ms,
            bap=self.bap,
            soma_noise_na=self.noise * SOMA_MM2,
            dendrite_share=1 / self.kappa,
            axial_us=self.g_ds * SOMA_MM2,
            ampa_us=self._total(self.g_ampa),
        )
        return Star(values, self._total(nmda * weights), self._total(kir), dendrites_mv)

    def _total(self, per_area: Any) -> Any:
        """Convert a quantity per mm² to the total for one dendrite."""
        return per_area * SOMA_MM2 / self.kappa

    def _section(self, section: Any, length_um: float, diameter_um: float, start_mv: float) -> Any:
        section.L = length_um
        section.diam = diameter_um
        parts.make_passive(section, self.capacitance, self.g_leak, self.e_leak, start_mv)
        return section

    def _add_noise(self, segment: Any, seeds: list[int]) -> None:
        if self.noise > 0:
            parts.add_noise(segment, self.noise * MA_CM2_PER_NA_MM2, seeds)

    def _inputs_to(
        self, soma: Any, dendrites: Dendrites, streams: Streams
    ) -> tuple[Sequence[Site], list[Any]]:
        """Give the soma its dendrites and its tonic current. Returns the sites, and what else to keep."""
        fixed_dt = parts.fixed_dt_of(streams)
        made = [
            self._dendrite(soma, g_nmda, g_kir, seeds, start_mv, fixed_dt)
            for g_nmda, g_kir, seeds, start_mv in zip(*dendrites, strict=True)
        ]
        tonic = parts.steady_current(soma, self.tonic * SOMA_MM2)
        return [site for site, _ in made], [*(section for _, section in made), tonic]

    def _dendrite(
        self,
        soma: Any,
        g_nmda: float,
        g_kir: float,
        seeds: list[int],
        start_mv: float,
        fixed_dt: float | None,
    ) -> tuple[Site, Any]:
        """A section with 1/κ of the soma's area, whose first half conducts g_ds (Eqs 2.2 and 2.5)."""
        length_um = SOMA_UM**2 / (self.kappa * DENDRITE_DIAMETER_UM)
        section = self._section(soma.sec.cell().add("dend"), length_um, DENDRITE_DIAMETER_UM, start_mv)
        resistance_mohm = 1 / (self.g_ds * SOMA_MM2)
        section.Ra = 100 * resistance_mohm * (math.pi * DENDRITE_DIAMETER_UM**2 / 4) / (length_um / 2)
        section.connect(soma)
        segment = section.insert("dm_kir").insert("dm_probe")(0.5)
        segment.dm_kir.gmax = g_kir * S_CM2_PER_US_MM2
        self._add_noise(segment, seeds)
        area_mm2 = SOMA_MM2 / self.kappa
        site = parts.dendritic_site(
            segment,
            g_nmda * area_mm2,
            self.g_ampa * area_mm2,
            fixed_dt=fixed_dt,
            nmda_decay_ms=self.nmda_decay_ms,
            magnesium_mm=self.magnesium_mm,
        )
        return site, section

    def lumped(self) -> "LumpedCell":
        """Give a faster form of the cell, in which each dendrite is one voltage equation with no section."""
        if isinstance(self, LumpedCell):
            return self
        self.check_only_values_differ("lumped dendrites")
        return LumpedCell(**self.as_dict())

    def check_only_values_differ(self, use: str) -> None:
        """Refuse a use that takes this cell's values alone, if a subclass has code or fields of its own."""
        for kind in type(self).__mro__:
            additions = {name for name in vars(kind) if not name.startswith(("__", "_abc"))}
            additions -= {*CompartmentalCell.__dataclass_fields__, "check", "lumped"}
            if additions and kind not in LumpedCell.__mro__:
                raise InputError(
                    f"{kind.__name__} has its own `{min(additions)}`, which would be lost with {use}. "
                    "Run it with its sections, as the paper's cell."
                )


@lru_cache
def _mean_conductances(
    g_nmda: float, falloff: float, g_kir: float, sites: int
) -> tuple[np.ndarray, np.ndarray]:
    return g_nmda / (np.arange(1, sites + 1) + 4.5) ** falloff, np.full(sites, float(g_kir))


@dataclass(frozen=True, kw_only=True)
class LumpedCell(CompartmentalCell):
    """A `CompartmentalCell` with one equation for each dendrite and no section, for speed.

    `CompartmentalCell.lumped()` gives it. The simulator solves it in arrays; `build` makes a point process
    for each dendrite.
    """

    def with_sections(self) -> CompartmentalCell:
        self.check_only_values_differ("a section for each dendrite")
        return CompartmentalCell(**self.as_dict())

    def _inputs_to(
        self, soma: Any, dendrites: Dendrites, streams: Streams
    ) -> tuple[Sequence[Site], list[Any]]:
        sites = [
            parts.lumped_site(
                soma,
                seeds,
                capacitance=self._total(self.capacitance),
                g_leak=self._total(self.g_leak),
                g_couple=self._total(self.kappa * self.g_ds),
                g_ampa=self._total(self.g_ampa),
                g_nmda=self._total(g_nmda),
                g_kir=self._total(g_kir),
                sd=self._total(self.noise),
                e_leak=self.e_leak,
                tau_nmda=self.nmda_decay_ms,
                mg=self.magnesium_mm,
                v_init=start_mv,
            )
            for g_nmda, g_kir, seeds, start_mv in zip(*dendrites, strict=True)
        ]
        return sites, [parts.steady_current(soma, self.tonic * SOMA_MM2)]


CHAPTER_2 = CompartmentalCell()
CHAPTER_3 = CompartmentalCell(
    g_leak=1.0,
    g_ds=0.01,
    kappa=37.0,
    nominal_sites=20,
    g_cue=30.0,
    tonic=34.0,
    g_ampa=0.0,
    g_nmda=34.5,
    nmda_falloff=0.0,
    g_kir=41.0,
    g_spread=1.0,
    noise=1.0,
    v_reset=-55.0,
    refractory_ms=3.0,
)
