from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import dendmem
from scipy import stats

from dendmem import Data, InputError, load
from dendmem.cells import CHAPTER_2, PointNeuron
from dendmem.networks import (
    Autaptic,
    Change,
    Circuit,
    Drive,
    Periodic,
    Poisson,
    Population,
    Projection,
    Steps,
    simulate,
)
from dendmem.protocols import Dosing
from dendmem.protocols.tasks.dose_curves import curves, half_doses, summary

AUTAPSES = Circuit(
    Population("other", PointNeuron(), 2),
    Population("E", CHAPTER_2, 3),
    Projection("E", "E", Autaptic(), target="sites"),
    Drive("E", Poisson(200), "AMPA", 0.05),
    trial=4,
)
CUE = Drive("E", Poisson(70, 300, 600), cells=[1, 2])
SHORT = Dosing(doses=(0.1,), trials=1, lead_ms=200, delay_ms=500, readout_ms=200, dt=0.25, seed=2)


@pytest.fixture(scope="module")
def result():
    return replace(SHORT, trials=2).run_on(AUTAPSES, CUE)


def test_each_row_is_that_of_unbroken_runs_with_the_cue_and_without(result):
    table = result.table
    assert set(table["trial"]) == {4, 5} and set(table["dose"]) == {0.1, 1} and len(table) == 8
    at_ms = {"before-cue": 100, "after-cue": 600}
    rows = list(table.itertuples())
    uncued = [AUTAPSES.in_trial(row.trial) + Change("NMDA", at_ms[row.onset], scale=row.dose) for row in rows]
    runs = [run["E"] for run in simulate([circuit + CUE for circuit in uncued] + uncued, 1100, SHORT)]
    for row, cued, without in zip(rows, runs[:8], runs[8:], strict=True):
        assert result.spikes[row.spikes].equals(cued.spikes)
        assert result.spikes[row.spikes].origin.duration_ms == 1100
        assert row.baseline_hz == cued.rate_hz(100, 300)[1:].mean()
        assert row.memory_hz == cued.rate_hz(900, 1100)[1:].mean()
        assert row.uncued_hz == without.rate_hz(900, 1100)[1:].mean()
    held_hz = table.groupby("dose")["held_hz"]
    assert held_hz.min()[1] > 5 > held_hz.max()[0.1]
    course = result.tables["course"].query("time_ms > 900").groupby(["onset", "dose"])["rate_hz"].mean()
    assert course.to_numpy() == pytest.approx(table.groupby(["onset", "dose"])["memory_hz"].mean().to_numpy())


def test_a_run_on_ones_own_circuit_is_saved_and_drawn_again(result):
    assert load(result.save("run")) == result
    assert dendmem("figure", "run", "--out", "figure.svg") == 0
    assert "NMDA (× control)" in Path("figure.svg").read_text(encoding="utf-8")


def test_firing_that_the_drug_starts_is_no_memory():
    """Without KIR every dendrite goes up by itself."""
    dosing = replace(SHORT, change="KIR", doses=(0,), onsets=("after-cue",))
    result = dosing.run_on(AUTAPSES + Drive("E", Periodic(5), target="sites"), CUE)
    blocked, control = result.table.itertuples()
    assert blocked.baseline_hz == control.baseline_hz
    assert blocked.memory_hz >= control.memory_hz and blocked.held_hz < control.held_hz / 2
    assert 0 < result.tables["half_doses"]["half_dose"].item() < 1


