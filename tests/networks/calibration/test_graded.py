"""Calibrations whose sites are spread along branches, against the task that they promise."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from commands import ROOT, dendmem

from dendmem import load
from dendmem.cells import Calibration
from dendmem.networks import (
    Change,
    Circuit,
    Clamp,
    Drive,
    FixedInputs,
    OpenLoop,
    Periodic,
    Poisson,
    Population,
    Projection,
    Record,
    Solver,
    calibrated_model,
    reduced,
    rerun,
    simulate,
)
from dendmem.networks.calibration import job
from dendmem.networks.engine import side_by_side
from dendmem.networks.staircase import CELL, self_connected
from dendmem.protocols import find
from dendmem.protocols.autapse import Autapse

CELL_FILE = ROOT / "tests/data/tiny/clean.swc"
SAVED = ROOT / "tests/data/calibration_format_4.json"
ON_TREE = {"morphology": CELL_FILE, "sites": 3, "calibration": SAVED}


@pytest.fixture(scope="module")
def cell():
    return Autapse(**ON_TREE).template()


@pytest.mark.parametrize(
    "change", [{}, {"dt": 0.0125, "refine": 3}, {"engine": "coreneuron"}, {"dendrites": "reduced"}], ids=str
)
def test_a_calibration_of_format_4_gives_its_levels(change):
    levels = Autapse(**ON_TREE, **change).measure().table
    assert list(levels["dendrites_up"]) == [1, 2, 3]
    np.testing.assert_allclose(levels["memory_hz"], Calibration.load(SAVED).column("level_hz"), rtol=0.03)


@pytest.mark.parametrize("lesion", ["g_nmda", "g_kir"])
def test_its_levels_need_both_conductances(lesion):
    assert Autapse(**ON_TREE).updated({"cell": {lesion: 0}}).measure().table["dendrites_up"].nunique() == 1


def test_the_table_of_sites_has_the_conductances_that_a_run_scaled():
    result = Autapse(**ON_TREE, amplitudes=(15,)).updated({"cell": {"g_kir": 2 * Autapse.cell.g_kir}}).run()
    found = Calibration.load(SAVED)
    for name, factor in (("kir_ms_cm2", 2), ("kir_ns", 2), ("nmda_ns", 1)):
        np.testing.assert_allclose(result.tables["sites"][name], factor * found.column(name))
    assert "scales KIR by 2" in result.summary


def test_the_built_cell_has_the_density_and_the_length_that_are_reported(cell):
    built = cell.instantiate()
    found = [
        (
            [1000 * one.gmax_dm_kir for one in site.segments],
            sum(one.sec.L / one.sec.nseg for one in site.segments),
        )
        for site in built.sites
    ]
    del built
    assert max(len(densities) for densities, _ in found) > 1
    for (densities, length_um), row in zip(found, cell.calibration.table().itertuples(), strict=True):
        np.testing.assert_allclose(densities, row.kir_ms_cm2)
        assert length_um == pytest.approx(row.length_um) and row.nmda_ns == row.synapses


def test_added_nmda_is_spread_as_a_sites_own_is(cell):
    cue = [Drive(CELL, Periodic(90, 0, 300)), Record("v", CELL, target="sites", every_ms=1)]
    nmda_ns = cell.calibration.column("nmda_ns")
    own = replace(cell, calibration=cell.calibration.with_column("ampa_ns", [0] * 3))
    added = Projection(CELL, CELL, FixedInputs(1), "NMDA", nmda_ns, target="sites", self_connections=True)
    runs = simulate([self_connected(own) + cue, Circuit(Population(CELL, own, 1), added, cue)], 600)
    one, other = (run.traces["v"][400:].mean().to_numpy() for run in runs)
    assert one.min() > -30
    np.testing.assert_allclose(one, other, atol=0.1)


def test_records_and_changes_are_of_the_whole_site_and_the_run_can_be_repeated(cell):
    circuit = Circuit(
        Population(CELL, cell, 1),
        Drive(CELL, Poisson(2000), "GABA-A", 0.1, target="sites"),
        Change("KIR", 100, to=7),
        Change("NMDA", 100, to=3),
        [Record(name, CELL, target="sites") for name in ("KIR.gmax", "NMDA.gmax", "GABA-A.gmax")],
    )
    [run] = simulate([circuit], 200)
    np.testing.assert_allclose(run.traces["KIR.gmax"].iloc[0], cell.calibration.column("kir_ns"), rtol=1e-6)
    for name, ns in (("KIR", 7), ("NMDA", 3), ("GABA-A", 0.1)):
        np.testing.assert_allclose(run.traces[f"{name}.gmax"].iloc[-1], ns, rtol=1e-6)
    assert rerun(run.save("run")).traces["KIR.gmax"].equals(run.traces["KIR.gmax"])


def test_the_fixed_points_of_iv_are_where_a_simulated_site_settles(cell):
    points = find("iv")(**ON_TREE, rates_hz=(200,), max_hz=2).measure().tables["fixed_points"]
    down, unstable, up = points.query("dendrite == 1")["v_mv"]
    circuit = Circuit(
        Population(CELL, cell, 1),
        Projection(CELL, CELL, OpenLoop(), target="sites"),
        Drive(CELL, Clamp([0], [-70])),
        Drive(CELL, Periodic(200), target=0),
        Drive(CELL, Periodic(500, 300, 320), "AMPA", 100, target=0),
    )
    [run] = simulate([circuit], 600, windows_ms=[(250, 300), (550, 600)])
    assert down < unstable < up
    np.testing.assert_allclose(run.mean_mv[:, 0], [down, up], atol=0.3)


@pytest.mark.slow
def test_the_limit_is_kept_and_decides_the_number_of_levels(capsys):
    words = ["run", "autapse", "--model", "synthetic", "--calibration"]
    assert dendmem(*words, "some.json", "--kir-limit", 80, "--sites", 8, "--out", "run") == 0
    result = load("run")
    sites = result.tables["sites"]
    assert 2 <= len(sites) < 8 and sites["kir_ms_cm2"].max() <= 80 * (1 + 1e-9)
    assert list(result.table["dendrites_up"]) == list(sites["dendrite"])
    assert "recordings with baclofen" in result.summary
    capsys.readouterr()
    assert dendmem(*words, "some.json") == 2
    assert "changed: kir_limit" in capsys.readouterr().err
    gentle = calibrated_model("synthetic", kir_limit=200, file=Path("gentle.json")).calibration
    assert 0.9 <= gentle.price.after.input_mohm / gentle.price.before.input_mohm < 1
    assert "input resistance" in gentle.limit
    assert dendmem(*words, "none.json", "--kir-limit", 5) == 2
    assert "can hold no level" in capsys.readouterr().err and not Path("none.json").exists()


@pytest.mark.slow
def test_a_calibration_is_the_same_on_one_core_and_on_several_and_spines_take_their_cues(monkeypatch):
    monkeypatch.setattr(job, "SIDE_BY_SIDE_FROM", 0)
    found = []
    for cores in (1, 2):
        monkeypatch.setattr(side_by_side, "usable_cores", lambda cores=cores: cores)
        autapse = Autapse(
            morphology=CELL_FILE, sites=2, dendrites="lumped", calibration=Path(f"{cores}.json")
        )
        found.append(autapse.source.calibration)
    assert found[0] == found[1]
    assert list(autapse.measure().table["dendrites_up"]) == [1, 2]


@pytest.mark.slow
def test_each_cue_of_a_model_sets_its_level_from_rest_at_any_phase_and_on_a_reduced_tree():
    full = calibrated_model("synthetic", 3)
    onsets_ms = np.linspace(100, 250, 4)
    for cell in (full, reduced(full)):
        cues = [Periodic(hz, ms, ms + 400) for hz in cell.calibration.column("cue_hz") for ms in onsets_ms]
        circuits = [self_connected(cell) + Drive(CELL, cue) for cue in cues]
        runs = simulate(circuits, 1100, Solver(engine="neuron"), windows_ms=[(1000, 1100)])
        assert [run.sites_up().item() for run in runs] == list(np.repeat([1, 2, 3], 4))


@pytest.mark.slow
def test_the_other_protocols_run_on_a_tree():
    quick = {**ON_TREE, "dt": 0.1}
    sweep = {"sweep": {"step_hz": 3, "dwell_ms": 400, "average_ms": 200, "max_hz": 60}}
    loops = find("hysteresis")(**quick).updated(sweep).measure().table
    assert (loops["up_hz"] > loops["down_hz"]).all()
    shift = find("threshold-shift")(**quick, trials=1, soma_input_hz=(30,)).measure().table
    assert (shift["up_hz"] < shift["clamped_up_hz"].fillna(np.inf)).all()
    ring = find("ring")(**quick, cells=12, width=1.5, amplitudes=(25, 120), delay_ms=800).measure()
    weak, strong = ring.tables["bumps"]["peak_hz"]
    assert 0 < weak < strong - 1
    up = find("pattern")(**quick, cells=16, trials=1).measure().table["dendrites_up"]
    assert up[:8].mean() > up[8:].mean() > up.iloc[-1]  # the input falls from cell to cell, to 0
