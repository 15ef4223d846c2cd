import numpy as np
import pandas as pd
import pytest
from elephant import statistics
from matplotlib.figure import Figure

from dendmem import InputError, analysis


def gamma_trains(shape, rate_hz=20, trials=12, cells=5, duration_ms=4000, seed=0):
    rng = np.random.default_rng(seed)
    rows = [
        (trial, cell, time_ms)
        for trial in range(trials)
        for cell in range(cells)
        for time_ms in np.cumsum(rng.gamma(shape, 1000 / rate_hz / shape, 400)) - 500
        if 0 <= time_ms < duration_ms
    ]
    return pd.DataFrame(rows, columns=["trial", "cell", "time_ms"]).sample(frac=1, random_state=0)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("shape", [0.5, 1, 4])
def test_cv_and_fano_factor_agree_with_elephant(shape):
    table = gamma_trains(shape)
    trains = {
        key: np.sort(own)
        for key, own in table.query("500 <= time_ms < 3000").groupby(["trial", "cell"])["time_ms"]
    }
    cvs = [statistics.cv(statistics.isi(train)) for train in trains.values()]
    np.testing.assert_allclose(analysis.cv(table, 500, 3000)["cv"], cvs, rtol=1e-9)
    fanos = [statistics.fanofactor([trains[trial, cell] for trial in range(12)]) for cell in range(5)]
    np.testing.assert_allclose(analysis.fano_factor(table, 500, 3000)["fano"], fanos, rtol=1e-9)
    assert np.mean(cvs) == pytest.approx(shape**-0.5, rel=0.1)


def test_the_unbiased_fano_factor_of_few_poisson_trials_is_1():
    table = gamma_trains(1, trials=3, cells=600, duration_ms=500)
    assert analysis.fano_factor(table, 0, 500, unbiased=True)["fano"].mean() == pytest.approx(1, abs=0.12)
    assert analysis.fano_factor(table, 0, 500)["fano"].mean() == pytest.approx(2 / 3, abs=0.08)


def test_silent_cells_and_trials_count():
    table = pd.DataFrame({"trial": [0, 0, 0, 2], "cell": [1, 1, 1, 2], "time_ms": [10, 20, 40, 60]})
    labels = {"trial": [0, 1, 2], "cue_deg": [0, 0, 90]}
    spikes = analysis.read_spikes(table, cells=4, duration_ms=100, trials=labels)
    rates = analysis.rates(spikes)
    np.testing.assert_allclose(rates["rate_hz"], [3 / 12 / 0.05, 1 / 12 / 0.05])
    assert list(rates["silent_cells"]) == [3, 3]
    cvs = analysis.cv(spikes)
    assert cvs["silent"].sum() == 10 and cvs["cv"].dropna().tolist() == [pytest.approx(1 / 3)]
    tuning = analysis.tuning_curves(spikes, 0, 100).set_index(["cue_deg", "cell"])
    assert tuning["rate_hz"][~tuning["silent"]].to_dict() == {(0, 1): 15, (90, 2): 10}
    assert list(analysis.fano_factor(spikes, 0, 100)["silent"]) == [True, False, False, True]
    assert analysis.fano_factor(spikes.where(cue_deg=90), 0, 100)["fano"].isna().all()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda spikes: analysis.cv(spikes, 500, 100), "is empty"),
        (lambda spikes: analysis.cv(spikes, 500, 5000), "outside the trials"),
        (lambda spikes: analysis.rates(spikes, bin_ms=0), "holds no bin"),
        (lambda spikes: analysis.rates(spikes, bin_ms=1e-6), "too many"),
        (lambda spikes: analysis.tuning_curves(spikes, 0, 100), "no label 'cue_deg'"),
        (lambda spikes: spikes.where(trial=99), "No trial"),
        (lambda spikes: analysis.plot(spikes.table), "not the table of an analysis"),
    ],
)
def test_bad_requests_are_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call(analysis.read_spikes(gamma_trains(1, trials=2), cells=5, duration_ms=4000))


@pytest.mark.parametrize(("column", "per_unit", "bin_ms"), [("time_s", 1000, 1.0), ("time_ms", 10, 0.1)])
def test_a_spike_on_an_edge_counts_in_the_bin_that_starts_there(column, per_unit, bin_ms):
    table = pd.DataFrame({"cell": 0, column: np.arange(5001) / per_unit})
    counts = analysis.read_spikes(table, cells=1, duration_ms=5000 * bin_ms).counts(None, None, bin_ms)
    assert counts.ravel().tolist() == [1] * 4999 + [2]  # the trial's last moment belongs to its last bin


