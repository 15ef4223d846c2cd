import pickle
import runpy

import numpy as np
import pandas as pd
import pytest
from commands import ROOT

import dendmem
from dendmem import InputError, SpikeOrigin, SpikeTable
from dendmem.cells import Interneuron
from dendmem.networks import Circuit, Current, Drive, Population, simulate
from dendmem.spike_origin import origin_of

TABLE = pd.DataFrame({"cell": [1, 2], "time_ms": [5.0, 7.5]})


def test_a_recordings_spikes_know_their_origin_and_keep_it_on_disk_and_between_processes():
    populations = Population("A", Interneuron(), 4), Population("B", Interneuron(), 2)
    [run] = simulate([Circuit(*populations, Drive("A", Current(1), cells=1), trial=3)], 50)
    assert run.spikes.origin == SpikeOrigin({"A": 4, "B": 2}, 50, trial=3)
    assert pickle.loads(pickle.dumps(run)).spikes.origin == run.spikes.origin
    saved = dendmem.load(run.save("run")).spikes
    assert saved["B"].empty and saved["B"].origin == SpikeOrigin({"B": 2}, 50, trial=3)


def test_a_users_protocol_saves_the_origin_with_its_labels():
    protocol = runpy.run_path(ROOT / "examples/own_protocol.py")["BurstLength"](lengths_ms=(25,), dt=0.25)
    [spikes] = dendmem.load(protocol.run().save("run")).spikes.values()
    assert spikes.origin == SpikeOrigin({"E": 1}, 2000, labels={"length_ms": 25})


def test_a_derived_table_does_not_claim_the_origin():
    spikes = SpikeTable.of(TABLE, SpikeOrigin({"E": 4}, 10))
    derived = [spikes[spikes["cell"] < 2], spikes.assign(time_ms=0), pd.concat([spikes, spikes])]
    assert [origin_of(table) for table in derived] == [None] * 3
    assert spikes.labelled(trial=2, dose=np.float32(0.5)).origin.labels == {"dose": 0.5}
    assert spikes.origin == SpikeOrigin({"E": 4}, 10)


def test_an_old_folder_has_the_origin_that_it_recorded_and_no_other():
    circuit = dendmem.load(ROOT / "tests/data/circuit_format_1")
    assert circuit.spikes["I"].origin == SpikeOrigin({"I": 2}, 100)
    assert origin_of(dendmem.load(ROOT / "tests/data/run_format_1").spikes["autapse"]) is None


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: SpikeOrigin(72, 10), "their sizes"),
        (lambda: SpikeOrigin({"E": 4}, 0), "above 0"),
        (lambda: SpikeOrigin({"E": 4}, 10, labels={"cues": [1, 2]}), "number or text"),
        (lambda: SpikeTable.of(TABLE, SpikeOrigin({"E": 2}, 10)), "Count them from 0"),
    ],
)
def test_a_false_origin_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
