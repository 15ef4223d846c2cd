"""Collecting spikes and voltages while a model runs, in memory that does not grow with the steps."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dendmem.cells.base import UP_STATE_MV
from dendmem.cells.dendrite_banks import BankedSites
from dendmem.errors import DendmemError
from dendmem.io.sonata import spike_table
from dendmem.networks.engine import parallel
from dendmem.networks.engine.builder import Model
from dendmem.networks.engine.local_cell import LocalCell
from dendmem.networks.engine.plan import Plan
from dendmem.networks.engine.pointers import Pointers
from dendmem.networks.engine.traces import Traces
from dendmem.networks.recording import Recording
from dendmem.networks.site_rules import NO_SOURCE

BLOWN_UP_MV = 500.0
SITE_COLUMNS = ["cell", "site", "source"]


class _WatchedSites(NamedTuple):
    """The sites of a cell that have a voltage of their own, and the pointers that a run reads."""

    indices: Sequence[int]
    sources: list[int]
    up_mv: list[float]
    voltages: list[Any]
    integrals: list[Any]


def _watched_sites(cell: LocalCell, plan: Plan) -> _WatchedSites:
    sites = cell.built.sites
    sources = cell.sources.tolist()
    indices: Sequence[int] = range(len(sites))
    if isinstance(sites, BankedSites):  # a bank's step is stable, so its voltages are read only for traces
        up_mv = [UP_STATE_MV] * len(sites)
        voltages = [site.voltage for site in sites] if plan.trace_every else []
    else:
        indices = [k for k in indices if sites[k].voltage is not None]
        sources = [sources[k] for k in indices]
        up_mv = [sites[k].up_mv for k in indices]
        voltages = [sites[k].voltage for k in indices]
    integrals = [sites[k].voltage_integral for k in indices] if len(plan.windows) else []
    return _WatchedSites(indices, sources, up_mv, voltages, integrals)


class Probes:
    """The recorders and pointers on a model's somata and sites, attached once for all its runs."""

    def __init__(self, model: Model, plan: Plan) -> None:
        self.model = model
        self.plan = plan
        self.spike_ms = model.h.Vector()
        self.spike_gids = model.h.Vector()
        model.pc.spike_record(-1, self.spike_ms, self.spike_gids)
        self.gids = np.array([cell.gid for cell in model.cells], dtype=int)
        watched = [_watched_sites(cell, plan) for cell in model.cells]
        self.sites = np.column_stack(
            [
                np.repeat(self.gids, [len(sites.indices) for sites in watched]),
                np.array([k for sites in watched for k in sites.indices], dtype=int),
                np.array([source for sites in watched for source in sites.sources], dtype=int),
            ]
        )
        self.up_mv = np.array([mv for sites in watched for mv in sites.up_mv])
        voltages = [cell.built.soma._ref_v for cell in model.cells]
        voltages += [voltage for sites in watched for voltage in sites.voltages]
        self.voltages = Pointers(voltages)
        self.integrals = Pointers([integral for sites in watched for integral in sites.integrals])
        self.buffers = [model.h.Vector().record(voltage) for voltage in voltages] if plan.trace_every else []


