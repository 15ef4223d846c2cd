"""What the explorer shows of a result, thinned to a budget of numbers."""

import base64
import io
import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from PIL import Image

from dendmem import InputError, Result
from dendmem.analysis.traces import by_sampling, saved_traces
from dendmem.io.sweep_folder import SWEEP, point_column
from dendmem.networks import recording
from dendmem.networks.saving import circuit_from_json
from dendmem.spike_origin import origin_of, with_index_as_columns

# With the whole budget:
SPIKES = 400_000
SPIKES_A_NETWORK = 30_000
NETWORKS = 100
TRACE_VALUES = 200_000  # of one array
SAMPLES = 20_000
COLUMNS = 100
BRANCH_VALUES = 500_000
TREE_POINTS = 60_000
TABLES = 12
TABLE_VALUES = 40_000
TABLE_COLUMNS = 40
ARRAYS = 12
PAIRS = 40_000
DRAWN_CONNECTIONS = 2e7
FIGURE_PIXELS = 2400
TEXT = 2000

_LABELS = {"soma_mv": "Soma (mV)", "site_mv": "Site (mV)", "branch_mv": "Branch (mV)"}


class _Sampling(NamedTuple):
    """Times, a column of values for each place that was sampled at them, and the places' names."""

    time_ms: np.ndarray
    values: np.ndarray
    labels: list[str]


def content(result: Result, share: float = 1.0) -> dict[str, Any]:
    """The template's variables. `share` scales the budget, and `thinned` names what did not fit."""
    thinned: list[str] = []
    data = {
        "networks": _networks(result, share, thinned),
        "traces": _traces(result, share, thinned),
        "tree": _tree(result, share),
        "connections": _connections(result, share, thinned),
        "tables": _tables(result, share, thinned),
        "sweep": _sweep(result),
    }
    return {
        "data": data,
        "thinned": thinned,
        "figure": _figure(result.figure_png, share),
        "parameters": list(_flat(result.parameters)),
    }


def _sweep(result: Result) -> dict[str, Any] | None:
    if result.protocol != SWEEP or "varied" not in result.conditions:
        return None
    return result.conditions | {"point": point_column(result.conditions["varied"])}


