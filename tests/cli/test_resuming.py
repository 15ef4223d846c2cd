"""Which finished runs a sweep or a report keeps when its command is given again."""

import hashlib
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from commands import ROOT, dendmem

from dendmem import InputError, load
from dendmem.protocols import find
from dendmem.protocols.sweeps.provenance import Present, Provenance, named_paths

PROTOCOL = """
from dataclasses import dataclass
from pathlib import Path
import pandas as pd
from dendmem import Data, parameter
from dendmem.protocols import Protocol

@dataclass(frozen=True, kw_only=True)
class Mine(Protocol):
    name = "mine"
    x: int = parameter(1, "A weight")
    calibration: Path = parameter(Path("gain.txt"), "Made if it is missing")
    folder: Path = parameter(Path("inputs"), "Holds offset.txt")
    def measure(self):
        if not self.calibration.exists() or self.x < 0:
            self.calibration.write_text(str(10 * abs(self.x)))
        gain, offset = (int(path.read_text()) for path in (self.calibration, self.folder / "offset.txt"))
        return Data({"t": pd.DataFrame({"rate_hz": [gain * self.x + offset]})})
    def draw(self, data, figure):
        figure.add_subplot()
"""


def begin(values):
    Path("mine.py").write_text(PROTOCOL)
    Path("gain.txt").write_text("10")
    Path("inputs").mkdir()
    Path("inputs/offset.txt").write_text("0")
    return ["sweep", "mine.py", "--vary", f"x={values}", "--out", "out"]


def rates(path="out/sweep.csv"):
    return list(pd.read_csv(path)["rate_hz"])


@pytest.mark.slow
def test_points_of_another_calibration_folder_or_version_run_again_and_nothing_is_lost(capsys):
    command = begin("1,2")
    assert dendmem(*command) == dendmem(*command) == 0
    assert rates() == [10, 20] and not Path("out/outdated").exists()

    shutil.rmtree("out/runs/point1")
    Path("gain.txt").write_text("100")
    assert dendmem(*command) == 0
    assert rates() == [100, 200] and "gain.txt has changed" in capsys.readouterr().out
    assert rates("out/outdated/sweep.csv") == [10, 20]
    assert list(load("out/outdated/point0").table["rate_hz"]) == [10]

    Path("inputs/offset.txt").write_text("-1")
    assert dendmem(*command) == 0
    assert rates() == [99, 199]

    capsys.readouterr()
    made = json.loads(Path("out/provenance/point1.json").read_text())
    made["versions"]["dendmem_code"] = "of another version"
    Path("out/provenance/point1.json").write_text(json.dumps(made))
    assert dendmem(*command) == 0
    said = capsys.readouterr().out
    assert "dendmem has changed" in said and "point1 finished" in said and "point0" not in said


def test_a_file_that_changes_during_a_sweep_does_not_give_a_mixed_table(capsys):
    assert dendmem(*begin("1,-2,3")) == 1
    assert "gain.txt changed while" in capsys.readouterr().err
    assert rates() == [60]


def test_a_file_that_an_option_names_as_text_is_watched(capsys):
    command = begin("1")
    more = """    weights: str = parameter("w.txt", "A file")
    remark: str = parameter("no file " * 1000, "Any text")
    def measure"""
    Path("mine.py").write_text(PROTOCOL.replace("    def measure", more))
    Path("w.txt").write_text("1")
    assert dendmem(*command) == 0
    Path("w.txt").write_text("2")
    assert dendmem(*command) == 2
    assert "w.txt, or a file that it names, has changed" in capsys.readouterr().err
    Path("w.txt").write_text("1")
    assert dendmem(*command) == 0


def test_a_list_whose_default_is_empty_may_stay_empty():
    command = begin("1")
    option = '    files: tuple[Path, ...] = parameter((), "More files")\n'
    Path("mine.py").write_text(PROTOCOL.replace("    def measure", f"{option}    def measure"))
    assert dendmem("run", "mine.py", "--out", "one") == dendmem(*command) == 0
    assert load("one").parameters["files"] == []
    with pytest.raises(InputError, match="amplitudes is empty"):
        find("autapse")(amplitudes=())


@pytest.mark.slow
def test_a_run_is_outdated_by_an_edit_of_its_models_hoc_file():
    original = (ROOT / "tests/data/models/cell.hoc").read_text()
    Path("m.toml").write_text('hoc = "cell.hoc"\ntemplate = "Star"\narguments = [4]\nafter = ["more"]\n')
    Path("cell.hoc").write_text(f"{original}\nproc more() {{ $o1.soma Ra = 100 }}\n")
    made = Provenance.of(list(named_paths(find("steps")(model=Path("m.toml")))), Path("out"))
    assert not Present(Path("out")).change_since(made, in_folders=False)
    Path("cell.hoc").write_text(f"{original}\nproc more() {{ $o1.soma Ra = 120 }}\n")
    assert Present(Path("out")).change_since(made, in_folders=False) == "a file that m.toml names"


def test_a_calibration_that_no_option_names_is_watched_too():
    command = begin("1")
    shutil.copy(ROOT / "tests/data/calibration_format_3.json", "cell.json")
    look_up = "from dendmem.networks import cortical_regime\n"
    look_up += "        cortical_regime('synthetic', 4, file=Path('cell.json'))"
    Path("mine.py").write_text(PROTOCOL.replace("measure(self):", f"measure(self):\n        {look_up}"))
    assert dendmem(*command) == 0
    digest = hashlib.sha256(Path("cell.json").read_bytes()).hexdigest()
    assert json.loads(Path("out/provenance/point0.json").read_text())["files"]["cell.json"] == digest


def test_a_sweep_goes_on_from_the_plan_of_an_earlier_release():
    Path("sweep").mkdir()
    shutil.copy(ROOT / "tests/data/plans_format_1/sweep.json", "sweep")
    assert dendmem("sweep", "rate-autapse", "--vary", "sites=3,5", "--out", "sweep") == 2
    assert dendmem("sweep", "rate-autapse", "--vary", "sites=3,4", "--out", "sweep") == 0
    assert set(load("sweep").table["sites"]) == {3, 4}


def test_a_report_of_an_earlier_release_goes_on_without_its_runs():
    shutil.copytree(ROOT / "tests/data/run_format_1", "report/runs/rate-autapse")
    shutil.copy(ROOT / "tests/data/plans_format_1/reproduce.json", "report")
    assert dendmem("reproduce", "--only", "rate-autapse", "--out", "report") == 0
    assert load("report/runs/rate-autapse").protocol == "rate-autapse"
    assert load("report/outdated/rate-autapse") == load(ROOT / "tests/data/run_format_1")
