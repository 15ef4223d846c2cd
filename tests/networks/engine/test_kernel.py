"""The agreement of Python and C++ on the kernel's arrays, and the checks that guard them."""

import dataclasses
import re
import zlib

import numpy as np
import pytest
from circuits import run
from commands import ROOT

from dendmem import DendmemError, InputError
from dendmem.cells import (
    CHAPTER_2,
    CHAPTER_3,
    TWO_STAGE_NMDA,
    CompartmentalCell,
    Interneuron,
    PointNeuron,
    ShortTerm,
    WangBuzsakiCell,
)
from dendmem.cells.compartmental import LumpedCell
from dendmem.cells.receptors import PlainExponential
from dendmem.mechanisms import edits, hoc
from dendmem.networks import (
    AllToAll,
    Autaptic,
    ByDistance,
    Change,
    Circuit,
    Current,
    Drive,
    FullyConnected,
    OrnsteinUhlenbeck,
    Periodic,
    Poisson,
    Population,
    Projection,
    Record,
    SiteMatrix,
)
from dendmem.networks.engine import arrays
from dendmem.networks.engine.placement import placed
from dendmem.protocols import find

KERNEL = sorted((ROOT / "mechanisms").glob("*.hpp"))
HEADER = (ROOT / "mechanisms/kernel_model.hpp").read_text()
IN_CPP = {int: "Index", float: "double", arrays.Doubles: "Array<double>", arrays.Indices: "Array<Index>"}
IN_CPP |= {arrays.ShortIndices: "Array<std::int32_t>", arrays.Addresses: "Array<double*>"}


def cpp_type(kind):
    if kind in IN_CPP:
        return IN_CPP[kind]
    return f"Array<{kind.__args__[0].__name__}>" if hasattr(kind, "__args__") else kind.__name__


def test_each_struct_has_the_fields_of_its_class():
    structs = re.findall(r"struct (\w+) \{(.*?)\};", HEADER, re.S)
    assert len(structs) == 17
    for name, body in structs:
        declarations = re.findall(r"(\S+) ([\w, ]+);", body)
        in_cpp = [(kind, field) for kind, names in declarations for field in names.split(", ")]
        assert in_cpp == [(cpp_type(one.type), one.name) for one in dataclasses.fields(getattr(arrays, name))]
    for name, members in re.findall(r"enum (\w+) : Index \{ (.*) \};", HEADER):
        assert [*enumerate(members.split(", "))] == [(one.value, one.name) for one in getattr(arrays, name)]


def test_an_edit_of_the_kernel_makes_a_users_build_stale():
    digest = zlib.crc32("".join(path.read_text() for path in KERNEL).encode()) // 2
    assert f"DEFINE KERNEL_DIGEST {digest}\n" in (ROOT / "mechanisms/dm_hub.mod").read_text()


def test_the_mod_files_that_the_kernel_follows_are_as_it_knows_them():
    """After an edit of one, change the kernel to match, and enter the new digest."""
    assert {name: edits.digest_of(name) for name in edits.IN_THE_KERNEL_TOO} == edits.IN_THE_KERNEL_TOO


def arrays_in(part):
    for field in dataclasses.fields(part):
        value = getattr(part, field.name)
        if isinstance(value, np.ndarray) and len(value) > 1:
            yield part, field.name
        for inner in value if isinstance(value, list) else [value]:
            yield from arrays_in(inner) if dataclasses.is_dataclass(inner) else ()


def test_no_array_can_be_too_short_and_no_index_too_high(monkeypatch):
    checked = []
    check = arrays.Model.check
    monkeypatch.setattr(arrays.Model, "check", lambda model, ports: checked.append((model, ports)))
    ring = ByDistance(lambda degrees: (degrees < 130) * 2.0)
    run(
        Population("E", CHAPTER_3.lumped(), 4),
        Population("I", Interneuron(adaptation_ns=1), 4),
        Projection("E", "I", ring, {TWO_STAGE_NMDA: 1, "GABA-B": 1}, plasticity=ShortTerm()),
        [Drive("I", train, "AMPA", 1) for train in (Poisson(5), Periodic(900))],
        [Drive("E", train) for train in (Current(0.1), OrnsteinUhlenbeck(0, 0.01, 5), Periodic(900))],
        Record("AMPA.g", "I"),
        ms=5,
        windows_ms=[(0, 5)],
    )
    [(model, ports)] = checked
    check(model, ports)
    tried = set()
    for part, name in arrays_in(model):
        if name == "gmax" and len(part.falling) < 2:  # it alone then says how far the conductance reaches
            continue
        sound = getattr(part, name)
        is_index = sound.dtype.kind == "i" and name != "steps"
        for faulty in [sound[:-1], *([sound + 1000] if is_index else [])]:
            setattr(part, name, faulty)
            with pytest.raises(DendmemError, match="do not fit together"):
                check(model, ports)
        setattr(part, name, sound)
        tried.add(name)
    assert len(tried) > 50


class Stronger(LumpedCell):
    def build(self, weights, streams):
        built = super().build(weights, streams)
        for site in built.sites:
            site.synapses[0][0].g_nmda *= 2
        return built


