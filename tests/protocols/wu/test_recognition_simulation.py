import numpy as np
import pytest
from commands import dendmem

from dendmem import InputError, load
from dendmem.protocols.wu.recognition_simulation import RecognitionSimulation
from dendmem.theory.wu.recognition import RecognitionMemory, optimum

SMALL = RecognitionMemory(32_000, 128, 0.03)


def test_the_command_comes_near_the_analysis(tmp_path):
    options = (
        "--synapses 32000 --synapses-per-dendrite 128 --densities 0.03 --redundancies 10 "
        "--tests 1000 --tolerance 0.05 --wirings random distinct --post-shares 0"
    )
    assert dendmem("run", "recognition-simulation", *options.split(), "--out", tmp_path / "run") == 0
    table = load(tmp_path / "run").table
    assert table["capacity"].between(*optimum(SMALL, 0.05).capacity * np.array([0.5, 1.2])).all()
    assert table["false_alarms"].between(0.01, 0.06).all()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"redundancies": 100_000}, "leaves 51 axons"),
        ({"redundancies": 1}, "leaves 5,120,000 axons"),
        ({"redundancies": 40_000, "wirings": "distinct"}, "need 256 to"),
        ({"redundancies": 10, "densities": 0.1}, "too many to keep"),
        ({"densities": 0.25, "backgrounds": 1}, "Lower backgrounds"),
        ({"burst_trials": range(4, 21), "redundancies": range(100, 120)}, "340 combinations"),
    ],
)
def test_bad_input_is_named(changes, cause):
    with pytest.raises(InputError, match=cause):
        RecognitionSimulation().updated(changes)
