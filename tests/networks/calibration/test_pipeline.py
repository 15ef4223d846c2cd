"""The order of a calibration's steps, its resuming, and what it does with a site that fails."""

from dataclasses import replace

import numpy as np
import pytest
from commands import ROOT

from dendmem import InputError, result
from dendmem.cells import Membrane
from dendmem.cells.calibration import BranchCalibration, BranchSite, CalibrationKey
from dendmem.cells.morphology import read_morphology
from dendmem.networks import calibrated_cell, calibrated_model, cortical_regime
from dendmem.networks.calibration import run
from dendmem.networks.calibration.confirm import adjusted
from dendmem.networks.calibration.job import Faults, Recipe, SiteError
from dendmem.networks.calibration.store import bare_cell

TREE = read_morphology(ROOT / "tests/data/tiny/clean.swc")
KEY = CalibrationKey(cell="made up", sites=3, region="all")


@pytest.fixture(autouse=True)
def checkpoints_of_its_own(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "cache_folder", lambda: tmp_path)


def site_on(branch):
    return BranchSite(branch, 0.5, 1, 1, nmda_ns=10, kir_ns=100, cue_hz=15, cue_ns=1, area_um2=200)


def choose(cell, job):
    free = [branch for branch in range(20) if site_on(branch) not in job.failed]
    return replace(cell.calibration, sites=tuple(map(site_on, free[: job.sites])))


def calibrate(*steps, test=lambda cell, job: (cell.calibration, None)):
    cell = bare_cell(TREE, Membrane(), BranchCalibration, {})
    return run.run_recipe(Recipe(0, BranchCalibration, (), (choose, *steps), test), cell, KEY, None)


def failing_on(*branches):
    def step(cell, job):
        if (fails := np.isin(cell.calibration.column("branch"), branches)).any():
            raise SiteError.at(cell.calibration, fails, "is no switch")
        return cell.calibration

    return step


def test_a_site_that_fails_is_replaced_a_few_times_and_then_left_out_with_its_reason():
    replaced = calibrate(failing_on(1))
    assert list(replaced.column("branch")) == [0, 2, 3] and not replaced.limit
    fewer = calibrate(failing_on(*range(2, 20)))
    assert list(fewer.column("branch")) == [0, 1] and fewer.limit == "site 3 (branch 5) is no switch"
    assert calibrate(failing_on(*range(20))).sites == ()


def test_a_site_is_adjusted_until_it_passes_the_test():
    def test(cell, job):
        late = cell.calibration.column("cue_ns") < [1, 1.2, 1]
        return cell.calibration, Faults(late & False, late, late & False) if late.any() else None

    np.testing.assert_allclose(calibrate(test=test).column("cue_ns"), [1, 1.21, 1])


def test_no_adjustment_passes_the_limit_or_splits_a_synapse():
    found = choose(bare_cell(TREE, Membrane(), BranchCalibration, {}), run.Job(KEY, None, 3))
    new = adjusted(found, Faults(*np.eye(3, dtype=bool)), kir_limit=52)
    np.testing.assert_allclose(new.column("kir_ms_cm2"), [52, 50, 52])
    assert list(new.column("nmda_ns")) == [10, 10, 13]
    assert new.sites[0].cue_ns < 1 < new.sites[1].cue_ns


@pytest.mark.parametrize(("is_same_code", "taken"), [(True, 1), (False, 2)])
def test_only_the_same_code_goes_on_from_an_interrupted_calibration(is_same_code, taken, monkeypatch):
    calls = []

    def tune(cell, job):
        calls.append(job)
        return replace(cell.calibration, tonic_pa=1 / 3, firing_pa=(0.1, 0.2))

    def interrupt(cell, job):
        raise KeyboardInterrupt

    whole = calibrate(tune, failing_on())
    calls.clear()
    with pytest.raises(KeyboardInterrupt):
        calibrate(tune, interrupt)
    if not is_same_code:
        monkeypatch.setattr(result, "code_digest", lambda: "of another version")
    assert calibrate(tune, failing_on()) == whole
    assert len(calls) == taken


@pytest.mark.parametrize("sites", [-1, 0, 2.5, "3"])
def test_a_wrong_number_of_sites_is_refused_before_any_search(sites):
    for function, cell in (calibrated_model, "synthetic"), (calibrated_cell, TREE), (cortical_regime, TREE):
        with pytest.raises(InputError, match="whole number of 1 or more"):
            function(cell, sites)


@pytest.mark.parametrize("limit", [0, -5, np.nan, "50"])
def test_so_is_a_wrong_limit(limit):
    with pytest.raises(InputError, match="density above 0"):
        calibrated_cell(TREE, kir_limit=limit)
