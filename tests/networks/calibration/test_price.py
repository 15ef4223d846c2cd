import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from commands import ROOT

from dendmem import InputError
from dendmem.cells import Calibration
from dendmem.cells.morphology import read_morphology
from dendmem.networks import calibrated_cell

DATA = ROOT / "tests/data"


@pytest.fixture(scope="module")
def cell():
    return calibrated_cell(
        read_morphology(DATA / "tiny/clean.swc"), 3, file=DATA / "calibration_format_1.json"
    )


def test_a_passive_cell_has_the_resting_values_of_cable_theory(cell):
    before = cell.calibration.price.before
    membrane = cell.membrane
    assert before.rest_mv == pytest.approx(membrane.e_leak)
    assert before.time_constant_ms == pytest.approx(membrane.capacitance / membrane.g_leak, rel=0.03)
    assert before.input_mohm == pytest.approx(1000 / cell.calibration.input_ns, rel=0.01)
    assert before.rheobase_pa == pytest.approx((-50 - membrane.e_leak) * cell.calibration.input_ns, rel=0.07)


def test_standing_kir_lowers_the_resting_potential_and_the_resistance(cell):
    price = cell.calibration.price
    assert -90 < price.after.rest_mv < price.before.rest_mv - 1
    assert price.after.input_mohm < 0.9 * price.before.input_mohm
    assert price.added_pa == cell.calibration.tonic_pa > 0


def test_the_density_is_that_of_the_built_segment(cell):
    built = cell.instantiate()
    segments = [built.sections.all[1 + site.branch](site.x) for site in cell.calibration.sites]
    densities = [1000 * segment.gmax_dm_kir for segment in segments]
    del built, segments
    np.testing.assert_allclose(cell.calibration.price.kir_ms_cm2, densities)


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_every_format_opens_whole_and_is_saved_in_the_newest(version):
    path = DATA / f"calibration_format_{version}.json"
    saved = Calibration.load(path)
    saved.save("again.json")
    old, new = (json.loads(file.read_text()) for file in (path, Path("again.json")))
    assert old.pop("format_version") == version and new["format_version"] == 4
    assert old == {name: new[name] for name in old}
    assert Calibration.load("again.json") == saved


def test_the_price_is_saved_and_a_damaged_one_is_refused(cell):
    cell.calibration.save("priced.json")
    assert Calibration.load("priced.json") == cell.calibration != replace(cell.calibration, price=None)
    Path("priced.json").write_text(Path("priced.json").read_text().replace('"rest_mv"', '"other"'))
    with pytest.raises(InputError, match="damaged"):
        Calibration.load("priced.json")
