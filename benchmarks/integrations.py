"""Protocols whose `measure` integrates the papers' equations with none of dendmem's simulation code.

Each takes its parameters and its claims from the protocol that it extends. The equations are those that the
tests check dendmem against, and those of compte_in_brian2.py. stored_values.py runs them.
"""

import json
import subprocess
import sys
from collections import namedtuple
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numba
import numpy as np
import pandas as pd

from dendmem import Data, protocols
from dendmem.cells import CompartmentalCell, WangBuzsakiCell
from dendmem.networks import staircase
from dendmem.protocols import pattern
from dendmem.protocols.champion.base import FIRST_ONSET_MS, OscillationProtocol
from dendmem.protocols.rate.ring_base import ACTIVE_HZ
from dendmem.protocols.rivals.bump import Bump, bump_of

sys.path.extend(str(Path(__file__).parents[1] / "tests" / folder) for folder in ("", "cells", "theory/xu"))

import euler
from test_oscillatory import gates, slopes
from test_ring import dense

PAPERS_DT = 0.01  # ms, in Xu 2024, chapter 2, and in Champion et al. 2021
PATTERN_DT = 0.025  # ms; the 0.25 of Xu 2024, chapter 3, is not converged
BRIAN2_DT = 0.1  # ms
UP_MV = -50

Cell = namedtuple("Cell", "capacitance g_leak g_na g_k e_k phi v_init weight tau_syn tonic psi omega")


def one_cell(cell: CompartmentalCell, source: int, cue_ms: np.ndarray, ends_ms: np.ndarray, **options):
    """Run the cell of chapter 2, whose dendrites listen to itself (source 0) or to an outside train (-1).

    Returns its spike times, and whether each dendrite (columns) is up in the window before each end (rows).
    """
    sites = cell.nominal_sites
    g_nmda = cell.g_nmda / (np.arange(1, sites + 1) + 4.5) ** cell.nmda_falloff
    dendrites = ([0] * sites, [source] * sites, g_nmda, [cell.g_kir] * sites)
    [spikes_ms], mean_mv = euler.integrate(
        cell, *dendrites, [cue_ms], ends_ms[-1], PAPERS_DT, ends_ms=ends_ms, **options
    )
    return spikes_ms, mean_mv > UP_MV


class Hysteresis(protocols.Hysteresis):
    """The input's rate rises and falls in steps, and its phase carries over (Xu 2024, 2.2.1)."""

    def measure(self) -> Data:
        sweep = self.sweep
        rates_hz = sweep.rates_hz
        ends_ms = sweep.dwell_ms * np.arange(1, len(rates_hz) + 1)
        phase = np.cumsum(rates_hz * sweep.dwell_ms) / 1000
        train_ms = np.interp(np.arange(1, phase[-1]), phase, ends_ms)
        _, up = one_cell(
            self.cell, -1, np.empty(0), ends_ms, window_ms=sweep.average_ms, site_input_ms=train_ms
        )
        up_at_hz = pd.DataFrame(np.where(up, rates_hz[:, None], np.nan))
        top = rates_hz.argmax()
        thresholds = {"up_hz": up_at_hz.loc[:top].min(), "down_hz": up_at_hz.loc[top:].min()}
        return Data({"thresholds": pd.DataFrame(thresholds)})


class Autapse(protocols.Autapse):
    """Each burst begins with a spike, and the end of each delay is read out (Xu 2024, 2.2.1)."""

    def measure(self) -> Data:
        bursts_ms = [
            onset_ms + np.arange(0, self.burst_ms - 1e-6, 1000 / rate_hz)
            for onset_ms, rate_hz in zip(self.task.onsets_ms, self.bursts_hz, strict=True)
        ]
        starts_ms, ends_ms = np.transpose(self.task.windows_ms)
        spikes_ms, up = one_cell(
            self.cell, 0, np.concatenate(bursts_ms), ends_ms, window_ms=staircase.READOUT_MS
        )
        rates_hz = []
        for start_ms, end_ms in zip(starts_ms, ends_ms, strict=True):
            intervals_ms = np.diff(spikes_ms[(start_ms <= spikes_ms) & (spikes_ms < end_ms)])
            rates_hz.append(1000 / intervals_ms.mean() if len(intervals_ms) else 0.0)
        return Data({"levels": pd.DataFrame({"dendrites_up": up.sum(axis=1), "memory_hz": rates_hz})})


