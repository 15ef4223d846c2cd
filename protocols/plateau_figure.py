"""The figure of `plateau`."""

from typing import Any

from matplotlib.figure import Figure

from dendmem import Data
from dendmem.figures import MUTED, letter, panels, shades

_NAMES = {
    "control": "Control",
    "no-nmda": "NMDA blocked",
    "no-kir": "KIR blocked",
    "gaba-b": "GABA-B agonist",
}


def draw_plateau(figure: Figure, data: Data, events_ms: dict[str, float]) -> None:
    size, duration, drugs, where, branch, soma = axes = panels(figure, 2, 3)
    figure.set_size_inches(12, 6.2)
    table = data.table
    switch = data.tables["switch"]
    conditions = list(table["condition"].unique())

    by_count = table[table["condition"] == conditions[0]].groupby("synapses")
    for colour, (synapses, rows) in zip(shades(by_count.ngroups), by_count, strict=True):
        size.plot(rows["distance_um"], rows["soma_mv"], "o-", color=colour, label=str(synapses))
        duration.plot(rows["distance_um"], rows["duration_ms"], "o-", color=colour)
    size.set(xlabel="Distance from the soma (µm)", ylabel="Depolarisation of the soma (mV)")
    size.legend(title="Synapses", ncols=2)
    duration.set(xlabel="Distance from the soma (µm)", ylabel="Duration of the plateau (ms)")

    switches = switch[switch["is_switch"]]
    example = (switches if len(switches) else switch).iloc[(len(switches) or len(switch)) // 2]
    is_there = table["distance_um"] == example["distance_um"]
    seconds = data.traces["time_ms"] / 1000
    for k, condition in enumerate(conditions):
        is_condition = table["condition"] == condition
        style: dict[str, Any] = {"color": f"C{k}", "label": _NAMES[condition]}
        rows = table[is_condition & is_there]
        drugs.plot(rows["synapses"], rows["duration_ms"], "o-", **style)
        rows = switch[is_condition & switch["is_switch"]]
        where.plot(rows["distance_um"], rows["synapses"], "o", ms=5 + 3 * k, mfc="none", **style)
        [run] = table.index[is_condition & is_there & (table["synapses"] == example["synapses"])][:1]
        branch.plot(seconds, data.traces["branch_mv"][:, run], lw=0.7, **style)
        soma.plot(seconds, data.traces["soma_mv"][:, run], lw=0.7, **style)
    drugs.set(xlabel="Synapses", ylabel="Duration of the plateau (ms)")
    drugs.legend(frameon=True)
    counts = table["synapses"].unique()
    where.plot(table["distance_um"], table["synapses"], ".", color=MUTED, ms=2)
    where.set(ylabel="Synapses", yscale="log")
    where.set_yticks(counts, list(map(str, counts)))
    where.minorticks_off()
    where.margins(0.1)
    where.set_xlabel("Distance from the soma (µm); colours as in C, grey: tested")
    for panel, place in ((branch, "branch"), (soma, "soma")):
        panel.set(xlabel="Time (s)", ylabel=f"Membrane potential of the {place} (mV)")
        panel.margins(y=0.12)
        for name, time_ms in events_ms.items():
            panel.annotate(
                name, (time_ms / 1000, 0.95), xycoords=("data", "axes fraction"), ha="center", size=7
            )
    letter(
        axes,
        f"{_NAMES[conditions[0]]}: size after a burst",
        f"{_NAMES[conditions[0]]}: duration",
        f"Drugs, at {example['distance_um']:.0f} µm",
        "Sustained input: where it is a switch",
        f"{example['synapses']} synapses at {example['distance_um']:.0f} µm",
        "The same at the soma",
    )
