"""Every protocol's claims are the catalogue's, and its main one fails when what it rests on is taken away."""

import inspect
import runpy
from dataclasses import asdict, replace

import pandas as pd
import pytest
import rate_models
from commands import ROOT, failing

from dendmem import Claim, load
from dendmem.cells import CHAPTER_3
from dendmem.cli.reproduce import SLOW
from dendmem.protocols import Protocol, find
from dendmem.protocols.compare import Compare, holds_its_values
from dendmem.protocols.framework.catalogue import PAPERS
from dendmem.protocols.threshold_shift import CONTROL_NMDA

NAMES = [name for _, names in PAPERS.values() for name in names]
COUNT_CLAIMS = runpy.run_path(ROOT / "docs/count_claims.py")
CATALOGUE = COUNT_CLAIMS["read"](COUNT_CLAIMS["CATALOGUE"])

NO_NMDA = {"cell": {"g_nmda": 0}}
NO_KIR = {"cell": {"g_kir": 0}}
NO_BAP = {"cell": {"bap": False, "g_nmda": CONTROL_NMDA * CHAPTER_3.g_nmda}}  # or no dendrite has a threshold
NO_FEEDBACK = {"cell": {"weight": 0}}
NO_OSCILLATION = {"cell": {"psi": 0, "tonic": 4.0}}
FAST_SYNAPSES = {"cell": {"tau_syn": 2}}
NO_HYSTERESIS = {"ring": {"down_hz": 9}}
NO_SOMATIC_EFFECT = {"model": {"alpha": 0}}
FORGETFUL = {"model": {"t_down": 15}}
NO_EXCITATION = {"ring": {"excitation": 0}}
NO_PLASTICITY = {"network": {"eta": 0}}

AS_IT_IS = {}
ONE_TRIAL = {"trials": 1}
TWO_TRIALS = {"trials": 2}