class Pattern(protocols.Pattern):
    """NumPy draws each trial's wiring, conductances, input and noise (Xu 2024, Eqs 3.23 to 3.32)."""

    def measure(self) -> Data:
        rng = np.random.default_rng(self.seed)
        memories, dendrites = zip(*(self._trial(rng) for _ in range(pattern.PAPER_TRIALS)), strict=True)
        memory = pd.concat([rows.assign(trial=k) for k, rows in enumerate(memories)], ignore_index=True)
        return Data({"memory": memory, "dendrites": dendrites[0]})

    def _trial(self, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
        cell = self.cell
        size = pattern.PAPER_CELLS
        post, pre = np.nonzero(rng.random((size, size)) < cell.nominal_sites / size)
        g_nmda = rng.normal(cell.g_nmda, cell.g_spread, len(post))
        g_kir = rng.normal(cell.g_kir, cell.g_spread, len(post))
        input_hz = np.linspace(self.peak, 0, size)
        counts = rng.poisson(input_hz * self.cue_ms / 1000)
        cues_ms = [pattern.SETTLE_MS + rng.uniform(0, self.cue_ms, count) for count in counts]
        end_ms = pattern.SETTLE_MS + self.cue_ms + self.delay_ms
        window_ms = pattern.READOUT_MS
        spikes_ms, mean_mv = euler.integrate(
            cell, post, pre, g_nmda, g_kir, cues_ms, end_ms, PATTERN_DT, window_ms, rng=rng
        )
        memory_hz = [1000 * np.sum(times >= end_ms - window_ms) / window_ms for times in spikes_ms]
        memory = pd.DataFrame({"input_hz": input_hz, "memory_hz": memory_hz})
        return memory, pd.DataFrame({"cell": post, "source": pre, "voltage_mv": mean_mv})


class RateRing(protocols.RateRing):
    """Every dendrite of the ring has a state of its own (Xu 2024, Eqs 2.21 and 2.22)."""

    def measure(self) -> Data:
        shape = np.exp(-((self.ring.angles_deg - self.location) ** 2) / (2 * self.width**2))
        is_cued = np.arange(0, self.end_ms, self.dt) < self.cue_ms
        peaks = []
        for amplitude in self.amplitudes:
            rates_hz, _, _ = dense(self.ring, amplitude * np.outer(is_cued, shape), self.dt)
            peaks.append({"peak_hz": rates_hz.max(), "active_cells": np.sum(rates_hz > ACTIVE_HZ)})
        return Data({"peaks": pd.DataFrame(peaks)})


@numba.njit
def runge_kutta(cell: Cell, pulses: np.ndarray, dt: float) -> np.ndarray:
    """Give the spike times of a Wang-Buzsáki autapse (Champion et al. 2021, Eqs 1 to 4).

    `pulses` is the external current in each step. As in the paper, a spike is a peak above 0 mV, and it
    reaches the synapse without a delay.
    """

    def current(time_ms, synapse, pulse):
        return cell.weight * synapse + cell.tonic + cell.psi * np.cos(cell.omega * time_ms) + pulse

    h, n, b = gates(cell.v_init, cell.phi, False)[1]
    y = np.array((cell.v_init, h, n, b, 0.0))
    s = 0.0
    half_decay = np.exp(-dt / 2 / cell.tau_syn)
    was_rising = False
    spikes_ms = []
    for step, pulse in enumerate(pulses):
        t = step * dt
        midway = current(t + dt / 2, s * half_decay, pulse)
        k1 = slopes(y, current(t, s, pulse), cell, False)
        k2 = slopes(y + dt / 2 * k1, midway, cell, False)
        k3 = slopes(y + dt / 2 * k2, midway, cell, False)
        s *= half_decay**2
        k4 = slopes(y + dt * k3, current(t + dt, s, pulse), cell, False)
        change = dt / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        if was_rising and change[0] < 0 and y[0] > 0:
            s += 1 / cell.tau_syn
            spikes_ms.append(t)
        was_rising = change[0] >= 0
        y += change
    return np.array(spikes_ms)


def levels(
    protocol: OscillationProtocol, cell: WangBuzsakiCell, amplitudes: Sequence[float], factor: float = 1.0
) -> pd.DataFrame:
    """Give successive pulses, and count the spikes a cycle in the second half of each interval."""
    values = Cell(*(float(getattr(cell, name)) for name in Cell._fields))
    onsets_ms = FIRST_ONSET_MS + protocol.interval_ms * np.arange(len(amplitudes))
    pulses = np.zeros(round((onsets_ms[-1] + protocol.interval_ms) / PAPERS_DT))
    for onset_ms, amplitude in zip(onsets_ms, amplitudes, strict=True):
        pulses[round(onset_ms / PAPERS_DT) : round((onset_ms + protocol.pulse_ms) / PAPERS_DT)] = amplitude
    spikes_ms = runge_kutta(values._replace(weight=factor * cell.weight), pulses, PAPERS_DT)
    period_ms = 2 * np.pi / cell.omega
    rows = []
    for onset_ms in onsets_ms:
        first = np.ceil((onset_ms + protocol.interval_ms / 2) / period_ms)
        last = np.floor((onset_ms + protocol.interval_ms) / period_ms)
        counts, _ = np.histogram(spikes_ms, period_ms * np.arange(first, last + 1))
        rows.append((counts.mean(), np.ptp(counts), 1000 * counts.mean() / period_ms))
    return pd.DataFrame(rows, columns=["spikes_per_cycle", "range_per_cycle", "memory_hz"])


class OscillationAutapse(protocols.OscillationAutapse):
    """Each amplitude is one pulse into a cell at rest (Champion et al. 2021, Fig 2)."""

    def measure(self) -> Data:
        runs = [levels(self, self.cell, [amplitude]) for amplitude in self.amplitudes]
        return Data({"levels": pd.concat(runs, ignore_index=True)})


class OscillationIntegrator(protocols.OscillationIntegrator):
    """The autapse adds up pulses (Champion et al. 2021, Fig 3A). The Seung autapse is not run."""

    def measure(self) -> Data:
        runs = [levels(self, self.cell, self.amplitudes, f).assign(factor=f) for f in self.factors]
        seung = pd.DataFrame({"factor": self.factors, "early_hz": np.nan, "memory_hz": np.nan})
        return Data({"levels": pd.concat(runs, ignore_index=True), "seung": seung})


class OscillationStairs(protocols.OscillationStairs):
    """A steady current replaces the autapse (Champion et al. 2021, Fig 3B). The Seung cell is not run."""

    def measure(self) -> Data:
        currents = np.linspace(0, self.most, self.points)
        cells = [replace(self.cell, tonic=self.cell.tonic + current) for current in currents]
        stairs = pd.concat([levels(self, cell, [0], factor=0) for cell in cells], ignore_index=True)
        stairs = stairs.assign(current=currents, rate_hz=stairs["memory_hz"])
        seung = pd.DataFrame({"conductance": [np.nan], "rate_hz": [np.nan]})
        return Data({"fixed_points": self.fixed_points(stairs), "stairs": stairs, "seung": seung})


@dataclass(frozen=True, kw_only=True)
class CompteRing(protocols.CompteRing):
    """Brian2 runs five trials with the cue of 375 pA. The baseline and the doubled cue are not measured."""

    python: str = sys.executable

    def measure(self) -> Data:
        rows = [{"amplitude": 375, "baseline_hz": np.nan, **self._bump(seed)._asdict()} for seed in range(5)]
        return Data({"bump": pd.DataFrame([*rows, {"amplitude": 750}])})

    def _bump(self, seed: int) -> Bump:
        script = Path(__file__).with_name("compte_in_brian2.py")
        command = [self.python, script, str(BRIAN2_DT), "--values", self.ring.values, "--seed", str(seed)]
        printed = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
        return bump_of(np.array(json.loads(printed.splitlines()[-1])["rates_hz"], dtype=float))