@pytest.mark.parametrize("change", ["cue", "cm"])
def test_the_cue_or_a_range_variable_is_dosed_and_a_circuit_without_memory_says_so(change):
    cell = Circuit(Population("E", PointNeuron(), 1), Drive("E", Poisson(1000), "AMPA", 3))
    cue = Drive("E", Periodic(1000, 300, 600), "AMPA", 5, name="cue")
    result = replace(SHORT, change=change, doses=(4,), delay_ms=1000, onsets=("before-cue",)).run_on(
        cell, cue
    )
    control_hz, dosed_hz = (
        result.tables["course"].query("300 < time_ms < 600").groupby("dose")["rate_hz"].mean()
    )
    assert (dosed_hz > 1.2 * control_hz) if change == "cue" else (dosed_hz < control_hz / 1.2)
    assert result.tables["half_doses"]["half_dose"].isna().all() and "no clear memory" in result.summary


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"circuit": AUTAPSES + CUE}, "has the cue already"),
        ({"circuit": AUTAPSES + Change("NMDA", 0, scale=0.9)}, "would replace"),
        ({"circuit": [AUTAPSES]}, "Give a Circuit"),
        ({"cue": CUE.train}, "Give a Drive"),
        ({"cue": replace(CUE, to="F")}, "Use one of: other, E"),
        ({"cue": replace(CUE, cells=[3])}, "only 3"),
        ({"cue": [CUE, replace(CUE, to="other", cells=0)]}, "read_from"),
        ({"cue": Drive("E", Steps([0, 50, 0], 300))}, "cue_ms="),
        ({"cue": Drive("E", Poisson(50, 200, 600))}, "no time to settle"),
        ({"cue_ms": (600, 300)}, "a later end"),
        ({"read_from": "F"}, "Use one of: other, E"),
        ({"cells": [3]}, "only 3"),
    ],
)
def test_a_wrong_task_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        SHORT.run_on(**{"circuit": AUTAPSES, "cue": CUE} | arguments)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--change NMDAR --cells 48", "no such thing"),
        ("--population F", "no population 'F'"),
        ("--doses 0.5 0.5", "repeated"),
        ("--doses -1", "at least 0"),
        ("--delay-ms 400", "does not fit in delay_ms"),
    ],
)
def test_a_wrong_option_exits_2_and_writes_nothing(words, cause, capsys):
    assert dendmem("run", "dose-response", *words.split()) == 2
    assert cause in capsys.readouterr().err and not list(Path().iterdir())


def trials(held_hz):
    """A table of doses, from each one's memory in some trials."""
    rows = [(dose, *pair) for dose, values in held_hz.items() for pair in enumerate(np.atleast_1d(values))]
    table = pd.DataFrame(rows, columns=["dose", "trial", "held_hz"])
    return table.assign(onset="after-cue", baseline_hz=0.0, uncued_hz=0.0, memory_hz=table["held_hz"])


@pytest.mark.parametrize(
    ("held_hz", "expected", "words"),
    [
        ({0: 0, 0.5: 10, 1: 40}, [2 / 3], "0.667, between the doses 1 and 0.5; one trial gives no interval"),
        ({0: 0, 1: -40}, [0.5], "0.5, between"),
        ({0.5: 20, 1: 40}, [0.5], "0.5, between"),
        ({0: 0, 0.4: 40, 0.8: 0, 1: 40}, [0.9], "over half is back at 0.4"),
        (
            {0.5: 30, 1: 40, 2: 60, 3: 0},
            [np.nan, 8 / 3],
            "none; over half is left at every dose as far as 0.5",
        ),
        ({0: [0, 0, 36], 1: [40, 40, 40]}, [2 / 7], "the interval reaches past 0"),
        ({0: 0, 1: 0.5}, [np.nan], "no clear memory"),
        ({0: [0, 0, 0], 1: [9, -4, 1]}, [np.nan], "no clear memory"),
        ({1: 40}, [], "40.0"),
    ],
)
def test_the_half_dose_is_the_first_on_each_side_or_says_why_there_is_none(held_hz, expected, words):
    table = trials(held_hz)
    found = half_doses(table)
    assert found["half_dose"].tolist() == pytest.approx(expected, nan_ok=True)
    assert words in summary(Data({"doses": table, "half_doses": found}))


def test_the_intervals_are_students_and_that_of_the_half_dose_is_paired():
    """On lines of slope 40 with the intercepts c, half of 40 + c is left at 0.5 - c/80."""
    intercepts_hz = np.array([-3.0, 0.0, 1.0, 6.0])
    table = trials({dose: 40 * dose + intercepts_hz for dose in (0, 0.4, 0.8, 1)})
    low_hz, high_hz = stats.ttest_1samp(intercepts_hz, 0).confidence_interval()
    [found] = half_doses(table)[["half_dose", "low", "high"]].to_numpy()
    assert found == pytest.approx(0.5 - np.array([1, high_hz, low_hz]) / 80)
    [held] = curves(table).query("dose == 0 and measure == 'held_hz'")[["low", "high"]].to_numpy()
    assert held == pytest.approx([low_hz, high_hz])
