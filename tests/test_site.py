"""What goes into the manual's site, checked without building it; and the report on a phone."""

import runpy
import shutil
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest
from commands import ROOT

from dendmem import Claim
from dendmem.cli.report import Entry, Report
from dendmem.protocols import Autapse


def test_every_page_has_its_own_title():
    pages = [*(ROOT / "docs").rglob("*.md"), *(ROOT / "docs/tutorials").glob("*.py")]
    titles = Counter(page.read_text(encoding="utf-8").splitlines()[0].strip('#". ').lower() for page in pages)
    assert [title for title, count in titles.items() if count > 1] == []


def test_the_python_interface_shows_defaults_as_values():
    griffe = pytest.importorskip("griffe")
    package = griffe.load("dendmem", extensions=griffe.load_extensions(str(ROOT / "docs/docstrings.py")))
    shown = {
        name: {argument.name: str(argument.default) for argument in thing.parameters}
        for module in ("protocols", "cells")
        for name, thing in package[module].members.items()
        if name in package[module].exports and thing.is_class
    }
    assert float(shown["Autapse"]["dt"]) == Autapse().dt
    assert shown["Autapse"]["cell"] == "CHAPTER_2"
    for name, defaults in shown.items():
        assert not any(text.startswith(("parameter(", "with_default(")) for text in defaults.values()), name


def test_a_search_favours_the_guides():
    pytest.importorskip("mkdocs")
    hook = runpy.run_path(ROOT / "docs/site.py")["on_page_markdown"]

    def boost(path):
        page = SimpleNamespace(file=SimpleNamespace(src_uri=path), meta={"search": {"boost": 1}})
        hook("", page)
        return page.meta["search"]["boost"]

    guide, tutorial = boost("guides/circuits.md"), boost("tutorials/first-run.md")
    assert guide > tutorial > boost("papers/wu.md") > boost("reference/api.md")


def test_the_search_needs_no_script_from_the_network():
    config = pytest.importorskip("mkdocs.config").load_config(str(ROOT / "mkdocs.yml"))
    config = config.plugins.on_config(config)
    assert "material/offline" in config.plugins and not config.use_directory_urls
    assert config.extra["polyfills"] == ["search/local_worker.js"]


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_report_can_be_read_on_a_phone():
    from playwright.sync_api import sync_playwright

    claim = Claim("Up thresholds rise as NMDA falls", "Xu 2024, Fig 2.2B", "at least 1 Hz", "4 Hz", True)
    result = SimpleNamespace(claims=(claim,), figure_png=b"", summary="")
    entry = Entry("oscillation-network.noisy-oscillation", "A paper", "A network stores a rate.", result, "")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(offline=True, viewport={"width": 360, "height": 800})
        tab.set_content(Report([entry], Path("report"), []).html())
        assert tab.evaluate("document.documentElement.scrollWidth") == 360
        for text in (entry.headline, claim.claim, claim.source, claim.expected, claim.measured):
            assert tab.get_by_role("cell", name=text).bounding_box()["width"] > 200, text
