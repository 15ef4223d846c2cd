from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from dendmem import result
from dendmem.cells import Calibration, PublishedCell, read_model
from dendmem.cells.morphology import read_morphology
from dendmem.cells.published.places import Candidates
from dendmem.errors import InputError
from dendmem.networks import (
    Drive,
    Periodic,
    Solver,
    calibrated_cell,
    calibrated_model,
    cortical_regime,
    simulate,
)
from dendmem.networks.calibration import unfinished, workbench
from dendmem.networks.calibration.model_search import KIR_MARGIN, LEAST_CUE_SHARE, ModelSearch, first_guess
from dendmem.networks.calibration.search import SiteError, Stage
from dendmem.networks.calibration.staircase import CELL, self_connected
from dendmem.networks.engine import side_by_side


@pytest.fixture(autouse=True)
def stages_of_its_own(tmp_path, monkeypatch):
    """A search would go on from the stages that another process, such as another test, has in the cache."""
    monkeypatch.setattr(unfinished, "cache_folder", lambda: tmp_path)


class PausesAfterABurst(ModelSearch):
    """Sites with under 50 nS of KIR go up at once, and by 200 ms the pause has let all of them fall."""

    def simulate(self, circuits, duration_ms, solver, windows_ms):
        kirs_ns = [circuit.populations["cells"].cell.calibration.column("kir_ns") for circuit in circuits]
        return [
            SimpleNamespace(up=np.array([(kir_ns < 50) & (end < 200) for _, end in windows_ms]))
            for kir_ns in kirs_ns
        ]


def test_a_site_that_only_fell_with_the_whole_loop_has_not_stayed_down():
    model = read_model("synthetic")
    search = PausesAfterABurst(
        PublishedCell(model, first_guess(model, Candidates(model).choose(3, 0), 100)), None
    )
    search.set_sites(nmda_ns=np.full(3, 10.0), kir_ns=np.full(3, 35.0))
    search.find_kir()
    np.testing.assert_allclose(search.found.column("kir_ns"), KIR_MARGIN * 52, rtol=0.04)


class FlipsAtKnownRates(ModelSearch):
    """A cue lifts a site if its rate times the site's cue weight is over that site's barrier."""

    barriers = np.array([13.0, 17, 23, 30, 41, 50, 66, 80])

    def simulate(self, circuits, duration_ms, windows_ms):
        cues_ns = [circuit.populations["cells"].cell.calibration.column("cue_ns") for circuit in circuits]
        return [SimpleNamespace(up=np.outer(self.cues_hz, cue_ns) > self.barriers) for cue_ns in cues_ns]


@pytest.mark.parametrize("error", [0.87, 1, 1.15, np.linspace(0.88, 1.14, 8)])
def test_cue_weights_end_midway_between_their_bounds(error):
    model = read_model("synthetic")
    search = FlipsAtKnownRates(
        PublishedCell(model, first_guess(model, Candidates(model).choose(8, 0), 100)), None
    )
    between_cues_hz = np.geomspace(15, 90, 8) / 6 ** (1 / 14)
    search.set_sites(cue_ns=error * search.barriers / between_cues_hz)
    search.centre_cues()
    np.testing.assert_allclose(search.barriers / search.found.column("cue_ns"), between_cues_hz, rtol=0.025)


def test_a_site_that_its_cells_spikes_nearly_lift_gets_more_kir_and_still_flips_at_its_own_cue():
    model = read_model("synthetic")
    search = ModelSearch(PublishedCell(model, first_guess(model, Candidates(model).choose(3, 0), 100)), None)
    search.set_sites(kir_ns=np.full(3, 100.0))
    shares = np.array([0.9, 0.3, 0.05])
    from_spikes_ns = (1 - shares) * search.unaided_cue_ns
    search.set_sites(cue_ns=shares * search.unaided_cue_ns)
    search.widen_margins()
    cue_ns = search.found.column("cue_ns")
    np.testing.assert_allclose(cue_ns + from_spikes_ns, search.unaided_cue_ns)
    np.testing.assert_allclose(cue_ns / search.unaided_cue_ns, [0.9, LEAST_CUE_SHARE, LEAST_CUE_SHARE])
    assert search.found.sites[0].kir_ns == 100


class NeverFires(ModelSearch):
    """Notes each tonic current that is tried."""

    tried_pa = ()

    def simulate(self, circuits, duration_ms):
        self.tried_pa += (self.found.tonic_pa,)
        return [SimpleNamespace(spike_counts=lambda *_: [0], interval_rate_hz=lambda *_: [0.0])]


def test_the_search_for_a_tonic_current_stays_near_the_rheobase_and_names_the_limit():
    model = read_model("synthetic")
    search = NeverFires(
        PublishedCell(model, first_guess(model, Candidates(model).choose(1, 0), 100)), None, 100
    )
    search.drive_ns = np.array([500.0])  # a site that is all but the soma itself
    search.set_soma(tonic_pa=-25_000)
    with pytest.raises(SiteError, match="adds about 35000 pA to a soma that starts firing at 100 pA"):
        search.find_tonic()
    assert len(search.tried_pa) > 5
    assert np.abs(search.tried_pa).max() <= 1000