def test_what_a_table_does_not_tell_is_asked_for_only_where_it_matters():
    table = pd.DataFrame({"cell": [16, 17, 18, 18, 18], "time_ms": [-20.0, 1, 2, 4, 8]})
    assert analysis.cv(table)["spikes"].tolist() == [1, 1, 3]
    for analyse in (analysis.rates, analysis.decode, analysis.to_neo):
        with pytest.raises(InputError, match="silent cells"):
            analyse(analysis.read_spikes(table, start_ms=-50, duration_ms=100))
        with pytest.raises(InputError, match="duration of a trial is not known"):
            analyse(analysis.read_spikes(table, cells=20, start_ms=-50))
    with pytest.raises(InputError, match="start of a trial is not known"):
        analysis.rates(analysis.read_spikes(table, cells=20), stop_ms=50)
    rates = analysis.rates(analysis.read_spikes(table, cells=20, start_ms=-50, duration_ms=100))
    assert rates[["time_ms", "rate_hz"]].to_numpy().tolist() == [[-25, 1], [25, 4]]


def test_many_cells_in_many_trials_have_fano_factors_but_no_table_of_every_count():
    table = pd.DataFrame({"trial": np.arange(1000), "cell": np.arange(1000) % 2, "time_ms": 1.0})
    spikes = analysis.read_spikes(table, cells=10**6, duration_ms=10)
    np.testing.assert_allclose(analysis.fano_factor(spikes, 0, 10)["fano"][:3], [0.5, 0.5, np.nan])
    for analyse in (analysis.cv, analysis.decode):
        with pytest.raises(InputError, match="some of the trials"):
            analyse(spikes)


def test_the_error_of_a_tuning_curve_is_over_trials():
    table = gamma_trains(1)
    counts = table.query("time_ms < 500").groupby(["cell", "trial"]).size().unstack(fill_value=0)
    tuning = analysis.tuning_curves(table, 0, 500, by=None)
    np.testing.assert_allclose(tuning[["rate_hz", "sem_hz"]].T, [2 * counts.T.mean(), 2 * counts.T.sem()])


def test_the_plots_tell_conditions_apart():
    labels = {"cue_deg": np.arange(12) * 25, "condition": ["control", "block"] * 6}
    spikes = analysis.read_spikes(gamma_trains(1), cells=5, duration_ms=4000, trials=labels)
    assert list(analysis.cv(spikes)["condition"][4:6]) == ["control", "block"]
    for table in (
        analysis.cv(spikes, by="condition"),
        analysis.fano_factor(spikes, 0, 500, by="condition"),
        analysis.decode(spikes, bin_ms=500),
        analysis.diffusion(spikes, 0, 4000, bin_ms=1000, by="condition"),
        analysis.bias(spikes, 0, 1000, towards="previous_deg", by="condition"),
    ):
        legend = analysis.plot(table, Figure().add_subplot()).get_legend()
        texts = [text.get_text().partition(":")[0] for text in legend.get_texts()]
        assert texts[:2] == ["condition block", "condition control"]


def test_every_analysis_has_a_plot_with_labelled_axes():
    labels = {"cue_deg": [0, 90, 180] * 4, "drug": ["$a^$", "b"] * 6}
    spikes = analysis.read_spikes(gamma_trains(1), cells=5, duration_ms=4000, trials=labels)
    tables = [
        analysis.rates(spikes, by="drug"),
        analysis.tuning_curves(spikes, 0, 1000),
        analysis.cv(spikes),
        analysis.fano_factor(spikes, 0, 500),
        analysis.decode(spikes, bin_ms=500),
        analysis.diffusion(spikes, 0, 4000, bin_ms=1000),
        analysis.bias(spikes, 0, 1000, towards="previous_deg"),
    ]
    figure = Figure()
    axes = [analysis.plot(table, ax) for table, ax in zip(tables, figure.subplots(len(tables)), strict=True)]
    figure.savefig("all.png")
    assert len({(ax.get_xlabel(), ax.get_ylabel()) for ax in axes}) == len(tables)
    assert all(ax.get_xlabel() and ax.get_ylabel() and ax.has_data() for ax in axes)
