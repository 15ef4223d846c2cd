from pathlib import Path

import pytest
from commands import dendmem
from PIL import Image

from dendmem import load
from dendmem.protocols import find
from dendmem.protocols.framework.catalogue import PAPERS

NAMES = [name for _, names in PAPERS.values() for name in names]


@pytest.mark.parametrize("name", NAMES)
def test_every_protocol_is_listed_and_has_help(name, capsys):
    assert dendmem("list") == 0
    assert name in capsys.readouterr().out.replace(",", " ").split()
    assert dendmem("list", "--all") == dendmem("run", name, "--help") == 0
    shown = capsys.readouterr().out
    assert f"  {name} " in shown
    assert "--overwrite" in shown
    kind = find(name)
    assert kind.name == name
    for preset in (None, *kind.presets):
        assert kind().updated(kind.preset(preset).as_dict()) == kind.preset(preset)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("autapse --cell.g-kir -1", "g-kir) is -1.0 µS/mm², but must be at least 0"),
        ("autapse --cell.tonic nan", "finite"),
        ("autapse --amplitudes 20 inf", "finite"),
        ("autapse --amplitudes", "empty"),
        ("autapse --dt 5", "at most 1"),
        ("autapse --dt fast", "--dt"),
        ("autapse --cell.spike-ms 0.01", "too long for a spike"),
        ("autapse --g-kir 3", "Did you mean --cell.g-kir"),
        ("autapse --hold-ms 1e15", "limit"),
        ("autapse --ranks 0", "--ranks is 0"),
        ("autapse --preset x", "no preset"),
        ("autapse --config absent.toml", "does not exist"),
        ("autapse --config typo.toml", "no parameter 'g_kirr'. Did you mean 'g_kir'"),
        ("autapse --config broken.toml", "not valid TOML"),
        ("autapse --config text.toml", "must be a finite number"),
        ("autapse --out typo.toml/run", "not a folder"),
        ("autapse --out .", "no run wrote"),
        ("autaps", "Did you mean 'autapse'"),
        ("hysteresis --sweep.dwell-ms 1e15", "limit"),
        ("ring --location 72", "not on the ring"),
        ("ring --cells 99999999999", "limit"),
        ("pattern --cells 99999999999", "limit"),
        ("pattern --input large.png", "limit"),
        ("pattern --input ragged.csv", "ragged"),
    ],
)
def test_bad_input_exits_2_with_the_cause_and_writes_nothing(words, cause, capsys):
    files = {
        "typo.toml": "[cell]\ng_kirr = 1",
        "broken.toml": "dt 1",
        "text.toml": 'dt = "0.1"',
        "ragged.csv": "1,2,3\n4,5",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    Image.linear_gradient("L").save("large.png")
    assert dendmem("run", *words.split()) == 2
    message = capsys.readouterr().err
    assert cause in message
    assert "Traceback" not in message
    assert {path.name for path in Path().iterdir()} == {*files, "large.png"}


def test_flags_override_the_config_and_python_gives_the_same():
    Path("a.toml").write_text("amplitudes = [30]\ndt = 0.2\n[cell]\ng-kir = 9", encoding="utf-16")
    assert dendmem("run", "autapse", "--config", "a.toml", "--dt", 0.1) == 0
    expected = find("autapse")(amplitudes=[30], dt=0.1).updated({"cell": {"g_kir": 9}}).run()
    assert load("runs/autapse") == expected
    assert not Path("runs/autapse/claims.csv").exists()


def test_a_second_run_never_replaces_the_first_unasked():
    quick = ["run", "autapse", "--amplitudes", 20, "--dt", 0.25]
    assert dendmem(*quick) == dendmem(*quick, "--seed", 1) == 0
    assert dendmem(*quick, "--seed", 2, "--out", "runs/autapse") == 2
    assert [load(f"runs/{name}").parameters["seed"] for name in ("autapse", "autapse-2")] == [0, 1]
    assert dendmem(*quick, "--seed", 2, "--out", "runs/autapse", "--overwrite") == 0
    assert load("runs/autapse").parameters["seed"] == 2
