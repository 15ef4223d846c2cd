from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import ROOT, dendmem, failing
from hypothesis import given
from hypothesis import strategies as st

from dendmem import InputError, analysis, load
from dendmem.cells import CHAPTER_2, read_model
from dendmem.cells.anatomy import Stretches
from dendmem.networks import (
    Circuit,
    Drive,
    NearbyInputs,
    Population,
    Record,
    Solver,
    cortical_regime,
    simulate,
)
from dendmem.networks.cortical import INTERNEURON_HZ
from dendmem.protocols.plateau import Plateau, Setting
from dendmem.protocols.pool import Pool, are_levels

SAVED = ROOT / "tests/data/calibration_format_3.json"
SMALL = {"cells": 20, "trials": 2, "delay_ms": 2000, "amplitudes": (1050, 1280)}


def test_a_small_pool_holds_two_irregular_levels_and_its_folder_can_be_analysed():
    result = Pool(**SMALL, conditions=("control", "no-nmda"), seed=5).run()
    means = result.tables["means"]
    assert list(means["is_level"]) == [True, True, False, False]
    assert means["cv"][:2].min() > 0.7
    spikes = analysis.read_spikes(result.save("run"))
    assert (len(spikes.cells), spikes.duration_ms) == (20, 4000)
    rates_hz = spikes.where(condition="control").counts(3000, 4000).mean(axis=(1, 2))
    np.testing.assert_allclose(rates_hz, result.table["memory_hz"][:4])


@pytest.mark.slow
def test_the_claims_hold_at_a_seed_that_was_not_fitted():
    assert failing(Pool(seed=11).run()) == []


def test_the_cortical_cell_fires_as_fast_at_the_pools_step_as_at_a_quarter_of_it():
    regime = cortical_regime()
    driven = Circuit(
        Population("E", regime.cell.lumped(), 40), regime.background(), regime.cue(1140, 0, 1500)
    )
    usual, finer = (simulate([driven], 1500, Solver(dt=dt))[0] for dt in (Pool.dt, Pool.dt / 4))
    assert len(finer.spikes) > 1000
    assert len(usual.spikes) == pytest.approx(len(finer.spikes), rel=0.01)


def test_a_cell_that_does_not_suit_the_fitted_background_is_refused():
    fitted = cortical_regime().cell
    for cell in (CHAPTER_2, replace(fitted, g_leak=1)):
        with pytest.raises(InputError, match=r"fires at .* Hz, and a baseline must be"):
            cortical_regime(cell)
    assert cortical_regime(replace(fitted, g_kir=9.5)).cell.g_kir == 9.5


def test_a_level_must_be_steady_and_above_the_one_before():
    means = pd.DataFrame(
        {"baseline_hz": 3, "early_hz": [4, 20, 10, 12, 30], "memory_hz": [4, 10, 10, 12, 29]}
    )
    assert are_levels(means) == [False, False, True, False, True]


def test_each_site_has_its_total_nmda_from_different_cells():
    regime = cortical_regime()
    sites = regime.ring(64).connections().query("projection == 'E->E'").groupby(["target", "site"])
    assert (sites["source"].nunique() == regime.inputs).all()
    np.testing.assert_allclose(sites["weight_ns"].sum().unstack(), np.tile(regime.nmda_ns, (64, 1)))


def test_the_baselines_gaba_b_is_about_the_stated_one():
    regime = cortical_regime()
    [run] = simulate([regime.pool(20) + Record("GABA-B.g", "E", target=0, cells=[0])], 4000, Solver(dt=0.25))
    rate_hz = run["I"].rate_hz(800, 3800).mean()
    assert rate_hz == pytest.approx(INTERNEURON_HZ, rel=0.25)
    open_share = 1 / (1 + np.exp(0.1 * (-88 + 100)))
    mean_ns = run.traces["GABA-B.g"][1000:].mean().item()
    assert open_share / 2 < mean_ns / (regime.gaba_b_ns[0] * rate_hz / INTERNEURON_HZ) < 1.05


@given(st.integers(20, 200), st.integers(20, 200), st.floats(30, 180), st.integers(0, 2**32 - 1))
def test_nearby_inputs_are_different_cells_within_the_reach(targets, sources, reach_deg, seed):
    rule = NearbyInputs(3, reach_deg)
    rule.check((targets, sources))
    cell = seed % targets
    drawn, _ = rule.inputs(cell, (targets, sources), np.random.default_rng(seed))
    cosines = np.cos(2 * np.pi * (drawn / sources - cell / targets))
    assert len(set(drawn)) == 3 and cosines.min() >= np.cos(np.radians(reach_deg)) - 1e-9