def test_the_stages_of_other_code_are_not_taken_up(monkeypatch):
    guess = Calibration.load(Path(__file__).parents[2] / "data/calibration_format_3.json")
    unfinished.Unfinished("a cell").save(guess, "a search", 3, guess)
    assert unfinished.Unfinished("a cell").load(guess, "a search")[0] == 3
    monkeypatch.setattr(result, "code_digest", lambda: "of another version")
    assert unfinished.Unfinished("a cell").load(guess, "a search")[0] == 0


@pytest.mark.slow
def test_an_interrupted_calibration_goes_on_from_its_last_stage_to_the_same_result(monkeypatch):
    whole = calibrated_model("synthetic", 2, file="whole.json").calibration

    def interrupt(search):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(ModelSearch, "find_cues", interrupt)
        with pytest.raises(KeyboardInterrupt):
            calibrated_model("synthetic", 2, file="resumed.json")
    assert not Path("resumed.json").exists()
    monkeypatch.setattr(ModelSearch, "find_kir", lambda search: pytest.fail("A finished stage ran again."))
    assert calibrated_model("synthetic", 2, file="resumed.json").calibration == whole


@pytest.mark.slow
def test_a_calibration_is_the_same_on_one_core_and_on_several(monkeypatch):
    monkeypatch.setattr(workbench, "SIDE_BY_SIDE_FROM", 0)
    found = []
    for cores in (1, 2):
        monkeypatch.setattr(side_by_side, "usable_cores", lambda cores=cores: cores)
        found.append(calibrated_model("synthetic", 2, file=f"on_{cores}.json").calibration)
    assert found[0] == found[1]
    assert found[0].sites[0].level_hz == pytest.approx(
        12, abs=2
    )  # the rate that the tonic current is set for


class NeverLifted(ModelSearch):
    """Its second site fails every test."""

    def faults(self, run):
        return np.array([[False, False], [False, True], [False, False]])


def test_a_failing_staircase_is_reported_and_the_bar_leaves_room_for_more_tests(monkeypatch, caplog):
    model = read_model("synthetic")
    cell = PublishedCell(model, first_guess(model, Candidates(model).choose(2, 0), 100))
    done_and_left = []

    def simulate(*_, **__):
        done_and_left.append((bench.bar.done, bench.bar.total - bench.bar.done))
        return [None]

    monkeypatch.setattr(workbench, "simulate", simulate)
    with workbench.workbench("test") as bench, pytest.raises(SiteError, match="does not stay up"):
        NeverLifted(cell, bench).climb()
    done, left = np.transpose(done_and_left)
    assert np.all(left[1:] >= (done[-1] + done[1] - done[1:]) / 2)  # at least half of what was really left
    assert "site 2 fails in test 8 of at most 8" in caplog.text


class FailsHalfway(ModelSearch):
    """The second of its two equal stages notes how the bar stands, and fails."""

    def stages(self):
        return [Stage(self.work, alone_ms=100), Stage(self.fail, alone_ms=100)]

    def work(self):
        self.bench.bar.update(self.segments * 100 / self.solver.dt)

    def fail(self):
        bar = self.bench.bar
        raise SiteError([], f"{bar.label}: {bar.done / bar.total:.0%}")


def test_a_search_after_a_failed_one_has_a_bar_of_its_own():
    model = read_model("synthetic")
    shown = []
    with workbench.workbench("cell") as bench:
        for sites in (3, 2):
            cell = PublishedCell(model, first_guess(model, Candidates(model).choose(sites, 0), 100))
            with pytest.raises(SiteError) as failure:
                FailsHalfway(cell, bench).run()
            shown.append(str(failure.value))
    assert shown == ["Calibrating cell: 50%", "Calibrating cell, search 2: 50%"]


@pytest.mark.parametrize(("work", "left"), [(70, 30), (90, 110)])
def test_the_bar_grows_only_when_a_stage_overruns(work, left):
    with workbench.workbench("cell") as bench:
        bench.bar.total = 100
        bench.later_work = 20
        bench.count(work)
    assert bench.bar.total - bench.bar.done == left


@pytest.mark.parametrize("sites", [-1, 2.5, "3"])
def test_a_wrong_number_of_sites_is_refused_before_any_search(sites):
    tree = read_morphology("synthetic")
    for calibrate, cell in (calibrated_model, "synthetic"), (calibrated_cell, tree), (cortical_regime, tree):
        with pytest.raises(InputError, match="whole number of 1 or more"):
            calibrate(cell, sites)


@pytest.mark.slow
def test_the_first_cue_recruits_its_site_at_any_phase_of_a_cell_that_fires_at_rest():
    cell = calibrated_model("synthetic")
    assert cell.calibration.rest_hz > 3
    rate_hz = cell.calibration.sites[0].cue_hz
    cues = [Drive(CELL, Periodic(rate_hz, ms, ms + 400)) for ms in np.linspace(100, 250, 8)]
    circuits = [self_connected(cell) + cue for cue in cues]
    runs = simulate(circuits, 1300, Solver(engine="neuron"), windows_ms=[(1100, 1300)])
    assert [run.sites_up().item() for run in runs] == [1] * 8
