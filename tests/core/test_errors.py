"""An error names only those Python arguments that the function called has."""

from pathlib import Path

import pytest

from dendmem import InputError
from dendmem.cells import Interneuron
from dendmem.cells.morphology import read_morphology
from dendmem.networks import Circuit, Population, calibrated_cell, simulate
from dendmem.protocols import Autapse, Pattern


def below_a_file():
    Path("notes.txt").touch()
    calibrated_cell(read_morphology("synthetic"), sites=2, file="notes.txt/calibration.json")


def saved_twice():
    [recording] = simulate([Circuit(Population("I", Interneuron(), 1))], 1, label=None)
    recording.save("run")
    recording.save("run")


@pytest.mark.parametrize(
    ("call", "hint"),
    [
        (below_a_file, "file="),
        (saved_twice, "folder=, overwrite=True"),
        (lambda: read_morphology("synthetic", scale=-1), "scale="),
        (lambda: Autapse(region="basal"), "morphology=, model="),
        (lambda: Autapse(sites=50).run(), "sites=, amplitudes="),
        (lambda: Pattern(cells=10**7).run(), "ranks="),
        (lambda: Pattern(cells=10**7).measure(), ""),
    ],
)
def test_the_hint_has_the_arguments_of_the_function_that_was_called(call, hint):
    with pytest.raises(InputError, match="--") as caught:
        call()
    assert str(caught.value) == caught.value.for_command_line + (f" (In Python: {hint})" if hint else "")
