"""What the dissertation's spiking protocols share: the paper's cell, a tree or a published model."""

import dataclasses
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Literal

import pandas as pd

from dendmem import InputError, Result, parameter
from dendmem.cells import (
    CHAPTER_2,
    Calibration,
    Cell,
    CompartmentalCell,
    Membrane,
    PublishedCell,
    ReconstructedCell,
    read_model,
)
from dendmem.cells.morphology import Tree, read_morphology
from dendmem.cells.published.cell import check_model_step
from dendmem.cells.reduction.reduction import Reduction
from dendmem.cells.sites import Region
from dendmem.networks import calibrated_cell, reduced
from dendmem.networks.calibration.store import model_calibration
from dendmem.protocols.framework.spiking import SpikingProtocol
from dendmem.protocols.framework.tree_figure import tree_arrays

_SITE_OPTIONS = ("region", "branches", "calibration")
_TREE_OPTIONS = ("scale", "min_diameter", "soma_diameter", "dendrite_diameter", "types", "refine", "membrane")
_CELL_OPTIONS_ON_TREES = ("g_nmda", "g_kir", "bap", "noise")


@dataclass(frozen=True, kw_only=True)
class DendriticProtocol(SpikingProtocol):
    """A protocol on cells with bistable dendrites; `template()` gives the cell that its options describe.

    >>> find("autapse")(sites=4).template().usual_sites
    4
    """

    incidental: ClassVar[tuple[str, ...]] = ("seed", "engine", "dendrites")
    sites_on_trees: ClassVar[int] = 8

    sites: int | None = parameter(
        None, "Dendrites of a cell; by default the paper's, or about 8 on a tree", at_least=1, at_most=1000
    )
    dendrites: Literal["sections", "lumped", "reduced"] = parameter(
        "sections",
        "lumped makes each a point process, and a spine on a tree; reduced shrinks a tree or a model",
    )
    morphology: Path | None = parameter(
        None, "Your cell as SWC, ASC, H5, hoc or NeuroML, or `synthetic` for our own"
    )
    model: Path | None = parameter(None, "Or a published model's TOML file, or `synthetic` for our own")
    scale: float = parameter(1.0, "Factor from that file's unit to µm", above=0)
    min_diameter: float | None = parameter(None, "Floor on its diameters", "µm", above=0)
    soma_diameter: float | None = parameter(None, "A soma size to use in place of the file's", "µm", above=0)
    dendrite_diameter: float | None = parameter(
        None, "One for all dendrites, in place of the file's", "µm", above=0
    )
    types: tuple[str, ...] | None = parameter(None, "What its point types or names stand for, such as 7=axon")
    region: Region = parameter("all", "Where on the tree the sites may lie")
    branches: tuple[int, ...] | None = parameter(
        None, "The branches that carry sites, in the order of recruitment", at_least=0
    )
    calibration: Path | None = parameter(None, "File that keeps the calibration; by default in the cache")
    refine: int = parameter(1, "Odd factor on the segments, after calibration", at_least=1, at_most=27)
    membrane: Membrane = Membrane()
    cell: CompartmentalCell = CHAPTER_2

    @property
    def paper_sites(self) -> int:
        return self.cell.nominal_sites

    @property
    def is_real_cell(self) -> bool:
        """Whether it is a tree or a model, whose sites are calibrated."""
        return bool(self.morphology or self.model)

    @property
    def sites_wanted(self) -> int:
        if self.branches:
            return len(self.branches)
        return self.sites or (self.sites_on_trees if self.is_real_cell else self.paper_sites)

    @property
    def site_count(self) -> int:
        """A model may have fewer than are wanted by default, which only its calibration tells."""
        return self.calibrated.usual_sites if self.model else self.sites_wanted

    def check(self) -> None:
        defaults = {field.name: field.default for field in dataclasses.fields(self)}
        given = [name for name in (*_TREE_OPTIONS, *_SITE_OPTIONS) if getattr(self, name) != defaults[name]]
        if not self.is_real_cell:
            self.cell.check_step(self.dt)
            if self.dendrites == "reduced":
                raise InputError("Only a --morphology or a --model is reduced. For this cell, use lumped.")
            for name in given:
                raise InputError(f"{name} is for a reconstructed cell. Add --morphology, or leave it out.")
            return
        if self.model:
            self._check_model([name for name in given if name in _TREE_OPTIONS])
        else:
            self.membrane.check_step(self.dt)
        self.cell.check_only_values_differ("a morphology or a model")
        for name, value in self.cell.as_dict().items():
            if name not in _CELL_OPTIONS_ON_TREES and value != getattr(defaults["cell"], name):
                raise InputError(
                    f"cell.{name} is for the paper's cell. With --morphology or --model, only "
                    f"{', '.join(_CELL_OPTIONS_ON_TREES)} apply; a morphology also has the --membrane "
                    "options."
                )
        if self.refine % 2 == 0:
            raise InputError(f"refine is {self.refine}, but must be odd, so that the sites stay in place.")
        if self.refine > 1 and self.dendrites == "reduced":
            raise InputError("A reduced tree has its own segments. Leave out --refine.")
        if self.branches and (self.region != "all" or self.sites not in (None, len(self.branches))):
            raise InputError("--branches names the sites. Leave out --sites and --region.")

    def _check_model(self, tree_options: list[str]) -> None:
        if self.morphology:
            raise InputError("A model has its own morphology. Give either --model or --morphology.")
        unsuited = {"dendrites lumped": self.dendrites == "lumped", "cell.no-bap": not self.cell.bap}
        for name in (*tree_options, *(name for name in unsuited if unsuited[name])):
            raise InputError(f"A model runs as it was published. Leave out --{name.replace('_', '-')}.")
        check_model_step(self.dt)

    @cached_property
    def calibrated(self) -> ReconstructedCell | PublishedCell:
        """The real cell as it was calibrated, which the --cell options and refine then change."""
        if self.model:
            model, exact = read_model(self.model), bool(self.sites or self.branches)
            return PublishedCell(
                model,
                model_calibration(
                    model, self.sites_wanted, self.region, self.branches, self.calibration, exact=exact
                ),
            )
        return calibrated_cell(
            self.tree,
            self.site_count,
            region=self.region,
            branches=self.branches,
            membrane=self.membrane,
            spines=self.dendrites == "lumped",
            file=self.calibration,
        )

    @cached_property
    def tree(self) -> Tree:
        assert self.morphology is not None
        sizes = {
            name: getattr(self, name)
            for name in ("scale", "min_diameter", "soma_diameter", "dendrite_diameter")
        }
        return read_morphology(self.morphology, types=self.types or (), **sizes)

    def _input_notes(self) -> list[str]:
        return [f"{self.tree.name}: {text}" for text in self.tree.notes] if self.morphology else []

    @property
    def conductances(self) -> Calibration:
        """The real cell's calibration."""
        assert self.calibrated.calibration is not None
        return self.calibrated.calibration

    @cached_property
    def reduction(self) -> Reduction | None:
        cell: Any = self.calibrated
        return reduced(cell).reduction if self.dendrites == "reduced" else None

    def template(self) -> Cell:
        """The cell that the networks are made of."""
        if not self.is_real_cell:
            cell = self.cell.resized(self.site_count)
            return cell.lumped() if self.dendrites == "lumped" else cell
        found, default = self.conductances, type(self).cell
        for column, ratio in (
            ("nmda_ns", self.cell.g_nmda / default.g_nmda),
            ("kir_ns", self.cell.g_kir / default.g_kir),
        ):
            found = found.with_column(column, ratio * found.column(column))
        changes: dict[str, Any] = {"calibration": found, "noise": self.cell.noise}
        if self.morphology:
            changes |= {"refine": self.refine, "bap": self.cell.bap}
        return replace(self.calibrated, **changes, reduction=self.reduction)

    def _completed(self, result: Result) -> Result:
        if not self.is_real_cell:
            return result
        about = f"{self.calibrated.tree.name}: {self.conductances.summary()}"
        tables = result.tables | {"sites": self.conductances.table()}
        if self.reduction:
            full = self.calibrated.compartments(self.site_count)
            about += f"\nReduced from {full} to {self.reduction.summary()}"
            tables["reduction"] = pd.DataFrame(self.reduction.errors.items(), columns=["measure", "error"])
        of_model = self.calibrated.tree.notes if self.model else ()
        notes = (*result.notes, *of_model, *filter(None, [self.conductances.warning()]))
        traces = result.traces | tree_arrays(self.calibrated.tree, self.conductances)
        conditions = self.calibrated.model.conditions if isinstance(self.calibrated, PublishedCell) else {}
        summary = f"{about}\n{result.summary}"
        return replace(
            result, tables=tables, traces=traces, summary=summary, notes=notes, conditions=conditions
        )
