"""Giving cells in sections the state that they had in arrays, when a continued run asks more of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dendmem.networks.engine.array_group import NOISE_STATE
from dendmem.networks.engine.section_group import SectionGroup
from dendmem.networks.state import Entry, State

_IN_THE_MOD_FILE = {"clamp_left": "clamp_left", "peak_left": "peak_left", "free_ms": "free", "fired": "fired"}
_IN_THE_MOD_FILE |= {"target_mv": "target", "gain_us": "g", "voltage": "v_start"}


def give_state_to_sections(group: SectionGroup, state: State) -> None:
    """Write the state of point neurons, or of the paper's cells, into their mechanisms."""
    somata, dendrites, noise = (
        state.entries[f"{group.population.name}/{part}"] for part in ("somata", "dendrites", "noise")
    )
    for position, cell in enumerate(group.cells):
        built = cell.built
        values = _row(somata, group.ids(np.array(position)))
        _set_membrane(built.soma, values, noise)
        for name, variable in _IN_THE_MOD_FILE.items():
            setattr(built.spike, variable, values[name])
        built.cue.synapses[0][0].s = values["cue"]
        if built.adaptation is not None:
            built.adaptation.falling = values["shunt_us"]
        for k, site in enumerate(built.sites):
            values = _row(dendrites, group.ids(np.array(position), k))
            _set_membrane(site.synapses[0][0].get_segment(), values, noise)
            for (synapse, _), name in zip(site.synapses, ("NMDA", "AMPA"), strict=False):
                synapse.s = values[name]


def _row(entry: Entry, wanted: np.ndarray) -> dict[str, float]:
    row = np.searchsorted(entry["ids"], wanted)
    return {name: float(values[row]) for name, values in entry.items()}


def _set_membrane(segment: Any, values: Mapping[str, float], noise: Entry) -> None:
    segment.v = values["voltage"]
    if hasattr(segment, "dm_noise"):
        for name in NOISE_STATE:
            setattr(segment.dm_noise, name, values[name])
        segment.dm_noise.draw_left = noise["draw_left"].min()
