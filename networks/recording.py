"""The recording that the simulator returns for one circuit, and the read-outs taken from it."""

from __future__ import annotations

import base64
import os
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dendmem.cells.base import UP_STATE_MV
from dendmem.errors import InputError
from dendmem.figures import axes_or_new, render
from dendmem.lazy import pd
from dendmem.networks import recording_figure
from dendmem.networks.circuit import connections_of
from dendmem.networks.run_settings import RunSettings
from dendmem.networks.site_rules import NO_SOURCE
from dendmem.networks.state import State
from dendmem.progress import warn
from dendmem.result import Result, library_versions
from dendmem.spike_origin import EDGE_MS, ROUNDING_MS, SpikeOrigin, with_origin

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_CSV_SAMPLES = 200_000  # more go to HDF5
MAX_SAVED_CONNECTIONS = 200_000  # a larger circuit's are drawn again from its parts, unless they learn


@dataclass(frozen=True, repr=False)
class Recording:
    """The spikes of one circuit's run, its sites' mean voltages, and the traces that were asked for.

    `recording["E"]` is the part of one population. In a notebook, a recording shows its figure.

    Args:
        size: The number of cells.
        spikes: A `SpikeTable` of `cell` and `time_ms`, which knows its populations, trial and duration.
        sites: A row for each site: its `cell`, its index `site`, and its presynaptic cell `source`.
        mean_mv: The sites' mean voltages in mV, with a row for each window and a column for each site.
        time_ms: The times of the samples that `trace_every_ms` asked for.
        soma_mv: A row for each sample, and a column for each cell. It is for drawing: so that every spike
            shows, the sample after one is the highest voltage since the last. Take a mean from a `Record`.
        site_mv: The same, with a column for each site.
        up_mv: The mean voltage, in mV, above which each site counts as up.
        populations: The numbers of each population's cells, which count on through the circuit.
        traces: A table for each variable of a `Record`, with times in ms as its index and a column for each
            place. Where places were sampled at different intervals, the times between are NaN.
        duration_ms: The duration of the run, in ms.
        cells: The cells that it covers: all, unless `own_cells` was set.
        settings: The circuit, and how it was run.
        start_ms: The time at which the run began, in ms: 0, unless it went on from another.
        state: The state in which it ended, if `keep_state` was set.
        learnt: The final weights of the projections that learn, which `connections` lists.

    >>> [run] = simulate([Circuit(Population("E", CHAPTER_2, 2))], 100)
    >>> run["E"].rate_hz(0, 100).tolist()
    [0.0, 0.0]
    """

    size: int
    spikes: pd.DataFrame
    sites: pd.DataFrame
    mean_mv: np.ndarray
    time_ms: np.ndarray
    soma_mv: np.ndarray
    site_mv: np.ndarray
    up_mv: np.ndarray | float = UP_STATE_MV
    populations: dict[str, range] = field(default_factory=dict)
    traces: dict[str, pd.DataFrame] = field(default_factory=dict)
    duration_ms: float = 0.0
    cells: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))
    settings: RunSettings | None = None
    start_ms: float = 0.0
    state: State | None = None
    learnt: dict[int, pd.DataFrame] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.populations and self.duration_ms:
            trial = self.settings.circuit.trial if self.settings else 0
            origin = SpikeOrigin(self._sizes, self.duration_ms, trial, self.start_ms)
            object.__setattr__(self, "spikes", with_origin(self.spikes, origin))

    def __getitem__(self, population: str) -> Recording:
        """Give the recording of one population, whose cells then count from 0."""
        if population not in self.populations:
            raise InputError(f"There is no population {population!r}. Use: {', '.join(self.populations)}.")
        cells = self.populations[population]
        first = cells.start
        has_spike = self.spikes["cell"].between(first, cells[-1])
        has_site = self.sites["cell"].between(first, cells[-1])
        is_own = (first <= self.cells) & (self.cells < cells.stop)
        spikes = self.spikes[has_spike].reset_index(drop=True)
        sites = self.sites[has_site].reset_index(drop=True)
        sources = (sites["source"] - first).where(sites["source"].between(first, cells[-1]), NO_SOURCE)
        traces = {
            name: table.loc[
                :, [label.rpartition("] ")[0].rpartition("[")[0] == population for label in table]
            ]
            for name, table in self.traces.items()
        }
        return replace(
            self,
            size=len(cells),
            spikes=spikes.assign(cell=spikes["cell"] - first),
            sites=sites.assign(cell=sites["cell"] - first, source=sources),
            mean_mv=self.mean_mv[:, has_site],
            soma_mv=self.soma_mv[:, is_own],
            cells=self.cells[is_own] - first,
            site_mv=self.site_mv[:, has_site],
            up_mv=np.broadcast_to(self.up_mv, len(has_site))[has_site],
            populations={population: range(len(cells))},
            traces={name: table.dropna(how="all") for name, table in traces.items() if table.shape[1]},
        )

    @property
    def up(self) -> np.ndarray:
        """Whether each site was in its up state, with a row for each window."""
        return self.mean_mv > self.up_mv

    def sites_up(self, window: int = -1) -> np.ndarray:
        """Count each cell's sites that were up.

        Args:
            window: The index of one of the run's `windows_ms`; by default the last.

        Returns:
            A count for each cell.
        """
        if not -len(self.mean_mv) <= window < len(self.mean_mv):
            raise InputError(
                f"There is no window {window}: the run had {len(self.mean_mv)}. "
                "Give `simulate` windows_ms=[(start, stop), ...], in which the sites are judged."
            )
        return np.bincount(self.sites["cell"].to_numpy()[self.up[window]], minlength=self.size)

    def connections(self) -> pd.DataFrame:
        """List the connections onto the recording's cells, with the weights that they had at the run's end.

        Returns:
            A table as that of `Circuit.connections`, which `Projection.from_table` takes. A `Change` does not
            enter it. Connections that learn in a region also have their `section`, as its index there.
        """
        return self._connections(only_learnt=False)

    def spike_counts(self, start_ms: float, stop_ms: float) -> np.ndarray:
        """Count each cell's spikes in a period of the run.

        Args:
            start_ms: The period's start, in ms.
            stop_ms: Its end, in ms, which is not included.

        Returns:
            A count for each cell.
        """
        return np.bincount(self._between(start_ms, stop_ms)["cell"], minlength=self.size)

    def rate_hz(self, start_ms: float, stop_ms: float) -> np.ndarray:
        """Give each cell's firing rate: its spike count over the time.

        Args:
            start_ms: The period's start, in ms.
            stop_ms: Its end, in ms.

        Returns:
            A rate for each cell, in Hz.
        """
        start_ms, stop_ms = self._within_run(start_ms, stop_ms)
        if stop_ms == start_ms:
            raise InputError(f"The period from {start_ms:g} to {stop_ms:g} ms is empty. Give a later end.")
        return 1000 * self.spike_counts(start_ms, stop_ms) / (stop_ms - start_ms)

    def interval_rate_hz(self, start_ms: float, stop_ms: float) -> np.ndarray:
        """Give the inverse of each cell's mean interspike interval, which is finer than a count.

        Args:
            start_ms: The period's start, in ms.
            stop_ms: Its end, in ms.

        Returns:
            A rate for each cell, in Hz; 0 for one with fewer than two spikes.
        """
        times = self._between(start_ms, stop_ms).groupby("cell")["time_ms"]
        rates = 1000 * (times.count() - 1) / (times.max() - times.min())
        return rates.reindex(range(self.size)).fillna(0.0).to_numpy()

    def plot_spikes(self, ax: Axes | None = None) -> Axes:
        """Draw a raster of the spikes.

        Args:
            ax: The axes to draw on; by default those of a new pyplot figure.

        Returns:
            The axes.
        """
        recording_figure.draw_raster(
            ax := axes_or_new(ax), self._spikes_by_population, self._sizes, self._period_ms
        )
        return ax

    def plot_rates(self, ax: Axes | None = None) -> Axes:
        """Draw each population's mean rate against time, smoothed by a Gaussian with an SD of 30 ms.

        Args:
            ax: The axes to draw on; by default those of a new pyplot figure.

        Returns:
            The axes.
        """
        recording_figure.draw_rates(
            ax := axes_or_new(ax), self._spikes_by_population, self._sizes, self._period_ms
        )
        return ax

    def plot_trace(self, variable: str = "v", ax: Axes | None = None) -> Axes:
        """Draw a recorded variable against time.

        Args:
            variable: That of one of the circuit's `Record`s.
            ax: The axes to draw on; by default those of a new pyplot figure.

        Returns:
            The axes.
        """
        if variable not in self.traces:
            raise InputError(
                f"{variable!r} was not recorded. Add Record({variable!r}, population) to the circuit."
            )
        recording_figure.draw_trace(ax := axes_or_new(ax), self.traces[variable])
        return ax

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write a run folder with the circuit, its settings, all that was recorded, and a figure.

        `dendmem.load` reads the folder, and `rerun` runs its circuit again. With a state, the folder can be
        the `start` of `simulate`.

        Args:
            folder: Where to save.
            overwrite: Whether to replace an earlier run in that folder.

        Returns:
            The folder's path.
        """
        rates = self._rates()
        voltages = {"time_ms": self.time_ms, "soma_mv": self.soma_mv, "site_mv": self.site_mv}
        states = {"start": self.settings and self.settings.start, "state": self.state}
        result = Result(
            tables={"rates": rates, **self._other_tables()},
            spikes=self._spikes_by_population,
            traces=voltages if len(self.time_ms) else {},
            protocol="circuit",
            parameters={
                "populations": self._sizes,
                "duration_ms": self.duration_ms,
                **({"start_ms": self.start_ms} if self.start_ms else {}),
                **(self.settings.parameters() if self.settings else {}),
            },
            conditions=self.settings.conditions() if self.settings else {},
            circuit=self.settings.saved_circuit() if self.settings else None,
            states={name: state.as_file() for name, state in states.items() if state},
            versions=library_versions(),
            summary=rates.groupby("population", sort=False)["rate_hz"].mean().round(2).to_string(),
            claims=(),
            figure_png=self._repr_png_(),
        )
        return result.save(folder, overwrite=overwrite)

    def __repr__(self) -> str:
        cells = ", ".join(f"{size} {name}" for name, size in self._sizes.items())
        recorded = f"; traces of {', '.join(self.traces)}" if self.traces else ""
        period = f"{self.duration_ms:g} ms" + (f" from {self.start_ms:g} ms" if self.start_ms else "")
        return f"<Recording of {cells} for {period}: {len(self.spikes):,} spikes{recorded}>"

    def _repr_png_(self) -> bytes:
        content = (self._spikes_by_population, self._sizes, self.traces, self._period_ms)
        return render(partial(recording_figure.draw_overview, *content))

    def _repr_html_(self) -> str:
        figure = base64.b64encode(self._repr_png_()).decode()
        return f'<img src="data:image/png;base64,{figure}" style="max-width: min(100%, 50rem)">'

    @property
    def _period_ms(self) -> tuple[float, float]:
        return self.start_ms, self.start_ms + self.duration_ms

    @property
    def _sizes(self) -> dict[str, int]:
        return {name: len(cells) for name, cells in self.populations.items()}

    @property
    def _spikes_by_population(self) -> dict[str, pd.DataFrame]:
        return {name: self[name].spikes for name in self.populations}

    def _rates(self) -> pd.DataFrame:
        tables = [
            pd.DataFrame({"population": name, "cell": np.arange(size)}).assign(
                rate_hz=1000 * np.bincount(self[name].spikes["cell"], minlength=size) / self.duration_ms
            )
            for name, size in self._sizes.items()
        ]
        return pd.concat(tables, ignore_index=True)

    def _other_tables(self) -> dict[str, pd.DataFrame]:
        tables = {}
        if self.traces:
            tables["recorded"] = _tidy(list(self.traces.values()))
        if self.settings and self.mean_mv.size:
            windows = [self[name]._windows(name, self.settings.windows_ms) for name in self.populations]
            tables["windows"] = pd.concat(windows, ignore_index=True)
        if self.settings:
            is_large = self.settings.circuit.synapses > MAX_SAVED_CONNECTIONS
            connections = self._connections(only_learnt=is_large)
            as_floats = {name: float for name in ("site", "section") if name in connections}
            tables |= {"connections": connections.astype(as_floats)} if len(connections) else {}
        return tables

    def _connections(self, only_learnt: bool) -> pd.DataFrame:
        if self.settings is None:
            raise InputError("This recording does not know its circuit. Use one that `simulate` returned.")
        table = connections_of(self.settings.circuit, self.settings.solver.seed, self.learnt, only_learnt)
        return table[table["target_population"].isin(list(self.populations))].reset_index(drop=True)

    def _windows(self, population: str, windows_ms: tuple[tuple[float, float], ...]) -> pd.DataFrame:
        window, site = np.indices(self.mean_mv.shape).reshape(2, -1)
        starts_ms, stops_ms = np.transpose(windows_ms)
        columns = {"start_ms": starts_ms[window], "stop_ms": stops_ms[window], "population": population}
        columns |= {name: self.sites[name].to_numpy()[site] for name in ("cell", "site")}
        return pd.DataFrame({**columns, "mean_mv": self.mean_mv.ravel(), "up": self.up.ravel()})

    def _within_run(self, start_ms: float, stop_ms: float) -> tuple[float, float]:
        """Clip a period to the run, with a warning. Refuse one that is reversed or wholly outside it."""
        first_ms, end_ms = self._period_ms
        last_ms = end_ms + ROUNDING_MS if self.duration_ms else np.inf
        period = f"The period from {start_ms:g} to {stop_ms:g} ms"
        run = f"the run from {first_ms:g} to {end_ms:g} ms" if first_ms else f"the run of {end_ms:g} ms"
        if not start_ms <= stop_ms:
            raise InputError(f"{period} ends before it starts. Give its end, and not its duration.")
        if start_ms >= first_ms - EDGE_MS and stop_ms <= last_ms:
            return start_ms, stop_ms
        if stop_ms <= first_ms or start_ms >= end_ms > 0:
            raise InputError(f"{period} lies outside {run}. Give a period within it, or run for longer.")
        warn(f"{period} reaches outside {run}. Only the part within it counts.")
        return max(start_ms, first_ms), stop_ms if stop_ms <= last_ms else end_ms

    def _between(self, start_ms: float, stop_ms: float) -> pd.DataFrame:
        self._within_run(start_ms, stop_ms)
        first, last = self.spikes["time_ms"].searchsorted([start_ms - EDGE_MS, stop_ms - EDGE_MS])
        return self.spikes.iloc[first:last]


def _tidy(traces: list[pd.DataFrame]) -> pd.DataFrame:
    """Make one table of all samples. In a long one the labels are categories, which take little memory."""
    columns = [
        (trace.columns.name, place, values.dropna()) for trace in traces for place, values in trace.items()
    ]
    variables, places, samples = zip(*columns, strict=True)
    counts = [*map(len, samples)]
    labels = {
        "variable": pd.Categorical(variables),
        "place": pd.Categorical(places, [*dict.fromkeys(places)]),
    }
    table = pd.DataFrame(
        {
            **{name: categories.repeat(counts) for name, categories in labels.items()},
            "time_ms": np.concatenate([values.index for values in samples]),
            "value": np.concatenate(samples),
        },
        copy=False,
    )
    return table if len(table) > MAX_CSV_SAMPLES else table.astype(dict.fromkeys(labels, str))
