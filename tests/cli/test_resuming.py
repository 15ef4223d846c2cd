"""Which finished runs a sweep or a report keeps when its command is given again."""

import hashlib
import json
import shutil
from pathlib import Path

import pandas as pd
from commands import ROOT, dendmem

from dendmem import load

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


def test_a_calibration_that_no_option_names_is_watched_too():
    command = begin("1")
    shutil.copy(ROOT / "tests/data/calibration_format_3.json", "cell.json")
    look_up = "from dendmem.networks import cortical_regime\n"
    look_up += "        cortical_regime('synthetic', 4, file=Path('cell.json'))"
    Path("mine.py").write_text(PROTOCOL.replace("measure(self):", f"measure(self):\n        {look_up}"))
    assert dendmem(*command) == 0
    digest = hashlib.sha256(Path("cell.json").read_bytes()).hexdigest()
    assert json.loads(Path("out/provenance/point0.json").read_text())["files"]["cell.json"] == digest


def test_a_report_of_an_earlier_release_goes_on_without_its_runs():
    shutil.copytree(ROOT / "tests/data/run_format_1", "report/runs/rate-autapse")
    plan = {"format_version": 1, "dendmem's version": "0.2.0", "its code": "4f1c"}
    Path("report/reproduce.json").write_text(json.dumps(plan))
    assert dendmem("reproduce", "--only", "rate-autapse", "--out", "report") == 0
    assert load("report/runs/rate-autapse").protocol == "rate-autapse"
    assert load("report/outdated/rate-autapse") == load(ROOT / "tests/data/run_format_1")
