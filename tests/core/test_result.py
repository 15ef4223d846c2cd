import csv
import json
import logging
import math
import shutil
import signal
import sys
from dataclasses import replace
from pathlib import Path

import h5py
import libsonata
import numpy as np
import pandas as pd
import pytest
from commands import ROOT, call
from hypothesis import given
from hypothesis import strategies as st

import dendmem
from dendmem import Claim, InputError
from dendmem.progress import note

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


def test_the_spike_file_has_sonatas_marks(result):
    with h5py.File(result.save("run") / "spikes.h5") as file:
        assert (file.attrs["magic"], list(file.attrs["version"])) == (0x0A7A, [0, 1])


@given(
    st.lists(st.from_regex(r"[=+@' \t\r\n-]{0,3}[a-c1(),\"]{1,4}", fullmatch=True), min_size=1, max_size=5)
)
def test_text_never_opens_as_a_formula_and_loads_as_it_was(result, words):
    table = pd.DataFrame({"=label": ["=1+1", *words], "value": -1.5})
    folder = replace(result, tables={"notes": table}).save("run", overwrite=True)
    with (folder / "notes.csv").open(newline="") as file:
        for label, _ in csv.reader(file):
            assert not label.lstrip().startswith(("=", "@", "+", "-")) or math.isfinite(float(label))
    assert dendmem.load(folder).table.to_dict("list") == table.to_dict("list")


@pytest.mark.parametrize("limit_bytes", [500, 5000])
def test_a_full_disk_is_one_error_and_leaves_nothing(limit_bytes):
    script = f"""
import resource, sys, dendmem
resource.setrlimit(resource.RLIMIT_FSIZE, ({limit_bytes}, {limit_bytes}))
try:
    dendmem.load(sys.argv[1]).save("run")
except dendmem.DendmemError as error:
    sys.exit(error.exit_status)
"""
    done = call(sys.executable, "-c", script, SAVED)
    assert (done.returncode, done.stderr, list(Path().iterdir())) == (1, "", [])


def test_notes_can_be_caught_and_silenced(caplog, capsys):
    note("A first note.")
    assert caplog.messages == ["A first note."]
    assert capsys.readouterr().err == "A first note.\n"
    with caplog.at_level(logging.ERROR, "dendmem"):
        note("A second note.")
    assert capsys.readouterr().err == ""


def test_importing_the_circuits_imports_none_of_the_slow_libraries():
    script = (
        "import sys, dendmem.networks; print({'pandas', 'h5py', 'matplotlib', 'neuron'} & set(sys.modules))"
    )
    assert call(sys.executable, "-c", script).stdout.strip() == "set()"
