"""The explorer's file, and the page in Chromium with the network off."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import ROOT, dendmem

from dendmem import load
from dendmem.cells import Interneuron
from dendmem.cli.viewer.command import page
from dendmem.networks import Circuit, Current, Drive, FixedInputs, Population, Projection, simulate
from dendmem.protocols.autapse import Autapse

OLD_RUN = ROOT / "tests/data/run_format_1"
HOSTILE = "<img src=x onerror=alert(1)><b>&amp;"


@pytest.fixture
def browse():
    """Opens a file. The test fails if the page reports an error, shows a dialog or asks for anything."""
    if not shutil.which("chromium"):
        pytest.skip("needs Chromium")
    from playwright.sync_api import sync_playwright

    troubles = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_context(offline=True, viewport={"width": 1280, "height": 900}).new_page()
        tab.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        tab.on(
            "request", lambda asked: asked.url.startswith(("file:", "data:")) or troubles.append(asked.url)
        )
        for event in ("pageerror", "dialog"):
            tab.on(event, lambda trouble: troubles.append(trouble))
        yield lambda path: tab.goto(Path(path).absolute().as_uri()) and tab
        browser.close()
    assert troubles == []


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
    box = tab.locator("#raster .nsewdrag").bounding_box()
    tab.mouse.click(box["x"] + 0.8 * box["width"], box["y"] + box["height"] * (1 - 3.3 / 4), delay=150)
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
