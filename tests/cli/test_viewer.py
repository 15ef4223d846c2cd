"""The explorer's file, and the page in Chromium with the network off."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import ROOT, dendmem

from dendmem import SpikeOrigin, SpikeTable, load
from dendmem.cells import Interneuron
from dendmem.cli.viewer.command import page
from dendmem.cli.viewer.content import content
from dendmem.networks import (
    STDP,
    Circuit,
    Current,
    Drive,
    FixedInputs,
    Population,
    Projection,
    Record,
    recording,
    simulate,
)
from dendmem.protocols.autapse import Autapse

OLD_RUN = ROOT / "tests/data/run_format_1"
OLD_SWEEP = ROOT / "tests/data/sweep_format_1"
HOSTILE = "<img src=x onerror=alert(1)><b>&amp;"


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromium"):
        pytest.skip("needs Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def browse(browser):
    """Opens a file. The test fails if the page reports an error, shows a dialog or asks for anything."""
    troubles = []
    with browser.new_context(offline=True, viewport={"width": 1280, "height": 900}) as context:
        tab = context.new_page()
        tab.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        tab.on(
            "request", lambda asked: asked.url.startswith(("file:", "data:")) or troubles.append(asked.url)
        )
        for event in ("pageerror", "dialog"):
            tab.on(event, lambda trouble: troubles.append(trouble))
        yield lambda path: tab.goto(Path(path).absolute().as_uri()) and tab
    assert troubles == []


@pytest.fixture
def view(browse):
    """Opens the page that `dendmem view` makes of a folder."""

    def opened(folder, *options):
        assert dendmem("view", folder, "--out", "page.html", "--overwrite", *options) == 0
        return browse("page.html")

    return opened


def plotted(tab, plot, what="data[0]"):
    return tab.evaluate(f"document.getElementById('{plot}').{what}")


def click_in_raster(tab, time_ms, cell):
    box = tab.locator("#raster .nsewdrag").bounding_box()
    (_, end_s), (lowest, highest) = (plotted(tab, "raster", f"layout.{k}axis.range") for k in "xy")
    x = box["x"] + box["width"] * time_ms / 1000 / end_s
    tab.mouse.click(x, box["y"] + box["height"] * (highest - cell - 0.3) / (highest - lowest), delay=150)


def colours_at(tab, time_ms):
    tab.locator("#time").fill(str(time_ms))
    return tab.eval_on_selector_all(
        "#tree polyline", "lines => lines.map(line => line.getAttribute('stroke'))"
    )


@pytest.mark.slow
def test_the_slider_colours_the_tree_and_a_click_changes_the_trace(browse):
    result = Autapse(morphology=ROOT / "tests/data/tiny/clean.swc", sites=2).run()
    result.save(HOSTILE)
    assert dendmem("view", HOSTILE, "--out", "page.html") == 0
    tab = browse("page.html")
    assert tab.inner_text("h1") == HOSTILE and tab.locator("h1 *").count() == 0
    changed = np.flatnonzero(np.not_equal(colours_at(tab, 500), colours_at(tab, 3500)))
    assert set(result.tables["sites"]["branch"]) <= set(changed)
    assert set(result.traces["branch_mv"][-1].argsort()[-2:]) == set(result.tables["sites"]["branch"])

    def shown():
        return tab.evaluate("document.getElementById('trace').data[0].y")

    assert shown() == pytest.approx(result.traces["site_mv"][:, 0], abs=0.06)
    tab.click("#site2")
    assert shown() == pytest.approx(result.traces["site_mv"][:, 1], abs=0.06)
    tab.locator("#time").fill("0")
    tab.click("#play")
    tab.wait_for_function("() => document.getElementById('time').value > 200")


@pytest.mark.slow
def test_a_spike_in_the_raster_gives_its_cells_rate_and_names_stay_text(browse):
    spikes = pd.DataFrame({"cell": [0, 2, 0, 2, 0], "time_ms": [100.0, 150, 200, 400, 500]})
    table = pd.DataFrame({HOSTILE: [HOSTILE, "</script>"], "memory_hz": [1.0, np.nan]})
    result = replace(
        load(OLD_RUN), spikes={HOSTILE: spikes}, tables={HOSTILE: table}, traces={}, summary=HOSTILE
    )
    Path("page.html").write_bytes(page(result, "run"))
    tab = browse("page.html")
    click_in_raster(tab, 400, cell=2)
    tab.wait_for_function("() => document.getElementById('trace-title').textContent.includes('cell 2')")
    assert tab.evaluate("document.getElementById('trace').data[0].y") == [4]
    assert tab.text_content("#chart .xtitle") == tab.inner_text("#rows th") == HOSTILE
    assert tab.locator("img").count() == 1


@pytest.mark.slow
def test_an_old_run_and_a_rate_model_show_what_they_have(browse):
    assert dendmem("view", OLD_RUN, "--out", "old.html") == 0
    assert browse("old.html").locator("#tree circle").count() == 3
    assert dendmem("run", "rate-ring", "--out", "rates") == dendmem("view", "rates") == 0
    tab = browse("rates.html")
    assert tab.is_hidden("#clock") and tab.evaluate("document.getElementById('chart').data.length") == 7


def test_a_large_run_is_thinned_and_says_so():
    random = np.random.default_rng(0)
    spikes = pd.DataFrame(
        {"cell": random.integers(10_000, size=300_000), "time_ms": random.uniform(0, 1e4, 300_000)}
    )
    traces = {"time_ms": np.arange(20_000.0), "soma_mv": random.normal(size=(20_000, 300))}
    tables = {f"table{k}": pd.DataFrame(random.normal(size=(50_000, 8))) for k in range(14)}
    result = replace(
        load(OLD_RUN), spikes={f"trial{k}": spikes for k in range(30)}, traces=traces, tables=tables
    )
    html = page(result, "large")
    assert len(html) < 20e6 and b"To stay small" in html


def test_spikes_that_are_left_out_do_not_pass_for_silence():
    spikes = pd.DataFrame({"cell": 0, "time_ms": np.arange(100_000.0)})
    whole = SpikeTable.of(spikes, SpikeOrigin({"E": 1}, duration_ms=100_000))
    [network] = content(replace(load(OLD_RUN), spikes={"E": whole}))["data"]["networks"]
    assert network["until"] == network["time"][-1] < 99_999 < network["stop"]


def test_bad_input_gets_a_message_and_nothing_is_overwritten(capsys):
    Path("page.html").write_text("mine")
    assert dendmem("view", ".") == dendmem("view", OLD_RUN, "--out", "page.html") == 2
    assert "--overwrite" in capsys.readouterr().err and Path("page.html").read_text() == "mine"
    assert dendmem("view", OLD_RUN, "--out", "page.html", "--overwrite") == 0


def test_a_notebook_shows_the_figure_and_the_table_as_text():
    html = replace(load(OLD_RUN), tables={"one": pd.DataFrame({"name": ["<b>"]})})._repr_html_()
    assert "data:image/png" in html and "&lt;b&gt;" in html and "<b>" not in html


def test_a_circuits_silent_cells_and_connections_are_shown(browse):
    circuit = Circuit(
        Population(HOSTILE, Interneuron(), 6),
        Projection(HOSTILE, HOSTILE, FixedInputs(2), {"AMPA": 0.1, "NMDA": 0.2}),
        Drive(HOSTILE, Current(1), cells=1),
    )
    simulate([circuit], 50)[0].save("run")
    assert dendmem("view", "run", "--out", "page.html") == 0
    tab = browse("page.html")
    assert tab.evaluate("data.networks[0].size") == 6
    tab.select_option("#projection", "1")
    assert tab.locator("#pairs .point").count() == 12
    assert HOSTILE in tab.locator("#pairs .xtitle").text_content()


def test_the_page_says_when_it_has_only_the_connections_that_learn(monkeypatch):
    circuit = Circuit(
        Population("I", Interneuron(), 6),
        Projection("I", "I", FixedInputs(2), "AMPA", 0.1, plasticity=STDP(max_ns=1)),
        Projection("I", "I", FixedInputs(2), "GABA-A", 0.1),
    )
    [run] = simulate([circuit], 5)
    assert content(load(run.save("whole")))["thinned"] == []
    monkeypatch.setattr(recording, "MAX_SAVED_CONNECTIONS", 10)
    shown = content(load(run.save("large")))
    assert len(shown["data"]["connections"]) == 1
    assert shown["thinned"] == ["only those connections that learn"]


@pytest.mark.slow
def test_a_lost_memory_is_seen_to_be_lost(view):
    lesion = ["--cell.g-nmda", 10, "--trials", 1, "--dt", 0.25, "--cue-ms", 300, "--delay-ms", 600]
    assert dendmem("run", "pattern", *lesion, "--out", "lost") == 0
    last_spike_ms = load("lost").spikes["trial0"]["time_ms"].max()
    tab = view("lost")
    end_ms = float(tab.get_attribute("#time", "max"))
    assert end_ms >= 300 + 600 > last_spike_ms + 300
    assert plotted(tab, "raster", "layout.xaxis.range") == [0, end_ms / 1000]
    tab.locator("#time").fill("250")
    assert max(plotted(tab, "profile")["y"]) > 50
    tab.locator("#time").fill(f"{end_ms:g}")
    assert set(plotted(tab, "profile")["y"]) == {0}
    assert tab.is_hidden("#no-end")


def test_a_folder_without_a_duration_says_so_and_can_be_given_one(view, capsys):
    spikes = pd.DataFrame({"cell": [0, 1, 0], "time_ms": [100.0, 300, 400]})
    replace(load(OLD_RUN), spikes={"trial0": spikes}, traces={}).save("old")
    tab = view("old")
    assert tab.is_visible("#no-end") and "end of run" in tab.text_content("#raster")
    tab.locator("#time").fill(tab.get_attribute("#time", "max"))
    assert "not known" in tab.text_content("#profile")

    tab = view("old", "--duration-ms", 2000)
    assert tab.is_hidden("#no-end") and plotted(tab, "raster", "layout.xaxis.range") == [0, 2]
    assert dendmem("view", "old", "--duration-ms", 2) == 2
    assert "the last spike, at 400 ms" in capsys.readouterr().err


def test_a_circuits_recordings_outlast_a_look_at_its_spikes_and_each_has_its_interval(view):
    circuit = Circuit(
        [Population(name, Interneuron(), 3) for name in "AB"],
        [Drive(name, Current(0.5), cells=[0, 2]) for name in "AB"],
        Record("v", "A", cells=0),
        Record("v", "B", cells=1, every_ms=0.1),
    )
    [run] = simulate([circuit], 100)
    tab = view(run.save("run"))
    for place, population in enumerate("AB"):
        samples = run[population].traces["v"].iloc[:, 0].dropna()
        tab.select_option("#column", str(place))
        assert 1000 * np.array(plotted(tab, "trace")["x"]) == pytest.approx(samples.index)
        assert plotted(tab, "trace")["y"] == pytest.approx(samples.to_numpy(), abs=0.06)
        assert tab.get_attribute("#trace .js-line", "d").count("M") == 1  # one unbroken line

    before = plotted(tab, "trace")
    tab.select_option("#network", "1")
    click_in_raster(tab, run["B"].spikes["time_ms"].iloc[-3], cell=2)
    tab.wait_for_function("() => document.getElementById('rate-title').textContent.includes('cell 2 in B')")
    assert plotted(tab, "trace") == before and "B[1] soma" in tab.inner_text("#trace-title")


def test_a_column_with_many_values_gives_colours(view):
    table = pd.DataFrame({"cell": range(60), "name": [f"{HOSTILE}{k}" for k in range(60)], "memory_hz": 1.0})
    table["some"] = table["cell"].where(table["cell"] > 9)
    tab = view(replace(load(OLD_RUN), tables={"memory": table}, spikes={}, traces={}).save("run"))
    for column, colours in ("cell", 60), ("name", 60), ("some", 51):
        tab.select_option("#group", label=column)
        fills = tab.eval_on_selector_all("#chart .point", "dots => dots.map(dot => dot.style.fill)")
        assert len(fills) == 60 and len(set(fills)) == colours
        assert tab.text_content("#chart .cbtitle") == column


def test_a_sweep_opens_on_its_options_and_each_row_names_its_point(view):
    tab = view(OLD_SWEEP)
    assert "3 of 4 points finished" in tab.inner_text("pre")
    assert [tab.text_content(f"#chart .{axis}title") for axis in "xy"] == ["gain", "memory_hz"]
    assert [line["name"] for line in plotted(tab, "chart", "data")] == ["low", "high"]
    points = tab.locator("#rows td:last-child").all_inner_texts()
    assert points == ["point0", "point0", "point2", "point2", "point3", "point3"]


def test_a_set_of_spikes_with_several_trials_has_a_raster_for_each():
    table = pd.DataFrame({"trial": [3, 3, 7], "cell": [0, 1, 0], "time_ms": [1.0, 2.0, 3.0]})
    spikes = SpikeTable.of(table, SpikeOrigin({"E": 4}, duration_ms=10))
    rasters = content(replace(load(OLD_RUN), spikes={"all": spikes}))["data"]["networks"]
    assert [(raster["name"], raster["time"], raster["size"], raster["stop"]) for raster in rasters] == [
        ("all, trial 3", [1, 2], 4, 10),
        ("all, trial 7", [3], 4, 10),
    ]