class Recorder:
    """Reads the probes whenever the simulator pauses one run. Times are counted in steps."""

    def __init__(self, probes: Probes) -> None:
        self.probes = probes
        self.model = probes.model
        self.plan = probes.plan
        self.dt = self.model.dt
        every = self.plan.trace_every
        somata = len(probes.gids)
        self.traces = Traces(self.model, self.plan.steps)
        self.integral_at: dict[int, np.ndarray] = {0: np.zeros(len(probes.sites))}
        self.time_ms = np.arange(0, self.plan.steps + 1, every) * self.dt if every else np.empty(0)
        self.samples = np.empty((somata + len(probes.sites), len(self.time_ms)), dtype=np.float32)
        self.highest = np.full(
            (somata, len(self.time_ms)), -np.inf, dtype=np.float32
        )  # since the last sample
        self.steps_traced = 0

    def read(self, step: int) -> None:
        voltages = self.probes.voltages.read()
        if not np.all(np.abs(voltages) < BLOWN_UP_MV):
            raise DendmemError(
                f"A voltage blew up, to {voltages[np.argmax(np.abs(voltages))]:.3g} mV, within the first "
                f"{step * self.dt:g} ms. Use a smaller dt, or weaker currents and noise."
            )
        if step in self.plan.windows:
            self.integral_at[step] = self.probes.integrals.read()
        if self.probes.buffers and self.plan.trace_every:
            self._thin(self.plan.trace_every)
        self.traces.read()

    def recordings(self) -> list[Recording]:
        """Make a recording of each circuit, from this rank's cells or from those of all ranks."""
        of_ranks = [self._own_arrays()] if self.plan.own_cells else parallel.gather(self._own_arrays())
        whole = {key: np.concatenate([arrays[key] for arrays in of_ranks]) for key in of_ranks[0]}
        first_gids = self.model.first_gids
        spikes = _Groups(whole["spike_gids"], first_gids)
        cells = _Groups(whole["gids"], first_gids)
        sites = _Groups(whole["sites"][:, 0], first_gids)
        traces = self.traces.tables()
        recordings = []
        for k, circuit in enumerate(self.model.circuits):
            first = first_gids[k]
            gids, indices, sources = whole["sites"][sites[k]].T
            sources = np.where(sources == NO_SOURCE, NO_SOURCE, sources - first)
            recordings.append(
                Recording(
                    size=circuit.size,
                    spikes=spike_table(whole["spike_gids"][spikes[k]] - first, whole["spike_ms"][spikes[k]]),
                    sites=pd.DataFrame(
                        np.column_stack([gids - first, indices, sources]), columns=SITE_COLUMNS
                    ),
                    mean_mv=whole["mean_mv"][sites[k]].T,
                    time_ms=self.time_ms,
                    soma_mv=whole["soma_mv"][cells[k]].T,
                    site_mv=whole["site_mv"][sites[k]].T,
                    up_mv=whole["up_mv"][sites[k]],
                    populations=circuit.cells_of,
                    traces=traces[k],
                    cells=whole["gids"][cells[k]] - first,
                    duration_ms=self.plan.duration_ms,
                )
            )
        return recordings

    def _thin(self, every: int) -> None:
        """Keep one voltage sample in `every` steps, as CoreNEURON records at every step or not at all."""
        steps = self.steps_traced + np.arange(len(self.probes.buffers[0]))
        self.steps_traced += len(steps)
        is_kept = steps % every == 0
        sample = np.minimum(-(-steps // every), len(self.time_ms) - 1)
        touched, starts = np.unique(sample, return_index=True)
        for k, buffer in enumerate(self.probes.buffers):
            values = buffer.as_numpy()
            self.samples[k, sample[is_kept]] = values[is_kept]
            if k < len(self.highest):
                self.highest[k, touched] = np.fmax(
                    self.highest[k, touched], np.maximum.reduceat(values, starts)
                )
            buffer.resize(0)

    def _own_arrays(self) -> dict[str, np.ndarray]:
        """This rank's arrays, each with a row for every spike, cell or site."""
        probes = self.probes
        windows = self.plan.windows
        spike_gids = _array(probes.spike_gids).astype(int)
        spike_steps = np.rint(_array(probes.spike_ms) / self.dt).astype(int)  # NEURON's t drifts
        if self.plan.trace_every:
            after = np.minimum(spike_steps // self.plan.trace_every + 1, len(self.time_ms) - 1)
            rows = np.searchsorted(probes.gids, spike_gids)
            self.samples[rows, after] = self.highest[rows, after]
        means = [(self.integral_at[b] - self.integral_at[a]) / ((b - a) * self.dt) for a, b in windows]
        return {
            "spike_gids": spike_gids,
            "spike_ms": np.round(spike_steps * self.dt, 9),
            "gids": probes.gids,
            "sites": probes.sites,
            "up_mv": probes.up_mv,
            "mean_mv": np.reshape(means, (len(windows), len(probes.sites))).T,
            "soma_mv": self.samples[: len(probes.gids)],
            "site_mv": self.samples[len(probes.gids) :],
        }


def _array(vector: Any) -> np.ndarray:
    """Copy a Vector into an array, even an empty one, which NumPy before 2.4 cannot convert."""
    return vector.as_numpy().copy() if len(vector) else np.empty(0)


class _Groups:
    """An index of the rows that belong to each circuit, in order of gid."""

    def __init__(self, gids: np.ndarray, first_gids: list[int]) -> None:
        self.order = np.argsort(gids, kind="stable")
        self.edges = np.searchsorted(gids[self.order], first_gids)

    def __getitem__(self, circuit: int) -> np.ndarray:
        return self.order[self.edges[circuit] : self.edges[circuit + 1]]
