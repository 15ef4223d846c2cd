"""Currents and voltage clamps on the somata, which the kernel switches."""

import math
from collections import defaultdict
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from dendmem.cells.parts import point
from dendmem.errors import InputError
from dendmem.networks.electrodes import RELEASED_MV, Clamp, Current, Electrode, Pulse
from dendmem.networks.engine import arrays
from dendmem.networks.engine.array_group import ArrayGroup
from dendmem.networks.engine.group import Group
from dendmem.networks.engine.kernel import Kernel, Switch
from dendmem.networks.engine.local_cell import LocalCell, kind_of
from dendmem.networks.engine.section_cell import SectionCell
from dendmem.networks.interventions import Silence
from dendmem.networks.values import of_cell

SILENCED_MV = -80.0
CLAMP_US = 1e4
LIFT_MV = 1000.0  # of the threshold of a soma that is clamped near or above it
NEAR_MV = 1.0
NEVER = 2**62  # a step


class Held(NamedTuple):
    """The steps for which a soma is clamped."""

    start: int
    stop: int
    voltage_mv: float


class _Soma(NamedTuple):
    cell: LocalCell
    pulses: list[Pulse]
    held: list[Held]


class SomaticElectrodes:
    """Collects each cell's pulses and clamps, and gives them to the kernel."""

    def __init__(self, kernel: Kernel) -> None:
        self._kernel = kernel
        self._somata: dict[Group, dict[int, _Soma]] = defaultdict(dict)
        self._point_processes: list[Any] = []

    def add(self, cell: LocalCell, electrode: Electrode) -> None:
        if isinstance(electrode, Pulse) and of_cell(electrode.amplitude, cell.cell):
            self._soma(cell).pulses.append(electrode)
        elif isinstance(electrode, Clamp):
            voltages_mv = [of_cell(row, cell.cell) for row in electrode.voltages_mv]
            self._hold(cell, [*electrode.at_ms, math.inf], voltages_mv)

    def add_silence(self, cell: LocalCell, silence: Silence) -> None:
        self._hold(
            cell, [of_cell(silence.start_ms, cell.cell), of_cell(silence.stop_ms, cell.cell)], [SILENCED_MV]
        )

    def make(self) -> None:
        for group, somata in self._somata.items():
            positions = sorted(somata)
            compartments = group.spread(group.places("soma", np.array(positions))).compartments
            first = int(compartments.min())
            electrodes = arrays.Electrodes(first, *np.zeros((3, compartments.max() + 1 - first)))
            group.electrodes.append(electrodes)
            for position, k in zip(positions, (compartments - first).tolist(), strict=True):
                self._switch_current(somata[position], electrodes.injected[k : k + 1])
                self._switch_clamp(
                    somata[position], electrodes.clamp_us[k : k + 1], electrodes.clamp_mv[k : k + 1]
                )

    def start_over(self) -> None:
        for switch in self._kernel.driven.switches:
            switch.number[0] = 0

    def close(self) -> None:
        self._point_processes.clear()
        self._somata.clear()

    def _soma(self, cell: LocalCell) -> _Soma:
        return self._somata[cell.group].setdefault(cell.position, _Soma(cell, [], []))

    def _step(self, time_ms: float) -> int:
        return round(min(time_ms / self._kernel.dt, NEVER))

    def _hold(self, cell: LocalCell, times_ms: list[float], voltages_mv: list[float]) -> None:
        edges = [self._step(time_ms) for time_ms in times_ms]
        periods = map(Held, edges, edges[1:], voltages_mv)
        new = [period for period in periods if period.start < period.stop and period.voltage_mv < RELEASED_MV]
        held = self._soma(cell).held
        for one, other in ((one, other) for one in held for other in new):
            start = max(one.start, other.start)
            if start < min(one.stop, other.stop) and one.voltage_mv != other.voltage_mv:
                raise InputError(
                    f"At {start * self._kernel.dt:g} ms, cell {cell.cell} would be held at both "
                    f"{one.voltage_mv:g} and {other.voltage_mv:g} mV. Give it one clamp or silence at a time."
                )
        held += new

    def _switch_current(self, soma: _Soma, injected: np.ndarray) -> None:
        """Add a switch for each change of a soma's summed current."""
        cell = soma.cell
        changes_na: dict[int, float] = defaultdict(float)
        for pulse in soma.pulses:
            amplitude = of_cell(pulse.amplitude, cell.cell)
            amplitude_na = amplitude if isinstance(pulse, Current) else amplitude * cell.soma_um2 * 1e-5
            changes_na[self._step(of_cell(pulse.start_ms, cell.cell))] += amplitude_na
            changes_na[self._step(of_cell(pulse.stop_ms, cell.cell))] -= amplitude_na
        changes_na.pop(NEVER, None)
        if isinstance(cell, SectionCell) and has_extracellular(
            cell
        ):  # only an IClamp's current does not cross
            self._point_processes += [
                point("IClamp", cell.built.soma, delay=step * self._kernel.dt, dur=1e15, amp=change_na)
                for step, change_na in changes_na.items()
            ]
            return
        steps = sorted(changes_na)
        sums_na = accumulate(changes_na[step] for step in steps)
        self._kernel.driven.switches += [
            Switch(step, injected, na) for step, na in zip(steps, sums_na, strict=True)
        ]

    def _switch_clamp(self, soma: _Soma, clamp_us: np.ndarray, clamp_mv: np.ndarray) -> None:
        steps = sorted({edge for period in soma.held for edge in period[:2]} - {NEVER})
        voltages_mv = []
        for step in steps:
            held_mv = (period.voltage_mv for period in soma.held if period.start <= step < period.stop)
            voltages_mv.append(voltage_mv := next(held_mv, RELEASED_MV))
            self._kernel.driven.switches += [
                Switch(step, clamp_us, CLAMP_US * (voltage_mv < RELEASED_MV)),
                Switch(step, clamp_mv, voltage_mv),
            ]
        if steps:
            self._lift_threshold(soma.cell, steps, np.array(voltages_mv))

    def _lift_threshold(self, cell: LocalCell, steps: list[int], voltages_mv: np.ndarray) -> None:
        """Keep an integrate-and-fire soma from firing while it is held near or above its threshold."""
        group = cell.group

        def lifts_mv(threshold_mv: float) -> np.ndarray:
            return LIFT_MV * ((threshold_mv - NEAR_MV < voltages_mv) & (voltages_mv < RELEASED_MV))

        if isinstance(group, ArrayGroup):
            lift_mv = group.stars.somata.lift_mv[group.somata[cell.position] :][:1]
            lifts = zip(steps, lifts_mv(group.values.threshold_mv[cell.position]), strict=True)
            self._kernel.driven.switches += [Switch(step, lift_mv, mv) for step, mv in lifts]
            return
        assert isinstance(cell, SectionCell)
        spike = cell.built.spike
        if (
            kind_of(spike) not in ("DmFastSpike", "DmSpike")
            or not (weights := lifts_mv(spike.v_threshold)).any()
        ):
            return
        if kind_of(spike) == "DmSpike":
            raise InputError(
                f"The cells of {cell.population.name} would fire while clamped at "
                f"{voltages_mv[weights > 0][0]:g} mV. Clamp below their threshold, or give `spike_generator` "
                "the `fixed_dt` of the run."
            )
        count = len(steps)
        ports = np.full(count, self._kernel.ports.add(spike), dtype=np.int32)
        delivery = arrays.Delivery(
            arrays.Effect.SEND_WEIGHT, np.arange(count + 1), ports, weights, np.full(count, -1)
        )
        self._kernel.driven.trains.append(arrays.TrainFeed(np.array(steps), np.arange(count), [delivery]))


def has_extracellular(cell: LocalCell) -> bool:
    return isinstance(cell, SectionCell) and bool(cell.built.soma.sec.has_membrane("extracellular"))
