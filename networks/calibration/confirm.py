"""Confirming a calibration on the full cell, and the one rule by which a site that fails is adjusted."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from dendmem.cells import Calibration
from dendmem.cells.calibration import SYNAPSE_NS
from dendmem.networks.calibration.job import Faults, Job, Recipe, SiteError
from dendmem.units import MS_CM2_PER_NS_UM2

Found = TypeVar("Found", bound=Calibration)

FIRST_TESTS = 3  # until a site has failed; the next attempt has wider margins
MOST_TESTS = 6
NUDGE = 1.1  # less than half the factor between two cues
STRENGTHENING = 1.25


def confirm(recipe: Recipe, cell: Any, job: Job) -> Calibration:
    """Run a recipe's test until it finds no fault. Raises `SiteError` if adjusting does not get there."""
    for _ in range(MOST_TESTS if job.failed else FIRST_TESTS):
        found, faults = recipe.test(cell, job)
        if faults is None:
            return found
        cell = replace(cell, calibration=adjusted(cell.calibration, faults, job.key.kir_limit))
    assert faults is not None
    if faults.early.any():
        raise SiteError.at(found, faults.early, "goes up before its cue")
    raise SiteError.at(found, faults.late | faults.fallen, "does not stay up after its cue")


def adjusted(found: Found, faults: Faults, kir_limit: float | None) -> Found:
    """Give an early site more KIR, a late one a stronger cue, and one that fell more of everything.

    The early site's cue rises by half as much as its KIR. What the limit refuses of that KIR weakens the cue.
    """
    stronger = STRENGTHENING**faults.fallen
    wanted_ns = found.column("kir_ns") * stronger * NUDGE**faults.early
    most_ns = np.inf if kir_limit is None else kir_limit * found.column("area_um2") / MS_CM2_PER_NS_UM2
    kir_ns = np.minimum(wanted_ns, most_ns)
    nmda_ns = SYNAPSE_NS * np.ceil(found.column("nmda_ns") * stronger / SYNAPSE_NS)
    return found.with_columns(
        nmda_ns=nmda_ns,
        ampa_ns=found.column("ampa_ns") * nmda_ns / found.column("nmda_ns"),
        kir_ns=kir_ns,
        cue_ns=found.column("cue_ns")
        * stronger
        * NUDGE ** (faults.late + faults.early / 2)
        * kir_ns
        / wanted_ns,
    )
