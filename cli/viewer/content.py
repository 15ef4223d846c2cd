"""What the explorer shows of a result, thinned to a budget of numbers."""

import base64
import io
import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from PIL import Image

from dendmem import InputError, Result
from dendmem.networks.saving import circuit_from_json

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


def content(result: Result, share: float = 1.0) -> dict[str, Any]:
    """The template's variables. `share` scales the budget, and `thinned` names what did not fit."""
    thinned: list[str] = []
    data = {
        "networks": _networks(result, share, thinned),
        "traces": _traces(result, share, thinned),
        "tree": _tree(result, share),
        "connections": _connections(result, share, thinned),
        "tables": _tables(result, share, thinned),
    }
    return {
        "data": data,
        "thinned": thinned,
        "figure": _figure(result.figure_png, share),
        "parameters": list(_flat(result.parameters)),
    }


def _networks(result: Result, share: float, thinned: list[str]) -> list[dict[str, Any]]:
    """Whole cells are left out, so that those shown keep their true rates."""
    every = list(result.spikes.items())
    shown = [every[k] for k in _evenly(len(every), share * NETWORKS)]
    if len(shown) < len(every):
        thinned.append(f"{len(shown)} of {len(every)} networks")
    room = int(share * min(SPIKES_A_NETWORK, SPIKES / max(len(shown), 1)))
    networks = []
    cut = False
    for name, spikes in shown:
        size = max(_sizes(result).get(name, 1), int(spikes["cell"].to_numpy().max(initial=0)) + 1)
        step = max(1, -(-len(spikes) // room))
        cells = np.unique(spikes["cell"])
        kept = (
            spikes[spikes["cell"].isin(cells[::step])].sort_values("time_ms", kind="stable").iloc[: 2 * room]
        )
        cut |= len(kept) < len(spikes)
        columns = {"cell": kept["cell"].tolist(), "time": _listed(kept["time_ms"], 2)}
        networks.append({"name": name, "size": size, **columns})
    if cut:
        thinned.append("the spikes of some cells only, and at most their first ones")
    return networks


def _sizes(result: Result) -> dict[str, int]:
    """The number of cells behind each table of spikes, where the run tells it, so that silent ones count."""
    if result.protocol == "circuit":
        return dict(result.parameters.get("populations", {}))
    cells = [table["cell"] for table in result.tables.values() if "cell" in table and len(table)]
    counts = [int(column.max()) + 1 for column in cells if column.dtype.kind in "iu"]
    return dict.fromkeys(result.spikes, max(counts, default=1))


def _connections(result: Result, share: float, thinned: list[str]) -> list[dict[str, Any]]:
    """For each projection and receptor of a circuit, its pairs of cells with their summed weight."""
    if result.protocol != "circuit":
        return []
    table = result.tables.get("connections")
    if table is None and result.circuit is not None:  # too many to have been saved, or none
        with suppress(InputError):
            circuit = circuit_from_json(result.circuit)
            table = (
                circuit.connections(result.parameters["seed"])
                if circuit.synapses < DRAWN_CONNECTIONS
                else None
            )
    if table is None:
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
                "sizes": [_sizes(result).get(str(population), 1) for population in populations],
                "source": kept["source"].tolist(),
                "target": kept["target"].tolist(),
                "weight": _listed(kept["weight_ns"], 6),
            }
        )
    return found


def _traces(result: Result, share: float, thinned: list[str]) -> list[dict[str, Any]]:
    found = []
    for name, time_ms, values, labels in list(_arrays_in_time(result))[:ARRAYS]:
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
        size = np.abs(kept[np.isfinite(kept)]).max(initial=0) or 1
        found.append(
            {
                "name": name,
                "label": _LABELS.get(name, name),
                "time": _listed(time_ms[starts], 2),
                "columns": [labels[k] for k in columns],
                "values": [_listed(column, 3 - int(np.ceil(np.log10(size)))) for column in kept.T],
            }
        )
    return found


def _arrays_in_time(result: Result) -> Iterator[tuple[str, np.ndarray, np.ndarray, list[str]]]:
    """Name, times, a column of values for each place, and the places' names."""
    for name, values in result.traces.items():
        time_ms = result.traces.get("branch_time_ms" if name == "branch_mv" else "time_ms", np.empty(0))
        is_in_time = values.ndim in (1, 2) and len(values) == len(time_ms) > 1 and values.size > 0
        if is_in_time and not name.endswith("time_ms") and values.dtype.kind in "fiub":
            columns = values.reshape(len(values), -1).astype(float)
            first = int(name == "site_mv")
            yield name, time_ms, columns, [str(k + first) for k in range(columns.shape[1])]
    if result.protocol == "circuit" and "recorded" in result.tables:
        for name, rows in result.tables["recorded"].groupby("variable", sort=False):
            wide = rows.pivot_table("value", "time_ms", "place", sort=False).sort_index()
            yield name, wide.index.to_numpy(), wide.to_numpy(), list(wide.columns)


def _tree(result: Result, share: float) -> dict[str, Any] | None:
    """A line for each branch, and the place of each site. The paper's cell is drawn as a star."""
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
    """JSON has no NaN."""
    rounded = np.asarray(values, dtype=float).round(decimals)
    return [
        value if finite else None
        for value, finite in zip(rounded.tolist(), np.isfinite(rounded), strict=True)
    ]


def _evenly(count: int, room: float) -> np.ndarray:
    """As many indices below `count` as there is room for, and at least one."""
    return np.linspace(0, count - 1, min(count, max(1, int(room)))).round().astype(int)
