from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import nwbinspector
import pandas as pd
import pynapple
import pynwb
import pytest

from dendmem import InputError, analysis

TABLE = pd.DataFrame({"trial": [0, 0, 0, 2], "cell": [1, 1, 3, 1], "time_ms": [0.0, 20.5, 99.5, 60.25]})
LABELS = {"trial": [0, 1, 2], "cue_deg": [0.0, 45.0, 90.0], "name": ["a", "b", "=c"]}


def spikes():
    return analysis.read_spikes(TABLE, cells=5, duration_ms=100, trials=LABELS)


def test_neo_gets_every_train():
    block = analysis.to_neo(spikes())
    assert [[len(train) for train in segment.spiketrains] for segment in block.segments] == [
        [0, 2, 0, 1, 0],
        [0] * 5,
        [0, 1, 0, 0, 0],
    ]
    assert block.segments[2].spiketrains[1].rescale("s").magnitude == pytest.approx([0.06025])
    assert block.segments[2].annotations["cue_deg"] == 90


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_pynwb_validates_the_export_and_pynapple_reads_it():
    path = analysis.to_nwb(spikes(), "spikes.nwb")
    assert not pynwb.validate(path=path)
    read = pynapple.load_file(str(path))
    assert list(read["trials"]["cue_deg"]) == LABELS["cue_deg"]
    direct = analysis.to_pynapple(spikes())
    for units, trials in ((read["units"], read["trials"]), (direct, direct.time_support)):
        assert list(units.keys()) == list(range(5))
        np.testing.assert_allclose(units[1].t - trials.start[[0, 0, 2]], [0, 0.0205, 0.06025], atol=1e-9)


def test_an_export_replaces_no_file_unasked():
    Path("mine.nwb").write_text("precious")
    with pytest.raises(InputError, match="exists"):
        analysis.to_nwb(spikes(), "mine.nwb")
    assert Path("mine.nwb").read_text() == "precious"


def test_an_nwb_file_with_the_users_metadata_has_no_critical_finding():
    subject = {"subject_id": "m1", "species": "Macaca mulatta", "sex": "M", "age": "P6Y"}
    metadata = {"subject": subject, "session_start_time": datetime(2020, 1, 2, tzinfo=UTC), "lab": "Ours"}
    path = analysis.to_nwb(spikes(), "spikes.nwb", metadata=metadata)
    least = nwbinspector.Importance.CRITICAL
    assert list(nwbinspector.inspect_nwbfile(path, importance_threshold=least)) == []
    with pynwb.NWBHDF5IO(path) as reader:
        content = reader.read()
        assert (content.subject.age, content.lab, content.session_start_time.year) == ("P6Y", "Ours", 2020)
        np.testing.assert_allclose(content.units["obs_intervals"][4], [[0, 0.1], [1.1, 1.2], [2.2, 2.3]])
    with pytest.raises(InputError, match="colour"):
        analysis.to_nwb(spikes(), "other.nwb", metadata={"colour": "red"})


@pytest.mark.filterwarnings("ignore:Metadata name")
@pytest.mark.parametrize("start_ms", [0, -30.5])
def test_our_nwb_file_reads_back_whole(start_ms):
    labels = {"trial": [2, 1, 0], "other_deg": [None, 45, 9], "name": ["a", None, "c"], "id": 1, "a/b": True}
    table = TABLE.assign(time_ms=[start_ms, 20.5, start_ms + 100, 60.25], population="E")
    written = analysis.read_spikes(
        table,
        cells=[1, 3, 7],
        start_ms=start_ms,
        duration_ms=100,
        trials=pd.DataFrame(labels).convert_dtypes(),
        angles_deg=[5, 50, 200],
    )
    read = analysis.read_spikes(analysis.to_nwb(written, "spikes.nwb"))
    pd.testing.assert_frame_equal(read.table, written.table)
    pd.testing.assert_frame_equal(read.trials, pd.DataFrame(labels), check_dtype=False)
    assert (read.population, read.start_ms, read.duration_ms) == ("E", start_ms, 100)
    assert (list(read.cells), list(read.angles_deg)) == ([1, 3, 7], [5, 50, 200])
    assert len(analysis.to_neo(written).segments) == len(analysis.to_pynapple(written).time_support) == 3