def test_a_site_lies_on_a_stretch_that_can_carry_its_synapses():
    model = read_model("synthetic")
    for place in Stretches(model.anatomy, "all", 24).choose(8, 1.5):
        length_um = model.tree.branches[place.branch].length_um
        assert min(place.x, 1 - place.x) * length_um >= max(10, 24 * place.input_ns / 4)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("pool --dendrites lumped", "one input"),
        ("pool --cells 5", "Lower --inputs"),
        ("pool --cell.g-spread 1", "same conductances"),
        ("pool --model synthetic --dt 0.2", "too long"),
        ("pool --model synthetic --branches 999", "branches 0 to 49"),
        ("pool --model synthetic --sites 3 --calibration format_2.json", "regime"),
        ("autapse --model synthetic --sites 4 --calibration format_3.json", "regime"),
        ("pool --model synthetic --kir-limit 50", "no standing KIR"),
        ("plateau --sites 3", "calibrates nothing"),
        ("plateau --tip 999", "--tip"),
        ("plateau --model other.toml --morphology synthetic", "either"),
        ("delay-task --regime cortical --inhibition-ns 1", "its own background"),
    ],
)
def test_bad_requests_are_refused(words, cause, capsys):
    for version in (2, 3):
        Path(f"format_{version}.json").write_bytes(
            SAVED.with_stem(f"calibration_format_{version}").read_bytes()
        )
    assert dendmem("run", *words.split()) == 2
    assert cause in capsys.readouterr().err
    assert not Path("runs").exists()


@pytest.mark.slow
def test_a_saved_real_cell_holds_levels_and_rests_as_published():
    words = ["--model", "synthetic", "--sites", 4, "--calibration", SAVED, "--dendrites", "reduced"]
    assert (
        dendmem("run", "pool", *words, "--conditions", "control", "--trials", 2, "--seed", 5, "--out", "run")
        == 0
    )
    result = load("run")
    levels = result.tables["means"].query("is_level")
    assert len(levels) >= 2 and levels["cv"].min() > 0.7
    resting = result.tables["price"].head(5)
    np.testing.assert_allclose(resting["after"], resting["before"], rtol=1e-6)
    assert result.parameters["dt"] == 0.025 and "What the calibration does" in result.summary


@pytest.mark.slow
def test_a_morphology_is_calibrated_into_the_middle_of_its_range():
    small = {
        "morphology": Path("synthetic"),
        "sites": 4,
        "calibration": Path("own.json"),
        "dendrites": "reduced",
    }
    pool = Pool(**small, conditions=("control", "no-kir"), trials=1, seed=5)
    counts = pool.measure().tables["means"].groupby("condition")["is_level"].sum()
    assert counts["control"] >= 2 and counts["no-kir"] <= 1
    found = pool.regime.cell.calibration
    assert found.least_gaba_b * found.most_gaba_b == pytest.approx(1) and found.most_gaba_b > 1
    assert found.tonic_pa == 0 and not found.column("kir_ns").any()


def test_a_plateau_needs_nmda_and_is_smaller_and_longer_far_from_the_soma():
    result = Plateau(
        conditions=("control", "no-nmda"), fractions=(0.3, 0.9), synapses=(40,), dt=0.1, trials=1
    ).run()
    near, far, *blocked = result.table.itertuples()
    assert near.distance_um < far.distance_um and near.soma_mv > far.soma_mv > 3
    assert far.duration_ms > near.duration_ms > 2 * max(row.duration_ms for row in blocked)


def test_kir_makes_the_branch_a_switch_that_a_pulse_turns_off():
    setting = {"fractions": (0.9,), "synapses": (28,), "kir": 400, "sustained": "regular", "dt": 0.1}
    blocked, control = (
        Plateau(conditions=("no-kir", "control"), **setting).measure().tables["switch"].itertuples()
    )
    assert blocked.up_before and not blocked.is_switch
    assert control.is_switch and control.off_by_gaba and control.soma_mv > 3


def test_sustained_input_is_poisson_and_an_agonist_acts_on_the_whole_cell():
    plateau = Plateau(fractions=(0.9,))
    control, agonist = (Setting(name, *plateau.places[0], 200) for name in ("control", "gaba-b"))
    trains = [drive.train for drive in plateau.circuit(control, [], sustained=True).all(Drive)]
    intervals_ms = np.concatenate([np.diff(train.times_ms(0, None)) for train in trains])
    assert (intervals_ms.mean(), intervals_ms.std()) == pytest.approx((100, 100), rel=0.08)
    records = [Record("KIR.gmax", "cell", target=0), Record("v", "cell", target="apical")]
    runs = simulate([plateau.circuit(one, [], sustained=False) + records for one in (control, agonist)], 5)
    assert (runs[1].traces["v"] < runs[0].traces["v"] - 10).all(axis=None)
