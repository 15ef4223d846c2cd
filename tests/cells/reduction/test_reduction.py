from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from circuits import network
from commands import ROOT

from dendmem import InputError
from dendmem.cells import Membrane
from dendmem.cells.blueprint import build_sections
from dendmem.cells.morphology import synthetic_pyramidal
from dendmem.cells.nodes import Nodes
from dendmem.cells.parts import point
from dendmem.cells.reduction import fitting
from dendmem.cells.reduction.reduction import Reduction, reduce
from dendmem.cells.sections import Sections
from dendmem.mechanisms import hoc
from dendmem.networks import Autaptic, Periodic, Solver, simulate
from dendmem.networks.reduction import comparison, matching, reducing
from dendmem.protocols.autapse import Autapse

MODEL = Autapse(model=Path("synthetic"), sites=3, calibration=ROOT / "tests/data/calibration_format_2.json")


def neurons_impedances(places, frequency_hz):
    impedance = hoc().Impedance()
    rows = []
    for source in places:
        impedance.loc(source.x, sec=source.sec)
        impedance.compute(frequency_hz)
        rows.append([impedance.transfer(target.x, sec=target.sec) for target in places])
    return np.array(rows)


@pytest.mark.parametrize("seed", range(3))
def test_neuron_finds_the_same_impedances_in_the_small_tree(seed):
    tree = synthetic_pyramidal(seed)
    full = Sections("Full")
    small = Sections("Small")
    build_sections(plans := tuple(Membrane().plans(tree)), -80, full)
    sites = [(1 + tip, [0.9]) for tip in np.random.default_rng(seed).choice(tree.tips, 5, replace=False)]
    reduction = reduce(plans, Nodes.of(full.all), 0, sites, {})
    soma, places, _ = reduction.build(-80, small)
    assert reduction.segments < sum(plan.nseg for plan in plans) / 5
    for frequency_hz, tolerance in (0, 1e-3), (20, 0.03), (70, 0.05):
        wanted = neurons_impedances([full.all[0](0.5), *(full.all[k](x) for k, [x] in sites)], frequency_hz)
        found = neurons_impedances([soma, *(segment for [segment] in places)], frequency_hz)
        inputs = np.diag(wanted)
        assert np.abs((found - wanted) / np.sqrt(np.outer(inputs, inputs))).max() < tolerance


def test_channels_and_leaks_that_differ_along_the_tree_keep_their_steady_voltages():
    plans = Membrane().plans(synthetic_pyramidal())
    for k, plan in enumerate(plans):
        if plan.group == "apic":
            plans[k] = replace(
                plan, mechanisms=["pas", "hh"], values=plan.values | {"e_pas": -60.0, "gl_hh": 1e-4}
            )
    defaults = {"hh": {"gnabar_hh": 0.0, "gkbar_hh": 0.0, "el_hh": -54.3}}
    plans = [replace(p, values=defaults["hh"] | p.values) if "hh" in p.mechanisms else p for p in plans]
    h = hoc()
    full = Sections("Full")
    small = Sections("Small")
    build_sections(tuple(plans), -70, full)
    nodes = Nodes.of(full.all)
    apical = np.array([plan.group == "apic" for plan in plans])[nodes.section]
    nodes = replace(nodes, membrane_ns=nodes.membrane_ns + 1e-3 * nodes.area_um2 * apical)
    soma, [[site]], _ = reduce(plans, nodes, 0, [(len(plans) - 1, [0.9])], defaults).build(-70, small)
    h.finitialize()
    while h.t < 150:
        h.fadvance()
    assert [soma.v, site.v] == pytest.approx([full.all[0].v, full.all[-1](0.9).v], abs=0.1)
    assert site.v > soma.v + 5


def test_nodes_kept_for_the_channels_bring_the_dendrites_spike_closer_to_the_full_trees():
    defaults = {"hh": {"gnabar_hh": 0.06, "gkbar_hh": 0.036, "gl_hh": 0.0, "el_hh": -65.0}}
    plans = [
        replace(plan, mechanisms=["pas", "hh"], values=plan.values | defaults["hh"])
        for plan in Membrane(e_leak=-65).plans(synthetic_pyramidal())
    ]
    h = hoc()
    full = Sections("Full")
    build_sections(tuple(plans), -65, full)
    nodes = Nodes.of(full.all)
    owners = [Sections("Passive"), Sections("Active")]
    cells = [(full.all[0](0.5), full.all[-1](0.9))]
    for owner, active in zip(owners, (0, 30), strict=True):
        reduction = reduce(plans, nodes, 0, [(len(plans) - 1, [0.9])], defaults, active=active)
        soma, [[site]], _ = reduction.build(-65, owner)
        cells.append((soma, site))
    kept = [point("IClamp", soma, delay=20, dur=2, amp=4) for soma, _ in cells]
    traces = [h.Vector().record(soma._ref_v) for soma, _ in cells]
    h.finitialize()
    while h.t < 40:
        h.fadvance()
    wanted, passive, active = map(np.array, traces)
    assert kept and wanted.max() > 0
    assert np.abs(active - wanted).max() < np.abs(passive - wanted).max() / 2


