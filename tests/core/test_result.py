import json
import shutil
import signal
import sys
from pathlib import Path

import libsonata
import numpy as np
import pytest
from commands import ROOT, call

import dendmem
from dendmem import Claim, InputError

SAVED = ROOT / "tests" / "data" / "run_format_1"


@pytest.fixture
def result():
    return dendmem.load(SAVED)


def test_a_folder_of_format_1_opens_whole(result):
    assert (result.protocol, result.parameters["cell"]["g_kir"]) == ("autapse", 8.6)
    assert result.table["dendrites_up"].tolist() == [1, 2]
    assert result.traces["site_mv"].shape == (len(result.traces["time_ms"]), 2)
    assert len(result.spikes["autapse"]) > 20
    assert [claim.holds for claim in result.claims] == [True, False]
    assert result.figure_png.startswith(b"\x89PNG")


def test_what_is_saved_loads_equal(result):
    assert dendmem.load(result.save("a folder/run")) == result


def test_libsonata_reads_the_spikes(result):
    population = libsonata.SpikeReader(str(result.save("run") / "spikes.h5"))["autapse"]
    assert (population.sorting, population.time_units) == ("by_time", "ms")
    assert population.get() == list(result.spikes["autapse"].itertuples(index=False, name=None))


def test_a_run_is_replaced_only_when_asked_and_other_files_never(result):
    result.save("run")
    with pytest.raises(InputError, match="--overwrite"):
        result.save("run")
    assert dendmem.load(result.save("run", overwrite=True)) == result
    Path("run/notes.txt").write_text("mine")
    with pytest.raises(InputError, match=r"notes\.txt"):
        result.save("run", overwrite=True)
    assert dendmem.load("run") == result


@pytest.mark.parametrize("folder_exists", [False, True])
def test_a_kill_while_saving_leaves_nothing_that_looks_finished(result, folder_exists):
    if folder_exists:
        Path("run").mkdir()
    script = (
        "import os, sys, dendmem, dendmem.result\n"
        "dendmem.result.write_spikes = lambda *_: os.kill(os.getpid(), 9)\n"
        "dendmem.load(sys.argv[1]).save('run')"
    )
    assert call(sys.executable, "-c", script, SAVED).returncode == -signal.SIGKILL
    assert not list(Path().rglob("run.json"))
    assert dendmem.load(result.save("run")) == result


def test_a_damaged_or_newer_folder_is_refused():
    folder = Path(shutil.copytree(SAVED, "run"))
    (folder / "levels.csv").unlink()
    with pytest.raises(InputError, match="damaged"):
        dendmem.load(folder)
    (folder / "run.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="Upgrade"):
        dendmem.load(folder)


def test_a_claim_cannot_hold_on_missing_values():
    assert Claim.matches("", "", [1.02, 2], [1, 2], percent=3).holds
    assert not Claim.matches("", "", [1.04, 2], [1, 2], percent=3).holds
    assert not Claim.matches("", "", [1], [1, 1]).holds
    assert not Claim.at_most("", "", np.nan, 1).holds
    assert not Claim.at_least("", "", [], 1).holds
