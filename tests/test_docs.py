"""The manual is complete, and what it shows runs."""

import dataclasses
import doctest
import importlib
import inspect
import json
import re
import runpy
import sys
from pathlib import Path

import pytest
from commands import ROOT, call
from manual import BLOCK, INSTALLING, PAGES, run_blocks, runnable

from dendmem.cells.published.model_file import read_model_file
from dendmem.cli.reproduce import _runs
from dendmem.protocols import Protocol, find

TUTORIALS = sorted((ROOT / "docs/tutorials").glob("*.py"))
NUMBER = re.compile(r"-?\d+\.?\d*(?:e[+-]?\d+)?")
# What MPI and a sweep's processes print. The site does not show it.
SWEEPS_PROGRESS = re.compile(r"^(numprocs=|point\d+ finished|.* points finished).*$", re.M)
EXCUSES = ("needs a cluster", "needs your own file")
PACKAGES = ("", ".analysis", ".cells", ".cells.morphology", ".networks", ".protocols", ".mechanisms")


def test_the_page_of_options_is_up_to_date():
    script = runpy.run_path(ROOT / "docs/write_options.py")
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run: python docs/write_options.py"


def test_the_readme_lists_every_page_and_every_link_leads_somewhere():
    for name in [*PAGES, *(path.relative_to(ROOT).as_posix() for path in TUTORIALS)]:
        assert name == "README.md" or name in PAGES["README.md"]
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", (ROOT / name).read_text(encoding="utf-8")):
            assert ((ROOT / name).parent / target).exists(), f"{name} links to {target}"


def test_the_counts_of_claims_are_the_catalogues():
    script = runpy.run_path(ROOT / "docs/count_claims.py")
    claims = script["read"](script["CATALOGUE"])
    assert script["sentence"](claims) in " ".join(PAGES["README.md"].split())
    for kind, (holding, total) in script["counts"](claims).items():
        assert re.search(
            rf"^\| {kind} \|.*\| {total} \| {holding} \|$", PAGES["docs/papers/reproducing.md"], re.M
        )
    with_claims = {name for name, (_, run) in _runs().items() if type(run).claims is not Protocol.claims}
    assert set((claims["protocol"] + "." + claims["preset"]).str.rstrip(".")) == with_claims
    assert claims["kind"].all() and (claims["holds"] | (claims["known_gap"] != "")).all()
    assert (
        claims.query("kind == 'paper-number'")["source"]
        .str.contains("caption|section|Results|Appendix")
        .all()
    )
    assert all(
        f"`{name}" in PAGES["docs/papers/figures.md"]
        for name in claims.query("kind.str.startswith('paper')")["protocol"]
    )


@pytest.mark.parametrize("change", [{"measured": "1e9"}, {"holds": False}, {"claim": "Another"}])
def test_a_report_that_differs_makes_the_catalogue_stale(change):
    script = runpy.run_path(ROOT / "docs/count_claims.py")
    catalogue = script["read"](script["CATALOGUE"])
    report = catalogue.copy()
    assert script["is_current"](report, catalogue)
    row = report.query("kind == 'paper-number' and holds").index[0]
    report.loc[row, list(change)] = list(change.values())
    assert not script["is_current"](report, catalogue)


def public():
    packages = [importlib.import_module(f"dendmem{package}") for package in PACKAGES]
    return {name: getattr(package, name) for package in packages for name in package.__all__}


def test_every_public_name_explains_its_arguments():
    for name, thing in public().items():
        if callable(thing):
            text = inspect.getdoc(thing)
            fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
            is_declared = any(field.metadata for field in fields)  # by `parameter`, which gives their help
            if not is_declared and not (inspect.isclass(thing) and issubclass(thing, Exception)):
                for argument in inspect.signature(thing).parameters:
                    assert re.search(rf"\b{argument}[:`]", text), f"{name}: {argument}"


@pytest.mark.slow
def test_the_examples_in_docstrings_run():
    done = call(sys.executable, __file__, PYTHONPATH=ROOT / "tests")  # some make NEURON objects
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("name", PAGES)
def test_every_block_is_run_or_says_why_not(name):
    assert not re.search(r"\n\n {4}\S", BLOCK.sub("", PAGES[name])), "fence the block"
    for language, title, code in BLOCK.findall(PAGES[name]):
        assert language in ("sh", "python", "toml", "text")
        if title == "run by CI":
            lines = (line.partition("#")[0].strip() for line in code.splitlines())
            assert all(line in (ROOT / ".ci/run").read_text() for line in lines)
        elif language == "toml":
            for file in re.findall(r'"([\w/]+\.\w+)"', code):
                Path(file).parent.mkdir(exist_ok=True)
                Path(file).touch()
            Path("mod").mkdir()
            Path("cell.toml").write_text(code)
            assert read_model_file(Path("cell.toml")).template
        else:
            assert not title or title in EXCUSES
    for protocol, flags in re.findall(
        r"dendmem (?:run|sweep) ([a-z][a-z-]+)(?= |`|$)([^`#\n]*)", PAGES[name], re.M
    ):
        known = {option.replace("_", "-") for option, _, _ in find(protocol)().options()}
        assert set(re.findall(r"--([\w.-]+)", flags)) <= known | {"out", "ranks", "preset", "vary", "help"}


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in PAGES if runnable(name) and name != INSTALLING])
def test_a_pages_blocks_run_in_their_order(name):
    run_blocks(name)


def words_and_numbers(text):
    return NUMBER.sub(" ", text).split(), [float(number) for number in NUMBER.findall(text)]


@pytest.mark.slow
@pytest.mark.parametrize("script", TUTORIALS, ids=lambda path: path.stem)
def test_a_tutorial_prints_what_the_site_shows(script):
    done = call(sys.executable, script)
    assert done.returncode == 0, done.stderr
    kept = json.loads((script.parent / f"output/{script.stem}.json").read_text(encoding="utf-8"))
    shown_words, shown = words_and_numbers("\n".join(block["printed"] for block in kept))
    words, numbers = words_and_numbers(SWEEPS_PROGRESS.sub("", done.stdout))
    remedy = "run: python docs/write_outputs.py"
    assert words and words == shown_words, remedy
    assert numbers == pytest.approx(shown, rel=0.02, abs=1e-3), remedy  # processors round differently


if __name__ == "__main__":
    import numpy as np
    import pandas as pd

    runner = doctest.DocTestRunner()
    names = public()
    for name, thing in names.items():
        text = inspect.getdoc(thing) if callable(thing) else ""
        runner.run(doctest.DocTestParser().get_doctest(text, names | {"np": np, "pd": pd}, name, None, 0))
    sys.exit(runner.failures)