def test_nodes_kept_for_the_channels_keep_about_the_capacitance_of_their_membrane(monkeypatch):
    defaults = {"hh": {"gnabar_hh": 0.06, "gkbar_hh": 0.036, "gl_hh": 0.0, "el_hh": -65.0}}
    plans = [
        replace(plan, mechanisms=["pas", "hh"], values=plan.values | defaults["hh"])
        for plan in Membrane().plans(synthetic_pyramidal())
    ]
    nodes = Nodes.of_plans(plans)

    def greatest_factor():
        small = reduce(plans, nodes, 0, [(len(plans) - 1, [0.9]), (5, [0.5])], defaults, active=30)
        of_nodes = np.array([plan.values["cm"] for plan in small.sections[1:] if plan.mechanisms])
        return np.exp(np.abs(np.log(of_nodes / plans[-1].values["cm"])).max())

    restrained = greatest_factor()
    monkeypatch.setitem(fitting.RESTRAINT, True, 0.0)
    assert restrained < 2 < greatest_factor()


def test_a_reduced_dendrite_keeps_the_style_of_its_ions():
    fixed_reversal = 8  # NEURON's code for a reversal potential that is a parameter
    plans = [
        replace(plan, mechanisms=["pas", "hh", "na_ion", "k_ion"], ion_styles={"na_ion": fixed_reversal + 1})
        for plan in Membrane().plans(synthetic_pyramidal())
    ]
    full = Sections("Full")
    small = Sections("Small")
    build_sections(tuple(plans), -65, full)
    reduce(plans, Nodes.of(full.all), 0, [(len(plans) - 1, [0.9])], {}).build(-65, small)
    styles = {hoc().ion_style("na_ion", sec=section) for section in small.all if section.has_membrane("hh")}
    assert styles == {fixed_reversal + 1}


@pytest.mark.slow
def test_a_reduced_model_climbs_the_same_staircase_and_reports_its_errors():
    result = replace(MODEL, dendrites="reduced").run()
    assert list(result.table["dendrites_up"]) == [1, 2, 3]
    np.testing.assert_allclose(
        result.table["memory_hz"], MODEL.source.calibration.column("level_hz"), rtol=0.05
    )
    assert {"f-I curve", "memory levels", "bAP at the sites"} < set(result.tables["reduction"]["measure"])


def test_a_reduction_that_is_too_far_off_is_refused(monkeypatch):
    monkeypatch.setattr(reducing, "_sizes_to_try", lambda cell: [reducing.Size(1000)])
    with pytest.raises(InputError, match="cannot be reduced faithfully"):
        reducing.reduced(MODEL.source.calibrated)


@pytest.mark.slow
def test_a_tree_whose_rates_alone_are_off_has_its_channels_fitted(monkeypatch, tmp_path):
    reduction_of = reducing.reduction_of
    monkeypatch.setattr(matching, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(reducing, "_sizes_to_try", lambda cell: reducing.MATCHED_SIZES[:1])
    monkeypatch.setattr(reducing, "reduction_of", lambda *given: reduction_of(*given).with_channels({}, 2))
    with pytest.raises(InputError, match="cannot be reduced faithfully"):  # its dendrites are passive
        reducing.reduced(MODEL.source.calibrated)
    monkeypatch.setattr(Reduction, "channels", ["g_pas"])
    small = reducing.reduced(MODEL.source.calibrated)
    assert "e_pas -" in small.reduction.fitted
    wanted_hz = MODEL.source.calibration.column("level_hz")
    np.testing.assert_allclose(comparison.levels_of(small).rates_hz, wanted_hz, rtol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("factors", "early"), [((1, 1, 1), [0, 0, 0]), ((1, 1, 3), [0, 0, 1]), ((1, 1, 0.3), [0, 0, -1])]
)
def test_a_factor_on_a_sites_cue_recruits_it_early_or_late(factors, early):
    tree = reducing.reduction_of(MODEL.source.calibrated).with_cues(factors)
    assert list(comparison.Comparison(MODEL.source.calibrated).misses(tree).early) == early


@pytest.mark.slow
def test_a_small_tree_that_loses_a_level_is_passed_over(monkeypatch):
    first = reducing.reduced(MODEL.source.calibrated).reduction.segments
    measure = comparison.levels_of

    def levels_of(cell):
        levels = measure(cell)
        return levels._replace(rates_hz=levels.rates_hz * [cell.compartments(3) != first, 1, 1])

    monkeypatch.setattr(comparison, "levels_of", levels_of)
    assert reducing.reduced(MODEL.source.calibrated).reduction.segments > first


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["model", "morphology"])
def test_a_tree_gives_the_same_bits_on_both_engines_and_beside_any_neighbours(kind):
    full = (MODEL if kind == "model" else Autapse(morphology=Path("synthetic"), sites=4)).source.calibrated
    small = reducing.reduced(full)

    def voltages(engine, *cells):
        networks = [network(cell, Autaptic(), [Periodic(90, 0, 300)]) for cell in cells]
        return [
            run.mean_mv for run in simulate(networks, 400, Solver(engine=engine), windows_ms=[(300, 400)])
        ]

    alone = [*voltages("neuron", full), *voltages("neuron", small)]
    assert np.array_equal(alone, voltages("coreneuron", small, full, small)[1:])
    assert np.max(alone) > -30
