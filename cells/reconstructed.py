"""A reconstructed tree with bistable sites, and a soma that counts them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dendmem.cells import parts
from dendmem.cells.base import BuiltCell, Cell, Site
from dendmem.cells.cable import Membrane
from dendmem.cells.calibration import Calibration
from dendmem.cells.morphology.tree import Tree
from dendmem.errors import InputError
from dendmem.mechanisms import hoc
from dendmem.seeds import Streams
from dendmem.units import MA_CM2_PER_NA_MM2, S_CM2_PER_US_MM2

THRESHOLD_MV, PEAK_MV, RESET_MV = -50.0, 30.0, -55.0
CUE_RISE_MS, CUE_DECAY_MS = 30.0, 60.0
CUE_SPIKE_MS = 120.0  # the integral of that synapse's conductance over its peak


@dataclass(frozen=True, kw_only=True)
class ReconstructedCell(Cell):
    """A tree with its calibration. `dendmem.networks.calibrated_cell` makes one.

    `refine` multiplies the segments, and is odd so that the sites stay where they are. `noise` is
    in nA/mm², and moves the soma and each site as much as it would a compartment of the paper's.
    """

    tree: Tree
    membrane: Membrane
    calibration: Calibration
    refine: int = 1
    bap: bool = True
    noise: float = 0.0

    def compartments(self, sites: int) -> int:
        return 1 + self.refine * sum(map(self.membrane.segments, self.tree.branches))

    def check_step(self, dt: float) -> None:
        self.membrane.check_step(dt)

    def build(self, weights: np.ndarray, streams: Streams) -> BuiltCell:
        found, membrane = self.calibration, self.membrane
        if len(weights) != len(found.sites):
            raise InputError(
                f"The wiring has {len(weights)} inputs for a cell that was calibrated with "
                f"{len(found.sites)} sites. Give each cell one input for each site."
            )
        if max(found.column("branch")) >= len(self.tree.branches):
            raise InputError(f"The calibration names a branch that {self.tree.name} lacks. Calibrate again.")
        soma, dendrites = membrane.sections(self.tree, self.refine)
        segments = [
            dendrites[site.branch].insert("dm_kir").insert("dm_probe")(site.x) for site in found.sites
        ]
        for segment, site in zip(segments, found.sites, strict=True):
            segment.gmax_dm_kir = _density(site.kir_ns, segment)
        if self.noise > 0:
            inputs_ns = [found.input_ns, *found.column("input_ns")]
            stream_ids = streams.random123_ids("noise", len(inputs_ns))
            for segment, input_ns, ids in zip([soma, *segments], inputs_ns, stream_ids, strict=True):
                areas = _density(input_ns, segment) / (membrane.g_leak * S_CM2_PER_US_MM2)
                parts.add_noise(segment, areas * self.noise * MA_CM2_PER_NA_MM2, ids)
        spike = parts.spike_generator(
            soma,
            v_threshold=THRESHOLD_MV,
            peak=PEAK_MV,
            reset=RESET_MV,
            width=membrane.spike_ms,
            refractory=membrane.refractory_ms,
            rise=found.threshold_rise_mv,
            tau_rise=membrane.adaptation_ms,
            bap=self.bap,
        )
        shunt = parts.point("ExpSyn", soma, tau=membrane.adaptation_ms, e=RESET_MV)
        adaptation = hoc().NetCon(spike, shunt, 0, 0, found.adaptation_ns / 1000)
        cue = parts.point("Exp2Syn", soma, tau1=CUE_RISE_MS, tau2=CUE_DECAY_MS, e=0)
        return BuiltCell(
            soma=soma,
            spike=spike,
            cue=Site([(cue, found.cue_ns / 1000)]),
            sites=[
                parts.dendritic_site(segment, nmda_ns / 1000, 0)
                for segment, nmda_ns in zip(segments, weights * found.column("nmda_ns"), strict=True)
            ],
            leak_us=found.input_ns / 1000,
            parts=[adaptation, shunt, parts.steady_current(soma, found.tonic_pa / 1000), *dendrites],
        )


def _density(conductance_ns: float, segment: Any) -> float:
    """In S/cm²."""
    return 0.1 * conductance_ns / segment.area()
