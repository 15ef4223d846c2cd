from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import ROOT

from dendmem.protocols.capacity import Capacity
from dendmem.protocols.lifetime import Lifetime, mean_lifetimes
from dendmem.protocols.threshold_shift import ThresholdShift

SYNTHETIC = {
    "model": Path("synthetic"),
    "sites": 3,
    "calibration": ROOT / "tests/data/calibration_format_2.json",
}


@pytest.mark.slow
def test_capacity_stops_growing_where_the_cell_runs_out_of_sites():
    table = Capacity(morphology=ROOT / "tests/data/tiny/clean.swc", sites=(1, 2, 40)).run().table
    assert list(table["levels"][:2]) == [1, 2] and 2 <= table["levels"][2] < 40
    assert table["bits"][0] == 1 and "flip with another" in table["limit"][2]


def test_strong_background_shortens_the_lifetime_and_none_leaves_it():
    table = Lifetime(nmda=(1,), kir=(1,), background_hz=(0, 100), trials=2, duration_s=2, dt=0.2).run().table
    assert list(table["outlasted"]) == [True, True, False, False]
    assert list(table["lifetime_s"] == 2) == list(table["outlasted"])


def test_the_interval_covers_the_true_mean_when_half_the_runs_outlast():
    lifetimes = np.random.default_rng(0).exponential(10, 300 * 20)
    runs = pd.DataFrame({"nmda": np.arange(len(lifetimes)) // 20, "kir": 1, "background_hz": 1})
    means = mean_lifetimes(runs.assign(lifetime_s=np.minimum(lifetimes, 7), outlasted=lifetimes > 7))
    assert 0.93 < ((means["low_s"] < 10) & (means["high_s"] > 10)).mean() < 1


@pytest.mark.slow
def test_real_spikes_lower_the_threshold_more_than_their_mean_voltage_does():
    table = ThresholdShift(**SYNTHETIC, soma_input_hz=(0, 90), trials=3).run().table
    slow, fast = (rows.mean() for _, rows in table.groupby("input_hz"))
    assert fast["soma_hz"] > slow["soma_hz"] and fast["up_hz"] < slow["up_hz"]
    assert fast["up_hz"] < table["clamped_up_hz"].fillna(np.inf)[table["input_hz"] == 90].min()