# For each protocol, the options that make its control short, and the lesion that is added to them.
LESIONS = {
    "iv": (AS_IT_IS, NO_KIR),
    "hysteresis": ({"dt": 0.25}, {"cell": {"nmda_falloff": 0}}),
    "autapse": ({"dt": 0.25}, NO_KIR),
    "threshold-shift": ({"trials": 1, "dt": 0.25, "sweep": {"step_hz": 10}}, NO_BAP),
    "ring": ({"cells": 24, "dendrites": "lumped", "engine": "coreneuron"}, NO_NMDA),
    "pattern": ({"trials": 1}, NO_NMDA),
    "rate-autapse": (AS_IT_IS, {"sites": 6}),
    "rate-bridge": ({"dt": 0.25}, NO_NMDA),
    "rate-ring": (AS_IT_IS, NO_HYSTERESIS),
    "rate-pattern": (AS_IT_IS, NO_SOMATIC_EFFECT),
    "ring-classical": (AS_IT_IS, {"ring": {"weight": 1000}}),
    "ring-band": ({"dt": 0.1}, NO_HYSTERESIS),
    "ring-linear": (AS_IT_IS, NO_HYSTERESIS),
    "ring-bumps": (AS_IT_IS, NO_HYSTERESIS),
    "ring-drift": (ONE_TRIAL, {"noise_factors": (15, 20, 25)}),
    "ring-inhibition": (ONE_TRIAL, {"ring": {"weight": 0}}),
    "ring-diffusion": ({"trials": 80}, {"up_thresholds": (1, 1.0001, 1.0002)}),
    "ring-precision": ({"ranges_hz": (0, 4), "trials": 20}, {"ranges_hz": (0, 0.001)}),
    "pattern-noise": (AS_IT_IS, {"noise_on": "state"}),
    "pattern-connectivity": (AS_IT_IS, NO_SOMATIC_EFFECT),
    "pattern-perfect": (AS_IT_IS, FORGETFUL),
    "pattern-errors": (AS_IT_IS, NO_SOMATIC_EFFECT),
    "pattern-silencing": (AS_IT_IS, FORGETFUL),
    "pattern-scaling": (AS_IT_IS, {"model": {"t_up": 14}}),
    "pattern-runaway": (AS_IT_IS, {"model": {"beta": 0.02}}),
    "pattern-step": (AS_IT_IS, NO_SOMATIC_EFFECT),
    "feedback-rate": (AS_IT_IS, {"tau_ms": 10_000}),
    "oscillation-autapse": (AS_IT_IS, NO_OSCILLATION),
    "oscillation-integrator": ({"seung_dt": 0.01}, NO_FEEDBACK),
    "oscillation-stairs": (AS_IT_IS, NO_OSCILLATION),
    "oscillation-network": ({"cells": 50}, NO_FEEDBACK),
    "oscillation-ring": (AS_IT_IS, FAST_SYNAPSES),
    "oscillation-sequence": (AS_IT_IS, FAST_SYNAPSES),
    "contrast-ring": (ONE_TRIAL, NO_EXCITATION),
    "contrast-strength": (TWO_TRIALS, {"ring": {"excitation": 40}}),
    "contrast-branches": (AS_IT_IS, NO_EXCITATION),
    "contrast-compartments": (TWO_TRIALS, {"ring": {"dendritic": 1}}),
    "contrast-heterogeneity": ({"trials": 8}, {"ring": {"somatic": 0, "dendritic": 0}}),
    "contrast-tuning": (ONE_TRIAL, {"contrast": 0, "ring": {"excitation": 30}}),
    "contrast-local": (ONE_TRIAL, NO_EXCITATION),
    "contrast-variants": (ONE_TRIAL, NO_EXCITATION),
    "contrast-noise": (ONE_TRIAL, NO_EXCITATION),
    "plastic-memory": (TWO_TRIALS, NO_PLASTICITY),
    "plastic-weights": (AS_IT_IS, {"network": {"weight_noise": 1e-4}}),
    "plastic-noise": (TWO_TRIALS, NO_PLASTICITY),
    "plastic-partial": (TWO_TRIALS, NO_PLASTICITY),
    "plastic-training": (TWO_TRIALS, NO_PLASTICITY),
    "plastic-feedback": (TWO_TRIALS, NO_PLASTICITY),
    "plastic-delay": (TWO_TRIALS, NO_PLASTICITY),
    "plastic-spiking": (TWO_TRIALS, NO_PLASTICITY),
    "recognition-capacity": (AS_IT_IS, {"recall": "certain"}),
    "recognition-simulation": (
        {"tests": 4000, "post_shares": (0.3,)},
        {"synapses": 256_000, "redundancies": (10,)},
    ),
    "recognition-perturbed": (
        {"redundancy": 2, "tests": 10},
        {"shares": (1e-4, 2e-4, 3e-4, 4e-4, 5e-4, 0.2)},
    ),
    "delay-task": ({"trials": 1, "cells": 16, "amplitudes": (45, 90)}, {"background_hz": 0}),
    "dose-response": (ONE_TRIAL | {"doses": (0.7, 0.85)}, {"population": "I"}),  # spares the dendrites
    "pool": ({"trials": 1, "delay_ms": 3000, "conditions": ("control",)}, NO_NMDA),
    "compte-ring": ({"ring": {"cells": 1024}, "delay_ms": 1500}, {"ring": {"excitation": 0.5}}),
    "set-size": (ONE_TRIAL | {"models": ("dendritic",), "items": (1, 6)}, {"feedback": 0}),
    "accumulate": (ONE_TRIAL | {"pulses": (1, 3, 5, 8), "cells": 12}, {"inputs": 3}),
    "compare": ({"trials": 3, "hold_ms": 3100}, {"noise_mv": 10}),
}


def test_every_protocol_with_claims_has_a_lesion():
    assert set(LESIONS) == {name for name in NAMES if find(name).claims is not Protocol.claims}


def main_claim(protocol):
    return protocol.claims(protocol.measure())[0]


def silenced(data):
    """With every measured number at 0; the labels of the conditions stay."""
    measures = r"_hz$|^(probability|retained|capacity|bits|rate|rms_change|spikes_per_cycle|variance_deg2)$"
    tables = {}
    for name, table in data.tables.items():
        columns = table.filter(regex=measures).columns.difference(["input_hz", "noise_hz"])
        tables[name] = table.assign(**dict.fromkeys(columns, 0.0))
    return replace(data, tables=tables)


def fails_by_its_value(claim):
    """A measurement that is missing fails any claim, and so shows nothing."""
    return (
        not claim.holds
        and bool(COUNT_CLAIMS["NUMBER"].search(claim.measured))
        and "nan" not in claim.measured
    )


