"""Programs written against a released version keep working."""

import importlib

import pytest
import released

from dendmem import networks
from dendmem.compat.moved import MOVED


def test_nothing_released_is_gone_or_needs_more_arguments():
    lines = released.LIST.read_text(encoding="utf-8").splitlines()
    assert {line: why for line in lines if (why := released.broken(line))} == {}


def test_everything_public_is_on_the_list():
    assert released.unlisted() == [], "run: python tests/released.py"


def test_an_old_path_gives_the_very_module():
    assert all(importlib.import_module(old) is importlib.import_module(new) for old, new in MOVED.items())


@pytest.mark.parametrize(
    ("replacement", "breaks"),
    [
        (lambda tree, sites=8, more=0, *, region="all", extra=1: None, False),
        (lambda tree, sites=8, *, region="all", extra: None, True),
        (lambda tree, sites, *, region="all": None, True),
        (lambda sites=8, tree=None, *, region="all": None, True),
        (lambda tree, *, sites=8, region="all": None, True),
        (lambda tree, sites=8: None, True),
    ],
)
def test_the_check_tells_an_addition_from_a_break(monkeypatch, replacement, breaks):
    monkeypatch.setattr(networks, "calibrated_cell", replacement)
    line = "name dendmem.networks:calibrated_cell(tree, sites=..., *, region=...)"
    assert bool(released.broken(line)) == breaks


@pytest.mark.parametrize(
    "line",
    ["name dendmem.cells:Gone", "name dendmem.gone", "command run ring --gone", "script protocols/gone.py"],
)
def test_the_check_notices_what_is_gone(line):
    assert released.broken(line)
