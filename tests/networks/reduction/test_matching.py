"""Fitting a reduced tree's channels, on a made-up cell whose errors are known functions of them."""

import numpy as np
import pytest

from dendmem.cells.blueprint import NO_PARENT, SectionPlan
from dendmem.cells.reduction.reduction import GROUP, Reduction
from dendmem.networks.reduction import matching
from dendmem.networks.reduction.comparison import MAX_ERROR, Misses

VALUES = {"gbar_k": 2.0, "gbar_na": 3.0, "g_pas": 1e-4, "e_pas": -70.0, "depth_cad": 0.1}
SOMA = SectionPlan(group="soma", parent=NO_PARENT, parent_x=0, length_um=10, resistivity=100, values=VALUES)
DENDRITE = SectionPlan(group=GROUP, parent=0, parent_x=1, length_um=10, resistivity=100, values=VALUES)
TREE = Reduction((SOMA, DENDRITE), 0, (1,))


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(matching, "cache_folder", lambda: tmp_path)
    return tmp_path


class Cell:
    """Its rates are right with 1.4 of potassium and a leak at -73 mV. Sodium moves them too, and the bAP."""

    def __init__(self):
        self.runs = 0

    def misses(self, tree):
        self.runs += 1
        values = tree.sections[1].values
        of_k = 1.4 / values["gbar_k"] - 1
        of_leak = values["e_pas"] + 73
        of_na = values["gbar_na"] / 3 - 1
        rates = of_k * np.array([0.8, 0.5, 0.2]) + of_leak * np.array([0.16, 0.02, 0.0]) + of_na
        return Misses(rates, np.array([0.5 * of_na]))


def test_the_fit_brings_the_rates_within_the_limit_and_leaves_the_rest_alone():
    cell = Cell()
    assert np.abs(cell.misses(TREE).of_rates).max() > 4 * MAX_ERROR
    fitted = matching.matched(TREE, cell.misses, "key")
    assert np.abs(cell.misses(fitted).of_rates).max() <= MAX_ERROR
    soma, dendrite = fitted.sections
    assert soma.values == TREE.sections[0].values
    assert {name for name in VALUES if dendrite.values[name] != VALUES[name]} == {"gbar_k", "e_pas"}
    assert "Fitted" in fitted.summary()
    assert "gbar_k -" in fitted.summary()
    assert "gbar_na" not in fitted.summary()


def test_a_level_that_cannot_be_measured_on_the_way_does_not_end_the_fit():
    cell = Cell()

    def misses(tree):
        found = cell.misses(tree)
        if cell.runs == 5:  # the first step
            found.of_rates[1] = np.nan
        return found

    fitted = matching.matched(TREE, misses, "key")
    assert cell.runs > 5
    assert np.abs(cell.misses(fitted).of_rates).max() <= MAX_ERROR


def test_the_fit_lowers_the_greatest_error_where_least_squares_would_leave_it_past_the_limit():
    def misses(tree):
        """Their least squares leave the first at -6.4%, though all can be within 4%."""
        shift = np.log(tree.sections[1].values["gbar_k"] / VALUES["gbar_k"])
        return Misses(shift + np.array([-0.08, 0, 0, 0, 0]), np.zeros(1))

    assert np.abs(misses(matching.matched(TREE, misses, "key")).of_rates).max() <= MAX_ERROR


@pytest.mark.parametrize(("least", "most"), [(0.7, 0.88), (1.2, 1.4)])
def test_a_site_that_goes_up_early_or_late_has_its_cue_fitted(least, most):
    def misses(tree):
        found = Cell().misses(tree)
        [factor] = tree.cue_factors or [1]
        early = int(factor > most) - int(factor < least)
        found.of_rates[2] = np.nan if early else found.of_rates[2]
        return found._replace(early=np.array([early]))

    fitted = matching.matched(TREE, misses, "key")
    assert least <= fitted.cue_factors[0] <= most
    assert np.abs(misses(fitted).of_rates).max() <= MAX_ERROR
    assert "site 1's cue" in fitted.summary()
    assert matching.matched(TREE, misses, "key").cue_factors == fitted.cue_factors


def test_a_second_fit_takes_one_run_and_gives_the_same_tree():
    first = matching.matched(TREE, Cell().misses, "key")
    second = matching.matched(TREE, (cell := Cell()).misses, "key")
    assert cell.runs == 1
    assert second.sections[1].values == first.sections[1].values


@pytest.mark.parametrize(
    "content", ["", "[0.1, 0, 0]", "[NaN, 0, 0, 0]", '{"a": 1}', "[1e9, 0, 0, 0]", '["a", 0, 0, 0]']
)
def test_a_damaged_file_in_the_cache_costs_only_time(content, cache):
    first = matching.matched(TREE, Cell().misses, "key")
    (cache / "reductions" / "key.json").write_text(content)
    assert matching.matched(TREE, Cell().misses, "key").sections[1].values == first.sections[1].values


def test_a_fit_that_fails_is_not_remembered(cache):
    matching.matched(TREE, lambda tree: Misses(np.array([0.3]), np.zeros(1)), "key")
    assert not (cache / "reductions").exists()