def _networks(result: Result, share: float, thinned: list[str]) -> list[dict[str, Any]]:
    """Gather the spike rasters. Thinning leaves out whole cells, so that those shown keep their rates."""
    every = list(_rasters(result))
    shown = [every[k] for k in _evenly(len(every), share * NETWORKS)]
    if len(shown) < len(every):
        thinned.append(f"{len(shown)} of {len(every)} networks")
    room = int(share * min(SPIKES_A_NETWORK, SPIKES / max(len(shown), 1)))
    networks = []
    cut = False
    for title, name, spikes in shown:
        start_ms, stop_ms = _period_ms(result, result.spikes[name])
        step = max(1, -(-len(spikes) // room))
        cells = np.unique(spikes["cell"])
        chosen = spikes[spikes["cell"].isin(cells[::step])].sort_values("time_ms", kind="stable")
        kept = chosen.iloc[: 2 * room]
        cut |= len(kept) < len(spikes)
        is_whole = stop_ms is not None and len(kept) == len(chosen)
        until_ms = stop_ms if is_whole else float(kept["time_ms"].to_numpy().max(initial=0))
        period = {"start": start_ms, "stop": stop_ms, "until": until_ms}  # up to which no spike is missing
        columns = {"cell": kept["cell"].tolist(), "time": _listed(kept["time_ms"], 2)}
        networks.append({"name": title, "size": cell_count(result, name), **period, **columns})
    if cut:
        thinned.append("the spikes of some cells only, and at most their first ones")
    return networks


def _rasters(result: Result) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each raster's title, the name of its set of spikes, and its rows. A set may hold several trials."""
    for name, spikes in result.spikes.items():
        table = with_index_as_columns(spikes)
        keys = [key for key in ("population", "trial") if key in table and table[key].nunique() > 1]
        for values, rows in table.groupby(keys, dropna=False) if keys else [((), spikes)]:
            labels = [f"{key} {value}" for key, value in zip(keys, values, strict=True)]
            yield ", ".join([name, *labels]), name, rows


def cell_count(result: Result, name: str) -> int:
    """Count a network's cells, silent ones included. Without an origin, count all that the run names."""
    spikes = result.spikes[name]
    if origin := origin_of(spikes):
        return origin.cells
    cells = [table["cell"] for table in (spikes, *result.tables.values()) if "cell" in table and len(table)]
    return max((int(column.max()) + 1 for column in cells if column.dtype.kind in "iu"), default=1)


def lacks_its_end(result: Result) -> bool:
    """Whether some spikes have neither a duration nor a trace that goes on after the last of them."""
    return any(_period_ms(result, spikes)[1] is None for spikes in result.spikes.values())


def _period_ms(result: Result, spikes: pd.DataFrame) -> tuple[float, float | None]:
    if origin := origin_of(spikes):
        return origin.start_ms, origin.stop_ms
    traced_ms = float(np.max(result.traces.get("time_ms", 0), initial=0))
    return 0, traced_ms if traced_ms > spikes["time_ms"].to_numpy().max(initial=0) else None


def _connection_table(result: Result, thinned: list[str]) -> pd.DataFrame | None:
    """Give a circuit's saved connections. A large one saves only those that learn, or is drawn again."""
    table = result.tables.get("connections")
    if result.circuit is None:
        return table
    with suppress(InputError):  # for a class of the user's
        circuit = circuit_from_json(result.circuit)
        if table is None and circuit.synapses < DRAWN_CONNECTIONS:
            return circuit.connections(result.parameters["seed"])
        if circuit.synapses > recording.MAX_SAVED_CONNECTIONS:
            thinned.append("only those connections that learn")
    return table


def _connections(result: Result, share: float, thinned: list[str]) -> list[dict[str, Any]]:
    """List the connected pairs of cells and their summed weight, for each projection and receptor."""
    if result.protocol != "circuit":
        return []
    if (table := _connection_table(result, thinned)) is None:
        return []
    groups = list(
        table.groupby(["projection", "receptor", "source_population", "target_population"], sort=False)
    )
    found = []
    for (name, receptor, *populations), rows in groups[:NETWORKS]:
        pairs = rows.groupby(["target", "source"], as_index=False)["weight_ns"].sum(min_count=1)
        kept = pairs.iloc[_evenly(len(pairs), share * PAIRS / len(groups))]
        if len(kept) < len(pairs):
            thinned.append(f"{len(kept):,} of the {len(pairs):,} connected pairs of {name}")
        found.append(
            {
                "name": f"{name}, {receptor}",
                "populations": populations,
                "sizes": [result.parameters["populations"][population] for population in populations],
                "source": kept["source"].tolist(),
                "target": kept["target"].tolist(),
                "weight": _listed(kept["weight_ns"], 6),
            }
        )
    return found


def _traces(result: Result, share: float, thinned: list[str]) -> list[dict[str, Any]]:
    """Gather each variable's traces, with its `clocks` of sample times and each column's index among them."""
    variables = list(_variables(result))
    if len(variables) > ARRAYS:
        thinned.append(f"{ARRAYS} of {len(variables)} recorded variables")
    found = []
    for name, samplings in variables[:ARRAYS]:
        variable: dict[str, Any] = {"clocks": [], "clock": [], "columns": [], "values": []}
        for clock, sampling in enumerate(samplings):
            time_ms, values, labels = _thinned(name, sampling, share / len(samplings), thinned)
            size = np.abs(values[np.isfinite(values)]).max(initial=0) or 1
            variable["clocks"].append(_listed(time_ms, 3))
            variable["clock"] += [clock] * len(labels)
            variable["columns"] += labels
            variable["values"] += [_listed(column, 3 - int(np.ceil(np.log10(size)))) for column in values.T]
        found.append({"name": name, "label": _LABELS.get(name, name), **variable})
    return found


def _thinned(name: str, sampling: _Sampling, share: float, thinned: list[str]) -> _Sampling:
    time_ms, values, labels = sampling
    whole = name in ("branch_mv", "site_mv") and values.shape[1] <= 20 * COLUMNS
    columns = _evenly(values.shape[1], values.shape[1] if whole else share * COLUMNS)
    room = share * (BRANCH_VALUES if name == "branch_mv" else TRACE_VALUES) / len(columns)
    starts = _evenly(len(time_ms), min(SAMPLES, room))
    kept = values[:, columns]
    kept = np.maximum.reduceat(kept, starts) if name == "soma_mv" else kept[starts]  # keeps each spike
    if kept.size < values.size:
        thinned.append(
            f"{len(starts):,} of {len(time_ms):,} samples of {name}{_of(len(columns), values.shape[1])}"
        )
    return _Sampling(time_ms[starts], kept, [labels[k] for k in columns])


def _variables(result: Result) -> Iterator[tuple[str, list[_Sampling]]]:
    """Each variable that has a course in time, with a sampling for each interval at which it was recorded."""
    for name, values in result.traces.items():
        time_ms = result.traces.get("branch_time_ms" if name == "branch_mv" else "time_ms", np.empty(0))
        is_in_time = values.ndim in (1, 2) and len(values) == len(time_ms) > 1 and values.size > 0
        if is_in_time and not name.endswith("time_ms") and values.dtype.kind in "fiub":
            columns = values.reshape(len(values), -1).astype(float)
            first = int(name == "site_mv")
            yield name, [_Sampling(time_ms, columns, [str(k + first) for k in range(columns.shape[1])])]
    for trace in saved_traces(result).values():
        samplings = [_Sampling(one.index.to_numpy(), one.to_numpy(), list(one)) for one in by_sampling(trace)]
        yield trace.columns.name, samplings


def _tree(result: Result, share: float) -> dict[str, Any] | None:
    """Lay out a line for each branch and the place of each site. The paper's cell is drawn as a star."""
    if "tree_um" in result.traces:
        points = pd.DataFrame(result.traces["tree_um"], columns=["branch", "x", "y", "diameter"])
        kept = min(1, share * TREE_POINTS / len(points))
        branches = [
            {
                "points": rows[["x", "y"]]
                .to_numpy()[_evenly(len(rows), max(2, kept * len(rows)))]
                .round(1)
                .tolist(),
                "width": round(rows["diameter"].mean(), 2),
            }
            for _, rows in points.groupby("branch")
        ]
        soma, *sites = result.traces["places_um"].round(1).tolist()
        return {"branches": branches, "soma": soma, "sites": sites, "isStar": False}
    sites_mv, soma_mv = (result.traces.get(name, np.empty(0)) for name in ("site_mv", "soma_mv"))
    if sites_mv.ndim != 2 or not 0 < sites_mv.shape[1] <= 20 * COLUMNS or soma_mv.shape[1:] != (1,):
        return None
    angles = 2 * np.pi * np.arange(sites_mv.shape[1]) / sites_mv.shape[1]
    tips = (100 * np.column_stack([np.sin(angles), np.cos(angles)])).round(1).tolist()
    branches = [{"points": [[0, 0], tip], "width": 4} for tip in tips]
    return {"branches": branches, "soma": [0, 0], "sites": tips, "isStar": True}


def _tables(result: Result, share: float, thinned: list[str]) -> list[dict[str, Any]]:
    tables = []
    for name, table in list(result.tables.items())[:TABLES]:
        narrow = table.iloc[:, :TABLE_COLUMNS]
        rows = narrow.iloc[_evenly(len(table), share * TABLE_VALUES / max(narrow.shape[1], 1))]
        if rows.size < table.size:
            thinned.append(
                f"{len(rows):,} of {len(table):,} rows of {name}{_of(rows.shape[1], table.shape[1])}"
            )
        values = json.loads(rows.to_json(orient="values", double_precision=10))
        tables.append({"name": name, "columns": list(map(str, rows.columns)), "rows": values})
    if len(tables) < len(result.tables):
        thinned.append(f"{len(tables)} of {len(result.tables)} tables")
    return tables


def _figure(png: bytes, share: float) -> str:
    if len(png) > share * 2e6:
        picture = Image.open(io.BytesIO(png))
        buffer = io.BytesIO()
        picture.thumbnail((round(FIGURE_PIXELS * share**0.5),) * 2)
        picture.save(buffer, "png")
        png = buffer.getvalue()
    return "data:image/png;base64," + base64.b64encode(png).decode()


def _flat(parameters: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in parameters.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        elif value is not None:
            yield prefix + name, (" ".join(map(str, value)) if isinstance(value, list) else str(value))[:TEXT]


def _of(kept: int, columns: int) -> str:
    return f", in {kept:,} of its {columns:,} columns" if kept < columns else ""


def _listed(values: Any, decimals: int) -> list[float | None]:
    """Round values into a list, with None for those that are not finite, as JSON has no NaN."""
    rounded = np.asarray(values, dtype=float).round(decimals)
    return [
        value if finite else None
        for value, finite in zip(rounded.tolist(), np.isfinite(rounded), strict=True)
    ]


def _evenly(count: int, room: float) -> np.ndarray:
    """Choose evenly spaced indices below `count`: as many as there is room for, and at least one."""
    return np.linspace(0, count - 1, min(count, max(1, int(room)))).round().astype(int)
