"""The sources of a cell whose sites are calibrated: a reconstructed morphology, and a published model."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure, FigureBase

from dendmem import Data, InputError, Result
from dendmem.cells import (
    Calibration,
    CompartmentalCell,
    PublishedCell,
    ReconstructedCell,
)
from dendmem.cells.morphology import Tree
from dendmem.cells.published.cell import check_model_step
from dendmem.cells.reduction.reduction import Reduction
from dendmem.networks import (
    CorticalRegime,
    Record,
    Recording,
    Unstructured,
    reduced,
)
from dendmem.networks.calibration.store import memory_cell
from dendmem.networks.cortical import calibrated_regime
from dendmem.networks.staircase import LAST_CUE_HZ
from dendmem.protocols.framework.cell_source import CellSource
from dendmem.protocols.framework.clamped_sweep import MODEL_SWEEP, alike_weights, spiking_and_clamped
from dendmem.protocols.framework.rate_sweep import CHAPTER_3_SWEEP, RateSweep
from dendmem.protocols.framework.tree_figure import draw_levels, tree_arrays

_CELL_OPTIONS = ("g_nmda", "g_kir", "nmda_decay_ms", "magnesium_mm", "bap", "noise")  # that apply to these
_SCALED_COLUMNS = {"g_nmda": ["nmda_ns"], "g_kir": ["kir_ns", "kir_ms_cm2", "gaba_b_ns"]}


class RealCell(CellSource):
    """A cell with a tree. The --cell options change it after its calibration, as a drug would."""

    sweep_cue_hz = 1.25 * LAST_CUE_HZ
    soma_inputs_hz = (0.0, 30.0, 60.0, 90.0)
    pool_size = (16, 3000.0)

    @cached_property
    def calibrated(self) -> ReconstructedCell | PublishedCell:
        """The cell as it was calibrated."""
        options = self.options
        return memory_cell(
            options.given,
            options.sites,
            usual_sites=self.usual_sites,
            region=options.region,
            branches=options.branches,
            membrane=options.membrane,
            spines=options.dendrites == "lumped",
            cortical=options.is_cortical,
            kir_limit=options.kir_limit,
            file=options.calibration,
        )

    @property
    def calibration(self) -> Calibration:
        assert self.calibrated.calibration is not None
        return self.calibrated.calibration

    @property
    def tree(self) -> Tree:
        return self.options.tree

    @cached_property
    def reduction(self) -> Reduction | None:
        cell: Any = self.calibrated
        return reduced(cell).reduction if self.options.dendrites == "reduced" else None

    def check(self) -> None:
        options = self.options
        options.cell.check_only_values_differ("a morphology or a model")
        for name, value in options.cell.as_dict().items():
            if name not in _CELL_OPTIONS and value != getattr(type(options).cell, name):
                raise InputError(
                    f"cell.{name} is for the paper's cell. With --morphology or --model, only "
                    f"{', '.join(_CELL_OPTIONS)} apply; a morphology also has the --membrane options."
                )
        if options.branches and (
            options.region != "all" or options.sites not in (None, len(options.branches))
        ):
            raise InputError("--branches names the sites. Leave out --sites and --region.")
        if options.is_cortical and options.kir_limit:
            raise InputError("In the cortical regime a cell gets no standing KIR. Leave out --kir-limit.")

    def factor(self, name: str) -> float:
        """Give the factor by which --cell.g-nmda or --cell.g-kir scales the calibrated conductances."""
        return float(getattr(self.options.cell, name) / getattr(type(self.options).cell, name))

    def template(self) -> Any:
        given = self.options.cell
        found = self.calibration.with_columns(
            nmda_ns=self.factor("g_nmda") * self.calibration.column("nmda_ns"),
            kir_ns=self.factor("g_kir") * self.calibration.column("kir_ns"),
        )
        changes: dict[str, Any] = {
            name: getattr(given, name) for name in ("noise", "nmda_decay_ms", "magnesium_mm")
        }
        changes["calibration"] = found
        return replace(self.calibrated, reduction=self.reduction, **changes)

    def regime(self) -> CorticalRegime:
        regime = calibrated_regime(self.template())
        return replace(regime, gaba_b_ns=tuple(self.factor("g_kir") * ns for ns in regime.gaba_b_ns))

    @property
    def usual_sites(self) -> int:
        return self.options.sites_on_trees

    @property
    def site_count(self) -> int:
        """The number of calibrated sites. A cell may hold fewer than are wanted by default."""
        return self.calibrated.usual_sites

    def alike_weights(self) -> tuple[float, ...]:
        return alike_weights(self.calibrated, self.options.dt)

    def sweep_in_place_of(self, sweep: RateSweep) -> RateSweep:
        return MODEL_SWEEP if sweep == CHAPTER_3_SWEEP else sweep

    def thresholds(self, trials: int, soma_inputs_hz: Sequence[float], sweep: RateSweep) -> Data:
        """Measure the thresholds under a regular train to the soma, each with a control without spikes."""
        options = self.options
        runs = [(trial, hz) for trial in range(trials if options.cell.noise else 1) for hz in soma_inputs_hz]
        cell: Any = options.template()
        return spiking_and_clamped(cell, self.alike_weights(), runs, sweep, options)

    @property
    def cues_hz(self) -> np.ndarray:
        return self.calibration.column("cue_hz")

    @property
    def site_input_ns(self) -> np.ndarray:
        return self.calibration.column("input_ns")

    @property
    def leak_ns(self) -> float:
        return self.calibration.input_ns

    def graded_weights(
        self, thresholds_hz: Sequence[float], tuned_on: CompartmentalCell
    ) -> tuple[float, ...]:
        return (1.0,) * self.site_count  # the calibration has put the thresholds in rising order

    def check_thresholds_can_be_set(self) -> None:
        raise InputError("The calibration sets a reconstructed cell's thresholds. Leave out --threshold-*.")

    def random_rule(self, cells: int) -> Unstructured:
        if self.site_count > cells:
            raise InputError(f"{self.site_count} sites need as many cells, not {cells}. Lower --sites.")
        return Unstructured(self.site_count, fixed_degree=True)

    def branch_records(self, population: str, every_ms: float) -> list[Record]:
        return [] if self.reduction else [Record("v", population, target="dendrites", every_ms=every_ms)]

    def branch_traces(self, recording: Recording) -> dict[str, np.ndarray]:
        if self.reduction:
            return {}
        as_recorded = np.argsort([branch.region == "apical" for branch in self.tree.branches], kind="stable")
        voltages = recording.traces["v"].iloc[:, np.argsort(as_recorded)]
        return {"branch_time_ms": voltages.index.to_numpy(), "branch_mv": voltages.to_numpy(np.float32)}

    def draw_levels(self, figure: Figure, levels: pd.DataFrame, delay_mv: np.ndarray) -> FigureBase:
        width, height = figure.get_size_inches()
        figure.set_size_inches(width, height + 4)
        top, bottom = figure.subfigures(2, 1, height_ratios=[height, 4], squeeze=False).flat
        draw_levels(bottom, self.tree, self.calibration, levels, delay_mv)
        return top

    def completed(self, result: Result) -> Result:
        about = f"{self.tree.name}: {self.calibration.summary()}"
        sites = self.calibration.table()
        if "length_um" not in sites:  # each lies on one segment
            anatomy = self.calibrated.anatomy
            sites["length_um"] = [
                self.tree.branches[k].length_um / len(anatomy.segments(k)) for k in sites["branch"]
            ]
        scaled = {name: self.factor(name) for name in _SCALED_COLUMNS if self.factor(name) != 1}
        for name, factor in scaled.items():
            sites[sites.columns.intersection(_SCALED_COLUMNS[name])] *= factor
        tables = result.tables | {"sites": sites}
        if price := self.calibration.price:
            about += f"\n{price.summary()}\n"
            tables["price"] = price.table()
        if scaled:
            factors = " and ".join(f"{name[2:].upper()} by {factor:.3g}" for name, factor in scaled.items())
            about += (
                f"\nThis run then scales {factors}, even past a --kir-limit. The table of sites has the "
                "scaled conductances; its other columns and the figures above are the calibration's.\n"
            )
        if self.reduction:
            full = self.calibrated.compartments(self.site_count)
            about += f"\nReduced from {full} to {self.reduction.summary()}"
            tables["reduction"] = pd.DataFrame(self.reduction.errors.items(), columns=["measure", "error"])
        return replace(
            result,
            tables=tables,
            traces=result.traces | tree_arrays(self.tree, self.calibration),
            summary=f"{about}\n{result.summary}",
            notes=(*result.notes, *filter(None, [self.calibration.warning()])),
        )


class Morphology(RealCell):
    """The tree of --morphology, with a passive membrane and an integrate-and-fire soma."""

    def check(self) -> None:
        options = self.options
        options.membrane.check_step(options.dt)
        super().check()
        if options.refine % 2 == 0:
            raise InputError(f"refine is {options.refine}, but must be odd, so that the sites stay in place.")
        if options.refine > 1 and options.dendrites == "reduced":
            raise InputError("A reduced tree has its own segments. Leave out --refine.")

    def template(self) -> ReconstructedCell:
        return replace(super().template(), refine=self.options.refine, bap=self.options.cell.bap)

    def input_notes(self) -> list[str]:
        return [f"{self.tree.name}: {text}" for text in self.tree.notes]


class Published(RealCell):
    """The cell of --model, with its authors' channels."""

    calibrated: PublishedCell

    def check(self) -> None:
        options = self.options
        unsuited = {"dendrites lumped": options.dendrites == "lumped", "cell.no-bap": not options.cell.bap}
        options._check_model(*options._changed("refine"), *(name for name in unsuited if unsuited[name]))
        check_model_step(options.dt)
        super().check()

    def completed(self, result: Result) -> Result:
        notes = (*result.notes, *self.tree.notes)
        return super().completed(replace(result, notes=notes, conditions=self.calibrated.model.conditions))
