"""A part's random numbers depend on that part alone, and no two parts share theirs."""

import json
from dataclasses import replace

import numpy as np
import pytest
from circuits import run
from commands import ROOT
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from dendmem import InputError
from dendmem.cells import PointNeuron
from dendmem.networks import (
    AllToAll,
    ByDistance,
    Circuit,
    Drive,
    FixedInputs,
    NearbyInputs,
    Poisson,
    Population,
    Probability,
    Projection,
    Record,
    rerun,
)
from dendmem.networks.circuit import layout_of
from dendmem.networks.saving import circuit_as_json, circuit_from_json

CELLS = Population("E", PointNeuron(), 12)
PROFILE = ByDistance(lambda degrees: np.exp(-degrees / 30))
WEIGHTS = st.sampled_from([0.5, 1.0, 2.0, 7.0])
SHARED = {"name": st.sampled_from(["", "a"]), "stream": st.integers(0, 1)}
PROJECTIONS = st.builds(
    Projection,
    st.just("E"),
    st.just("E"),
    st.sampled_from([FixedInputs(3), NearbyInputs(2, 70), Probability(0.3), AllToAll(), PROFILE]),
    st.sampled_from(["AMPA", "GABA-A"]),
    WEIGHTS,
    **SHARED,
)
DRIVES = st.builds(
    Drive,
    st.just("E"),
    st.sampled_from([Poisson(500), Poisson(900)]),
    st.just("AMPA"),
    WEIGHTS,
    cells=st.sampled_from([None, range(6), range(4, 9), range(6, 12)]),
    **SHARED,
)


def accepted(*parts):
    circuit = Circuit(CELLS, *parts, wiring_seed=1)
    try:
        circuit.check(0.1)
    except InputError as error:
        assert "would draw the same random numbers" in str(error)
        assume(False)
    return circuit


def pairs(circuit, delay_ms):
    table = circuit.connections()
    return table.loc[table["delay_ms"] == delay_ms, ["source", "target"]].to_numpy().tolist()


@given(PROJECTIONS, WEIGHTS, st.lists(PROJECTIONS, max_size=3), st.integers(0, 3))
def test_no_weight_and_no_other_part_alters_a_projections_wiring(projection, weight_ns, others, place):
    marked = replace(projection, delay_ms=3)
    together = accepted(others[:place], replace(marked, weight_ns=weight_ns), others[place:])
    assert pairs(together, 3) == pairs(accepted(marked), 3)
    assert circuit_from_json(circuit_as_json(together)).connections().equals(together.connections())


@settings(max_examples=20)
@given(DRIVES, WEIGHTS, st.lists(DRIVES, min_size=1, max_size=2))
def test_no_weight_and_no_other_part_alters_a_drives_input_and_none_shares_it(drive, weight_ns, others):
    def inputs(*drives):
        """Each drive's conductance over its weight, with a column for each cell."""
        accepted(drives)
        records = [
            Record(f"{one.name or f'train {k}'}.g", "E", cells=one.cells) for k, one in enumerate(drives)
        ]
        traces = run(CELLS, drives, records, ms=30, dt=0.25).traces
        return [traces[record.variable] / one.weight_ns for record, one in zip(records, drives, strict=True)]

    others = [replace(other, name="") for other in others]  # a record would add up those with one name
    first, *later = inputs(replace(drive, weight_ns=weight_ns), *others)
    np.testing.assert_allclose(first, inputs(drive)[0], rtol=1e-5, atol=1e-12)
    for other in later:
        assert not any(
            np.allclose(first[cell], other[cell]) for cell in first.columns.intersection(other.columns)
        )


def test_parts_that_would_share_a_stream_are_refused_with_a_remedy_that_works():
    sparse = Projection("E", "E", Probability(0.2), "AMPA", 1)
    dense = Projection("E", "E", Probability(0.3), "AMPA", 1, delay_ms=3)
    with pytest.raises(InputError, match=r"Two projections E->E .* `name` of its own, or stream=1"):
        Circuit(CELLS, sparse, dense).connections()
    for remedy in ({"name": "dense"}, {"stream": 1}):
        circuit = Circuit(CELLS, sparse, replace(dense, **remedy))
        assert sum(pair in pairs(circuit, 3) for pair in pairs(circuit, 1)) < 0.6 * len(pairs(circuit, 1))


def test_a_small_world_runs_again_with_the_same_spikes():
    local = [Projection("E", "E", PROFILE, "AMPA", weight_ns) for weight_ns in (0.3, 0.7)]
    far = Projection("E", "E", Probability(0.2), "AMPA", 2)
    recording = run(CELLS, local, far, Drive("E", Poisson(1800), "AMPA", 4))
    assert len(recording.spikes) > 20
    assert rerun(recording.save("saved")).spikes.equals(recording.spikes)


def test_alike_parts_that_a_released_version_saved_keep_their_streams():
    saved = json.loads((ROOT / "tests/data/alike_parts_format_1.json").read_text())
    circuit = circuit_from_json(saved["circuit"])
    layout = layout_of(circuit)
    assert [[key, part.weight_ns] for key, part in layout.added_projections + layout.keyed_drives] == saved[
        "keys"
    ]
    assert (
        circuit.connections()[["source", "target", "weight_ns"]].to_numpy().tolist() == saved["connections"]
    )
