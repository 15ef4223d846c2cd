"""`iv` against the paper's equations, and against the closed form of a cable."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from commands import ROOT, dendmem

from dendmem.cells import Calibration
from dendmem.networks.engine.steady import Gating
from dendmem.protocols.iv import CurrentVoltage


def test_the_currents_are_those_of_the_papers_equations():
    result = CurrentVoltage(max_hz=70).run(claims=False)
    curves = result.table.query("dendrite == 3 and input_hz == 12")
    v = curves["v_mv"]
    pa = 1e3 * np.pi * 20**2 * 1e-6 / 2  # for a µS/mm² and a mV
    s = Gating(100, 0.5).mean_open(12)
    expected = {
        "nmda": 48 / 7.5**0.54 * s * v / (1 + 0.15 * np.exp(-0.08 * v)),
        "kir": 8.6 * (v + 90) / (1 + np.exp(0.1 * (v + 100))),
        "leak": 0.5 * (v + 80),
        "coupling": 2 * 0.007 * (v + 70),
    }
    for name, current in expected.items():
        np.testing.assert_allclose(curves[f"{name}_pa"], pa * current, rtol=1e-3, atol=2e-3)
    assert result.tables["fixed_points"].query("dendrite == 3")["stable"].tolist() == [
        True,
        True,
        False,
        True,
    ]


def test_the_mean_open_share_is_that_of_a_simulated_train():
    s = 0.0
    total = []
    for step in range(200_000):  # of 0.01 ms, with a spike every 50 ms
        s = s * np.exp(-0.01 / 100) + 0.5 * (1 - s) * (step % 5000 == 0)
        total.append(s)
    assert Gating(100, 0.5).mean_open(20) == pytest.approx(np.mean(total[100_000:]), rel=1e-3)


@pytest.mark.slow
def test_on_a_tree_leak_and_coupling_make_up_the_input_conductance():
    tree = {"morphology": ROOT / "tests/data/tiny/clean.swc", "sites": 1}
    calibration = Calibration.load(ROOT / "tests/data/calibration_format_1.json")  # whose sites are points
    replace(calibration, sites=calibration.sites[:1], made_for=calibration.made_for | {"sites": 1}).save(
        "one.json"
    )
    result = CurrentVoltage(**tree, calibration=Path("one.json"), max_hz=20).run()
    curves = result.table.query("input_hz == 0")
    slope_ns = np.polyfit(curves["v_mv"], curves["leak_pa"] + curves["coupling_pa"], 1)[0]
    assert slope_ns == pytest.approx(result.tables["sites"]["input_ns"][0], rel=0.01)


@pytest.mark.parametrize("words", [["--dendrites", "lumped"], ["--drawn", "11"], ["--soma-mv", "-20"]])
def test_what_cannot_be_clamped_or_drawn_is_refused(words):
    assert dendmem("run", "iv", *words) == 2
