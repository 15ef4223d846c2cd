import os
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest
from commands import ROOT, dendmem

from dendmem import Claim, InputError, load
from dendmem.claims import KINDS
from dendmem.cli.report import Entry, Report
from dendmem.cli.reproduce import SLOW, _runs


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags = set()
        self.links = []
        self.text = ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.text += text


@pytest.mark.slow
def test_the_report_is_self_contained_shows_names_as_text_and_resumes(capsys):
    folder = "<script>alert(1)<script>"
    words = ["reproduce", "--only", "ring-classical", "rate-autapse", "--out", folder]
    assert dendmem(*words) == 0
    claims = pd.read_csv(f"{folder}/claims.csv")
    assert set(claims["protocol"]) == {"ring-classical", "rate-autapse"}
    page = Page(Path(folder, "index.html").read_text())
    assert "script" not in page.tags
    assert folder in page.text
    assert all(claim in page.text for claim in claims["claim"])
    assert sorted({link[:5] for link in page.links if link[0] != "#"}) == ["data:"]
    capsys.readouterr()
    assert dendmem(*words) == 0
    assert "finished" not in capsys.readouterr().out


def test_a_known_gap_is_shown_but_neither_holds_nor_fails():
    result = load(ROOT / "tests/data/run_format_1")
    gap = Claim.at_least("Too high", "Someone 2000", 1, 2).known_not_to_reproduce("<b>why</b>")
    object.__setattr__(result, "claims", (gap,))
    report = Report([Entry("a", "A paper", "", result, "")], Path("out"), [])
    assert report.tally() == "Of 1 claims, 0 hold, 0 fail, and 1 are known not to reproduce."
    assert report.problems() == []
    assert "<b>why</b>" in Page(report.html()).text


def test_only_a_papers_numbers_and_trends_count_as_reproduced():
    result = load(ROOT / "tests/data/run_format_1")
    assert {claim.kind for claim in result.claims} == {""}
    claims = [Claim.at_least("High", "Someone 2000", 3, 2, kind=kind) for kind in (*KINDS, "")]
    report = Report([Entry("a", "A paper", "", replace(result, claims=tuple(claims)), "")], Path("out"), [])
    assert report.reproduced().startswith("Reproduced: 2 of 2.") and "no kind 1 of 1" in report.reproduced()
    assert load(replace(result, claims=tuple(claims)).save("run")).claims == tuple(claims)
    with pytest.raises(InputError, match="paper-trend"):
        Claim.at_least("High", "Someone 2000", 3, 2, kind="trend")


def test_a_claim_that_holds_at_some_seeds_only_is_named():
    result = load(ROOT / "tests/data/run_format_1")
    held, failed = ([Claim.at_least("High", "Someone 2000", value, 2)] for value in (3, 1))
    report = Report([Entry("a", "", "", replace(result, claims=held), "", [failed, held])], Path("out"), [])
    assert report.unsteady() == ["a: High (held at 2 of 3 seeds)"]
    assert "2 of 3 seeds" in Page(report.html()).text


@pytest.mark.slow
def test_only_random_models_run_at_more_seeds():
    assert (
        dendmem("reproduce", "--only", "rate-ring", "plastic-weights", "--seeds", 2, "--out", "report") == 0
    )
    seeds = pd.read_csv("report/claims.csv").groupby("protocol")["seeds"].max()
    assert seeds.to_dict() == {"plastic-weights": 2, "rate-ring": 1}
    assert load("report/runs/plastic-weights.seed2").parameters["seed"] == 2


def test_the_slow_runs_exist():
    assert set(SLOW) < set(_runs())


@pytest.mark.skipif(not os.environ.get("DENDMEM_MORPHOLOGIES"), reason="DENDMEM_MORPHOLOGIES is not set")
@pytest.mark.slow
def test_a_users_own_cell_joins_the_report_with_eight_levels():
    path = ROOT / os.environ["DENDMEM_MORPHOLOGIES"] / "l5_mouse_allen_485574832.swc"
    assert (
        dendmem("reproduce", "--only", "iv", "--morphology", path, "--processes", 1, "--out", "report") == 0
    )
    [folder] = Path("report/runs").glob("autapse.*")
    assert list(load(folder).table["dendrites_up"]) == list(range(1, 9))
