import numpy as np
import pytest

from dendmem.protocols.compare import Compare
from dendmem.theory.information import bits, interval, levels


def test_scores_of_readouts_whose_answer_is_known():
    apart = np.arange(8.0)[:, None] * 3 + np.zeros(6)
    assert (levels(apart), bits(apart)) == (8, 3)
    assert (levels(0 * apart), bits(0 * apart)) == (1, 0)
    paired = apart // 6 * 6
    assert (levels(paired[::-1]), bits(paired)) == (4, pytest.approx(2, abs=0.05))


def test_bits_approach_those_of_a_binary_channel_and_the_interval_covers_them():
    rng = np.random.default_rng(0)
    readouts = rng.normal([[0], [2]], 1, (2, 3000))
    error = 0.15866  # a normal variable passes one SD
    expected = 1 + error * np.log2(error) + (1 - error) * np.log2(1 - error)
    measured, low, high = interval(bits, readouts, rng)
    assert measured == pytest.approx(expected, abs=0.03)
    assert low < expected < high < low + 0.1
    assert levels(readouts) == 1


def test_mistuning_ruins_the_oscillatory_autapse_and_a_long_silence_the_dendritic():
    result = Compare(
        models=("dendritic", "oscillatory"),
        trials=2,
        mistuning_percent=(20,),
        noise_mv=(0.003,),
        silence_ms=(1000,),
        hold_ms=3100,
        engine="coreneuron",
    ).run()
    stored = result.table.set_index(["model", "mistuning_percent"])["bits"]
    assert stored["dendritic", 0] > 2.5
    assert stored["oscillatory", 0] > stored["oscillatory", 20] + 1
    assert result.tables["silencing"]["survived"][0] == 0
    assert not result.tables["readouts"]["spikes_while_silenced"].any()
