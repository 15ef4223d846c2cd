"""Random keys and stored digests keep the values that version 0.2.0 gave them.

If one changed, a saved run would draw other spikes, or a saved calibration would no longer fit its cell.
"""

import json

import pytest
from commands import ROOT

from dendmem import networks as n
from dendmem.cells import TWO_STAGE_NMDA, Membrane, ShortTerm
from dendmem.cells.blueprint import SectionPlan
from dendmem.cells.calibration import CalibrationKey
from dendmem.cells.morphology import read_morphology
from dendmem.cells.published.links import Address, Connection, Links, Pointer
from dendmem.fingerprint import fingerprint
from dendmem.networks.circuit import layout_of
from dendmem.networks.keys import content_digest
from dendmem.seeds import Streams

PINNED = ROOT / "tests/data/stored_keys.json"
TRAINS = [
    n.Periodic(20, 1, 2),
    n.Poisson(20, 1, 2, target="sites"),
    n.Steps([1, 2], 3),
    n.Varying([0, 1], [2, 3]),
    n.SpikeTimes([1, 2]),
    n.Pulse(1, 2, 3),
    n.Current(1, 2, 3),
    n.Clamp([1], [-60]),
    n.OrnsteinUhlenbeck(1, 2, 3, 4, 5),
]
RULES = [n.AllToAll(), n.Probability(0.5), n.FixedInputs(2), n.NearbyInputs(2, 30)]


def circuit():
    return n.Circuit(
        n.Population("E", None, 3),
        [n.Drive("E", train) for train in TRAINS],
        [n.Drive("E", n.Poisson(5), "AMPA", 1, name=name) for name in ("", "cue", "train 0")],
        n.Projection("E", "E", n.Probability(0.5), {"AMPA": 1, TWO_STAGE_NMDA: 2}, target=[0, 1]),
    )


def keys():
    layout = layout_of(circuit())
    return [key for key, _ in layout.keyed_projections + layout.keyed_drives]


def digests_that_order_alike_parts():
    synapses = {"receptor": TWO_STAGE_NMDA, "weight_ns": 2, "plasticity": ShortTerm(depression_ms=9)}
    parts = [n.Projection("E", "I", rule, **synapses) for rule in RULES]
    return [content_digest(part) for part in [*parts, n.Drive("E", TRAINS[0], cells=[1], **synapses)]]


def first_draws():
    streams = [Streams(1, 2, 3), Streams(1, 2, 3, population="E"), Streams(1, 2, 3, wiring_seed=4)]
    return [[stream.generator("wiring").random(), stream.noise_seeds(1)] for stream in streams]


def digests_of_a_models_parts():
    here, there = Address(0, 0.5, "v"), Address(1, 0.25, "g")
    links = Links((Pointer("gap", here, there),), (Connection(here, 1, -20.0, 1.0, (2.0,)),))
    shape = {"parent": -1, "parent_x": 1.0, "end": 0.0, "nseg": 3, "length_um": 20.0, "points": [[1.0] * 4]}
    membrane = {"resistivity": 150.0, "mechanisms": ["pas"], "values": {"cm": 0.9}, "ion_styles": {"ca": 8}}
    states = {"processes": [("IClamp", 0.5, {})], "start": {"v": -65.0}, "process_start": [{"i": 0.0}]}
    section = SectionPlan(group="soma", **shape, **membrane, **states)
    return [fingerprint(links), fingerprint(section)]


def key_of_a_calibration():
    tree = read_morphology(ROOT / "tests/data/tiny/clean.swc")
    key = CalibrationKey(
        cell=tree.fingerprint, sites=3, region="all", branches=(), membrane=Membrane().as_dict()
    )
    return json.dumps(key.as_saved())


VALUES = [keys, digests_that_order_alike_parts, first_draws, digests_of_a_models_parts, key_of_a_calibration]


@pytest.mark.parametrize("value", VALUES)
def test_it_is_what_the_released_version_gave(value):
    assert value() == json.loads(PINNED.read_text())[value.__name__]
