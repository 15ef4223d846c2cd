"""A site's steady currents against its voltage, read from the compiled mechanisms under a double clamp."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dendmem.cells import BuiltCell, Cell, Site, parts
from dendmem.mechanisms import hoc
from dendmem.networks.engine.local_cell import PA_PER_NA
from dendmem.networks.engine.session import isolated, neuron_settings
from dendmem.progress import progress
from dendmem.seeds import Streams

STEP_MS = 2.0  # implicit steps, of which only the end matters
SETTLE_MS = 1000.0
DWELL_MS = 100.0
PA_PER_MA_CM2_UM2 = 10.0


class Gating(NamedTuple):
    """A saturating receptor's time constant, and the share of it that a spike opens."""

    tau_ms: float
    jump: float

    def mean_open(self, rate_hz: float) -> float:
        """Give the mean open fraction under a regular train."""
        if rate_hz == 0:
            return 0.0
        interval = 1000 / rate_hz / self.tau_ms
        left = np.exp(-interval)
        return float(self.jump / (1 - (1 - self.jump) * left) * (1 - left) / interval)


class SiteCurrents(NamedTuple):
    """A site's outward currents in pA, by voltage, with the receptors in `gating` fully open."""

    currents_pa: pd.DataFrame
    gating: dict[str, Gating]

    def at(self, rate_hz: float) -> pd.DataFrame:
        """Give the currents and their total, with the receptors at their mean under a regular train."""
        shares = pd.Series({name: gating.mean_open(rate_hz) for name, gating in self.gating.items()})
        currents = self.currents_pa * shares.reindex(self.currents_pa.columns, fill_value=1)
        return currents.assign(total=currents.sum(axis=1))


def steady_currents(cell: Cell, voltages_mv: np.ndarray, soma_mv: float, seed: int = 0) -> list[SiteCurrents]:
    """Measure each site's steady currents in turn, with the soma clamped and the rest of the cell free."""
    return isolated(partial(_measure, cell, voltages_mv, soma_mv, seed), needs=cell.needs)


def _measure(cell: Cell, voltages_mv: np.ndarray, soma_mv: float, seed: int) -> list[SiteCurrents]:
    h = hoc()
    with (
        neuron_settings(STEP_MS, False, replace(cell.needs, second_order=0)),
        progress("Sites", cell.usual_sites) as bar,
    ):
        solver = h.CVode()
        was_on = solver.use_fast_imem()
        h.fast_dm_kir = 0
        built = cell.build(np.ones(cell.usual_sites), Streams(seed))
        try:
            solver.use_fast_imem(1)
            found = []
            for site in built.sites:
                found.append(_sweep(h, built, site, voltages_mv, soma_mv))
                bar.update()
            return found
        finally:
            solver.use_fast_imem(int(was_on))


def _sweep(h: Any, built: BuiltCell, site: Site, voltages_mv: np.ndarray, soma_mv: float) -> SiteCurrents:
    receptors = {synapse.hname().partition("[")[0][2:].lower(): (synapse, w) for synapse, w in site.synapses}
    segment = site.synapses[0][0].get_segment()
    clamps = [
        parts.point("SEClamp", place, dur1=1e9, amp1=soma_mv, rs=1e-5) for place in (built.soma, segment)
    ]
    h.finitialize(soma_mv)
    rows: list[dict[str, float]] = []
    for voltage_mv in voltages_mv:
        clamps[1].amp1 = voltage_mv
        for _ in range(round((DWELL_MS if rows else SETTLE_MS) / STEP_MS)):
            h.fadvance()
        membrane_pa = PA_PER_NA * segment.i_membrane_
        clamp_pa = PA_PER_NA * clamps[1].i
        for synapse, _ in receptors.values():
            synapse.s = 1
        h.fcurrent()
        kir_pa = PA_PER_MA_CM2_UM2 * segment.dm_kir.i * segment.area()
        rows.append(
            {
                "nmda": 0.0,
                "ampa": 0.0,
                "kir": kir_pa,
                "leak": membrane_pa - kir_pa,
                "coupling": clamp_pa - membrane_pa,
            }
            | {name: PA_PER_NA * synapse.i for name, (synapse, _) in receptors.items()}
        )
        for synapse, _ in receptors.values():
            synapse.s = 0
    gating = {name: Gating(synapse.tau, jump) for name, (synapse, jump) in receptors.items()}
    return SiteCurrents(pd.DataFrame(rows, index=pd.Index(voltages_mv, name="v_mv")), gating)