def published_runs(kind):
    """Make a protocol's runs of `reproduce --quick`, and compare them with the catalogue."""
    results = {}
    for preset in (None, *kind.presets):
        if (f"{kind.name}.{preset}" if preset else kind.name) not in SLOW:
            results[preset] = result = kind.preset(preset).run()
            report = pd.DataFrame(map(asdict, result.claims)).assign(protocol=kind.name, preset=preset or "")
            assert failing(result) == []
            assert COUNT_CLAIMS["is_current"](report, CATALOGUE), "see CONTRIBUTING.md on claims"
            assert load(result.save(f"run.{preset}")) == result
    return results


def check_claims(kind, shorter, lesion):
    published = published_runs(kind)
    control = kind().updated(shorter)
    is_published = shorter == AS_IT_IS and None in published
    assert (published[None].claims[0] if is_published else main_claim(control)).holds
    lesioned = main_claim(control.updated(lesion))
    assert fails_by_its_value(lesioned), lesioned


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [name for name in LESIONS if name not in ("threshold-shift", "compare")])
def test_the_claims_hold_and_the_main_one_fails_under_a_lesion(name):
    checks = map(inspect.getsource, (check_claims, published_runs, fails_by_its_value))
    claims = CATALOGUE[CATALOGUE["protocol"] == name]
    left_out = [run for run in SLOW if run.partition(".")[0] == name]
    digest = rate_models.digest(find(name), LESIONS[name], claims.to_numpy().tolist(), left_out, *checks)
    if digest and digest == rate_models.passed().get(name):
        pytest.skip("a rate model whose sources have passed before")
    check_claims(find(name), *LESIONS[name])
    if digest:
        rate_models.record(name, digest)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in NAMES if name not in (*LESIONS, *SLOW)])
def test_a_protocol_without_claims_runs_with_its_defaults(name):
    result = find(name)().run()
    assert len(result.table) and load(result.save("run")) == result


def test_a_missing_measurement_is_no_failed_claim():
    verdicts = [fails_by_its_value(Claim.at_least("High", "", value, 2)) for value in (1, 3, [], [1, None])]
    assert verdicts == [True, False, False, False]


def test_a_rate_models_digest_covers_what_it_imports_and_a_spiking_model_has_none():
    ring = find("rate-ring")
    assert {"dendmem.theory.xu.ring_kernel", "dendmem.claims"} <= set(rate_models.sources(ring))
    assert rate_models.digest(ring, "a lesion") != rate_models.digest(ring, "another")
    assert [rate_models.digest(find(name)) for name in ("ring", "rate-bridge")] == [None, None]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_the_threshold_falls_in_the_control_and_not_without_the_bap():
    """The claim's 20 Hz needs the long run, so this control asks only for more than a step of the sweep."""
    shorter, lesion = LESIONS["threshold-shift"]
    control = find("threshold-shift")().updated(shorter)
    fall_hz, lesioned_hz = (
        float(main_claim(protocol).measured.split()[0]) for protocol in (control, control.updated(lesion))
    )
    assert fall_hz > control.sweep.step_hz
    assert lesioned_hz <= control.sweep.step_hz


@pytest.mark.slow
@pytest.mark.longest
def test_the_compared_autapses_hold_their_values_and_not_under_strong_noise(monkeypatch):
    """The lesion is one more condition of the control's run, and the only one."""
    shorter, lesion = LESIONS["compare"]
    conditions = [(0.0, noise_mv, 0.0) for noise_mv in (Compare.noise_mv[0], lesion["noise_mv"])]
    monkeypatch.setattr(Compare, "conditions", conditions)
    table = Compare().updated(shorter).measure().table
    control, lesioned = (holds_its_values(levels) for _, levels in table.groupby("noise_mv")["levels"])
    assert control.holds and fails_by_its_value(lesioned)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["pattern-silencing", "ring-classical", "contrast-branches"])
def test_no_claim_holds_in_silence(name):
    protocol = find(name)()
    data = protocol.measure()
    assert all(claim.holds for claim in protocol.claims(data))
    assert not any(claim.holds for claim in protocol.claims(silenced(data)))
