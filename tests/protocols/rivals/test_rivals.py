from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from commands import failing

from dendmem import InputError
from dendmem.cells import PointNeuron
from dendmem.identity import identity
from dendmem.networks import ByDistance, Circuit, Current, Drive, Population, Projection
from dendmem.protocols.rivals import finished, rivals
from dendmem.protocols.rivals.bump import bump_of
from dendmem.protocols.rivals.classical_ring import VALUES, ClassicalRing
from dendmem.protocols.rivals.compte_ring import CompteRing
from dendmem.protocols.rivals.entrants import Rival, classical
from dendmem.protocols.rivals.rivals import Rivals
from dendmem.protocols.rivals.scoring import COLUMNS, with_verdicts


@pytest.mark.parametrize("name", VALUES)
def test_the_two_parts_of_the_weights_add_up_to_the_papers_profile(name):
    values = VALUES[name]
    table = ClassicalRing(values=name, cells=360).circuit().connections()
    weights = table.query("projection == 'E->E' and target == 180").groupby("source")["weight_ns"].sum()
    share = values.width_deg * np.sqrt(2 * np.pi) / 360
    floor = (1 - values.peak * share) / (1 - share)
    wanted = floor + (values.peak - floor) * np.exp(
        -((np.arange(360) - 180) ** 2) / (2 * values.width_deg**2)
    )
    np.testing.assert_allclose(weights, wanted * values.e_to_e_ns / 360, rtol=0.02)
    assert weights.sum() == pytest.approx(values.e_to_e_ns)


def test_a_bump_across_the_seam_has_its_width():
    away_deg = (np.arange(720) / 2 + 180) % 360 - 180
    bump = bump_of(2 + 40 * np.exp(-(away_deg**2) / (2 * 25**2)))
    assert bump == pytest.approx((42, 2, 2.355 * 25), rel=0.025)
    assert bump_of(np.zeros(50)).width_deg == 0


@pytest.mark.slow
def test_murrays_ring_has_the_bump_of_a_separate_implementation():
    assert failing(CompteRing(seed=11).run()) == []


def test_a_verdict_needs_intervals_that_do_not_overlap():
    intervals = {
        "ours": (5, 4, 6),
        "low": (1, 0, 2),
        "near": (6, 5, 7),
        "high": (9, 8, 10),
        "lost": (np.nan,) * 3,
    }
    rows = [
        (model, "t", "s", measure, *own)
        for measure in ("error_deg", "held")
        for model, own in intervals.items()
    ]
    verdicts = with_verdicts(pd.DataFrame(rows, columns=COLUMNS), "ours")["ours_is"]
    assert list(verdicts[:5]) == ["", "worse", "not settled", "better", "not settled"]
    assert list(verdicts[5:]) == ["", "better", "not settled", "worse", "not settled"]


@dataclass(frozen=True, kw_only=True)
class OneSmallRing(Rivals):
    def entrants(self):
        return [classical(self.cells, facilitation=False)]


@pytest.fixture
def interrupted(monkeypatch, tmp_path):
    """Stops a protocol in its second part, and gives the list of the parts that are begun after that."""
    monkeypatch.setattr(finished, "cache_folder", lambda: tmp_path)
    run = rivals._run
    begun = []

    def counted(setting, *more):
        begun.append(setting.name)
        if len(begun) == 2:
            raise KeyboardInterrupt
        return run(setting, *more)

    def interrupt(protocol):
        monkeypatch.setattr(rivals, "_run", counted)
        with pytest.raises(KeyboardInterrupt):
            protocol.measure()
        return lambda: begun[2:]

    return interrupt


def test_an_interrupted_run_goes_on_to_the_same_result(interrupted):
    protocol = OneSmallRing(tests=("silencing",), cells=48, trials=2)
    whole = protocol.run()
    begun_later = interrupted(protocol)
    assert protocol.run() == whole
    assert begun_later() == ["for 500 ms"]


def test_a_ring_that_a_function_has_changed_does_not_get_the_interrupted_ones_trials(interrupted):
    outside = {"factor": 0.0}

    class Mine(Rivals):
        def entrants(self):
            rule = ByDistance(lambda degrees: outside["factor"] * (degrees < 20))
            cells = Population("E", PointNeuron(tonic_pa=600), 48)
            ring = Circuit(cells, Projection("E", "E", rule, "NMDA", 20.0))
            return [Rival("mine", ring, lambda _, __, *times_ms: Drive("E", Current(0.1, *times_ms)))]

    protocol = Mine(tests=("nmda",), trials=2)
    expected = protocol.measure().tables["trials"]
    outside["factor"] = 1.0
    begun_later = interrupted(protocol)
    outside["factor"] = 0.0
    pd.testing.assert_frame_equal(protocol.measure().tables["trials"], expected)
    assert begun_later() == ["NMDA - 10%", "NMDA - 30%"]


def test_each_of_our_own_rings_can_be_resumed():
    once, again = ([identity(r.circuit + r.cue(1, 0, 0, 9)) for r in Rivals().entrants()] for _ in range(2))
    assert once == again and len(set(once) - {None}) == 3


def test_a_rival_that_lacks_its_parts_is_refused():
    ring = classical(48, facilitation=False)
    with pytest.raises(InputError, match="no population 'P'"):
        Rival("mine", ring.circuit, ring.cue, population="P")
    with pytest.raises(InputError, match="no projection 'E->E'"):
        Rival("mine", Circuit(ring.circuit.populations.values()), ring.cue)


@pytest.mark.slow
def test_comptes_low_bump_lasts_in_every_trial():
    """Trials in Brian2 give 17 to 22 Hz. With synaptic delays of 1 ms, half of ours fall below 11."""
    ring = CompteRing(ring=ClassicalRing(values="compte"), amplitudes=(375,), trials=5, engine="coreneuron")
    assert ring.measure().table["peak_hz"].between(15, 24).all()