@pytest.mark.parametrize(
    ("cell", "cells", "part", "is_in_arrays"),
    [
        (PointNeuron(), 1, Record("AMPA.i", "E"), True),
        (PointNeuron(), 1, Record("g_pas", "E"), False),
        (PointNeuron(), 1, Change("cm", 1, scale=2), False),
        (PointNeuron(), 1, Projection("E", "E", AllToAll(), PlainExponential(), 1), False),
        (CHAPTER_3, 19, [], False),
        (CHAPTER_3, 20, Drive("E", Poisson(5), "GABA-B", 1, target="sites"), True),
        (CHAPTER_3, 20, Drive("E", Poisson(5), "GABA-B", 1, target="basal"), False),
        (CHAPTER_3, 1000, Projection("E", "E", Autaptic(), target="sites"), False),
        (CHAPTER_3.lumped(), 1, Projection("E", "E", Autaptic(), target="sites"), True),
        (Stronger(), 1000, [], False),
    ],
)
def test_which_populations_go_into_arrays(cell, cells, part, is_in_arrays):
    circuit = Circuit(Population("E", cell, cells), part)
    assert bool(placed(circuit, True, None).in_arrays) == is_in_arrays
    assert not placed(circuit, False, None).in_arrays


def test_a_subclass_is_made_by_its_own_build():
    def mean_mv(cell):
        parts = Population("E", cell, 1), Drive("E", Periodic(5), target=9)
        return run(*parts, ms=400, windows_ms=[(200, 400)]).mean_mv[0, 9]

    assert mean_mv(Stronger()) == pytest.approx(mean_mv(LumpedCell(g_nmda=96)), abs=0.02)
    assert mean_mv(Stronger()) > mean_mv(LumpedCell()) + 0.5


@pytest.mark.parametrize("name", ["hysteresis", "threshold-shift", "autapse", "ring", "pattern"])
def test_the_papers_experiments_run_on_sections(name, monkeypatch):
    class Stopped(Exception):
        pass

    def stop(as_built, *_):
        assert all(
            set(map(type, one.built_cells)) == {CompartmentalCell} and not one.in_arrays for one in as_built
        )
        raise Stopped

    monkeypatch.setattr("dendmem.networks.engine.simulator.run_all", stop)
    monkeypatch.setattr("dendmem.networks.engine.simulator.isolated", lambda call, **_: call())
    with pytest.raises(Stopped):
        find(name)().measure()


@pytest.mark.parametrize("dt", [0.25, 0.1])
def test_cells_with_any_numbers_of_sites_and_their_own_values_have_the_spikes_of_their_sections(dt):
    counts = np.array([0, 40, 3, 41, 1, 17, 0])
    cell = CHAPTER_3.updated({"g_ampa": 1.0}).lumped()
    varied = {
        "g_leak": np.linspace(0.8, 1.2, 7),
        "noise": [0, 1, 2, 1, 0, 1, 1],
        "spike_ms": np.linspace(0.3, 3, 7),
    }
    parts = [
        Population("E", cell, 7, varied=varied),
        Population("S", Interneuron(), 50, varied={"tonic_pa": np.linspace(400, 700, 50)}),
        Projection("S", "E", SiteMatrix(1.0 * (np.arange(50) < counts[:, None])), target="sites"),
        Projection("S", "E", AllToAll(), "GABA-B", 1e-4, target="sites"),
        Drive("E", Poisson(100)),
    ]
    options = {"ms": 300, "dt": dt, "windows_ms": [(200, 300)]}
    in_arrays, in_sections = (run(*parts, engine=engine, **options) for engine in ("arrays", "neuron"))
    assert in_arrays["E"].spike_counts(0, 300).min() > 5
    assert in_arrays.spikes.equals(in_sections.spikes)
    assert in_arrays.sites.equals(in_sections.sites)
    np.testing.assert_allclose(in_arrays.mean_mv, in_sections.mean_mv, atol=1e-6)


def test_a_users_cell_may_choose_its_own_sites_unless_a_rule_makes_them():
    class TwoSites(CompartmentalCell):
        def build(self, weights, streams):
            return super().build(np.ones(2), streams)

    cells = Population("E", TwoSites(), 2)
    recording = run(cells, Drive("E", Periodic(100), "AMPA", 100, target="sites"), windows_ms=[(50, 100)])
    assert recording.sites_up().tolist() == [2, 2]
    with pytest.raises(InputError, match="one for each weight"):
        run(cells, Projection("E", "E", Autaptic(), target="sites"))


def test_coreneuron_takes_several_weights_for_one_synapse_in_a_step_in_which_its_cell_fires():
    cells = Population("E", WangBuzsakiCell(tonic=8), 6, varied={"v_init": np.linspace(-65, -64.9, 6)})
    parts = cells, Projection("E", "E", FullyConnected(0.2), target="sites")
    on_neuron, on_coreneuron = (
        run(*parts, ms=300, dt=0.025, engine=name) for name in ("neuron", "coreneuron")
    )
    assert on_neuron.spikes["time_ms"].duplicated().sum() > 10
    assert on_neuron.spikes.equals(on_coreneuron.spikes)


def test_a_run_is_the_same_after_a_model_that_needed_neurons_sparse_solver():
    """NEURON keeps that solver on, and it crashes if every cell is in arrays."""
    parts = Population("E", CHAPTER_2, 20), Drive("E", Poisson(200)), Record("v", "E")
    before = run(*parts, ms=30)
    h = hoc()
    section = h.Section()
    section.insert("extracellular")
    h.finitialize()
    del section
    try:
        assert run(*parts, ms=30).traces["v"].equals(before.traces["v"])
        assert h.CVode().use_mxb()
    finally:
        h.CVode().use_mxb(0)
