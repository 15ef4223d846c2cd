"""Collecting spikes and voltages while a model runs, in memory that does not grow with the steps."""

from typing import Any

import numpy as np
import pandas as pd

from dendmem.cells.dendrite_banks import BankedSite
from dendmem.errors import DendmemError
from dendmem.io.sonata import spike_table
from dendmem.networks.engine import parallel
from dendmem.networks.engine.builder import Model
from dendmem.networks.engine.plan import Plan
from dendmem.networks.engine.pointers import Pointers
from dendmem.networks.engine.traces import Traces
from dendmem.networks.recording import Recording
from dendmem.networks.site_rules import NO_SOURCE

BLOWN_UP_MV = 500.0


class Probes:
    """What is attached to a model's somata and sites, once for all its runs."""

    def __init__(self, model: Model, plan: Plan) -> None:
        self.model = model
        self.plan = plan
        self.spike_ms = model.h.Vector()
        self.spike_gids = model.h.Vector()
        model.pc.spike_record(-1, self.spike_ms, self.spike_gids)
        self.gids = np.array([cell.gid for cell in model.cells], dtype=int)
        rows = []
        sites = []
        for cell in model.cells:
            for k, (site, source) in enumerate(zip(cell.built.sites, cell.sources.tolist(), strict=True)):
                if isinstance(site, BankedSite) or site.voltage is not None:
                    rows.append((cell.gid, k, source))
                    sites.append(site)
        self.sites = np.array(rows, dtype=int).reshape(-1, 3)
        # A bank's step is stable, so its voltages need no watching.
        read = [site for site in sites if plan.trace_every or not isinstance(site, BankedSite)]
        voltages = [cell.built.soma._ref_v for cell in model.cells] + [site.voltage for site in read]
        self.up_mv = np.array([site.up_mv for site in sites])
        self.voltages = Pointers(voltages)
        self.integrals = Pointers([site.voltage_integral for site in sites] if len(plan.windows) else [])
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
        """One recording for each circuit, of this rank's own cells or put together from all ranks."""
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
                    sites=pd.DataFrame({"cell": gids - first, "site": indices, "source": sources}),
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
        """CoreNEURON records at every step or not at all."""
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
    """Before NumPy 2.4, an empty Vector cannot be converted."""
    return vector.as_numpy().copy() if len(vector) else np.empty(0)


class _Groups:
    """For each circuit, the rows that belong to it, in order of gid."""

    def __init__(self, gids: np.ndarray, first_gids: list[int]) -> None:
        self.order = np.argsort(gids, kind="stable")
        self.edges = np.searchsorted(gids[self.order], first_gids)

    def __getitem__(self, circuit: int) -> np.ndarray:
        return self.order[self.edges[circuit] : self.edges[circuit + 1]]
