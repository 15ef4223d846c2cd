"""A ring of reconstructed cells in Arbor, on one thread.

It has the same tree, conductances and input as ours, but for the sites' AMPA, which is 2% of their NMDA.
"""

import itertools
import math
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import arbor
import numpy as np
from arbor import units

from dendmem.cells import ReconstructedCell
from dendmem.cells.real_sites import CUE_DECAY_MS, CUE_RISE_MS, positions_of
from dendmem.networks import Circuit, Drive


@cache
def catalogue() -> arbor.catalogue:
    """Vectorised, if Arbor's own build is."""
    with tempfile.TemporaryDirectory() as folder:
        tool = Path(sys.executable).parent / "arbor-build-catalogue"
        sources = Path(__file__).parent / "arbor_mod"
        subprocess.run([tool, "ours", sources.absolute()], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return arbor.load_catalogue(f"{folder}/ours-catalogue.so")


class Shape:
    """Segments with their membrane, the places of the soma and the sites, and the compartments' borders."""

    def __init__(self, cell: ReconstructedCell) -> None:
        self.tree = arbor.segment_tree()
        self.decor = arbor.decor()
        self.tags = itertools.count(1)
        self.borders: list[str] = []
        self.places = self.reduced(cell) if cell.reduction else self.full(cell)

    def membrane(self, cm: float, resistivity: float, g_pas: float, e_pas: float) -> int:
        region = f"(tag {(tag := next(self.tags))})"
        self.decor.paint(region, cm=cm * units.uF / units.cm2, rL=resistivity * units.Ohm * units.cm)
        if g_pas:
            self.decor.paint(region, arbor.density(f"pas/e={e_pas}", g=g_pas))
        return tag

    def cylinder(self, parent: int, length_um: float, diameter_um: float, tag: int) -> int:
        ends = (arbor.mpoint(x, 0, 0, diameter_um / 2) for x in (0, length_um))
        return self.tree.append(parent, *ends, tag)

    def full(self, cell: ReconstructedCell) -> list[list[str]]:
        soma, *plans = cell.membrane.plans(cell.tree)
        of_soma, of_dendrites = (
            self.membrane(p.values["cm"], p.resistivity, p.values["g_pas"], p.values["e_pas"])
            for p in (soma, plans[0])
        )
        ends = [self.cylinder(arbor.mnpos, soma.length_um / 2, soma.length_um, of_soma)]
        regions = []
        self.cylinder(0, soma.length_um / 2, soma.length_um, of_soma)
        for plan in plans:
            segment = ends[plan.parent]
            own = []
            for near, far in itertools.pairwise(arbor.mpoint(x, y, z, d / 2) for x, y, z, d in plan.points):
                own.append(segment := self.tree.append(segment, near, far, of_dendrites))
            ends.append(segment)
            regions.append(f"(distal-interval (proximal (segment {own[0]})) {plan.length_um * (1 - 1e-9)})")
            self.borders += [f"(on-components {k / plan.nseg} {regions[-1]})" for k in range(plan.nseg)]
        found = cell.calibration
        sites = [
            [
                f"(on-components {x} {regions[site.branch]})"
                for x in positions_of(found, site, plans[site.branch].nseg)
            ]
            for site in found.sites
        ]
        return [["(distal (segment 0))"], *sites]

    def reduced(self, cell: ReconstructedCell) -> list[list[str]]:
        """Each node is a fork, with its membrane in two stumps, at the end of a bare resistor."""
        ends: list[int] = []
        for plan in cell.reduction.sections:
            size_um = plan.length_um
            values = plan.values
            resistivity = plan.resistivity * 0.01**2 / (2 * size_um) if ends else 1e-3
            bare = self.membrane(1e-6, resistivity, 0, 0)
            ends.append(self.cylinder(ends[plan.parent] if ends else arbor.mnpos, 1, 0.01, bare))
            tag = self.membrane(values["cm"], 1e-3, values.get("g_pas", 0), values.get("e_pas", 0))
            for _ in range(2):
                self.cylinder(ends[-1], size_um / 2, size_um, tag)
        self.borders = [f"(on-components 0.5 (segment {end}))" for end in ends[1:]]
        reduction = cell.reduction
        sites = itertools.zip_longest(reduction.sites, reduction.further, fillvalue=())
        places = [[reduction.soma], *([first, *others] for first, others in sites)]
        return [[f"(distal (segment {ends[k]}))" for k in place] for place in places]


class Recipe(arbor.recipe):
    def __init__(self, network: Circuit) -> None:
        super().__init__()
        self.network = network
        self.connections = network.connections()
        cell = network.populations["E"].cell
        self.found = cell.calibration
        shape = Shape(cell)
        found = self.found
        decor = shape.decor
        [soma], *sites = shape.places
        self.pieces = [len(places) for places in sites]
        settings = {"tonic": found.tonic_pa / 1000, "adaptation": found.adaptation_ns / 1000}
        decor.place(soma, arbor.synapse("soma", settings | {"rise": found.threshold_rise_mv}), "soma")
        decor.place(soma, arbor.threshold_detector(10 * units.mV), "spike")
        for k, (places, site) in enumerate(zip(sites, found.sites, strict=True)):
            branch = cell.anatomy.dendrites[site.branch]
            positions = positions_of(found, site, len(cell.anatomy.segments(site.branch)))
            areas_um2 = cell.anatomy.nodes.area_um2[[cell.anatomy.nodes.at(branch, x) for x in positions]]
            for j, (place, area_um2) in enumerate(zip(places, areas_um2, strict=True)):
                kir_us = site.kir_ns / 1000 * area_um2 / areas_um2.sum()
                decor.place(place, arbor.synapse("kir", gmax=kir_us), f"kir{k}_{j}")
                decor.place(
                    place, arbor.synapse("nmda", gmax=site.nmda_ns / 1000 / len(places)), f"site{k}_{j}"
                )
                decor.place(
                    place, arbor.synapse("exp2syn", tau1=CUE_RISE_MS, tau2=CUE_DECAY_MS, e=0), f"cue{k}_{j}"
                )
        borders = shape.borders
        while len(borders) > 1:  # in pairs, as Arbor's parser recurses through a long list
            borders = [
                f"(sum {' '.join(borders[k : k + 2])} (locset-nil))" for k in range(0, len(borders), 2)
            ]
        self.cell = arbor.cable_cell(shape.tree, decor, discretization=arbor.cv_policy_explicit(borders[0]))
        self.properties = arbor.neuron_cable_properties()
        self.properties.set_property(Vm=cell.membrane.e_leak * units.mV)
        self.properties.catalogue.extend(catalogue(), "")

    def num_cells(self) -> int:
        return self.network.size

    def cell_kind(self, gid: int) -> arbor.cell_kind:
        return arbor.cell_kind.cable

    def cell_description(self, gid: int) -> arbor.cable_cell:
        return self.cell

    def global_properties(self, kind: arbor.cell_kind) -> arbor.cable_global_properties:
        return self.properties

    def connections_on(self, gid: int) -> list[arbor.connection]:
        sources = self.connections.loc[self.connections["target"] == gid, "source"]
        return [
            arbor.connection((int(source), "spike"), f"site{k}_{j}", 0.5, 1 * units.ms)
            for k, source in enumerate(sources)
            for j in range(self.pieces[k])
        ]

    def event_generators(self, gid: int) -> list[arbor.event_generator]:
        times = self.network.all(Drive)[0].train.times_ms(gid, np.random.default_rng())
        schedule = arbor.explicit_schedule([time_ms * units.ms for time_ms in times])
        return [
            arbor.event_generator(f"cue{k}_{j}", site.cue_ns / 1000 / pieces, schedule)
            for k, (site, pieces) in enumerate(zip(self.found.sites, self.pieces, strict=True))
            for j in range(pieces)
        ]


def run(network: Circuit, dt: float, window_ms: tuple[float, float]) -> tuple[np.ndarray, float]:
    """Each cell's rate in the window, and the CPU seconds of the run without its set-up."""
    recipe = Recipe(network)
    context = arbor.context(threads=1)
    together = {arbor.cell_kind.cable: arbor.partition_hint(cpu_group_size=math.ceil(network.size / 2))}
    simulation = arbor.simulation(recipe, context, arbor.partition_load_balance(recipe, context, together))
    simulation.record(arbor.spike_recording.all)
    start = time.process_time()
    simulation.run(window_ms[1] * units.ms, dt * units.ms)
    seconds = time.process_time() - start
    spikes = simulation.spikes()
    late = [
        spikes["time"][(spikes["source"]["gid"] == k) & (spikes["time"] >= window_ms[0])]
        for k in range(network.size)
    ]
    return np.array([1000 / np.diff(times).mean() if len(times) > 1 else 0 for times in late]), seconds
