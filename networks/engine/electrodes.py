"""Currents and voltage clamps on the somata, as NEURON objects."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from dendmem.cells.points import point
from dendmem.errors import InputError
from dendmem.networks.electrodes import RELEASED_MV, Clamp, Current, Electrode, OrnsteinUhlenbeck, Pulse
from dendmem.networks.engine.events import on_steps
from dendmem.networks.engine.local_cell import LocalCell, kind_of
from dendmem.networks.interventions import Silence
from dendmem.networks.values import of_cell

SILENCED_MV = -80.0
NEVER_MS = 1e290  # for the mechanisms, which are compiled without infinities
LIFT_MV = 1000.0  # of the threshold of a soma that is clamped near or above it
NEAR_MV = 1.0


class Switch(NamedTuple):
    """An event that changes a current, a clamp or a threshold."""

    process: Any
    weight: float
    time_ms: float


class Held(NamedTuple):
    """A period for which a soma is clamped."""

    start_ms: float
    stop_ms: float
    voltage_mv: float


class SomaticElectrodes:
    """Collects each cell's pulses and clamps, and makes them. `switches` then has their events."""

    def __init__(self, dt: float) -> None:
        self.dt = dt
        self.switches: list[Switch] = []
        self._cells: dict[int, LocalCell] = {}
        self._pulses: dict[int, list[Pulse]] = defaultdict(list)
        self._held: dict[int, list[Held]] = defaultdict(list)
        self._kept: list[Any] = []

    def add(self, cell: LocalCell, electrode: Electrode) -> None:
        if isinstance(electrode, Pulse):
            self._cells[cell.gid] = cell
            self._pulses[cell.gid].append(electrode)
        elif isinstance(electrode, Clamp):
            voltages_mv = [of_cell(row, cell.cell) for row in electrode.voltages_mv]
            self._hold(cell, [*electrode.at_ms, math.inf], voltages_mv)

    def add_silence(self, cell: LocalCell, silence: Silence) -> None:
        self._hold(
            cell, [of_cell(silence.start_ms, cell.cell), of_cell(silence.stop_ms, cell.cell)], [SILENCED_MV]
        )

    def make(self) -> None:
        for gid, pulses in self._pulses.items():
            self._make_current(self._cells[gid], pulses)
        for gid, periods in self._held.items():
            self._make_clamp(self._cells[gid], periods)

    def close(self) -> None:
        self.switches.clear()
        self._kept.clear()

    def _hold(self, cell: LocalCell, times_ms: list[float], voltages_mv: list[float]) -> None:
        edges_ms = on_steps(np.array(times_ms, dtype=float), self.dt).tolist()
        periods = map(Held, edges_ms, edges_ms[1:], voltages_mv)
        new = [
            period
            for period in periods
            if period.start_ms < period.stop_ms and period.voltage_mv < RELEASED_MV
        ]
        for one, other in ((one, other) for one in self._held[cell.gid] for other in new):
            start_ms = max(one.start_ms, other.start_ms)
            if start_ms < min(one.stop_ms, other.stop_ms) and one.voltage_mv != other.voltage_mv:
                raise InputError(
                    f"At {start_ms:g} ms, cell {cell.cell} would be held at both {one.voltage_mv:g} and "
                    f"{other.voltage_mv:g} mV. Give it one clamp or silence at a time."
                )
        self._cells[cell.gid] = cell
        self._held[cell.gid] += new

    def _make_current(self, cell: LocalCell, pulses: list[Pulse]) -> None:
        """Make a cell's current source, with a switch for each change of the summed current."""
        soma = cell.built.soma
        na_per_ua_cm2 = soma.area() * 1e-5
        changes: dict[float, float] = defaultdict(float)
        for pulse in pulses:
            if amplitude := of_cell(pulse.amplitude, cell.cell):
                amplitude /= na_per_ua_cm2 if isinstance(pulse, Current) else 1
                changes[on_steps(of_cell(pulse.start_ms, cell.cell), self.dt)] += amplitude
                changes[on_steps(of_cell(pulse.stop_ms, cell.cell), self.dt)] -= amplitude
        changes.pop(math.inf, None)
        if soma.sec.has_membrane("extracellular"):  # only an IClamp's current does not cross the membrane
            self._kept += [
                point("IClamp", soma, delay=time_ms, dur=1e15, amp=step * na_per_ua_cm2)
                for time_ms, step in changes.items()
            ]
        elif changes:
            current = point("DmCurrent", soma)
            self.switches += [
                Switch(current, step * na_per_ua_cm2, time_ms) for time_ms, step in changes.items()
            ]

    def _make_clamp(self, cell: LocalCell, periods: list[Held]) -> None:
        clamp = point("DmClamp", cell.built.soma)
        spike = cell.built.spike
        is_integrate_and_fire = kind_of(spike) in ("DmFastSpike", "DmSpike")
        was_lifted = False
        for time_ms in sorted({edge for period in periods for edge in period[:2]} - {math.inf}):
            held_mv = (period.voltage_mv for period in periods if period.start_ms <= time_ms < period.stop_ms)
            voltage_mv = next(held_mv, RELEASED_MV)
            self.switches.append(Switch(clamp, voltage_mv, time_ms))
            is_lifted = is_integrate_and_fire and spike.v_threshold - NEAR_MV < voltage_mv < RELEASED_MV
            if is_lifted and kind_of(spike) == "DmSpike":
                raise InputError(
                    f"The cells of {cell.population.name} would fire while clamped at {voltage_mv:g} mV. "
                    "Clamp below their threshold, or give `spike_generator` the `fixed_dt` of the run."
                )
            if is_lifted != was_lifted:
                self.switches.append(Switch(spike, LIFT_MV * is_lifted, time_ms))
            was_lifted = is_lifted


def noisy_current(cell: LocalCell, noise: OrnsteinUhlenbeck) -> Any:
    """Make the mechanism for an Ornstein-Uhlenbeck current, which still needs its seeds."""
    if cell.built.soma.sec.has_membrane("extracellular"):
        raise InputError("A noisy current cannot enter a soma with `extracellular`. Use Poisson synapses.")
    return point(
        "DmCurrent",
        cell.built.soma,
        tonic=of_cell(noise.mean_na, cell.cell),
        sigma=math.sqrt(2) * of_cell(noise.sd_na, cell.cell),
        tau_noise=of_cell(noise.tau_ms, cell.cell),
        onset=of_cell(noise.start_ms, cell.cell),
        offset=min(of_cell(noise.stop_ms, cell.cell), NEVER_MS),
    )