def recorded(trials_s, observed_s=None):
    """A file as a laboratory writes it, on the session's clock."""
    content = pynwb.NWBFile("A session", "id", datetime(2020, 1, 2, tzinfo=UTC))
    for start_s, stop_s in trials_s:
        content.add_trial(start_time=start_s, stop_time=stop_s, tags=["good"])
    if trials_s:
        content.add_trial_column("cue_deg", "The cue", [90.0 * k for k in range(len(trials_s))])
    for unit, times_s in {9: [9.9, 10.25, 11.0, 11.5], 4: [], 6: [11.125]}.items():
        observed = {"obs_intervals": observed_s.get(unit, [[0.0, 20.0]])} if observed_s else {}
        content.add_unit(id=unit, spike_times=times_s, **observed)
    with pynwb.NWBHDF5IO("session.nwb", "w") as writer:
        writer.write(content)
    return "session.nwb"


def test_a_session_is_cut_into_its_trials(caplog):
    read = analysis.read_spikes(recorded([(10.0, 11.0), (11.0, 12.0)]))
    assert read.table.to_numpy().tolist() == [[0, 9, 250], [1, 6, 125], [1, 9, 0], [1, 9, 500]]
    assert (list(read.cells), list(read.trials["cue_deg"]), read.duration_ms) == ([4, 6, 9], [0, 90], 1000)
    assert "1 spikes" in caplog.text
    early = analysis.read_spikes("session.nwb", start_ms=-200, duration_ms=500)
    assert early.table["time_ms"].tolist() == [-100, 250, 125, 0]


def test_time_that_was_not_observed_never_counts_as_silence():
    with pytest.raises(InputError, match="Give duration_ms"):
        analysis.read_spikes(recorded([(10.0, 11.0), (11.0, 11.6)]))
    with pytest.raises(InputError, match=r"Unit 4 .* not observed"):
        analysis.read_spikes(recorded([(10.0, 11.0), (11.0, 12.0)], {4: [[0.0, 11.5]]}))
    assert len(analysis.read_spikes("session.nwb", cells=[6, 9]).table) == 4
    assert analysis.read_spikes(recorded([], {4: [[0.0, 20.0]]})).duration_ms == 20_000
    unknown = analysis.read_spikes(recorded([]))
    assert (len(unknown.table), unknown.duration_ms) == (5, np.inf)


def test_a_subset_keeps_its_serial_bias_in_an_nwb_file():
    table = pd.DataFrame({"trial": range(4), "cell": [0, 5, 12, 8], "time_ms": 5.0})
    labels = {"cue_deg": [0, 60, 120, 60], "correct": [True, True, None, True]}
    kept = analysis.read_spikes(table, cells=36, duration_ms=10, trials=labels).where(trial=[1, 2, 3])
    read = analysis.read_spikes(analysis.to_nwb(kept, "kept.nwb")).where(correct=True)
    [row] = analysis.bias(read, 0, 10, towards="previous_deg").itertuples()
    assert (row.bias_deg, row.trials) == (pytest.approx((10 + 20) / 2), 2)


def test_invalid_time_is_told_by_the_trials_numbers(caplog):
    path = analysis.to_nwb(spikes().where(trial=[1, 2]), "spikes.nwb")
    with pynwb.NWBHDF5IO(path, "a") as file:
        content = file.read()
        content.add_invalid_time_interval(1.12, 1.13)
        file.write(content)
    analysis.read_spikes(path)
    assert "in the trials 2." in caplog.text
