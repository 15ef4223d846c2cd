"""The versions of circuit.json."""

import dataclasses
import inspect
import json

import numpy as np
import pytest
from commands import ROOT

from dendmem import InputError, cells, load, networks
from dendmem.cells import Cell, Interneuron, Receptor
from dendmem.networks import Circuit, Population, Projection, Rule, Solver, Train, simulate
from dendmem.networks.saving import circuit_as_json, circuit_from_json
from dendmem.networks.stored_names import CLASSES, NAMES

DATA = ROOT / "tests/data"
# Circuits that version 0.2.0 saved from a `Network`, with what it built and the spikes of its first 60 ms.
WIRINGS = json.loads((DATA / "wirings_format_1.json").read_text())


def test_formats_1_and_2_give_the_same_circuit():
    old = circuit_from_json(load(DATA / "circuit_format_1").circuit)
    saved = json.loads((DATA / "circuit_format_2.json").read_text())
    assert circuit_as_json(old) == circuit_as_json(circuit_from_json(saved))
    assert "dendmem" not in json.dumps(circuit_as_json(old))


@pytest.mark.parametrize("name", WIRINGS)
def test_a_wiring_becomes_the_projections_that_it_stood_for(name):
    saved = WIRINGS[name]
    circuit = circuit_from_json(circuit_as_json(circuit_from_json(saved["circuit"])))
    sites = circuit.connections().query("place == 'sites'")
    assert sites[["source", "target", "site"]].to_numpy().tolist() == saved["sites"]
    np.testing.assert_allclose(sites["weight_ns"].astype(float), np.array(saved["site_weights_ns"], float))
    inhibition_us = [part.weight_ns / 1000 for part in circuit.all(Projection) if part.receptor]
    assert inhibition_us == pytest.approx(saved["inhibition_us"], rel=1e-12)


@pytest.mark.parametrize("name", ["ring", "all to all"])
def test_a_saved_network_fires_as_it_did(name):
    """That version integrated the leak to first order, which made some spikes a step or two late."""
    [run] = simulate([circuit_from_json(WIRINGS[name]["circuit"])], 60, Solver(dt=0.025))
    found = sorted(run.spikes[["cell", "time_ms"]].to_numpy().tolist())
    np.testing.assert_allclose(found, sorted(WIRINGS[name]["spikes"]), atol=0.25)


def test_every_stored_name_and_field_is_still_known():
    for name, fields in json.loads((DATA / "circuit_format_2_names.json").read_text()).items():
        assert set(fields.split()) <= set(inspect.signature(CLASSES[name]).parameters), name


def test_every_public_cell_rule_train_and_receptor_has_a_stored_name():
    public = [getattr(package, name) for package in (cells, networks) for name in package.__all__]
    kinds = {kind for kind in public if isinstance(kind, type) and dataclasses.is_dataclass(kind)}
    unnamed = {kind for kind in kinds if issubclass(kind, Cell | Rule | Train | Receptor)} - set(NAMES)
    assert unnamed == {Train, networks.ByDistance}  # a base class, and a rule that is saved as a Matrix


def test_a_users_class_is_not_taken_for_ours_of_the_same_name():
    mine = type("Interneuron", (Interneuron,), {})
    with pytest.raises(InputError, match="has a Interneuron, which is your own code"):
        circuit_from_json(circuit_as_json(Circuit(Population("I", mine(), 1))))


def test_a_later_format_asks_for_an_upgrade():
    with pytest.raises(InputError, match=r"format 99\. Upgrade dendmem"):
        circuit_from_json({"format_version": 99})
